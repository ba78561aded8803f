"""Logs from known models, by a small simulator that shares nothing with fairsurge.

It follows each user: admission and drop-out are clocks that run at rates set by the queue.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

COLUMNS = ["class", "arrived", "left", "outcome", "finished"]


def saturated(q):
    return 1e-3 * min(q, max(90 - q, 15))


@dataclass(frozen=True)
class World:
    K_R: tuple[float, ...] = (4.5,)
    dropout: tuple[Callable, ...] = (lambda p: p + 0.01,)
    K_U: float = 4.5
    burst: tuple[float, float] = (100, 300)
    alpha: Callable = lambda q: 0.05 * (1 - q / 125)
    service: Callable = lambda q: 5 * min(q / 35, 1)
    price: Callable = lambda q, t: saturated(q)
    cap: int = 100
    horizon: float = 600
    waiting: int = 50  # of the first class, at time 0
    served: int = 15
    direct: bool = False
    # Departures from the model.
    priority: float = 1.0  # the unresponsive users' rate of admission, over the others'
    group: int = 1  # responsive users arrive so many at a time
    first_come_first_served: bool = False

    def log(self, seed):
        draw, rows = random.Random(seed), []
        queues, serving = [[] for _ in range(len(self.K_R) + 1)], []  # the last is unresponsive

        def arrive(c, t):
            rows.append(
                [
                    c if c < len(self.K_R) else "U",
                    t,
                    math.nan,
                    None,
                    math.nan,
                    self.price(len(serving), t),
                ]
            )
            queues[c].append(rows[-1])

        def leave(c, t, outcome, index=None):
            row = queues[c].pop(draw.randrange(len(queues[c])) if index is None else index)
            row[2:4] = t, outcome
            serving.extend([row] * (outcome == "admitted"))

        for i in range(self.served + self.waiting):
            arrive(0, 0.0)
            if i < self.served:
                leave(0, 0.0, "admitted")
        t, n = 0.0, len(queues)
        while t < self.horizon:
            q, in_burst = len(serving), self.burst[0] <= t < self.burst[1]
            a, p = max(self.alpha(q), 0) * (q < self.cap), self.price(q, t)
            rates = [*(K / self.group for K in self.K_R), self.K_U * in_burst]
            rates += [*(a * len(x) for x in queues[:-1]), a * self.priority * len(queues[-1])]
            rates += [f(p) * len(x) for f, x in zip(self.dropout, queues, strict=False)]
            rates += [0, self.service(q)]
            edge = min(x for x in (*self.burst, self.horizon) if x > t)
            if (t := min(t + draw.expovariate(sum(rates)), edge)) == edge:
                continue
            kind, c = divmod(draw.choices(range(len(rates)), rates)[0], n)
            if kind == 0:
                for _ in range(self.group if c < n - 1 else 1):
                    arrive(c, t)
                if self.direct and c == n - 1:
                    leave(c, t, "admitted" if q < self.cap else "exited")
            elif kind == 1:
                leave(c, t, "admitted", 0 if self.first_come_first_served else None)
            elif kind == 2:
                leave(c, t, "exited")
            else:
                serving.pop(draw.randrange(q))[4] = t
        return pd.DataFrame(rows, columns=[*COLUMNS, "price"])


def intervals(log, step, price=saturated):
    """As a monitoring system keeps it: the queues at each time, and the counts until the next."""
    times = np.arange(0, math.ceil(log.arrived.max()) + step / 2, step)

    def by(moments):
        return np.searchsorted(np.sort(moments.dropna()), times, "right")

    def counts(moments):
        return np.append(np.diff(by(moments)), 0)

    queue = by(log.left[log.outcome == "admitted"]) - by(log.finished)
    table = {"time": times, "queue": queue, "price": [price(q) for q in queue]}
    for name, users in log.groupby(log["class"].astype(str)):
        table[f"waiting_{name}"] = by(users.arrived) - by(users.left)
        table[f"arrivals_{name}"] = counts(users.arrived)
        table[f"admissions_{name}"] = counts(users.left[users.outcome == "admitted"])
        table[f"exits_{name}"] = counts(users.left[users.outcome == "exited"])
    return pd.DataFrame(table)


KNOWN = {"price": "saturated", "beta": 1e-3, "q_m": 45, "q_n": 75, "q_max": 100}
WINDOW = {"burst_start": 100, "burst_end": 300}
LINE = {"alpha": {"through": [0, 100]}}
TRUTH = {"K_R": 4.5, "K_U": 4.5, "r1": 1, "r2": 0.01, "mu_star": 5, "q_c": 35}
TRUTH |= {"alpha.through[0][1]": 0.05, "alpha.through[1][1]": 0.01}


def spec(log, model=(), **fit):
    """For a log of the usual world. Its price column is left out unless `fit` names it."""
    if isinstance(log, pd.DataFrame) and "columns" not in fit:
        log = log.drop(columns="price", errors="ignore")
    return {"model": KNOWN | WINDOW | LINE | dict(model), "fit": {"log": log, **fit}}


def table_spec(table, model=(), **fit):
    return {"model": KNOWN | WINDOW | LINE | dict(model), "fit": {"intervals": table, **fit}}


def coarse(log, tick):
    return log.assign(**{x: log[x] // tick * tick for x in ("arrived", "left", "finished")})


def unlabelled(log):
    return log.assign(**{"class": log["class"].where(log["class"] == "U", None)})


def values(result):
    return {key: each.value for key, each in result.estimates.items()}


def failed(result):
    return {(check.name, check.subject) for check in result.checks if check.passed is False}


def misses(result, truth, errors=3.5):
    """The keys whose estimate is further than that from the truth."""
    found = {key: result.estimates[key] for key in truth}
    return {
        key: x.value for key, x in found.items() if abs(x.value - truth[key]) > errors * x.error
    }
