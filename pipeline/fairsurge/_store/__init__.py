"""Results on disk, as zarr stores. docs/results.md describes the format."""

from fairsurge._store.datasets import open, save
from fairsurge._store.folder import FORMAT_VERSION

__all__ = ["FORMAT_VERSION", "open", "save"]
