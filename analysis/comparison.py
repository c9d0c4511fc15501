"""Theory for the measured period, and how far the measurements are from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..tank import Tank
from ..tank.geometry import current_at
from ..theory import depth_regime, group_velocity, ursell_number, wavelength
from ..theory.steep import steep_wave
from .findings import Findings
from .uncertainty import Measured


@dataclass(frozen=True)
class Difference:
    """Measured less predicted. `u95` is the difference's own: it adds what depth and period do to theory."""

    predicted: float
    difference: float
    u95: float
    within_uncertainty: bool


@dataclass(frozen=True, kw_only=True)
class Theory:
    """Linear theory at `depth`, in SI units, and the steep wave of the measured incident height."""

    depth: float
    wavelength: float
    celerity: float
    group_velocity: float
    kh: float
    regime: str
    steepness: float | None
    ursell: float | None
    steep_wavelength: float | None
    differences: Mapping[str, Difference]
    models: Mapping[str, object]


def difference(measured: Measured, predicted: float, u95_predicted: float = 0.0) -> Difference:
    """Hold a measured value against a prediction."""
    gap, u95 = measured.value - predicted, float(np.hypot(measured.u95, u95_predicted))
    return Difference(float(predicted), float(gap), u95, bool(abs(gap) <= u95))


def compare(findings: Findings, tank: Tank) -> Theory | None:
    """None when there is no period to predict for."""
    values = {name: value for name, value in findings.values.items() if isinstance(value, Measured)}
    if "period" not in values:
        return None
    period, depth = values["period"].value, findings.depth
    water = {"current": current_at(tank, depth), "gravity": tank.gravity}
    periods = period + np.array([0, values["period"].u95, 0])
    lengths = wavelength(periods, depth + np.array([0, 0, tank.uncertainty.depth]), **water)
    length, height = float(lengths[0]), values.get("incident_height") if depth == tank.depth else None
    steep = (
        height and findings.kind == "regular" and steep_wave(height.value, period, depth, first_harmonic=True, **water)
    )
    differences = {}
    for name, linear in (("wavelength", lengths), ("celerity", lengths / periods)):
        if name in values:
            doubt = float(np.linalg.norm(linear - linear[0]))
            differences[name] = difference(values[name], linear[0], doubt)
            if steep:
                differences[f"steep_{name}"] = difference(values[name], linear[0] * steep.wavelength / length, doubt)
    return Theory(
        depth=depth,
        wavelength=length,
        celerity=length / period,
        group_velocity=float(group_velocity(period, depth, **water)),
        kh=2 * np.pi * depth / length,
        regime=depth_regime(length, depth),
        steepness=height and height.value / length,
        ursell=height and float(ursell_number(height.value, length, depth)),
        steep_wavelength=steep.wavelength if steep else None,
        differences=differences,
        models={},
    )
