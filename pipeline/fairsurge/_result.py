"""What an analysis or a study returns: typed fields, a summary in words, and a JSON view."""

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from fairsurge import _html
from fairsurge._json import of_fields, standard
from fairsurge._paths import PathArgument, file_ending


@dataclass(repr=False, eq=False)
class Result(dict[str, Any], ABC):
    """Its fields keep "infinite" (inf) apart from "not computed" (NaN) and "absent" (None).

    It is also a dict of the same data as standard JSON, in which all three are None. It prints as
    its summary, and a notebook shows that as HTML.
    """

    def __post_init__(self) -> None:
        self.update(of_fields(self))

    @abstractmethod
    def summary(self) -> str:
        """The result in words, as its command prints it."""

    def to_json(self, path: PathArgument | None = None) -> str:
        """Give the result as standard JSON, as its command does with `--json`.

        Args:
            path: A .json file to write too. `report` finds an analysis in such a file.

        Returns:
            The text.

        Examples:
            >>> text = fairsurge.analyze("sweeps/published.yaml").to_json("results/safety.json")
        """
        text = json.dumps(standard(self), allow_nan=False) + "\n"
        if path is not None:
            file = file_ending(path, ".json")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        return text

    def __repr__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """IPython would print any dict as a dict."""
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return _html.page(self.summary())
