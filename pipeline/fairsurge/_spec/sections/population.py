"""The `population` section, which asks for users who come one at a time."""

from typing import Annotated

from pydantic import Field

from fairsurge._spec.sections.base import Count, Positive, Section, Seed


class Population(Section):
    runs: Annotated[Count, Field(le=10**9)] = 1000
    scale: Positive = 1.0
    seed: Annotated[Seed, Field(lt=2**64)] = 0
