"""The parameter sets that every solver is timed on."""

import json
from pathlib import Path

import numpy as np

from fairsurge._model.parameters import Parameters
from fairsurge._spec import load
from fairsurge._spec.build import build

PUBLISHED_SPEC = Path(__file__).resolve().parents[1] / "sweeps" / "published.yaml"
PUBLISHED = load(PUBLISHED_SPEC).resolved()["model"]


def published(size: int, classes: int = 1) -> Parameters:
    """The published scenario with q_m, q_n, β and K_U drawn at random."""
    split = {"K_R": [4.5 / classes] * classes, "R0": 50 / classes}
    sensitivity = {"r1": np.geomspace(1, 2, classes).tolist()}
    return _models(PUBLISHED | split | sensitivity, _draws(size))


def capped(size: int) -> Parameters:
    """Three classes, and a burst that presses each model against its admission cap."""
    model = PUBLISHED | {
        "price": "vanishing",
        "K_R": [2, 2, 2],
        "r1": [0.5, 1, 3],
        "R0": [20, 20, 10],
    }
    draws, rng = _draws(size), np.random.default_rng(1)
    columns = {"q_m": draws["q_m"], "beta": draws["beta"], "K_U": rng.uniform(4.5, 6, size)}
    return _models(model, columns | {"q_ad": rng.uniform(45, 60, size)})


def runaway(size: int) -> Parameters:
    """As `published`, but every tenth model is overloaded, loses its price and never returns."""
    columns, lost = _draws(size), np.arange(size) % 10 == 0
    columns["price"] = np.where(lost, "vanishing", "saturated")
    columns["K_R"] = np.where(lost, 6.0, 4.5)
    columns["K_U"] = np.where(lost, 5 + columns["K_U"] / 6, columns["K_U"])
    columns["q_m"] = np.where(lost, 15 + columns["q_m"] / 2, columns["q_m"])
    return _models(PUBLISHED, columns)


def knotted(size: int, count: int, interpolation: str = "linear") -> Parameters:
    """As `published`, with each price taken at evenly spaced knots and moved by up to 20% there."""
    q, rng = np.linspace(0, 100, count), np.random.default_rng(2)
    heights = published(size).price(q[:, None]) * rng.uniform(0.8, 1.2, (count, size))
    price = {"knots": np.column_stack([q, q]).tolist(), "interpolation": interpolation}
    model = {key: value for key, value in PUBLISHED.items() if key not in ("beta", "q_m", "q_n")}
    columns = {f"price.knots[{k}][1]": row for k, row in enumerate(heights)}
    return _models(model | {"price": price}, columns | {"K_U": _draws(size)["K_U"]})


def functions(size: int) -> Parameters:
    """Every curve is a smooth function, approximated at the default tolerance. K_U varies."""
    replaced = ("beta", "q_m", "q_n", "mu_star", "q_c", "r1", "r2")
    model = {key: value for key, value in PUBLISHED.items() if key not in replaced} | {
        "price": lambda q: 0.045 * (q / 45) ** 1.5 * np.exp(1.5 - q / 30),
        "dropout": lambda p: 0.05 / (1 + np.exp((0.025 - p) / 0.008)),
        "alpha": lambda q: 0.05 * np.cos(np.pi * q / 200),
        "service": lambda q: 5 * np.tanh(q / 30),
    }
    return _models(model, {"K_U": _draws(size)["K_U"]})


def week(size: int, speed: float = 1.0) -> Parameters:
    """A gateway that serves 500 users a second, under a week of five-minute rates with one burst.

    The price, α and the burst's height are drawn at random. `speed` multiplies every rate.
    """
    data = PUBLISHED_SPEC.parents[1] / "tests" / "data"
    cases = {case["name"]: case["model"] for case in json.loads((data / "stiff.json").read_text())}
    model = cases["api-week"] | {"mu_star": 500 * speed, "r1": 2 * speed}
    model["demand"] = {"trace": str(data / "week.csv"), "scale_R": speed}
    q_m, beta, alpha, height = np.random.default_rng(0).random((size, 4)).T
    columns = {"q_m": 40 + 10 * q_m, "beta": 0.005 + 0.015 * beta}
    columns |= {"alpha.start": (3 + 5 * alpha) * speed, "demand.scale": (0.3 + height) * speed}
    return _models(model, columns)


WORKLOADS = {"published": published, "capped": capped, "runaway": runaway}


def _draws(size: int) -> dict[str, np.ndarray]:
    q_m, share, beta, K_U = np.random.default_rng(0).random((size, 4)).T
    q_m = 30 + 30 * q_m
    q_n = q_m + (0.02 + 0.98 * share) * (np.minimum(2 * q_m, 100) - q_m)
    return {"q_m": q_m, "q_n": q_n, "beta": 5e-4 + 1.5e-3 * beta, "K_U": 1 + 5 * K_U}


def _models(model: dict[str, object], columns: dict[str, np.ndarray]) -> Parameters:
    m, valid = build(load({"model": model}), columns)
    assert valid.all()
    return m
