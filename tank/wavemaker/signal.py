"""A paddle's motion in time, and the waves that linear theory predicts from it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ...plumbing import Complexes, Floats, InputError, Notice
from ...plumbing.json_documents import to_jsonable
from ...theory import height_over_stroke
from ...theory.paddles.basin import TargetArea
from ...theory.paddles.long_waves import cnoidal_path
from ...theory.paddles.transfer import near_field_reach
from ..setup.model import Tank, Wavemaker
from .travel import travel_to

# A sea is analysed in whole repeats if it lasts at least this many repeat periods.
MIN_REPEATS = 1.2
# A wave needs this many samples in each period for its shape to be known.
MIN_SAMPLES_PER_PERIOD = 10
# These fields of a Recipe are stored in a signal's `about` only if they have a value.
OPTIONAL_KEYS = (
    *("focus_time", "order", "longest_group", "oblique", "area_error", "area_height", "largest_outside"),
    *("at", "arrival_time", "target", "unmade", "likely_error"),
    *("rounds", "breaking", "moving", "stroke_factor", "speed_factor", "matched_on_simulator", "shape"),
)
# This is the source of a round that was run in the nonlinear flume.
REHEARSAL = "rehearsal"
# A signal's frequency range leaves out this share of the variance at each end.
_TAIL_SHARE = 1e-3


def signal_identity(about: Mapping[str, Any] | None) -> str:
    """Return a text that is the same for all runs of one signal, given a run's description of it, or else nothing."""
    if not about:
        return ""
    ignored = ("software", "source") if about.get("waves") else ()
    description = json.dumps({key: about[key] for key in about if key not in ignored}, sort_keys=True, default=str)
    return hashlib.sha256(description.encode()).hexdigest()


class FieldMap(NamedTuple):
    """The waves that theory predicts over a basin, on a grid of `x` and `y` (m).

    `height` is the wave height divided by the target height. `surface` is the elevation at one instant divided by the
    target amplitude, and is given only for one regular wave. `area` is where the waves are meant to be right.
    """

    x: Floats
    y: Floats
    height: Floats
    surface: Floats | None
    area: TargetArea | None


class Comparison(NamedTuple):
    """The `wanted` wave at `x` (m) beside the one that `came`, which the `label` names.

    They are elevations (m) `along` the time (s), or for a spectrum, amplitudes (m) along the frequency (Hz).
    """

    x: float
    along: Floats
    wanted: Floats
    came: Floats
    label: str
    is_spectrum: bool = False


@dataclass(frozen=True, kw_only=True)
class Miss:
    """How far a wave was from the wanted one. What does not apply to its kind is None.

    Attributes
    ----------
    error : float
        The one share by which the wave is judged: its `rms` for a target, the larger of `height` and `phase` for a
        focused group, and otherwise its `height`.
    height : float
        The share by which the crest, the height or Hm0 was too high.
    lag : float or None
        How late the wave was (s).
    rms : float or None
        The rms error of a target's elevation, or of a sea's amplitudes, as a share of their own rms.
    phase : float or None
        The rms error of a focused group's phases, as a share of a period.
    place : float or None
        How far beyond its place a focused crest was highest (m). Only a rehearsal knows that.
    """

    error: float
    height: float
    lag: float | None = None
    rms: float | None = None
    phase: float | None = None
    place: float | None = None

    def as_round(self, source: str, signal: "Signal", **more: bool) -> dict[str, Any]:
        """Return an entry of a recipe's `rounds`, for the `signal` that missed. The `source` is REHEARSAL or a run."""
        stroke_factor = Recipe.of(signal.about).stroke_factor or 1.0
        return {"source": source, "stroke_factor": stroke_factor, **to_jsonable(self), **more}


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal:
    """The motion of a wavemaker's paddle, sampled at a constant rate.

    `generate_signal` and `read_signal` return one. You can also make one from your own array.

    Attributes
    ----------
    displacement : ndarray, shape (segments, samples)
        The position of each paddle segment at the still-water level (m). It is positive towards the beach, and zero
        at the rest position. To be played, it must start and end at zero.
    rate : float
        The sampling rate (Hz).
    about : mapping
        The requested waves, and how the signal was made. It is empty for another program's signal.
    source : str
        The name by which messages refer to the signal.
    warnings : tuple of Notice
        What the user should know before playing it.
    field_map : FieldMap or None
        The predicted wave heights over a basin. Only a newly generated signal for a basin has one.
    comparison : Comparison or None
        The wanted wave beside the predicted or the measured one. Only a newly rehearsed or matched signal has one.

    Examples
    --------
    One cycle of a sine with an amplitude of 0.05 m and a period of 2 s has a top speed of 0.05 π m/s.

    >>> import numpy as np
    >>> from wavetank.tank import Signal
    >>> time = np.arange(200) / 100
    >>> signal = Signal(displacement=0.05 * np.sin(np.pi * time)[np.newaxis], rate=100.0)
    >>> signal.duration, round(signal.stroke, 3), round(signal.speed, 3)
    (2.0, 0.1, 0.157)
    """

    displacement: Floats = field(repr=False)
    rate: float
    about: Mapping[str, Any] = field(default_factory=dict, repr=False)
    source: str = "the signal"
    warnings: tuple[Notice, ...] = ()
    field_map: FieldMap | None = field(default=None, repr=False)
    comparison: Comparison | None = field(default=None, repr=False)

    @property
    def time(self) -> Floats:
        """The time of each sample from the start of the signal (s)."""
        return np.arange(self.displacement.shape[1]) / self.rate

    @property
    def duration(self) -> float:
        """The length of the signal (s)."""
        return self.displacement.shape[1] / self.rate

    @property
    def stroke(self) -> float:
        """The travel from end to end that the signal needs (m), with the rest position in the middle."""
        return 2 * float(np.abs(self.displacement).max())

    @property
    def speed(self) -> float:
        """The highest paddle speed (m/s), including the start from rest and the return to rest."""
        return float(np.abs(self.change(1)).max())

    def change(self, order: int) -> Floats:
        """Return the paddle's speed or acceleration, by finite differences.

        The paddle is taken to be at rest before and after the signal, so a jump at either end shows.

        Parameters
        ----------
        order : int
            1 for the speed (m/s), or 2 for the acceleration (m/s²).

        Returns
        -------
        ndarray, shape (segments, samples + order)
            The time derivative of the displacement.
        """
        from_rest_to_rest = np.pad(self.displacement, ((0, 0), (order, order)))
        return np.diff(from_rest_to_rest, order) * self.rate**order


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What a generated signal was made for, in SI units. It is stored as the signal's `about`.

    `asked` holds the options as the user gave them, and the other fields are at model scale. The waves are at full
    height between the two `steady` times. `corrections` names the correction files that were used.

    The waves are meant to be right `at` an x. The first sample of a `target` comes there at the `arrival_time`, and
    `unmade` has the shares of its variance that cannot be made. `rounds` has the Miss of each rehearsal and run that
    led to the signal, and `breaking` says where and when a rehearsal ended at a breaking wave. All rounds together have
    changed the motion by the `stroke_factor` and the `speed_factor`, and have kept it between the `moving` times.
    """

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
    shape: Sequence[float] | None = None
    corrections: Sequence[str] = ()
    focus_time: float | None = None
    order: int | None = None
    longest_group: float | None = None
    oblique: str | None = None
    area_error: float | None = None
    area_height: float | None = None
    largest_outside: float | None = None
    at: float | None = None
    arrival_time: float | None = None
    target: Mapping[str, Any] | None = None
    unmade: Mapping[str, float] | None = None
    likely_error: float | None = None
    rounds: Sequence[Mapping[str, Any]] | None = None
    breaking: Mapping[str, float] | None = None
    moving: Sequence[float] | None = None
    stroke_factor: float | None = None
    speed_factor: float | None = None
    matched_on_simulator: bool | None = None

    @classmethod
    def of(cls, about: Mapping[str, Any] | None) -> Self:
        """Return the recipe in a signal's `about`, or in a run's copy of it.

        For another program's signal, `waves` is None.
        """
        stored = about or {}
        names = [each.name for each in fields(cls)]
        return cls(**{name: stored[name] for name in names if stored.get(name) is not None})

    @property
    def runs(self) -> list[Mapping[str, Any]]:
        """The rounds that were runs in the tank."""
        return [each for each in self.rounds or () if each["source"] != REHEARSAL]

    @property
    def whole_repeat(self) -> float | None:
        """The repeat period (s), or None if the signal is too short to be analysed in whole repeats."""
        if self.repeat_period and np.ptp(self.steady) >= MIN_REPEATS * self.repeat_period:
            return self.repeat_period
        return None


def with_recipe(signal: Signal, **changes: Any) -> Signal:
    """Return the signal with these fields of its recipe changed. An optional field that is None is not stored."""
    about = {**signal.about, **to_jsonable(changes)}
    return replace(
        signal, about={key: value for key, value in about.items() if key not in OPTIONAL_KEYS or value is not None}
    )


def without_samples(about: Mapping[str, Any]) -> dict[str, Any]:
    """Return a signal's description without the samples of its target, which are too many to be shown."""
    if not about.get("target"):
        return dict(about)
    return {**about, "target": {key: value for key, value in about["target"].items() if key != "samples"}}


class FrequencyRange(NamedTuple):
    """The frequencies (Hz) below which a signal's waves have 0.1 %, 50 % and 99.9 % of their variance."""

    low: float
    median: float
    high: float


def wavemaker_of(tank: Tank) -> Wavemaker:
    """Return the tank's wavemaker, or raise InputError if the tank file has none."""
    if not tank.wavemaker:
        raise InputError(
            f'{tank.source} has no [wavemaker]. Add that table, with a `kind` such as "piston", '
            "`stroke` (the maximum travel from end to end, in metres) and `speed` (the maximum speed, in m/s)."
        )
    return tank.wavemaker


def resample_signal(signal: Signal, rate: float) -> Signal:
    """Return the same motion at another sampling rate (Hz).

    The cubic spline starts and ends with zero speed. Straight lines between the samples would have corners.
    """
    from scipy.interpolate import CubicSpline  # This is slow to import.

    spline = CubicSpline(signal.time, signal.displacement, axis=1, bc_type="clamped")
    samples = int(np.ceil(signal.time[-1] * rate - 1e-6))
    interpolated = spline(np.arange(samples) / rate)
    last_sample = signal.displacement[:, -1:]
    return replace(signal, displacement=np.hstack([interpolated, last_sample]), rate=rate)


def largest_segment_motion(signal: Signal) -> Floats:
    """Return the displacement (m) of the segment that moves furthest."""
    reach = np.abs(signal.displacement).max(axis=1)
    return signal.displacement[np.argmax(reach)]


def long_crested_motion(signal: Signal, needed_for: str) -> Floats:
    """Return the displacement (m) that all segments share, or raise InputError if the segments differ."""
    if np.ptp(signal.displacement, axis=0).max() > 1e-6 * signal.stroke:
        raise InputError(
            f"{signal.source} makes oblique waves, but {needed_for} supports only waves along x. "
            "Use a signal with no direction or spreading."
        )
    return signal.displacement[0]


def paddle_transfer(tank: Tank, frequency: Floats) -> Floats | Complexes:
    """Return the transfer function at each frequency (Hz): the wave amplitude over the paddle amplitude.

    It is Biésel's for a piston or a flap. For a plunger or a duck it is complex, as a factor on exp(+iωt).
    """
    period = 1 / np.maximum(frequency, 1e-6)
    if plunger := tank.plunger():
        return plunger.transfer(2 * np.pi / period).conj()
    return np.asarray(height_over_stroke(period, tank.depth, hinge=wavemaker_of(tank).hinge, gravity=tank.gravity))


def near_field_end(tank: Tank, period: float) -> float:
    """Return the x (m) beyond which the wavemaker's near field is under 1 % of its wave of this period (s)."""
    if plunger := tank.plunger():
        return plunger.near_field_reach(period)
    return near_field_reach(period, tank.depth, wavemaker_of(tank).hinge, tank.gravity)


def require_piston_or_flap(tank: Tank, what: str, remedy: str) -> None:
    """Raise InputError if the wavemaker is a plunger or a duck, for which there is no theory of `what`."""
    wavemaker = wavemaker_of(tank)
    if wavemaker.outline:
        raise InputError(f"{tank.source} has a {wavemaker.kind}, but {what} needs a piston or a flap. {remedy}")


def linear_waves(
    displacement: Floats, rate: float, tank: Tank, oversampling: int = 1, x: float | None = None
) -> Floats:
    """Return the elevation (m) that linear theory predicts at the paddle, at `oversampling` times the `rate` (Hz).

    Each Fourier component X of the displacement makes the wave i c X, where c is `paddle_transfer`. The factor i
    puts the wave in phase with the paddle's speed. With `x` (m), the elevation is that at this place.
    """
    padded_size = 2 ** int(np.ceil(np.log2(1.2 * displacement.size + 10 * rate)))
    frequency = np.fft.rfftfreq(padded_size, 1 / rate)
    spectrum = np.fft.rfft(displacement, padded_size) * 1j * paddle_transfer(tank, frequency)
    if x:
        spectrum *= travel_to(x, tank, frequency)
    elevation = oversampling * np.fft.irfft(spectrum, oversampling * padded_size)
    return elevation[: oversampling * displacement.size]


def predicted_waves(signal: Signal, segment: int, tank: Tank) -> Floats:
    """Return the elevation (m) at one segment, or a target's at its place, by the theory of the signal.

    A piston with speed u makes the long wave η = h u / (c - u), where c is the celerity (Goring, 1979).
    """
    recipe = Recipe.of(signal.about)
    displacement = signal.displacement[segment]
    if recipe.waves not in ("solitary", "cnoidal") or not recipe.height:
        return linear_waves(displacement, signal.rate, tank, x=recipe.at if recipe.target else None)
    if recipe.waves == "solitary":
        celerity = np.sqrt(tank.gravity * (recipe.depth + recipe.height))
    else:
        celerity = cnoidal_path(recipe.height, recipe.period, recipe.depth, tank.gravity).celerity
    speed = np.gradient(displacement) * signal.rate
    return recipe.depth * speed / (celerity - speed)


def frequency_range(signal: Signal, tank: Tank) -> FrequencyRange:
    """Return the range of frequencies of the waves that a signal makes, by linear theory."""
    frequency = np.fft.rfftfreq(signal.displacement.shape[1], 1 / signal.rate)
    wave_spectrum = np.fft.rfft(largest_segment_motion(signal)) * paddle_transfer(tank, frequency)
    cumulative_variance = np.cumsum(np.abs(wave_spectrum) ** 2)
    shares = np.array([_TAIL_SHARE, 0.5, 1 - _TAIL_SHARE])
    indices = np.searchsorted(cumulative_variance, cumulative_variance[-1] * shares)
    return FrequencyRange(*frequency[np.maximum(indices, 1)].tolist())
