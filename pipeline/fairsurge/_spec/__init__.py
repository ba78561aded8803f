"""From files and mappings to validated, frozen values. Nothing after this parses or validates."""

from fairsurge._spec.loading import Source, load
from fairsurge._spec.spec import Spec
from fairsurge._spec.yaml_file import dump

__all__ = ["Source", "Spec", "dump", "load"]
