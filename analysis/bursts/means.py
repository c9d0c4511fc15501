"""A run's measured values: the means over its bursts, each burst being one repeat."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ..methods.uncertainty import Z95, Measured, Outcome, Unmeasured, combined
from ..prepare.run import Run
from ..probes.arrays import wavenumbers
from ..probes.following import USELESS
from ..probes.groups import in_group, positions
from ..probes.traces import Trace, names
from ..reflection.coefficients import no_probe
from ..reflection.two_ways import flux_ratios
from .measure import Measures

# What the choice of gate leaves unsure in a ratio of spectra, as a share of it and of the incident wave; and in the
# period of a burst a few waves long. Standard uncertainties, from linear bursts built with known values.
GATE, GATE_FLOOR, PEAK = 0.005, 0.002, 0.012
# Sampling and smoothing leave one wave's height unsure by this share, however well the probe is calibrated.
HEIGHT_FLOOR = 0.002
# Reflections are gated next to the far larger incident wave.
REFLECTED_FLOOR = 0.01
# The crests of one burst travel at speeds this far apart, so their mean depends on which could be followed.
CRESTS_DIFFER = 0.02
# A solitary wave's broad crest is timed to about this share of its duration.
TIMING = 0.002
_SOLITARY = Unmeasured("solitary", "A solitary wave has a single crest, so it has no period or wavelength.")


def mean_of(
    values: Sequence[float | None], unit: str, method: str, floor: float = 0.0, **relative: float
) -> Measured | None:
    """The mean of those there are. `relative` and `floor` are standard uncertainties that repeats do not lessen."""
    known = np.array([value for value in values if value is not None])
    if not known.size:
        return None
    mean = float(known.mean())
    errors = {source: abs(mean) * share for source, share in relative.items()}
    errors["gate"] = float(np.hypot(errors.get("gate", 0.0), floor))
    if known.size == 1:
        return combined(mean, unit, f"{method}; only one burst, so the uncertainty includes no scatter", errors)
    errors["scatter"] = float(known.std(ddof=1) / np.sqrt(known.size))
    return combined(mean, unit, f"{method}; mean of {known.size} bursts", errors, known.size - 1)


def _unsure(measures: Sequence[Measures], name: str) -> float:
    return float(np.mean([m.unsure.get(name, 0.0) for m in measures if m.values[name] is not None] or [0]))


def ratio_errors(measures: Sequence[Measures], *probes: Trace) -> dict[str, float]:
    """The relative errors of a ratio of gated spectra between these probes."""
    # An echo adds in or out of step with the burst, and most of what it changes is shape rather than variance.
    echo = sum(max(m.echoes.get(trace.name, 0.0) for trace in probes) for m in measures) / len(measures) / 2
    gain = float(np.linalg.norm([trace.gain_u95 for trace in probes])) / Z95 * (len(set(probes)) > 1)
    return {"gain": gain, "gate": GATE, "echo": echo}


def _speeds(run: Run, measures: Sequence[Measures], stretch: Sequence[Trace]) -> dict[str, Outcome]:
    found: dict[str, Outcome] = {}
    ends = names([stretch[0], stretch[-1]]) if stretch else ""
    for name, unit in (("celerity", "m/s"), ("wavelength", "m")):
        why = Unmeasured("no_crests", "No reliable crest could be tracked between the probes.")
        if positions(stretch) < 2:
            why = Unmeasured("too_few_probes", "Two working probes at different x positions are needed.")
            found |= dict.fromkeys((name, f"{name}_by_crests", f"{name}_by_phases"), why)
            continue
        errors = ratio_errors(measures, stretch[0], stretch[-1])
        distance = stretch[-1].x - stretch[0].x
        position = np.sqrt(2) * run.tank.uncertainty.position / Z95 / distance
        turns = max(wavenumbers(run.tank, 2 * np.pi * run.peak, stretch[0].depth)[0] * distance, 0.1)
        solitary = all(m.solitary for m in measures)
        crests, phases = ([m.values[f"{name}_by_{way}"] for m in measures] for way in ("crests", "phases"))
        how = f"tracking crests between {ends}" + ", times the time from trough to trough" * (name == "wavelength")
        relative = {"position": position, "crests": TIMING * 2 * np.pi / turns if solitary else CRESTS_DIFFER}
        relative |= {"echo": errors["echo"] / turns, "misfit": _unsure(measures, "celerity_by_crests")}
        by_crests = mean_of(crests, unit, how, **relative)
        misfit = float(np.median([m.values.get("phase_error") or 0.0 for m in measures]))
        how = "phase difference at the peak period, between the gated spectra of the outermost probes with no echo"
        by_phases = mean_of(phases, unit, how, position=position, misfit=misfit)
        if by_crests and by_crests.u95 > USELESS * by_crests.value:
            reason = "An echo shifts the crests too much for such a short distance between the probes."
            by_crests, why = None, Unmeasured("standing_wave", reason)
        if solitary and name == "wavelength":
            why = _SOLITARY
        reason = "Two probes are needed, with no structure between them and no echo in their gates."
        no_phases = _SOLITARY if solitary else Unmeasured("too_few_probes", reason)
        found |= {f"{name}_by_crests": by_crests or why, f"{name}_by_phases": by_phases or no_phases}
        found[name] = by_phases or by_crests or why
    return found


def _loss(run: Run, found: dict[str, Outcome], front: Trace, behind: Trace, period: float) -> Outcome:
    kr, kt = found["kr"], found["kt"]
    if not (isinstance(kr, Measured) and isinstance(kt, Measured)):
        return kt if isinstance(kr, Measured) else kr
    if obstacle_span(run.tank) is None:
        reason = "In an empty flume, Kr is the beach's reflection, so no energy loss is calculated."
        return Unmeasured("no_structure", reason)
    back, on = flux_ratios(run.tank, period, front.depth, behind.depth)
    shares = {
        s: np.hypot(2 * back * kr.value * kr.budget.get(s, 0), 2 * on * kt.value * kt.budget.get(s, 0)) / Z95
        for s in {**kr.budget, **kt.budget}
    }
    return combined(1 - back * kr.value**2 - on * kt.value**2, "1", "1 - Kr² - Kt² cg2/cg1", shares)


def mean_values(
    run: Run, measures: Sequence[Measures], stretch: Sequence[Trace], leftover: float, noise: Mapping[str, float]
) -> dict[str, Outcome]:
    """Every measured value of the run. `leftover` is the most motion before a burst, as a share of it.

    `noise` (m) is what the smoothing leaves at each probe.
    """

    def each(name: str) -> list[float | None]:
        return [m.values[name] for m in measures]

    cut = Unmeasured("burst_cut_off", "Every burst is cut off at a probe, by a gap or by an end of the record.")
    period = mean_of(each("period"), "s", "peak of the gated spectrum", peak=PEAK)
    found = {"period": period or _SOLITARY}
    found |= _speeds(run, measures, stretch)
    front, behind = (next(iter(in_group(run.traces, group)), None) for group in (UPSTREAM, DOWNSTREAM))
    if front is None:
        return found | dict.fromkeys(("incident_height", "kr", "kt", "loss"), no_probe(UPSTREAM, run.tank))
    gain, own = front.gain_u95 / Z95, ratio_errors(measures, front)
    solitary = all(m.solitary for m in measures)
    if any(front.name in m.burst.overlap for m in measures):
        reason = f"The wave and its echo cannot be separated at {front.name}."
        cut = Unmeasured("burst_overlap", f"{reason} Move the probe further from the structure or the beach.")
    how = f"the {'crest above still water' if solitary else 'highest incident wave'} at {front.name}"
    errors = {"gain": gain, "echo": own["echo"], "misfit": _unsure(measures, "incident_height"), "gate": HEIGHT_FLOOR}
    by_noise = noise[front.name] * np.sqrt((1 if solitary else 2) / len(measures))
    found["incident_height"] = mean_of(each("incident_height"), "m", how, by_noise, **errors) or cut

    empty = obstacle_span(run.tank) is None
    reason = "The reflection overlaps the burst or the next burst, or arrives after the record ends."
    if empty and not run.tank.length:
        reason = "The arrival time of the beach's echo is unknown. Give the tank's length in the tank file."
    why = Unmeasured("no_echo", reason)
    what = "energies" if solitary else "variances in the gate"
    mirror = "beach" if empty else "obstacle"
    how = f"square root of the ratio of the {what}: the {mirror}'s echo divided by the incident wave at {front.name}"
    floor = float(np.linalg.norm([REFLECTED_FLOOR, leftover, _unsure(measures, "kr")]))
    found["kr"] = found["kr_plain"] = mean_of(each("kr"), "1", how, floor, gate=2 * GATE) or why
    if empty:
        found["beach_reflection"] = found["kr"]
    if behind is None:
        return found | dict.fromkeys(("kt", "loss"), no_probe(DOWNSTREAM, run.tank))
    how = f"square root of the ratio of the {what}: {behind.name} divided by the incident wave at {front.name}"
    errors = ratio_errors(measures, front, behind) | {"misfit": _unsure(measures, "kt")}
    found["kt"] = found["kt_plain"] = mean_of(each("kt"), "1", how, GATE_FLOOR, **errors) or cut
    return found | {"loss": _loss(run, found, front, behind, period.value if period else 1 / run.peak)}
