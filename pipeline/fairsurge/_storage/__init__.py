"""Results on disk, as zarr stores. docs/results.md describes the format."""

from fairsurge._storage.datasets import open, save
from fairsurge._storage.folder import FORMAT_VERSION

__all__ = ["FORMAT_VERSION", "open", "save"]
