"""Heights, Kr, Kt and the energy balance from the waves that travel each way, for every kind of run."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Notice, Warned
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, ends_at_a_wall
from ..methods.uncertainty import Measured, Outcome, Trials, Unmeasured
from ..probes.arrays import wavenumbers
from ..probes.groups import positions
from ..probes.traces import Trace, names
from .beach_echo import of_the_structure, unseparated_echo
from .two_ways import Echo, Ratio, TwoWays, flux_ratios

# A wave towards the paddle that is this many times the one from it is no reflection of it.
BACKWARDS = 2.0
# No beach or wall returns this many times what reaches it. Under the second share of the incident wave, that may be
# left over from the train's front, behind a structure that lets little through.
BEYOND_A_WALL, LEFT_OVER = 1.2, 0.1
NO_BEACH_ARRAY = Unmeasured("too_few_probes", "Two calibrated probes with a clear path to the beach are needed.")
NOTHING_PASSES = Unmeasured("wall", "No wave passes a wall.")


def no_probe(group: str, tank: Tank) -> Unmeasured:
    """For what needs a probe that is not there."""
    if group == DOWNSTREAM and ends_at_a_wall(tank):
        return NOTHING_PASSES
    reason = f"There is no working, calibrated {group} probe. Add one, or name one with --{group}."
    return Unmeasured("too_few_probes", reason)


def cannot_separate(traces: Sequence[Trace], tank: Tank, period: float) -> Unmeasured:
    """Why these probes give no reflection."""
    if positions(traces) < 2:
        reason = "Separating a reflection needs probes at two different x positions"
        return Unmeasured("too_few_probes", f"{reason}, but there is only one, at {names(traces)}.")
    k, k_back = wavenumbers(tank, 2 * np.pi / period, traces[0].depth)
    if np.isnan(k_back):
        return Unmeasured("blocked", "The current blocks a reflected wave of this period.")
    spacings = ", ".join(f"{dx * k / (2 * np.pi):.2f}" for dx in np.diff([trace.x for trace in traces]))
    return Unmeasured(
        "spacing",
        f"The spacing of {names(traces)} is {spacings} wavelengths. "
        "That is too close to zero or to a multiple of half a wavelength to separate the incident and reflected waves. "
        f"Place two of the probes about {np.pi / (2 * k):.2f} m apart.",
    )


def _backwards(front: TwoWays) -> Unmeasured:
    return Unmeasured(
        "waves_run_backwards",
        f"At {names(front.traces)} the waves travel towards decreasing x. "
        "Check that x increases away from the wavemaker, and that the window is not after the paddle has stopped.",
    )


def _miswired(trials: Trials, front: TwoWays | None, behind: TwoWays) -> Unmeasured | None:
    """Two probes fit any two waves, so a mistake in either shows only as an echo that cannot be."""
    if behind.backward is None or (front and behind.backward[0] < LEFT_OVER * front.forward[0]):
        return None
    excess = trials.measured(behind.backward - BEYOND_A_WALL * behind.forward, "m", "")
    if excess.value <= excess.u95:
        return None
    return Unmeasured(
        "waves_run_backwards",
        f"At {names(behind.traces)} the wave from the beach is higher than the wave towards it, which is impossible. "
        "Check each probe's x, column, sign and gain, and that the window is not after the paddle has stopped.",
    )


def _loss(trials: Trials, kr: Ratio, kt: Ratio, back: float, on: float) -> Measured:
    doubts = {
        source: 2 * float(np.hypot(*(f * r.values[0] * r.doubts.get(source, 0) for f, r in ((back, kr), (on, kt)))))
        for source in {**kr.doubts, **kt.doubts}
    }
    return trials.measured(1 - back * kr.values**2 - on * kt.values**2, "1", "1 - Kr² - Kt² cg2/cg1", **doubts)


def _kt_method(front: TwoWays, behind: TwoWays) -> str:
    if front.backward is None:
        return f"plain ratio of the height at {names(behind.traces)} to that at {names(front.traces)}"
    separated = "separated " if behind.backward is not None else ""
    return f"{separated}height at {names(behind.traces)} divided by the separated incident height"


def coefficients(
    trials: Trials, front: TwoWays | None, behind: TwoWays | None, tank: Tank, period: float, echo: Echo
) -> dict[str, Outcome]:
    """All that follows from the two groups."""
    need_the_front = "incident_height", "reflected_height", "kr", "kt", "loss"
    found: dict[str, Outcome] = dict.fromkeys(need_the_front, no_probe(UPSTREAM, tank))
    found["transmitted_height"], kr, mixed = no_probe(DOWNSTREAM, tank), None, 0.0
    if miswired := behind and _miswired(trials, front, behind):
        found |= dict.fromkeys(("transmitted_height", "beach_reflection"), miswired)
    elif behind:
        mixed = unseparated_echo(front, behind, tank, echo)
        error = mixed * behind.forward[0]
        found["transmitted_height"] = trials.measured(behind.forward, "m", behind.method, echo=error)
    if not front:
        return found
    found["incident_height"] = trials.measured(front.forward, "m", front.method)
    if front.backward is None:
        found |= dict.fromkeys(("reflected_height", "kr", "loss"), cannot_separate(front.traces, tank, period))
    elif front.backward[0] > BACKWARDS * front.forward[0]:
        found["reflected_height"] = trials.measured(front.backward, "m", front.method)
        return found | dict.fromkeys(("kr", "kt", "loss"), _backwards(front))
    else:
        doubts = {source: error * front.forward[0] for source, error in front.doubts.items()}
        found["reflected_height"] = trials.measured(front.backward, "m", front.method, **doubts)
        kr = Ratio(front.backward / front.forward, front.method, front.doubts)
        found["kr"] = found["kr_plain"] = kr.measured(trials)
    if miswired or not behind:
        return found | dict.fromkeys(("kt", "loss"), found["transmitted_height"])
    plain = behind.forward / front.forward
    kt = Ratio(plain, _kt_method(front, behind), {"echo": mixed * plain[0]})
    found["kt_plain"] = kt.measured(trials)
    kr, kt = of_the_structure(kr, kt, front, behind, tank, echo)
    found["kt"] = kt.measured(trials)
    if kr:
        fluxes = flux_ratios(tank, period, front.traces[0].depth, behind.traces[0].depth)
        found |= {"kr": kr.measured(trials), "loss": _loss(trials, kr, kt, *fluxes)}
    return found


def unseparated(front: TwoWays, found: dict[str, Outcome]) -> Warned[dict[str, Outcome]]:
    """For a reflection that may be there and cannot be separated: a warning, or the values to withdraw."""
    if positions(front.traces) > 1:  # they may all stand on nodes, or all on antinodes
        return dict.fromkeys(("incident_height", "kt"), found["kr"]), []
    message = (
        f"The incident height is the total height at {names(front.traces)}, and any Kt is a plain ratio of heights. "
        "A reflection would bias both, and their uncertainty does not allow for it. "
        "Add an upstream probe to separate it."
    )
    return {}, [Notice("not_separated", message)]
