"""What loading needs of the typed objects in `fairsurge.specs`."""

from abc import ABC, abstractmethod
from typing import Any

from fairsurge._readers.places import Places


class Stated(ABC):
    """Keys with their values, which nothing has checked yet."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...


class StatedSpec(Stated):
    @abstractmethod
    def _gathered(self) -> tuple[dict[str, Any], Places]:
        """A whole spec's data, and where each key came from."""
