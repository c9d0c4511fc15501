"""Playing a whole signal in the nonlinear flume, and what is then known of its waves."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, require_finite, require_positive
from ...plumbing.arrays import parabola_top
from ..waves.dispersion import GRAVITY
from .equations import Water
from .grid import Grid, Resolution, resolved_wavelength

# Progress is reported after this many steps.
_STEPS_PER_REPORT = 100
# The highest crest is first looked for at this many places for each mode, and in this many steps at a time.
_SEARCH_PLACES_PER_MODE = 2
_SEARCH_STEPS = 2048
# The best of those are then compared on a mesh that is this many times finer.
_CANDIDATES = 12
_ZOOM = 32
# The interpolation in time is a spline of this degree. Around a crest, it uses this many steps on either side.
_SPLINE_DEGREE = 5
_NEIGHBOUR_STEPS = 8


class Crest(NamedTuple):
    """A crest's place `x` (m from the paddle's zero), its `time` (s), and its `height` above still water (m)."""

    x: float
    time: float
    height: float


class Breaking(NamedTuple):
    """The place `x` (m) and the `time` (s) at which a wave would first break."""

    x: float
    time: float


def _interpolate_steps(step_times: Floats, values: Floats, time: Floats) -> Floats:
    """Return the values, whose last axis goes by step, at these times (s)."""
    # scipy is slow to import.
    from scipy.interpolate import make_interp_spline

    degree = min(_SPLINE_DEGREE, step_times.size - 1)
    if degree == 4:  # An older scipy has no such spline.
        degree = 3
    return make_interp_spline(step_times, values, degree, axis=-1)(time)


@dataclass(frozen=True, eq=False)
class FlumeRun:
    """The waves that a signal made in the nonlinear flume.

    Attributes
    ----------
    time : ndarray
        The times of the samples (s). They end early if a wave would break.
    positions : ndarray
        The places of the probes (m).
    breaking : Breaking or None
        Where and when a wave would first break.
    """

    time: Floats
    positions: Floats
    breaking: Breaking | None
    _grid: Grid = field(repr=False)
    # These are the modes of the elevation and the paddle's position, at each step.
    _modes: Floats = field(repr=False)
    _paddle: Floats = field(repr=False)

    @cached_property
    def elevation(self) -> Floats:
        """The elevation (m), by position and sample."""
        return self.elevation_at(self.positions)

    @cached_property
    def crest(self) -> Crest:
        """The highest crest of the whole run, between the paddle and the beach or the wall."""
        return self.highest_crest()

    def elevation_at(self, x: ArrayLike) -> Floats:
        """Return the elevation (m) at any places (m) in the flume, by place and sample."""
        places = _checked_positions(x, float(self._paddle.max()), self._grid.length)
        return self._surface(places, self.time, slice(None))

    def highest_crest(self, x: tuple[float, float] | None = None, time: tuple[float, float] | None = None) -> Crest:
        """Return the highest point of the surface within these ranges of `x` (m) and `time` (s)."""
        x_range = np.clip(x or (-np.inf, np.inf), self._paddle.max(), self._grid.length)
        time_range = np.clip(time or (-np.inf, np.inf), 0, self.time[-1])
        spacing = self._grid.end / self._grid.mode_count / _SEARCH_PLACES_PER_MODE
        starts = self._high_points(x_range, time_range, spacing)
        crests = [self._climb(*start, x_range, time_range, spacing) for start in starts]
        return max(crests, key=lambda crest: crest.height)

    @property
    def _step_times(self) -> Floats:
        return self._grid.time_step * np.arange(self._paddle.size)

    def _surface(self, x: Floats, time: Floats, steps: slice) -> Floats:
        """Return the elevation (m) by place and time, interpolated between these steps."""
        at_steps = self._grid.evaluate(self._modes[steps], self._paddle[steps], x)
        return _interpolate_steps(self._step_times[steps], at_steps, time)

    def _high_points(self, x_range: Floats, time_range: Floats, spacing: float) -> list[tuple[float, float]]:
        """Return the x and the time of the highest point in each of the steps whose surface is highest."""
        from scipy.fftpack import dct

        grid = self._grid
        count = _SEARCH_PLACES_PER_MODE * grid.mode_count
        first, last = np.rint(time_range / grid.time_step).astype(int).clip(max=self._paddle.size - 1)
        heights = []
        places = []
        for start in range(first, last + 1, _SEARCH_STEPS):
            steps = slice(start, min(start + _SEARCH_STEPS, last + 1))
            paddle = self._paddle[steps, None]
            x = paddle + (grid.end - paddle) * (np.arange(count) + 0.5) / count
            is_within = (x > x_range[0] - spacing) & (x < x_range[1] + spacing)
            surface = np.where(is_within, dct(self._modes[steps], 3, count), -np.inf)
            heights.append(surface.max(axis=1))
            places.append(np.take_along_axis(x, surface.argmax(axis=1)[:, None], axis=1)[:, 0])
        best = np.argsort(np.concatenate(heights))[-_CANDIDATES:]
        return list(zip(np.concatenate(places)[best].tolist(), self._step_times[first + best].tolist(), strict=True))

    def _climb(self, x: float, time: float, x_range: Floats, time_range: Floats, spacing: float) -> Crest:
        """Return the highest point near this one. A crest is a long ridge in x and time, so each time has its own x."""
        time_step = self._grid.time_step
        step = round(time / time_step)
        steps = slice(max(step - _NEIGHBOUR_STEPS, 0), step + _NEIGHBOUR_STEPS + 1)
        places = np.clip(x + spacing * np.linspace(-3, 3, 6 * _ZOOM + 1), *x_range)
        times = np.clip(time + time_step * np.linspace(-1, 1, 2 * _ZOOM + 1), *time_range)
        surface = self._surface(places, times, steps)
        # The ridge is so level that the mesh would decide its top. A parabola finds it between the places.
        top = surface.argmax(axis=0).clip(1, places.size - 2)
        _, between_places = parabola_top(*(surface[top + shift, np.arange(times.size)] for shift in (-1, 0, 1)))
        is_inside = (top == surface.argmax(axis=0)) & (places[top] > x_range[0]) & (places[top] < x_range[1])
        ridge = np.where(is_inside, between_places, surface.max(axis=0))
        best = ridge.argmax()
        return Crest(float(places[surface[:, best].argmax()]), float(times[best]), float(ridge[best]))


def _checked_positions(positions: ArrayLike, paddle_reach: float, length: float) -> Floats:
    places = np.atleast_1d(require_finite("position", positions))
    outside = places[(places < paddle_reach) | (places > length)]
    if outside.size:
        raise InputError(
            f"x = {outside[0]:g} m is not always in the water, which reaches from the paddle at {paddle_reach:.3g} m "
            f"to {length:.3g} m. Give a place between them."
        )
    return places


class PaddlePath:
    """A smooth motion through the samples of a `displacement` (m) at this `rate` (Hz). It is still after the last."""

    def __init__(self, displacement: Floats, rate: float) -> None:
        from scipy.interpolate import CubicSpline

        self._end = (displacement.size - 1) / rate
        self._spline = CubicSpline(np.arange(displacement.size) / rate, displacement, bc_type="clamped")

    def at(self, time: Floats) -> Floats:
        """Return a row with the position (m) and the velocity (m/s) for each time (s)."""
        within = np.clip(time, 0, self._end)
        return np.column_stack([self._spline(within), self._spline(within, 1)])


def run_flume(
    displacement: ArrayLike,
    rate: float,
    depth: float,
    positions: ArrayLike,
    *,
    period: float,
    hinge: float | None = None,
    length: float | None = None,
    wall: bool = False,
    duration: float | None = None,
    gravity: float = GRAVITY,
    resolution: Resolution = Resolution(),  # noqa: B008
    progress: Callable[[float], None] | None = None,
) -> FlumeRun:
    """Play a paddle's motion in a fully nonlinear flume with a level bed, and return the waves.

    The method is the high-order spectral one (West and others, 1987; Dommermuth and Yue, 1987), with a further
    potential for the paddle (Ducrozet and others, 2012). The water starts at rest.

    Parameters
    ----------
    displacement : array_like
        The paddle's position at still water level (m), positive towards the water. It stays at its last value.
    rate : float
        Samples per second, of the displacement and of the result.
    depth : float
        Water depth (m).
    positions : array_like
        Places of the probes (m from the paddle's zero).
    period : float
        The main period of the waves (s), to which the resolution refers.
    hinge : float, optional
        Height of a flap's hinge above the bed (m). Without it, the paddle is a piston.
    length : float, optional
        Where the wall stands or the beach begins (m). By default, that is one wavelength behind the last probe.
    wall : bool, optional
        Whether the flume ends at a wall. Otherwise a beach absorbs the waves.
    duration : float, optional
        How long to run (s). By default, as long as the displacement lasts.
    gravity : float, optional
        Acceleration of gravity (m/s²).
    resolution : Resolution, optional
        The order, and the fineness of the grid and of the steps.
    progress : callable, optional
        It is called now and then with the share of the run that is done, from 0 to 1.

    Returns
    -------
    FlumeRun
        The elevation at the probes, the highest crest, and where a wave would break. The run ends at that moment.

    Notes
    -----
    The flume knows no friction and no structure. A piston's stroke may have any size. A flap's tilt is kept to the
    second order.

    Examples
    --------
    >>> import numpy as np
    >>> from wavetank.theory.flume import run_flume
    >>> time = np.arange(600) / 50
    >>> motion = 0.03 * np.sin(2 * np.pi * time / 1.2) * np.minimum(time / 3, 1)
    >>> run = run_flume(motion, 50, 0.6, [3.0], period=1.2)
    >>> last_wave = run.elevation[0, -60:]
    >>> print(f"{last_wave.max():.3f} {last_wave.min():.3f} {run.breaking}")
    0.049 -0.044 None
    """
    motion = require_finite("displacement", displacement)
    if motion.ndim != 1 or motion.size < 2:
        raise InputError(f"The displacement has the shape {motion.shape}. Give one row of two or more samples.")
    for name, value in {"rate": rate, "depth": depth, "period": period, "length": length, "duration": duration}.items():
        require_positive(name, 1 if value is None else value)
    if hinge is not None and require_positive("hinge", hinge, or_zero=True) >= depth:
        raise InputError(f"The hinge is {hinge:g} m above the bed, so it is not under water. Give a lower hinge.")
    places = _checked_positions(positions, float(motion.max()), length or np.inf)
    length = length or float(places.max(initial=motion.max())) + resolved_wavelength(period, depth, gravity)

    grid = Grid(depth, length, period, wall, gravity, resolution)
    time = np.arange(motion.size if duration is None else max(round(duration * rate), 1)) / rate
    step_count = ceil(time[-1] / grid.time_step)
    half_steps = PaddlePath(motion, rate).at(grid.time_step / 2 * np.arange(2 * step_count + 1))
    water = Water(grid, hinge, float(motion[0]))
    modes = np.zeros((step_count + 1, grid.mode_count))
    breaking = None
    for step in range(step_count):
        if progress and step % _STEPS_PER_REPORT == 0:
            progress(step / step_count)
        breaks_at = water.step(half_steps[2 * step + 1], half_steps[2 * step + 2])
        if breaks_at is not None:
            breaking = Breaking(breaks_at, step * grid.time_step)
            time = time[time <= breaking.time]
            modes = modes[: step + 1]
            break
        modes[step + 1] = water.elevation_modes
    if progress:
        progress(1.0)
    return FlumeRun(time, places, breaking, grid, modes, half_steps[: 2 * len(modes) : 2, 0])
