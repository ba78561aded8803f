"""Signs that the records are too coarse or too incomplete for their estimates to be trusted."""

from collections.abc import Iterator

from fairsurge._fit.draft import Draft
from fairsurge._fit.records.history import Event, History
from fairsurge._fit.records.source import Records
from fairsurge._fit.records.visits import VisitHistory

_COARSE = 0.3  # the share of a queue that turns over in one step of the records
_AT_ONCE = 0.1  # the share of admissions with no wait, beyond those that the step explains


def on_records(model: Draft, records: Records) -> Iterator[str]:
    history, m = records.history, model.m
    if not records.source.present_at_start > 1 and (m.R0.sum() + m.U0 + m.q0)[0] * model.scale > 2:
        yield (
            "The model starts with users in its queues, and the records with none. If the records "
            "lack the users who were there already, set `fit.start` to when those had gone."
        )
    if (end := model.window.get("burst_end")) and end.interval[1] >= history.end:
        yield "The burst lasts up to the end of the records, so it may have gone on beyond."
    if (turnover := _turnover(history)) > _COARSE:
        yield (
            f"The records' times come in steps of {history.step:.4g}, in which {turnover:.0%} of a "
            "queue turns over. That hides how the queues moved in between, so the curves may be "
            "off by more than their intervals say. Finer records would mend it."
        )
    elif isinstance(history, VisitHistory):
        arrived, left, admitted = history.waits(range(history.classes), Event.ADMISSION)
        at_once = ((left - arrived)[admitted] <= history.step).sum() / max(admitted.sum(), 1)
        if at_once > _AT_ONCE + 2 * turnover:
            yield (
                f"{at_once:.0%} of the admitted users did not wait at all. The model has no "
                "admission at once, so a fitted α shows the clock's tick more than the system."
            )


def _turnover(history: History) -> float:
    admitted = history.count(Event.ADMISSION).sum()
    waiting = sum(history.waiting(each) @ history.lengths for each in history.user_classes)
    rates = [(admitted + history.count(Event.EXIT).sum()) / waiting if waiting else 0.0]
    if history.queue is not None and history.queue.any():
        rates.append(admitted / (history.queue @ history.lengths))
    return float(max(rates) * history.step)
