"""Proposals from one of Optuna's samplers.

The sampler works on a copy in memory, seeded for each batch. Asking the stored study would leave
RUNNING trials behind after a kill, and a resumed sampler would repeat its points.
"""

import numpy as np
import optuna
from optuna import samplers
from optuna.distributions import BaseDistribution, FloatDistribution

from fairsurge._model.arrays import Array
from fairsurge._study.candidates import Candidates


def propose(name: str, seed: int, known: Candidates, count: int) -> Array:
    """`count` designs in the unit box, given the designs that are `known`."""
    known = known.take(np.isfinite(known.cost).all(axis=1))
    sampler = _sampler(name, seed, population=max(2, len(known.x)))
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * known.cost.shape[1])
    box: dict[str, BaseDistribution] = {
        str(k): FloatDistribution(0, 1) for k in range(known.x.shape[1])
    }
    for x, cost, margins, _ in zip(*known, strict=True):
        study.enqueue_trial(dict(zip(box, x.tolist(), strict=True)))
        trial = study.ask(box)
        if isinstance(sampler, samplers.BaseGASampler):  # it breeds only from trials it has seen
            sampler.get_trial_generation(study, study.get_trials(deepcopy=False)[-1])
        for k, margin in enumerate(margins):
            trial.set_constraint(str(k), -margin)
        study.tell(trial, cost.tolist())
    return np.array([list(study.ask(box).params.values()) for _ in range(count)])


def _sampler(name: str, seed: int, population: int) -> samplers.BaseSampler:
    if name == "tpe":
        return samplers.TPESampler(seed=seed)
    if name == "random":
        return samplers.RandomSampler(seed=seed)
    genetic = {"nsga2": samplers.NSGAIISampler, "nsga3": samplers.NSGAIIISampler}[name]
    return genetic(population_size=population, seed=seed)
