"""Results on disk: the locked folder, and zarr stores, whose format docs/results.md describes."""

from fairsurge._storage.datasets import open, save
from fairsurge._storage.store import FORMAT_VERSION

__all__ = ["FORMAT_VERSION", "open", "save"]
