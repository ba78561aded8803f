"""From files and mappings to validated, frozen values. Nothing after this parses or validates.

`inputs` gathers the data, `sections` gives it types, `checks` and `rules` judge it as a whole,
and `build` turns it into a batch of models.
"""

from fairsurge._readers.yaml_file import dump
from fairsurge._spec.loading import SpecLike, load
from fairsurge._spec.spec import Spec
from fairsurge._spec.validation import with_model

__all__ = ["Spec", "SpecLike", "dump", "load", "with_model"]
