"""What linear theory predicts for a set-up over the range of periods in a campaign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ...plumbing import Complexes, Floats, InputError
from ...tank import Tank
from ...tank.setup.geometry import current_at
from ...tank.setup.sensors import Instrument
from ...theory import wavenumber
from ...theory.waves.dispersion import wavenumber_or_nan
from ..prediction import ModelResult, full_model_name, predict_models, response_curves
from .run_summary import FlumeSetup

# The model that solves the linear problem in full has this name here, whichever method it uses.
FULL_THEORY = "full linear theory"
_CURVE_POINTS = 36
_Curve = TypeVar("_Curve")


@dataclass(frozen=True, eq=False)
class TheoryCurves(Generic[_Curve]):
    """Curves by name, which have a value at each `period` (s) and its `kh`."""

    period: Floats
    kh: Floats
    curves: Mapping[str, _Curve]

    def axis(self, against: str) -> Floats:
        """Return the `period` or the `kh` of the points."""
        return self.period if against == "period" else self.kh


def _curve_periods(tank: Tank, measured_periods: Sequence[float]) -> Floats:
    """Return periods (s) that reach a little beyond the measured ones. A floating body's resonances need more."""
    count = 3 * _CURVE_POINTS if tank.body and tank.body.free else _CURVE_POINTS
    return np.geomspace(0.93 * min(measured_periods), 1.07 * max(measured_periods), count)


def _models_at(tank: Tank, period: float) -> dict[str, ModelResult]:
    try:
        models = predict_models(tank, period)
    except InputError:  # The current blocks this period, so the curves have a gap there.
        return {}
    full_name = full_model_name(models)
    return {FULL_THEORY if name == full_name else name: model for name, model in models.items()}


def _coefficient_curves(tank: Tank, periods: Floats) -> dict[str, dict[str, Floats]]:
    """Return Kr, Kt and the loss of regular waves, by each model that is for the same place as the full theory."""
    by_period = [_models_at(tank, period) for period in periods.tolist()]
    place = next((models[FULL_THEORY].place for models in by_period if FULL_THEORY in models), None)
    names = dict.fromkeys(name for models in by_period for name, model in models.items() if model.place == place)
    has_obstacle = tank.structure or tank.bed
    curves: dict[str, dict[str, Floats]] = {"kr": {}, "kt": {}}
    for coefficient in ("kr", "kt"):
        for name in names:
            values = np.array([getattr(models.get(name), coefficient, None) for models in by_period], dtype=float)
            applies = has_obstacle or (coefficient == "kt" and name == FULL_THEORY)
            if applies and np.isfinite(values).any():
                curves[coefficient][name] = values
    loss = np.zeros(periods.size)
    if tank.body and any(tank.body.damping) and FULL_THEORY in curves["kr"]:
        loss = 1 - curves["kr"][FULL_THEORY] ** 2 - curves["kt"][FULL_THEORY] ** 2
    curves["loss"] = {FULL_THEORY: loss}
    return curves


def wave_theory(
    setup: FlumeSetup, measured_periods: Sequence[float], depth: float, *, regular: bool
) -> TheoryCurves[Mapping[str, Floats]]:
    """Return curves by quantity and by model. The wavelength and the celerity are for this `depth` (m).

    Only regular waves have curves of Kr and Kt. For other waves, those depend on the spectrum.
    """
    tank = Tank(**vars(setup))
    periods = _curve_periods(tank, measured_periods)
    k = np.asarray(wavenumber_or_nan(2 * np.pi / periods, depth, current_at(tank, depth), tank.gravity))
    wavelength = 2 * np.pi / k
    curves = {"wavelength": {FULL_THEORY: wavelength}, "celerity": {FULL_THEORY: wavelength / periods}}
    if regular:
        curves |= _coefficient_curves(tank, periods)
    return TheoryCurves(periods, k * depth, curves)


def response_theory(
    setup: FlumeSetup, measured_periods: Sequence[float], body_channels: Mapping[str, tuple[str, int]]
) -> TheoryCurves[Complexes]:
    """Return the panel model's complex response of each channel. A channel is given by its kind and its motion."""
    channels = []
    for name, (kind, motion) in body_channels.items():
        axis = "xzy"[motion]  # Surge is along x, heave is along z, and pitch is about y.
        unit = "rad" if axis == "y" else None
        channels.append(Instrument.model_validate({"name": name, "kind": kind, "axis": axis, "unit": unit}))
    tank = Tank(**vars(setup)).model_copy(update={"channels": tuple(channels)})
    periods = _curve_periods(tank, measured_periods)
    k = np.asarray(wavenumber(2 * np.pi / periods, tank.depth, gravity=tank.gravity))
    return TheoryCurves(periods, k * tank.depth, response_curves(tank, periods))
