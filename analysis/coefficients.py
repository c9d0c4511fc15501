"""Heights, Kr, Kt and the energy balance from the waves that travel each way, for every kind of run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..tank import Notice, Tank
from ..tank.geometry import DOWNSTREAM, UPSTREAM, current_at
from ..theory.arrays import Floats
from ..theory.dispersion import action_flux
from .groups import positions
from .separation import wavenumbers
from .traces import Trace, names
from .uncertainty import Measured, Outcome, Trials, Unmeasured

# A wave towards the paddle that is this many times the one from it is no reflection of it.
BACKWARDS = 2.0
# No beach or wall returns this many times what reaches it. Under the second share of the incident wave, that may be
# left over from the train's front, behind a structure that lets little through.
BEYOND_A_WALL, LEFT_OVER = 1.2, 0.1
# Waves from behind of more than this share spoil Kr and Kt as properties of the structure.
BEACH_MATTERS = 0.1
NO_BEACH_ARRAY = Unmeasured("too_few_probes", "It takes two calibrated probes with nothing before the beach.")


@dataclass(frozen=True, eq=False)
class TwoWays:
    """Heights for each trial at one group. Where `backward` could not be separated, `forward` is the probes' own."""

    traces: tuple[Trace, ...]
    forward: Floats
    backward: Floats | None
    method: str

    @property
    def reflection(self) -> float | None:
        """Backward over forward, as measured."""
        return None if self.backward is None else float(self.backward[0] / self.forward[0])


def no_probe(group: str) -> Unmeasured:
    """For what needs a probe that is not there."""
    return Unmeasured(
        "too_few_probes", f"No working, calibrated probe is {group}. Add one, or name one with --{group}."
    )


def cannot_separate(traces: Sequence[Trace], tank: Tank, period: float) -> Unmeasured:
    """Why these probes give no reflection."""
    if positions(traces) < 2:
        return Unmeasured(
            "too_few_probes",
            f"Separating a reflection takes probes at two different x, and {names(traces)} gives one.",
        )
    k, k_back = wavenumbers(tank, 2 * np.pi / period, traces[0].depth)
    if np.isnan(k_back):
        return Unmeasured("blocked", "The current blocks a reflected wave of this period.")
    spacings = ", ".join(f"{dx * k / (2 * np.pi):.2f}" for dx in np.diff([trace.x for trace in traces]))
    return Unmeasured(
        "spacing",
        f"The spacing of {names(traces)} is {spacings} wavelengths, too near to zero or a multiple of half a "
        f"wavelength to tell incident from reflected. Set two of them about {np.pi / (2 * k):.2f} m apart.",
    )


def flux_ratios(tank: Tank, period: float, before: float, behind: float) -> tuple[float, float]:
    """What a reflected and a transmitted wave carry, over an incident one as high: 1 and cg2/cg1 in still water."""
    incident, reflected, transmitted = (
        action_flux(2 * np.pi / period, depth, sign * current_at(tank, depth), tank.gravity)
        for depth, sign in ((before, 1), (before, -1), (behind, 1))
    )
    return float(reflected / incident), float(transmitted / incident)


def _backwards(front: TwoWays) -> Unmeasured:
    return Unmeasured(
        "waves_run_backwards",
        f"At {names(front.traces)} the waves travel towards falling x. Check that x rises away from the wavemaker, "
        "and that the window is not after the paddle's stop.",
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
        f"At {names(behind.traces)} more comes back than goes to the beach, which cannot be. Check each one's x, "
        "column, sign and gain, and that the window is not after the paddle's stop.",
    )


def coefficients(
    trials: Trials, front: TwoWays | None, behind: TwoWays | None, tank: Tank, period: float, **kt_errors: float
) -> dict[str, Outcome]:
    """All that follows from the two groups. `kt_errors` are further relative errors of the transmitted height."""
    found: dict[str, Outcome] = dict.fromkeys(
        ("incident_height", "reflected_height", "kr", "kt", "loss"), no_probe(UPSTREAM)
    )
    found["transmitted_height"] = no_probe(DOWNSTREAM)

    def transmitted(values: Floats, unit: str, method: str, size: float) -> Measured:
        return trials.measured(values, unit, method, **{source: size * e for source, e in kt_errors.items()})

    if miswired := behind and _miswired(trials, front, behind):
        found |= dict.fromkeys(("transmitted_height", "beach_reflection"), miswired)
    elif behind:
        found["transmitted_height"] = transmitted(behind.forward, "m", behind.method, behind.forward[0])
    if not front:
        return found
    found["incident_height"] = trials.measured(front.forward, "m", front.method)
    if front.backward is None:
        found |= dict.fromkeys(("reflected_height", "kr", "loss"), cannot_separate(front.traces, tank, period))
    else:
        found["reflected_height"] = trials.measured(front.backward, "m", front.method)
        found["kr"] = trials.measured(front.backward / front.forward, "1", front.method)
        if front.backward[0] > BACKWARDS * front.forward[0]:
            return found | dict.fromkeys(("kr", "kt", "loss"), _backwards(front))
    if miswired or not behind:
        return found | dict.fromkeys(("kt", "loss"), found["transmitted_height"])
    kt = behind.forward / front.forward
    if front.backward is None:
        method = f"plain ratio of the height at {names(behind.traces)} to that at {names(front.traces)}"
    else:
        method = (
            f"{'separated ' if behind.backward is not None else ''}height at {names(behind.traces)} over the separated "
            "incident height"
        )
    found["kt"] = transmitted(kt, "1", method, kt[0])
    if front.backward is not None:
        back, on = flux_ratios(tank, period, front.traces[0].depth, behind.traces[0].depth)
        loss = 1 - back * (front.backward / front.forward) ** 2 - on * kt**2
        found["loss"] = transmitted(loss, "1", "1 - Kr² - Kt² cg2/cg1", 2 * on * kt[0] ** 2)
    return found


def unseparated(front: TwoWays, found: dict[str, Outcome], notices: list[Notice]) -> dict[str, Outcome]:
    """For a reflection that may be there and cannot be separated: a warning, or the values to withdraw."""
    if positions(front.traces) > 1:  # they may all stand on nodes, or all on antinodes
        return dict.fromkeys(("incident_height", "kt"), found["kr"])
    message = (
        f"The incident height is simply that at {names(front.traces)}, and any Kt a plain ratio: a reflection "
        "would be in them, and is not in their uncertainty. Add a probe in front to separate it."
    )
    notices.append(Notice("not_separated", message))
    return {}


def balance_notices(found: dict[str, Outcome], behind: TwoWays | None) -> list[Notice]:
    """Warnings when more energy leaves than arrives, or much arrives from behind."""
    notices = []
    loss, kr = found.get("loss"), found.get("kr")
    if isinstance(loss, Measured) and loss.value < -1.5 * loss.u95 - 0.01:
        message = f"More energy leaves than arrives: the loss is {loss}. Check the window and the probes' gains."
        notices.append(Notice("energy_gain", message))
    elif isinstance(kr, Measured) and kr.value > 1 + kr.u95 + 0.01:
        message = f"Kr is {kr}, above one. Check the window, and that x rises away from the wavemaker."
        notices.append(Notice("energy_gain", message))
    if behind and isinstance(found["transmitted_height"], Measured) and (behind.reflection or 0) > BEACH_MATTERS:
        message = (
            f"The beach sends {behind.reflection:.0%} of the transmitted wave back during the window. It is kept "
            "out of the transmitted height, but what the structure does with it is in Kr and Kt."
        )
        if positions(behind.traces) == 2:
            message += f" A wrong gain, sign or x at {names(behind.traces)} would look the same, and spoil Kt."
        notices.append(Notice("beach_echo", message))
    return notices
