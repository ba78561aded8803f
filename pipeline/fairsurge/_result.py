"""What an analysis or a study returns: typed fields, a summary in words, and a JSON view."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from fairsurge._json import of_fields


@dataclass(repr=False, eq=False)
class Result(dict[str, Any], ABC):
    """Its fields keep "infinite" (inf) apart from "not computed" (NaN) and "absent" (None).

    It is also a dict of the same data as standard JSON, in which all three are None.
    """

    def __post_init__(self) -> None:
        self.update(of_fields(self))

    @abstractmethod
    def summary(self) -> str:
        """The result in words, as its command prints it."""

    def __repr__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """IPython would print any dict as a dict."""
        printer.text(repr(self))
