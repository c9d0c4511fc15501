"""The one interface to every model of an obstacle. Each file in `models/` is a model, and has the file's name."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import import_module
from math import pi
from typing import TYPE_CHECKING, Literal

from ...plumbing import Values, require_positive
from ..waves.dispersion import GRAVITY, angular_frequency, wavenumber
from ..waves.regime import MAX_STOKES_URSELL, breaking_height, ursell_number
from . import models
from .obstacle import Breakwater, Obstacle
from .scattering import Scattering, scatter

if TYPE_CHECKING:
    from .sections.motions import SectionResponse

# Only the model of a breakwater allows for waves that arrive at a larger angle than this.
MAX_HEAD_ON_DEGREES = 10


@dataclass(frozen=True)
class WaveConditions:
    """What the models of coastal structures need to know of the waves, beyond a period and a height.

    Attributes
    ----------
    sea
        True for an irregular sea, whose period and height are Tp and Hm0. False for regular waves. With None, the waves
        are regular, except in the formulas that exist only for seas.
    gamma
        Peak enhancement factor of the JONSWAP spectrum.
    direction
        Direction of the waves, from x towards y (degrees).
    spreading
        Parameter s of the cos-2s function, or None for long crests.
    energy_period
        Spectral period Tm-1,0 (s). The default is Tp/1.1.
    """

    sea: bool | None = None
    gamma: float = 3.3
    direction: float = 0.0
    spreading: float | None = None
    energy_period: float | None = None

    @property
    def may_be_sea(self) -> bool:
        """Say whether a formula for irregular seas applies."""
        return self.sea is not False


@dataclass(frozen=True)
class Case:
    """The obstacle and the wave that a model is asked about, in SI units.

    `height` is None if it is not known. `kt_over` is a measured height over the obstacle, divided by the incident one.
    """

    obstacle: Obstacle
    period: float
    height: float | None
    kt_over: float | None
    gravity: float
    waves: WaveConditions = WaveConditions()

    @property
    def omega(self) -> float:
        """Return the angular frequency (rad/s)."""
        return float(angular_frequency(self.period))

    def k(self, depth: float) -> float:
        """Return the linear wavenumber (rad/m) in this depth (m)."""
        return float(wavenumber(self.omega, depth, gravity=self.gravity))

    def kh(self, depth: float) -> float:
        """Return the wavenumber times this depth (m)."""
        return self.k(depth) * depth

    def wavelength(self, depth: float) -> float:
        """Return the linear wavelength (m) in this depth (m)."""
        return 2 * pi / self.k(depth)

    def breaks_in(self, depth: float) -> bool:
        """Say whether the wave breaks in this depth (m). A wave of unknown height is taken to be small."""
        return bool(self.height and self.height >= breaking_height(self.period, depth, gravity=self.gravity))

    def is_cnoidal_in(self, depth: float) -> bool:
        """Say whether the Ursell number in this depth (m) is too high for Stokes' theory, and so for linear theory."""
        return bool(self.height and ursell_number(self.height, self.wavelength(depth), depth) >= MAX_STOKES_URSELL)

    @cached_property
    def exact(self) -> Scattering:
        """Return the exact linear solution, which several models share."""
        return scatter(self.obstacle, self.period, gravity=self.gravity)


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """The answer of one model. What the model does not predict is None.

    Attributes
    ----------
    place
        Where `kt` holds: ``over`` the obstacle or ``behind`` it.
    valid
        Whether the case is within the model's range.
    range
        The model's range of validity, in words.
    kr, kt
        Reflection and transmission coefficients.
    wavelength_over
        Wavelength over the obstacle (m).
    kd
        Diffraction coefficient at each probe, by the probe's name.
    decay
        Decay coefficient K of a canopy (1/m²).
    discharge, design_discharge
        Mean overtopping discharge, and the value for design (m³/s for each metre of crest).
    equation, design_equation
        Numbers, in the model's source, of the equations that gave those two.
    power
        Power that the discharge brings over the crest of a converter (W/m).
    pattern
        Function that gives the diffraction coefficient at any x and y (m).
    elevation
        Function that gives the complex elevation at any x (m), for an incident wave of unit amplitude.
    section_response
        Forces on a section and its motions.
    """

    place: Literal["over", "behind"]
    valid: bool
    range: str
    kr: float | None = None
    kt: float | None = None
    wavelength_over: float | None = None
    kd: Mapping[str, float] | None = None
    decay: float | None = None
    discharge: float | None = None
    design_discharge: float | None = None
    equation: str | None = None
    design_equation: str | None = None
    power: float | None = None
    pattern: Callable[[Values, Values], Values] | None = field(default=None, repr=False, metadata={"json": False})
    elevation: Callable[[Values], Values] | None = field(default=None, repr=False, metadata={"json": False})
    section_response: "SectionResponse | None" = field(default=None, repr=False, metadata={"json": False})


@cache
def _load_models() -> dict[str, Callable[[Case], Prediction | None]]:
    """Return the function `predict` of each model, with the exact solution first and the rest by name."""
    names = [module.name for module in pkgutil.iter_modules(models.__path__)]
    names.sort(key=lambda name: (name != "exact", name))
    return {name: import_module(f"{models.__name__}.{name}").predict for name in names}


def _unmet_conditions(case: Case, current: float) -> list[str]:
    """Return the conditions that all models of this obstacle share, and that this case does not meet."""
    if case.obstacle.shape == "level":
        return []
    conditions = []
    if current:
        conditions.append("no current")
    is_oblique = abs(case.waves.direction) >= MAX_HEAD_ON_DEGREES
    if is_oblique and not isinstance(case.obstacle.coastal, Breakwater):
        conditions.append(f"waves within {MAX_HEAD_ON_DEGREES}° of head on")
    return conditions


def transmission(
    obstacle: Obstacle,
    period: float,
    *,
    height: float | None = None,
    current: float = 0.0,
    kt_over: float | None = None,
    gravity: float = GRAVITY,
    seaway: WaveConditions | None = None,
) -> dict[str, Prediction]:
    """Return the reflection and the transmission that each model predicts for an obstacle.

    Each file in `theory/obstacles/models` gives the equation and the source of its model.

    Parameters
    ----------
    obstacle : Obstacle
        The bed and the structure.
    period : float
        Wave period, or Tp for a sea (s).
    height : float, optional
        Incident wave height, or Hm0 for a sea (m). The models of coastal structures depend on it. In the others, it
        only decides whether the model is valid.
    current : float, optional
        Current (m/s). No model allows for one, so any current puts them out of range.
    kt_over : float, optional
        Measured Kt over a step, for the model that predicts the wavelength from it.
    gravity : float, optional
        Acceleration of gravity (m/s²).
    seaway : WaveConditions, optional
        Spectrum and direction of the waves. The default is regular waves that arrive head on.

    Returns
    -------
    dict of str to Prediction
        The answer of each model that covers this shape of obstacle, by the model's name. An answer has `kr`, `kt`, and
        the `place` where `kt` holds. `valid` says whether this case is within its `range`.

    Examples
    --------
    Outside its range, a formula can be very wrong.

    >>> from wavetank.theory import Obstacle, transmission
    >>> barrier = Obstacle.barrier(depth=1.0, draft=0.2, length=0.4)
    >>> for name, model in transmission(barrier, 1.036).items():
    ...     print(f"{name} {model.kt:.2f} {model.valid}")
    exact 0.17 True
    energy_flux 0.48 False
    macagno 0.53 False
    """
    if height is not None:
        require_positive("height", height, or_zero=True)
    period = float(require_positive("period", period))
    case = Case(obstacle, period, height, kt_over, gravity, seaway or WaveConditions())
    unmet = _unmet_conditions(case, current)
    predictions = {}
    for name, predict in _load_models().items():
        prediction = predict(case)
        if prediction is None:
            continue
        if unmet:
            prediction = replace(prediction, valid=False, range="; ".join([prediction.range, *unmet]))
        predictions[name] = prediction
    return predictions
