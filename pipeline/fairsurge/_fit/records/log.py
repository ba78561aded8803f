"""A log with one row per user."""

from typing import Any

import numpy as np

from fairsurge._fit.records import vocabulary
from fairsurge._fit.records.history import Event, U
from fairsurge._fit.records.impossible import sift
from fairsurge._fit.records.record_file import RecordFile
from fairsurge._fit.records.source import Records, described
from fairsurge._fit.records.visits import Visits, history_of
from fairsurge._fit.records.vocabulary import STILL_WAITING, UNKNOWN, UNLABELLED
from fairsurge._model.arrays import Array
from fairsurge._readers.places import Places
from fairsurge._spec.sections.fit import Fit

_TIMES = ("arrived", "left", "finished")
_SILENCE = 12  # expected arrivals; a Poisson process pauses for so long once in 160,000 logs


def read(settings: Fit, places: Places) -> Records:
    file = RecordFile(settings, places, (*_TIMES, "class", "outcome", "price"))
    file.require("arrived", hint=". A table with a row per interval goes under `intervals`")
    file.require("left", "outcome")
    cells = file.read(_TIMES, words=("class", "outcome"))
    rows = len(cells["arrived"])
    everyone = _visits(file, cells, rows)
    possible, impossible = sift(file, _faults(everyone))
    order = np.flatnonzero(possible)[everyone.arrived[possible].argsort(kind="stable")]
    visits = Visits(*(column[order] for column in everyone))
    is_labelled = bool((visits.user_class >= 0).any())
    visits.user_class[visits.user_class == UNLABELLED] = 0

    remarks: list[str] = []
    start, end = _window(file, visits, cells.get("start"), cells.get("end"), remarks)
    del cells, everyone
    if not file.is_plain:
        for times in (visits.arrived, visits.left, visits.finished):
            times -= start
        start, end = 0.0, end - start
    history = history_of(visits, start, end, np.random.default_rng(settings.seed))
    censored = sum(history.waiting(each)[-1] for each in history.user_classes)
    return Records(
        history, described(file, rows, history, impossible, censored), is_labelled, remarks
    )


def _visits(file: RecordFile, cells: dict[str, Any], rows: int) -> Visits:
    user_class = np.full(rows, UNLABELLED, np.int8)
    if "class" in cells:
        user_class = vocabulary.classes(file, cells["class"])
    outcome = vocabulary.outcomes(file, cells["outcome"])
    finished, price = (cells.get(name, np.full(rows, np.nan)) for name in ("finished", "price"))
    # Some systems close the visit of a user who exits at that same moment.
    finished[(outcome == Event.EXIT) & (finished == cells["left"])] = np.nan
    return Visits(user_class, outcome, cells["arrived"], cells["left"], finished, price)


def _faults(visits: Visits) -> dict[str, Array]:
    has_left, has_outcome = ~np.isnan(visits.left), visits.outcome != STILL_WAITING
    has_finished = ~np.isnan(visits.finished)
    return {
        "with an unknown class": visits.user_class == UNKNOWN,
        "with an unknown outcome": visits.outcome == UNKNOWN,
        "with no time of arrival": np.isnan(visits.arrived),
        "that left before arriving": visits.left < visits.arrived,
        "that finished before leaving the waiting queue": visits.finished < visits.left,
        "with an outcome but no time of leaving": has_outcome & ~has_left,
        "that left with no outcome": has_left & ~has_outcome,
        "that finished without being admitted": has_finished & (visits.outcome != Event.ADMISSION),
        "with a negative price": visits.price < 0,
    }


def _window(
    file: RecordFile, visits: Visits, start: float | None, end: float | None, remarks: list[str]
) -> tuple[float, float]:
    """From when to when the log saw everything."""
    if start is None:
        # On the model's own clock, those who came before time 0 are its initial state.
        start = float(visits.arrived[0])
        start = max(start, 0.0) if file.is_plain else start
    if end is None:
        end = max(float(np.fmax.reduce(x, initial=start)) for x in visits[2:5])
        last = float(visits.arrived[-1])
        steady = ((visits.user_class != U) & (visits.arrived > start)).sum()
        if steady * (end - last) > _SILENCE * (last - start) > 0:
            remarks.append(
                f"Nobody arrives in the last {end - last:.4g} of the log, as if its users were "
                "followed up after it closed. The fit ends at the last arrival, or at `fit.end`."
            )
            end = last
    if start < 0 and file.is_plain:
        raise file.places.error(("fit", "start"), "must not be negative, as times count from 0")
    if not ((visits.arrived > start) & (visits.arrived <= end)).any():
        raise file.error(
            "nobody arrives after its start and before its end, so nothing can be fitted"
        )
    return start, end
