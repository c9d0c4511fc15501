"""A paddle's motion, and the waves that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ...plumbing import Floats, InputError, Notice
from ...theory import height_over_stroke
from ...theory.paddles.basin import TargetArea
from ...theory.paddles.long_waves import cnoidal_path
from ..setup.model import Tank, Wavemaker

# A sea is analysed in whole repeats if it lasts this many.
LEAST_REPEATS = 1.2
# A wave needs this many samples for its shape to be known.
MIN_SAMPLES_PER_PERIOD = 10
# A signal's `about` has these keys of a recipe only where they apply.
OPTIONAL_KEYS = ("focus_time", "order", "longest_group", "oblique", "area_error", "area_height", "largest_outside")


class FieldMap(NamedTuple):
    """The predicted `height` (x, y) over the target's; and of one regular wave, the `surface` over its amplitude."""

    x: Floats
    y: Floats
    height: Floats
    surface: Floats | None
    area: TargetArea | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal:
    """`displacement` (m) at still water, towards the beach, has a row for each segment and `rate` samples a second.

    `about` says what was asked for and how it was made. It is empty for another program's signal.
    """

    displacement: Floats = field(repr=False)
    rate: float
    about: Mapping[str, Any] = field(default_factory=dict, repr=False)
    source: str = "the signal"
    warnings: tuple[Notice, ...] = ()
    field_map: FieldMap | None = field(default=None, repr=False)

    @property
    def time(self) -> Floats:
        """Seconds from its start."""
        return np.arange(self.displacement.shape[1]) / self.rate

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.displacement.shape[1] / self.rate

    @property
    def stroke(self) -> float:
        """The travel (m) from end to end that it takes, about a rest position in the middle."""
        return 2 * float(np.abs(self.displacement).max())

    @property
    def speed(self) -> float:
        """The greatest (m/s), from rest before it to rest after it."""
        return float(np.abs(self.change(1)).max())

    def change(self, order: int) -> Floats:
        """Its speed (1) or acceleration (2) from sample to sample."""
        return np.diff(np.pad(self.displacement, ((0, 0), (order, order))), order) * self.rate**order


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What a signal of ours was made for, in SI units. The paddle is at full height between the `steady` times."""

    software: str = ""
    asked: Mapping[str, Any] = field(default_factory=dict)
    waves: str | None = None
    period: float = np.nan
    height: float | None = None
    second_period: float | None = None
    second_height: float | None = None
    gamma: float | None = None
    repeat_period: float | None = None
    steady: Sequence[float] = (0.0, 0.0)
    depth: float = np.nan
    kind: str | None = None
    hinge: float | None = None
    corrections: Sequence[str] = ()
    focus_time: float | None = None
    order: int | None = None
    longest_group: float | None = None
    oblique: str | None = None
    area_error: float | None = None
    area_height: float | None = None
    largest_outside: float | None = None

    @classmethod
    def of(cls, about: Mapping[str, Any] | None) -> Self:
        """From a signal's `about`, or a run's copy of it. The recipe of another program's signal has no `waves`."""
        return cls(**{f.name: about[f.name] for f in fields(cls) if about and about.get(f.name) is not None})

    @property
    def whole_repeat(self) -> float | None:
        """The repeat period, if the signal lasts long enough to be analysed in whole repeats."""
        repeat = self.repeat_period
        return repeat if repeat and np.ptp(self.steady) >= LEAST_REPEATS * repeat else None


def resampled(signal: Signal, rate: float) -> Signal:
    """The same motion, from rest to rest. Straight lines between its samples would have corners."""
    from scipy.interpolate import CubicSpline  # slow to import

    spline, end = CubicSpline(signal.time, signal.displacement, axis=1, bc_type="clamped"), signal.time[-1]
    rows = spline(np.arange(int(np.ceil(end * rate - 1e-6))) / rate)
    return replace(signal, displacement=np.hstack([rows, signal.displacement[:, -1:]]), rate=rate)


def wavemaker_of(tank: Tank) -> Wavemaker:
    """Raises InputError if the tank has none."""
    if not tank.wavemaker:
        raise InputError(
            f'{tank.source} has no [wavemaker]. Add that table, with kind = "piston" or "flap", '
            "`stroke` (the maximum travel from end to end, in metres) and `speed` (the maximum speed, in m/s)."
        )
    return tank.wavemaker


def paddle_transfer(tank: Tank, frequency: Floats) -> Floats:
    """Wave over paddle at each frequency (Hz), by theory."""
    hinge = wavemaker_of(tank).hinge
    return np.asarray(
        height_over_stroke(1 / np.maximum(frequency, 1e-6), tank.depth, hinge=hinge, gravity=tank.gravity)
    )


def linear_waves(displacement: Floats, rate: float, tank: Tank, finer: int = 1) -> Floats:
    """The waves (m) that theory has this motion send out, at `finer` times its rate."""
    size = 2 ** int(np.ceil(np.log2(1.2 * displacement.size + 10 * rate)))
    lines = np.fft.rfft(displacement, size) * 1j * paddle_transfer(tank, np.fft.rfftfreq(size, 1 / rate))
    return finer * np.fft.irfft(lines, finer * size)[: finer * displacement.size]


def predicted_waves(signal: Signal, segment: int, tank: Tank) -> Floats:
    """The waves (m) at the paddle, by the theory that the signal was made with."""
    recipe, motion = Recipe.of(signal.about), signal.displacement[segment]
    if recipe.waves not in ("solitary", "cnoidal") or not recipe.height:
        return linear_waves(motion, signal.rate, tank)
    if recipe.waves == "solitary":
        celerity = np.sqrt(tank.gravity * (recipe.depth + recipe.height))
    else:
        celerity = cnoidal_path(recipe.height, recipe.period, recipe.depth, tank.gravity).celerity
    speed = np.gradient(motion) * signal.rate
    return recipe.depth * speed / (celerity - speed)


def frequency_range(signal: Signal, tank: Tank) -> tuple[float, float, float]:
    """Those (Hz) that have a thousandth of its waves' variance below, half, and all but a thousandth."""
    frequency = np.fft.rfftfreq(signal.displacement.shape[1], 1 / signal.rate)
    row = signal.displacement[np.argmax(np.abs(signal.displacement).max(axis=1))]
    below = np.cumsum(np.abs(np.fft.rfft(row) * paddle_transfer(tank, frequency)) ** 2)
    low, middle, high = frequency[np.maximum(np.searchsorted(below, below[-1] * np.array([1e-3, 0.5, 1 - 1e-3])), 1)]
    return float(low), float(middle), float(high)


def long_crested_motion(signal: Signal, needed_for: str) -> Floats:
    """The one motion that all its segments share."""
    if np.ptp(signal.displacement, axis=0).max() > 1e-6 * signal.stroke:
        raise InputError(
            f"{signal.source} makes oblique waves, but {needed_for} supports only waves along x. "
            "Use a signal with no direction or spreading."
        )
    return signal.displacement[0]
