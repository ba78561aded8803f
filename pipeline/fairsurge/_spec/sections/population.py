"""The `population` section, which asks for users who come one at a time."""

from fairsurge._spec.sections.base import Count, Positive, Section, Seed


class Population(Section):
    runs: Count = 1000
    scale: Positive = 1.0
    seed: Seed = 0
