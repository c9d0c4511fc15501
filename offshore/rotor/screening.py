"""Which of the period, the height, the depth and the current matter to a rotor's loads."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, InputError, Notice, WithNotices
from ...theory.rotor.elements import Rotor
from ...theory.rotor.morris import elementary_effects, trajectories
from .file import FlowTable, Ranges
from .loads import LOADS, element_notices, timeline_of, turbine_in
from .step import by_theory

INPUTS = {"period": "s", "height": "m", "depth": "m", "current": "m/s"}
OUTPUTS = [f"{load}_{part}" for load in LOADS for part in ("mean", "range")]
# An input with no range of its own varies by this share, up and down. The depth varies only upwards.
USUAL_RANGE = 0.25


@dataclass(frozen=True)
class Effect:
    """Of an input over its whole range, in the output's unit: the mean, the mean magnitude, and the deviation.

    `mu_star_u95` is the sampling uncertainty of `mu_star`.
    """

    mu: float
    mu_star: float
    sigma: float
    mu_star_u95: float


@dataclass(frozen=True)
class Screening:
    """`effects` are by output, then by input."""

    ranges: dict[str, tuple[float, float]]
    runs: int
    levels: int
    seed: int
    effects: dict[str, dict[str, Effect]]


def _ranges(flow: FlowTable, given: Ranges) -> dict[str, tuple[float, float]]:
    found = {}
    for name in INPUTS:
        own, value = getattr(given, name), getattr(flow, name) or 0
        if not (own or value):
            raise InputError(f"The screening needs a {name}. Give --{name}, or {name} = [low, high] in [screening].")
        low, high = own or (value * (1 - USUAL_RANGE * (name != "depth")), value * (1 + USUAL_RANGE))
        found[name] = min(low, high), max(low, high)
    return found


def outputs_at(rotor: Rotor, flow: FlowTable, point: Floats) -> tuple[list[float], float, float]:
    """The OUTPUTS for these INPUTS, and the shares of elements with no induction and beyond their polar."""
    period, _, depth, _ = point.tolist()
    own = flow.model_copy(update=dict(zip(INPUTS, point.tolist(), strict=True)))
    try:
        timeline, loads = timeline_of(turbine_in(rotor, own), own, by_theory(own, depth, period)[0].value)
    except InputError as error:
        raise InputError(f"In the screening: {error} You can also narrow the ranges in [screening].") from None
    return (
        [float(of(values)) for values in timeline.loads.values() for of in (np.mean, np.ptp)],
        loads.plain,
        loads.beyond,
    )


def screen(rotor: Rotor, flow: FlowTable, given: Ranges) -> WithNotices[Screening]:
    """In regular waves. Kt is theory's, since a measured one holds for only one depth."""
    ranges, notices = _ranges(flow, given), []
    if flow.waves == "irregular" or flow.kt:
        notices.append(Notice("screened_simply", "The screening uses regular waves, and theory's Kt at each depth."))
    flow = flow.model_copy(update={"waves": "stokes" if flow.waves == "stokes" else "linear", "kt": None})
    (low, high), points = (
        np.transpose([*ranges.values()]),
        trajectories(len(INPUTS), given.trajectories, given.levels, given.seed),
    )
    distinct, which = np.unique(points.reshape(-1, len(INPUTS)), axis=0, return_inverse=True)
    outputs, plain, beyond = map(
        np.array, zip(*(outputs_at(rotor, flow, low + each * (high - low)) for each in distinct), strict=True)
    )
    effects = elementary_effects(points, outputs[which.reshape(points.shape[:2])])
    spread = 1.96 * np.abs(effects).std(axis=0, ddof=1) / np.sqrt(given.trajectories)
    summed = np.transpose([effects.mean(axis=0), np.abs(effects).mean(axis=0), effects.std(axis=0, ddof=1), spread])
    by_name = {
        output: {name: Effect(*each) for name, each in zip(INPUTS, own.tolist(), strict=True)}
        for output, own in zip(OUTPUTS, summed, strict=True)
    }
    notices += element_notices(float(plain.mean()), float(beyond.mean()), "In the screening")
    return Screening(ranges, which.size, given.levels, given.seed, by_name), notices
