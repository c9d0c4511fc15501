"""The one interface to every transmission model. Each file in `models/` is a model, named as the file is."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from ...plumbing import Values, require_positive
from ..waves.dispersion import GRAVITY, angular_frequency, wavenumber
from . import models
from .obstacle import Breakwater, Obstacle
from .scattering import Scattering, scatter

if TYPE_CHECKING:
    from .sections.motions import SectionResponse

# Only the model of a breakwater allows for waves that arrive at a larger angle than this, in degrees.
HEAD_ON = 10


@dataclass(frozen=True)
class WaveConditions:
    """What coastal models need beyond a period and a height. For a `sea`, those two are Tp and Hm0.

    With `sea` None, the waves are regular, except for the formulas that only seas have.

    `direction` is in degrees, and `spreading` is the s of cos-2s. `energy_period` is Tm-1,0, by default Tp/1.1.
    """

    sea: bool | None = None
    gamma: float = 3.3
    direction: float = 0.0
    spreading: float | None = None
    energy_period: float | None = None


@dataclass(frozen=True)
class Case:
    """What a model is asked. `kt_over` is a measured ratio of heights, over the obstacle to incident."""

    obstacle: Obstacle
    period: float
    height: float | None
    kt_over: float | None
    gravity: float
    seaway: WaveConditions = WaveConditions()

    @property
    def omega(self) -> float:
        """The angular frequency."""
        return float(angular_frequency(self.period))

    def k(self, depth: float) -> float:
        """The linear wavenumber in this depth."""
        return float(wavenumber(self.omega, depth, gravity=self.gravity))

    @cached_property
    def exact(self) -> Scattering:
        """The exact solution, for the models that need it."""
        return scatter(self.obstacle, self.period, gravity=self.gravity)


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """One model's answer; None for what it does not predict.

    `place` is where `kt` holds: `over` the obstacle or `behind` it. `valid` says whether this case is within
    `range`. `wavelength_over` is in metres. `elevation`, where there is one, gives the complex elevation at x.
    `_motions` is what the wave does to the structure, from a model that knows. `kd` is by the probes' names, and
    `pattern` gives it at any x and y. `decay` is a canopy's K (1/m²). A `discharge` is in m³/s per metre, and the
    `power` that it brings over a converter's crest in W/m. A model that chooses between the equations of its source
    gives the number of the `equation`, and of the `design_equation`.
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
    _motions: "SectionResponse | None" = field(default=None, repr=False, metadata={"json": False})


@cache
def _models() -> dict[str, Callable[[Case], Prediction | None]]:
    names = [module.name for module in pkgutil.iter_modules(models.__path__)]
    names.sort(key=lambda name: (name != "exact", name))
    return {name: import_module(f"{models.__name__}.{name}").predict for name in names}


def _outside(answer: Prediction, condition: str) -> Prediction:
    return replace(answer, valid=False, range=f"{answer.range}; {condition}")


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
    """By name, what each model that speaks of this shape of obstacle predicts for a wave of `period` (s).

    A `current` (m/s) only decides validity, and so does a `height` (m) in all but the models of coastal structures.
    `kt_over` is the measured Kt over a step, for the model that takes one.
    """
    if height is not None:
        require_positive("height", height, or_zero=True)
    case = Case(
        obstacle, float(require_positive("period", period)), height, kt_over, gravity, seaway or WaveConditions()
    )
    answers = {name: answer for name, predict in _models().items() if (answer := predict(case))}
    if current and obstacle.shape != "level":
        answers = {name: _outside(answer, "no current") for name, answer in answers.items()}
    is_oblique = abs(case.seaway.direction) >= HEAD_ON
    if is_oblique and obstacle.shape != "level" and not isinstance(obstacle.coastal, Breakwater):
        answers = {name: _outside(answer, f"waves within {HEAD_ON}° of head on") for name, answer in answers.items()}
    return answers
