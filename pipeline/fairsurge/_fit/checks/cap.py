"""Does admission stop where the spec's cap says?"""

from fairsurge._fit.checks.check import Check
from fairsurge._fit.records.history import History
from fairsurge._fit.tally import Tally

_BELOW = slice(-4, -1)  # the cells whose rate would hold at the longest queue too
_MISSED = 20  # admissions


def check(history: History, admissions: Tally, cap: float, scale: float) -> Check:
    """The cells and the cap are in the records' users."""
    assert history.queue is not None
    about = "cap", "alpha", "admission does not stop at the cap"
    longest = float(history.queue.max())
    finding = f"The service queue reached {longest / scale:.4g}, and the cap is {cap / scale:.4g}."
    if longest > cap + (3 + 5 * history.blur) * (history.step > 0):
        advice = (
            "α is fitted below the cap only. Raise q_ad or q_max, or look for admitted users "
            "whose `finished` was lost."
        )
        return Check(*about, False, None, f"{finding} {advice}")
    if len(admissions.x) and longest < cap and not admissions.counts[-1]:
        missed = admissions.exposure[-1] * admissions.where(_BELOW).mean_rate
        if missed > _MISSED:
            advice = f"Admission stopped abruptly there; state `q_ad: {longest / scale:.6g}`."
            return Check(*about, False, None, f"{finding} {advice}")
    return Check(*about, True, None, finding)
