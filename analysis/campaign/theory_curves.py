"""What linear theory predicts for a set-up over the range of periods in a campaign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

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


class ModelCurve(NamedTuple):
    """A model's `values`, which are NaN outside its range. If it is `valid` nowhere, they are given all the same."""

    values: Floats
    valid: bool = True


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


def _model_curves(cases: Sequence[Mapping[str, ModelResult]], coefficient: str) -> dict[str, ModelCurve]:
    """Return `kr` or `kt` over some cases, by each model that is for the same place as the full theory."""
    place = next((models[FULL_THEORY].place for models in cases if FULL_THEORY in models), None)
    names = dict.fromkeys(name for models in cases for name, model in models.items() if model.place == place)
    curves = {}
    for name in names:
        values = np.array([getattr(models.get(name), coefficient, None) for models in cases], dtype=float)
        valid = np.array([name == FULL_THEORY or (name in models and models[name].valid) for models in cases])
        if np.isfinite(values).any():
            curves[name] = ModelCurve(np.where(valid, values, np.nan) if valid.any() else values, bool(valid.any()))
    return curves


def _coefficient_curves(tank: Tank, periods: Floats) -> dict[str, dict[str, ModelCurve]]:
    """Return Kr, Kt and the loss of regular waves. An empty flume has only its Kt by the full theory."""
    by_period = [_models_at(tank, period) for period in periods.tolist()]
    kr, kt = (_model_curves(by_period, coefficient) for coefficient in ("kr", "kt"))
    if not (tank.structure or tank.bed):
        kr, kt = {}, {name: curve for name, curve in kt.items() if name == FULL_THEORY}
    loss = np.zeros(periods.size)
    if tank.body and any(tank.body.damping) and FULL_THEORY in kr:
        loss = 1 - kr[FULL_THEORY].values ** 2 - kt[FULL_THEORY].values ** 2
    return {"kr": kr, "kt": kt, "loss": {FULL_THEORY: ModelCurve(loss)} if FULL_THEORY in kt else {}}


def theory_against_dimension(
    setup: FlumeSetup, period: float, dimension: str, sizes: Floats, coefficient: str
) -> dict[str, ModelCurve]:
    """Return `kr` or `kt` of regular waves for these `sizes` of one dimension of the structure, or of its blockage."""
    assert setup.structure
    key = dimension.removeprefix("structure.")
    if dimension == "blockage":
        key = "draft" if setup.structure.draft else "height"
        sizes = sizes * setup.depth
    structures = (setup.structure.model_copy(update={key: size}) for size in sizes.tolist())
    tank = Tank(**vars(setup))
    return _model_curves(
        [_models_at(tank.model_copy(update={"structure": each}), period) for each in structures], coefficient
    )


def wave_theory(
    setup: FlumeSetup, measured_periods: Sequence[float], depth: float, *, regular: bool
) -> TheoryCurves[Mapping[str, ModelCurve]]:
    """Return curves by quantity and by model. The wavelength and the celerity are for this `depth` (m).

    Only regular waves have curves of Kr and Kt. For other waves, those depend on the spectrum.
    """
    tank = Tank(**vars(setup))
    periods = _curve_periods(tank, measured_periods)
    k = np.asarray(wavenumber_or_nan(2 * np.pi / periods, depth, current_at(tank, depth), tank.gravity))
    wavelength = 2 * np.pi / k
    curves = {
        "wavelength": {FULL_THEORY: ModelCurve(wavelength)},
        "celerity": {FULL_THEORY: ModelCurve(wavelength / periods)},
    }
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


def broken_at_wraps(phase: Floats) -> Floats:
    """Return phases (degrees) with NaN where they wrap round, so that a line through them is broken there."""
    return np.where(np.abs(np.diff(phase, prepend=phase[:1])) > 180, np.nan, phase)
