"""Which of the period, the height, the depth and the current matter to the loads on a rotor (Morris, 1991)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, Notice, WithNotices
from ...theory.rotor.elements import Rotor
from ...theory.rotor.morris import elementary_effects, trajectories
from .file import FlowTable, ScreeningTable
from .loads import LOAD_UNITS, element_notices, load_history, place_turbine
from .step import predict_kt

INPUT_UNITS = {"period": "s", "height": "m", "depth": "m", "current": "m/s"}
OUTPUT_UNITS = {f"{load}_{statistic}": unit for load, unit in LOAD_UNITS.items() for statistic in ("mean", "range")}
# An input with no range of its own varies by this fraction, up and down. The depth varies only upwards.
DEFAULT_RANGE = 0.25


@dataclass(frozen=True)
class MorrisEffect:
    """The effect of one input over its whole range, in the unit of the output.

    `mu` is the mean of the elementary effects, `mu_star` the mean of their magnitudes, and `sigma` their standard
    deviation. `mu_star_u95` is the sampling uncertainty of `mu_star`.
    """

    mu: float
    mu_star: float
    sigma: float
    mu_star_u95: float


@dataclass(frozen=True)
class Screening:
    """The lowest and the highest value of each input, the settings, and the `effects` by output and then by input."""

    ranges: dict[str, tuple[float, float]]
    runs: int
    levels: int
    seed: int
    effects: dict[str, dict[str, MorrisEffect]]


class ScreeningRun(NamedTuple):
    """The outputs of one run, and the fractions of its blade elements that have no induction or leave their polar."""

    outputs: list[float]
    no_induction: float
    beyond_polar: float


def _input_range(name: str, flow: FlowTable, settings: ScreeningTable) -> tuple[float, float]:
    given = getattr(settings, name)
    if given:
        return min(given), max(given)
    value = getattr(flow, name)
    if not value:
        raise InputError(f"The screening needs a {name}. Give --{name}, or {name} = [low, high] in [screening].")
    lowest = value if name == "depth" else value * (1 - DEFAULT_RANGE)
    return lowest, value * (1 + DEFAULT_RANGE)


def outputs_at(rotor: Rotor, flow: FlowTable, point: Floats) -> ScreeningRun:
    """Compute the loads for one value of each input. Inputs and outputs are in the order of their tables of units."""
    inputs = dict(zip(INPUT_UNITS, point.tolist(), strict=True))
    flow = flow.model_copy(update=inputs)
    try:
        turbine = place_turbine(rotor, flow)
        kt, _ = predict_kt(flow, inputs["depth"], inputs["period"])
        history = load_history(turbine, flow, kt.value)
    except InputError as error:
        raise InputError(f"In the screening: {error} You can also narrow the ranges in [screening].") from None
    outputs = []
    for load in history.loads.values():
        outputs += [float(np.mean(load)), float(np.ptp(load))]
    return ScreeningRun(outputs, history.rotor_loads.no_induction, history.rotor_loads.beyond_polar)


def _summarise(effects: Floats) -> MorrisEffect:
    """Return the statistics of the elementary effects of one input on one output."""
    magnitudes = np.abs(effects)
    return MorrisEffect(
        mu=float(effects.mean()),
        mu_star=float(magnitudes.mean()),
        sigma=float(effects.std(ddof=1)),
        mu_star_u95=float(1.96 * magnitudes.std(ddof=1) / np.sqrt(effects.size)),
    )


def screen_inputs(rotor: Rotor, flow: FlowTable, settings: ScreeningTable) -> WithNotices[Screening]:
    """Screen the four inputs in regular waves. Kt is theory's, because a measured one holds for only one depth."""
    ranges = {name: _input_range(name, flow, settings) for name in INPUT_UNITS}
    notices = []
    if flow.waves == "irregular" or flow.kt:
        notices.append(Notice("screened_simply", "The screening uses regular waves, and theory's Kt at each depth."))
    flow = flow.model_copy(update={"waves": "stokes" if flow.waves == "stokes" else "linear", "kt": None})

    points = trajectories(len(ranges), settings.trajectories, settings.levels, settings.seed)
    # The trajectories share many points, and each point is computed only once.
    distinct_points, run_of_point = np.unique(points.reshape(-1, len(ranges)), axis=0, return_inverse=True)
    lowest, highest = np.transpose(list(ranges.values()))
    runs = [outputs_at(rotor, flow, lowest + point * (highest - lowest)) for point in distinct_points]
    outputs = np.array([run.outputs for run in runs])[run_of_point.reshape(points.shape[:2])]
    elementary = elementary_effects(points, outputs)
    effects = {}
    for column, output in enumerate(OUTPUT_UNITS):
        effects[output] = {name: _summarise(elementary[:, row, column]) for row, name in enumerate(ranges)}

    no_induction = float(np.mean([run.no_induction for run in runs]))
    beyond_polar = float(np.mean([run.beyond_polar for run in runs]))
    notices += element_notices(no_induction, beyond_polar, "In the screening")
    return Screening(ranges, run_of_point.size, settings.levels, settings.seed, effects), notices
