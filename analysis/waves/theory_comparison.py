"""How far the measurements are from theory. Each is compared only with the models that describe its place."""

from collections.abc import Mapping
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
    """Return how far a measured value is from a prediction, and whether the two uncertainties cover that."""
    difference = measured.value - predicted
    u95 = float(np.hypot(measured.u95, u95_predicted))
    return Difference(float(predicted), float(difference), u95, bool(abs(difference) <= u95))


def _dispersion_differences(theory: Theory, findings: Findings, period: Measured, tank: Tank) -> dict[str, Difference]:
    """Return how far the wavelength and the celerity are from linear theory, and from that of steep waves."""
    # The second and the third entry have the period and the depth at the ends of their intervals.
    periods = theory.period + np.array([0, period.u95, 0])
    depths = theory.depth + np.array([0, 0, tank.uncertainty.depth])
    lengths = wavelength(periods, depths, current=current_at(tank, theory.depth), gravity=tank.gravity)
    differences = {}
    for name, linear in (("wavelength", lengths), ("celerity", lengths / periods)):
        measured = findings.measured(name)
        if not measured:
            continue
        u95_predicted = float(np.linalg.norm(linear - linear[0]))
        measured = measured.without("period").measured("", "")  # That error is already in the prediction's.
        differences[name] = difference_from_theory(measured, linear[0], u95_predicted)
        if theory.steep_wavelength:
            steep = linear[0] * theory.steep_wavelength / theory.wavelength
            differences[f"steep_{name}"] = difference_from_theory(measured, steep, u95_predicted)
    return differences


class _ModelComparison:
    """Compares one run's values with the models of its structure.

    The models have no friction, so the damping by the side walls and the bed (Hunt, 1952) is taken from what they
    predict. Their incident wave is that in the flume's own depth. The measured one is `shoaling` times as high.
    """

    def __init__(self, findings: Findings, tank: Tank, period: float, *, is_step: bool, shoaling: float) -> None:
        self.findings = findings
        self.tank = tank
        self.period = period
        self.is_step = is_step
        self.shoaling = shoaling
        self.damping = float(wall_damping(period, tank.depth, tank.width, gravity=tank.gravity)) if tank.width else 0.0
        self.upstream_x = self._mean_x(UPSTREAM)
        span = obstacle_span(tank)
        self.face_x = span[0] if span else 0.0

    def _mean_x(self, group: str) -> float:
        positions = [probe.x for probe in self.findings.probes.values() if probe.group == group]
        return float(np.mean(positions)) if positions else obstacle_centre(self.tank)

    def _after_damping(self, measured: Measured, predicted: float, path: float, u95: float = 0.0) -> Difference:
        """Compare a wave that has gone a `path` (m). A film on the water may double what it has lost."""
        lost = predicted * -np.expm1(-self.damping * path)
        return difference_from_theory(measured, predicted - lost, float(np.hypot(u95, lost)))

    def _value_differences(self, model: ModelResult, kt: float | None) -> dict[str, Difference]:
        predicted = {}
        if model.place == "behind" or self.is_step:
            if obstacle_span(self.tank):  # In an empty flume only the beach reflects, and no model describes that.
                predicted["kr"] = model.kr
            predicted["kt"] = kt
        if model.wavelength_over:
            predicted["wavelength_over"] = model.wavelength_over
            predicted["celerity_over"] = model.wavelength_over / self.period
        paths = {"kr": 2 * max(self.face_x - self.upstream_x, 0), "kt": self._mean_x(DOWNSTREAM) - self.upstream_x}
        differences = {}
        for name, value in predicted.items():
            measured = self.findings.measured(name)
            if measured and value is not None:
                differences[name] = self._after_damping(measured, value, paths.get(name, 0.0))
        return differences

    def _kd_difference(self, model: ModelResult, kt: float | None, name: str, kd: Measured) -> Difference | None:
        if model.kd and name in model.kd:
            return difference_from_theory(kd, model.kd[name])
        x = self.findings.probes[name].x
        place = _model_place(self.tank, x, is_step=self.is_step)
        if self.findings.periods and place is None:
            return None  # The standing pattern upstream changes too quickly with the period for a mean over a few.
        if not model.elevation:
            applies = kt is not None and place == model.place
            return self._after_damping(kd, kt or 0.0, x - self.upstream_x) if applies else None
        predicted = np.abs(model.elevation(x + self.tank.uncertainty.position * np.array([0, -1, 1]))) / self.shoaling
        if not np.isfinite(predicted).all():
            return None
        by_position = np.abs(predicted - predicted[0]).max()
        by_damping_of_reflection = 2 * self.damping * max(self.face_x - x, 0) * (model.kr or 0.0)
        return self._after_damping(kd, predicted[0], x - self.upstream_x, by_position + by_damping_of_reflection)

    def with_differences(self, model: ModelResult) -> ModelResult:
        """Return the model with how far each measured value is from it."""
        kt = model.kt and model.kt / self.shoaling
        at_probes = {name: self._kd_difference(model, kt, name, kd) for name, kd in self.findings.kd.items()}
        compared = {name: difference for name, difference in at_probes.items() if difference}
        return replace(model, differences=self._value_differences(model, kt), probes=compared)


def _model_place(tank: Tank, x: float, *, is_step: bool) -> str | None:
    """Return whether x is "over" or "behind" the obstacle, as the models call it, or None if it is upstream."""
    side = side_of_obstacle(tank, x)
    if side == OVER or (side == DOWNSTREAM and is_step):
        return "over"
    return "behind" if side == DOWNSTREAM else None


def _wave_conditions(findings: Findings) -> WaveConditions:
    """Return the shape, the direction and the spreading of the sea, as far as they were measured."""
    sea = findings.details.get("sea")
    spectrum = findings.spectrum_at_model
    direction = float(findings.measured("direction") or 0)
    spread = np.radians(float(findings.measured("spread") or 0))
    return WaveConditions(
        sea=findings.kind == "irregular",
        gamma=sea.jonswap.gamma if sea and sea.jonswap else 3.3,
        direction=direction if abs(direction) < 90 else 0.0,
        spreading=max(2 / spread**2 - 1, 1.0) if spread > 0.05 else None,
        energy_period=spectrum.te if spectrum else None,
    )


def _shoaling_to_probes(findings: Findings, tank: Tank, period: float) -> float:
    """Return how much higher the incident wave is at the upstream probes than in the flume's own depth."""
    depths = np.array([tank.depth, findings.incident_depth(tank)])
    factor = float(shoaling_factors(tank, 2 * np.pi / period, depths)[1])
    return 1.0 if np.isnan(factor) else factor


def _compare_models(
    findings: Findings, tank: Tank, period: float, height: float | None, shoaling: float
) -> Mapping[str, ModelResult]:
    """Return each model of the structure, with how far the measured values are from it."""
    obstacle = build_obstacle(tank)
    shape = obstacle.shape if obstacle else None
    is_step = shape == "step"
    conditions = _wave_conditions(findings)
    if shape == "coastal":  # These models start from the waves at the toe.
        at_toe = findings.height_at_toe(tank)
        models = predict_models(tank, period, at_toe.value if isinstance(at_toe, Measured) else None, seaway=conditions)
        shoaling = 1.0
    else:
        kd_over = [
            kd.value
            for name, kd in findings.kd.items()
            if _model_place(tank, findings.probes[name].x, is_step=is_step) == "over"
        ]
        models = predict_models(tank, period, height, float(np.mean(kd_over)) if kd_over else None, conditions)
        if findings.periods and models:
            at_each_period = [predict_models(tank, typical) for typical in findings.periods]
            models = average_over_spectrum(models, at_each_period, findings.periods)
    comparison = _ModelComparison(findings, tank, period, is_step=is_step, shoaling=shoaling)
    return {name: comparison.with_differences(model) for name, model in models.items()}


def _theory_in_flume(findings: Findings, tank: Tank, *, with_models: bool) -> Theory | None:
    period = findings.measured("period")
    if not period:
        return None
    shoaling = _shoaling_to_probes(findings, tank, period.value)
    incident_height = findings.measured("incident_height")
    height = incident_height.value / shoaling if incident_height else None
    models = _compare_models(findings, tank, period.value, height, shoaling) if with_models else {}
    depth = findings.depth or tank.depth
    theory = theory_at(tank, period.value, depth, height if depth == tank.depth else None, models, kind=findings.kind)
    return replace(theory, differences=_dispersion_differences(theory, findings, period, tank))


def _theory_in_open_water(findings: Findings, tank: Tank) -> Findings:
    period = findings.measured("period")
    height = findings.measured("incident_height")
    if not (period and height and findings.depth):
        return Findings()
    site = tank.model_copy(update={"depth": findings.depth})
    theory = theory_at(site, period.value, findings.depth, height.value, {}, kind=findings.kind)
    return Findings(details={"theory": theory})


def compare_with_theory(findings: Findings, tank: Tank) -> Findings:
    """Return the `theory` for the measured waves, with how far they are from it."""
    if not (tank.probes or tank.structure):
        return _theory_in_open_water(findings, tank)
    try:
        notices = body_notices(tank)
        with_models = True
    except InputError as error:
        message = f"{error} Theory for the structure is left out. The measured values are not affected."
        notices = [Notice("impossible_body", message)]
        with_models = False
    return Findings(details={"theory": _theory_in_flume(findings, tank, with_models=with_models)}, warnings=notices)
