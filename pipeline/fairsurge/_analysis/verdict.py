"""The verdict of an analysis in words, and the rates that it rests on."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fairsurge._analysis.assumptions import CONSTANT

Data = Mapping[str, Any]


def number(value: float | None) -> str:
    return "none" if value is None else f"{value:.6g}"


def numbers(values: Iterable[float]) -> str:
    return ", ".join(map(number, values))


def rates(K_R: list[float]) -> str:
    return numbers(K_R) if len(K_R) == 1 else f"[{numbers(K_R)}]"


def held_rates(analysis: Data) -> str:
    """What to add to a heading, if its section holds a varying K_R constant."""
    if "demand_range" not in analysis:
        return ""
    return f"K_R held at its peak, {rates(analysis['assumed_rates']['K_R'])}"


def unmet(analysis: Data, names: Iterable[str]) -> str:
    return "; ".join(row["statement"] for row in analysis["assumptions"] if row["name"] in names)


def swing(cycle: Data) -> str:
    span = f"between q = {cycle['lowest_q']:.4g} and {cycle['highest_q']:.4g}"
    return f"{span}, with period {cycle['period']:.4g}"


def verdict(analysis: Data) -> Iterator[str]:
    name = "recovery_one_class" if analysis["guarantee"]["one_class"] else "recovery_n_class"
    theorem = next(theorem for theorem in analysis["theorems"] if theorem["name"] == name)
    needs = unmet(analysis, set(theorem["unmet_and_needed"]) - {CONSTANT})
    yield from (_varying if "demand_range" in analysis else _constant)(analysis, needs)
    for load, cycles in analysis.get("cycles", {}).items():
        when = "When calm" if load == "calm" else "Under a constant burst load"
        yield from (f"{when}, the queue can oscillate for good {swing(x)}." for x in cycles)
    if analysis["assumed_rates"]["burst_never_ends"]:
        yield "The trace's last row keeps its burst going for good, which no theorem covers."


def _constant(analysis: Data, needs: str) -> Iterator[str]:
    promised = analysis["guarantee"]
    if not promised["recovery_guaranteed"]:
        yield f"Recovery is not guaranteed. Not met: {needs}."
    elif promised["one_class"]:
        q_s = number(analysis["fixed_points"]["calm"][0]["q"])
        yield f"Recovery is guaranteed: after any burst the system returns to q = {q_s}."
    else:
        yield (
            "After any burst the system is guaranteed to return to an invariant set around its "
            "calm fixed point. For several classes, a return to the point itself is not proved."
        )
    verb = "keeps" if promised["recovery_guaranteed"] and promised["q_ad_safe_max"] else "gives"
    yield f"{_safe_caps(promised)} {verb} the guarantee."
    yield from (_critical(analysis, x) for x in analysis["critical_burst"] if not x["guaranteed"])


def _varying(analysis: Data, needs: str) -> Iterator[str]:
    span = analysis["demand_range"]
    lowest, peak = (rates(span[level]["K_R"]) for level in ("lowest", "peak"))
    lost_at = span["lost_at"] and rates(span["lost_at"])
    yield (
        f"Recovery is not guaranteed: K_R varies between {lowest} and {peak}, and the theorems "
        "cover only a constant K_R."
    )
    if span["peak"]["conditions_hold"]:
        beyond = f" They are lost at K_R = {lost_at}." if lost_at else ""
        yield f"Their conditions hold at every constant rate in that range.{beyond}"
    elif lost_at:
        after = ", and from that row on" * span["lost_from_last_row_on"]
        yield (
            f"Their conditions hold at constant rates below K_R = {lost_at}, and are lost there. "
            f"The trace's rates fail them for {100 * span['share_of_time_lost']:.3g}% of the time "
            f"up to its last row{after}. At the peak they need: {needs}."
        )
    else:
        yield f"Their conditions hold at no constant rate in that range. They need: {needs}."
    caps = _safe_caps(analysis["guarantee"])
    yield f"{caps} meets the conditions at every constant rate in the range."
    if not span["peak"]["conditions_hold"]:
        stable = span["peak"]["stable_q"]
        home = f"it is stable at q = {number(stable[0])}" if stable else "no point is stable"
        bursts = (_critical(analysis, burst) for burst in analysis["critical_burst"])
        yield " ".join([f"With {held_rates(analysis)}, {home}.", *bursts])


def _safe_caps(promised: Data) -> str:
    low, high = promised["q_ad_safe_min"], promised["q_ad_safe_max"]
    return "No cap q_ad" if low is None else f"Any cap with {number(low)} < q_ad < {number(high)}"


def _critical(analysis: Data, burst: Data) -> str:
    load = f"K_U = {burst['K_U']:g}"
    stable = sum(point["stable"] for point in analysis["fixed_points"]["calm"])
    if burst["length"]:
        survives = f"At {load} it survives a burst of length {number(burst['length'])}"
        if "cycle" in burst:
            return f"{survives}. One just longer leaves it oscillating for good."
        # Where the state can swing, a longer burst may end at a better moment.
        unmet_names = {row["name"] for row in analysis["assumptions"] if not row["met"]}
        swings = unmet_names & {"service_never_falls", "alpha_decreasing"}
        return f"{survives}, and {'not one just' if swings else 'no'} longer."
    if burst["length"] == 0:
        if "cycle" in burst:
            return f"Even without a burst it oscillates, so no length is critical at {load}."
        home = "its lowest" if stable > 1 else "a"
        return f"It does not return to {home} calm fixed point, however short the burst at {load}."
    if not burst["tested_up_to"]:
        return f"Whether it survives a burst at {load} could not be decided."
    tested = f"{burst['tested_up_to']:.3g}"
    return f"At {load} it survived bursts up to a length of {tested}. Longer ones are undecided."


def assumed(analysis: Data) -> Iterator[str]:
    """Nothing, unless a trace's peak stands in for a rate."""
    taken = analysis["assumed_rates"]
    if not (taken["K_R_is_trace_peak"] or taken["K_U_is_trace_peak"]):
        return
    peak = " (the whole trace's peak)"
    K_R = rates(taken["K_R"]) + peak * taken["K_R_is_trace_peak"]
    K_U = number(taken["K_U"]) + peak * taken["K_U_is_trace_peak"]
    yield f"Each section takes the constant rate K_R = {K_R} and the burst load K_U = {K_U}."
    if "demand_range" in analysis and not analysis["demand_range"]["peaks_coincide"]:
        yield "The classes peak at different times, so the trace never asks that much at once."
    if taken["alpha_fitted_at"] not in (None, taken["K_R"]):
        yield (
            "α is the curve that is simulated: it has its given fixed points at "
            f"K_R = {rates(taken['alpha_fitted_at'])}, the rate that demand.calm chooses."
        )


def levels(span: Data) -> Iterator[str]:
    for name in ("lowest", "mean", "peak"):
        level = span[name]
        stable = f"stable at q = {numbers(q)}" if (q := level["stable_q"]) else "no stable point"
        holds = "hold" if level["conditions_hold"] else "fail"
        yield (
            f"{name}, K_R = {rates(level['K_R'])}: the conditions {holds} "
            f"(margin {level['guarantee_margin']:+.4g}); {stable}"
        )
