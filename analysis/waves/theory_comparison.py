"""How far the measurements are from theory, each held only against the models that speak of its place."""

from dataclasses import replace

import numpy as np

from ...plumbing import InputError, Notice
from ...tank import Tank
from ...tank.setup.geometry import (
    DOWNSTREAM,
    OVER,
    UPSTREAM,
    build_obstacle,
    current_at,
    foreshore_span,
    obstacle_centre,
    obstacle_span,
    side_of_obstacle,
)
from ...theory import wall_damping, wavelength
from ...theory.obstacles.predictions import WaveConditions
from ..prediction import Difference, ModelResult, Theory, average_over_spectrum, body_notices, predict_models, theory_at
from ..probes.arrays import shoaling_factors
from ..results.findings import Findings
from ..signal.uncertainty import Measured


def difference_from_theory(measured: Measured, predicted: float, u95_predicted: float = 0.0) -> Difference:
    """Hold a measured value against a prediction."""
    gap, u95 = measured.value - predicted, float(np.hypot(measured.u95, u95_predicted))
    return Difference(float(predicted), float(gap), u95, bool(abs(gap) <= u95))


def _linear_differences(theory: Theory, values: dict[str, Measured], tank: Tank) -> dict[str, Difference]:
    periods = theory.period + np.array([0, values["period"].u95, 0])
    depths = theory.depth + np.array([0, 0, tank.uncertainty.depth])
    lengths = wavelength(periods, depths, current=current_at(tank, theory.depth), gravity=tank.gravity)
    differences = {}
    for name, linear in (("wavelength", lengths), ("celerity", lengths / periods)):
        if name in values:
            doubt = float(np.linalg.norm(linear - linear[0]))
            value = values[name].without("period").measured("", "")  # theory's doubt has that error in it
            differences[name] = difference_from_theory(value, linear[0], doubt)
            if theory.steep_wavelength:
                steep = linear[0] * theory.steep_wavelength / theory.wavelength
                differences[f"steep_{name}"] = difference_from_theory(value, steep, doubt)
    return differences


def _place(tank: Tank, x: float, on_a_step: bool) -> str | None:
    place = side_of_obstacle(tank, x)
    return "over" if place == OVER or (place == DOWNSTREAM and on_a_step) else "behind" if place == DOWNSTREAM else None


class _Friction:
    """What the side walls and the bed take from a wave on its way. The models have no friction."""

    def __init__(self, found: Findings, tank: Tank, period: float) -> None:
        self.rate = float(wall_damping(period, tank.depth, tank.width, gravity=tank.gravity)) if tank.width else 0.0
        self.middle = {
            group: float(
                np.mean([each.x for each in found.probes.values() if each.group == group] or obstacle_centre(tank))
            )
            for group in (UPSTREAM, DOWNSTREAM)
        }

    def difference(self, measured: Measured, predicted: float, path: float, u95: float = 0.0) -> Difference:
        """The wave has gone a `path` (m) since its height was measured. A film on the water may double the loss."""
        lost = predicted * -np.expm1(-self.rate * path)
        return difference_from_theory(measured, predicted - lost, float(np.hypot(u95, lost)))


def _held_against(
    model: ModelResult, found: Findings, values: dict[str, Measured], tank: Tank, on_a_step: bool, shoaled: float
) -> ModelResult:
    """The models' incident wave is that in the flume's own depth. The measured one is `shoaled` times as high."""
    kt = model.kt and model.kt / shoaled
    predicted = {"kr": model.kr, "kt": kt} if model.place == "behind" or on_a_step else {}
    if obstacle_span(tank) is None:
        del predicted["kr"]  # all that can reflect is the beach, which no model speaks of
    if model.wavelength_over:
        over = model.wavelength_over
        predicted |= {"wavelength_over": over, "celerity_over": over / values["period"].value}
    friction = _Friction(found, tank, values["period"].value)
    start, front = friction.middle[UPSTREAM], (obstacle_span(tank) or [0.0])[0]
    paths = {"kr": 2 * max(front - start, 0), "kt": friction.middle[DOWNSTREAM] - start}
    differences = {
        name: friction.difference(values[name], value, paths.get(name, 0.0))
        for name, value in predicted.items()
        if value is not None and name in values
    }
    probes = {}
    for name, kd in found.kd.items():
        x = found.probes[name].x
        if model.kd and name in model.kd:
            probes[name] = difference_from_theory(kd, model.kd[name])
            continue
        if found.periods and _place(tank, x, on_a_step) is None:
            continue  # the standing pattern in front changes too quickly with period for a mean over a few
        if model.elevation:
            size = np.abs(model.elevation(x + tank.uncertainty.position * np.array([0, -1, 1]))) / shoaled
            if np.isfinite(size).all():
                by_the_echo = 2 * friction.rate * max(front - x, 0) * (model.kr or 0.0)
                probes[name] = friction.difference(kd, size[0], x - start, np.abs(size - size[0]).max() + by_the_echo)
        elif kt is not None and _place(tank, x, on_a_step) == model.place:
            probes[name] = friction.difference(kd, kt, x - start)
    return replace(model, differences=differences, probes=probes)


def _seaway(found: Findings, values: dict[str, Measured]) -> WaveConditions:
    """As far as it was measured."""
    sea, heading, spread = (
        found.details.get("sea"),
        float(values.get("direction", 0)),
        np.radians(float(values.get("spread", 0))),
    )
    return WaveConditions(
        sea=found.kind == "irregular",
        gamma=sea.jonswap.gamma if sea and sea.jonswap else 3.3,
        direction=heading if abs(heading) < 90 else 0.0,
        spreading=max(2 / spread**2 - 1, 1.0) if spread > 0.05 else None,
        energy_period=sea.incident.te if sea and sea.incident else None,
    )


def compare(found: Findings, tank: Tank) -> Findings:
    """Return the `theory` for the measured waves, with how far they are from it."""
    period, height = found.measured("period"), found.measured("incident_height")
    if not (tank.probes or tank.structure):  # an instrument in open water
        if not (period and height and found.depth):
            return Findings()
        open_water = tank.model_copy(update={"depth": found.depth})
        return Findings(
            details={"theory": theory_at(open_water, period.value, found.depth, height.value, {}, kind=found.kind)}
        )
    try:
        notices = body_notices(tank)
    except InputError as error:
        message = f"{error} Theory for the structure is left out. The measured values are not affected."
        return Findings(
            details={"theory": _compared(found, tank, with_models=False)}, warnings=[Notice("impossible_body", message)]
        )
    return Findings(details={"theory": _compared(found, tank, with_models=True)}, warnings=notices)


def _compared(found: Findings, tank: Tank, *, with_models: bool) -> Theory | None:
    values = {name: value for name, value in found.values.items() if isinstance(value, Measured)}
    if "period" not in values:
        return None
    depth, depth_of_celerity = found.incident_depth(tank), found.depth or tank.depth
    period, obstacle = values["period"].value, build_obstacle(tank)
    on_a_step = obstacle is not None and obstacle.shape == "step"
    shoaled = float(np.nan_to_num(shoaling_factors(tank, 2 * np.pi / period, np.array([tank.depth, depth]))[1], nan=1))
    height = values["incident_height"].value / shoaled if "incident_height" in values else None
    over = [kd.value for name, kd in found.kd.items() if _place(tank, found.probes[name].x, on_a_step) == "over"]
    coastal, kt_over = bool(obstacle and obstacle.shape == "coastal"), float(np.mean(over)) if over else None
    if coastal:  # their models start at the toe
        at_the_toe, shoaled = values.get("incident_height_at_toe" if foreshore_span(tank) else "incident_height"), 1.0
        models = predict_models(tank, period, at_the_toe and at_the_toe.value, seaway=_seaway(found, values))
    else:
        models = predict_models(tank, period, height, kt_over, _seaway(found, values)) if with_models else {}
    if found.periods and models and not coastal:
        models = average_over_spectrum(models, [predict_models(tank, each) for each in found.periods], found.periods)
    models = {name: _held_against(model, found, values, tank, on_a_step, shoaled) for name, model in models.items()}
    height_there = height if depth_of_celerity == tank.depth else None
    theory = theory_at(tank, period, depth_of_celerity, height_there, models, kind=found.kind)
    return replace(theory, differences=_linear_differences(theory, values, tank))
