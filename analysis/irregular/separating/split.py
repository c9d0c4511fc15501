"""The waves that travel each way past a group of probes, line by line."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ....plumbing import Complexes, Flags, Floats, Indices
from ....tank.setup.geometry import centre_of
from ....theory import wavelength
from ...methods.both_sides import AtStructure, Wave
from ...methods.separation import LEAST_RESOLUTION, method_name, resolution
from ...methods.signals import runs
from ...methods.uncertainty import Z95
from ...prepare.run import Run
from ...probes.arrays import as_if_level, over_a_slope, wavenumbers
from ...probes.basin_array import room_for_oblique_waves
from ...probes.groups import on_one_depth
from ...probes.traces import Trace, names
from ...reflection.two_ways import TwoWays
from ..lines import Lines
from .errors import Errors
from .nonlinear import SIZES, SPEEDS, Fitted, fit_sea, set_up_errors, speed_shapes
from .spread import Spread

# Probes that resolve less than this share of the variance give no reflection at all.
LEAST_RESOLVED = 0.5
# What the spread adds to the reflected variance is known to this share (95 %), since its shape is not known.
SPREAD_KNOWN = 0.6
# Keeping the spread out amplifies the probes' errors. They add at most this many times their mean to it (95 %).
SET_UP_ADDS = 3.0
# What is left unexplained shows how much of it is in the reflected variance only to within this factor.
MISFIT_KNOWN = 2.0
# A correction is named in the method from this size: a share of the wavenumber, or of the amplitude.
_WORTH_NAMING = 0.005


@dataclass(frozen=True, eq=False)
class Split(TwoWays):
    """With each line's complex amplitudes at the first probe, zero where it is not `resolved`.

    `variance` is each line's in the forward wave, bound waves included, and `returned` that in the backward one.
    """

    a: Complexes = field(repr=False)
    b: Complexes = field(repr=False)
    resolved: Flags = field(repr=False)
    variance: Floats = field(repr=False)
    returned: Floats = field(repr=False)
    unresolved_share: float = 0.0
    fitted: Fitted | None = field(default=None, repr=False)
    spread: Spread | None = None

    def unresolved(self, lines: Lines) -> list[tuple[float, float]]:
        """The ranges of frequency (Hz) that the spacing cannot resolve."""
        starts, ends = runs(~self.resolved)
        return list(zip(lines.frequency[starts].tolist(), lines.frequency[ends - 1].tolist(), strict=True))


def _unseparated(lines: Lines, traces: Sequence[Trace], errors: Errors, band: str) -> Split:
    z = lines.of(traces)
    own, hm0 = np.mean(np.abs(z) ** 2, axis=1), 4 * np.sqrt(errors.own_variance(lines, traces))
    tried = np.sqrt(np.mean(np.abs(z[errors.drawn] * errors.gain(traces)) ** 2, axis=2))
    waves = AtStructure(2 * np.pi * lines.frequency, *(errors.wave(f * np.sqrt(own), f * tried) for f in (1, 0)))
    method = f"Hm0 at {names(traces)} {band}, not separated from any reflection"
    return Split(tuple(traces), hm0, None, method, waves, z[:, 0], 0 * z[:, 0], own >= 0, own, 0 * own)


def _tried(
    fitted: Fitted, wide: Lines, drawn: Indices, traces: Sequence[Trace], errors: Errors, run: Run
) -> tuple[Complexes, Floats]:
    """The free waves and their wavenumbers (way, trial, line) at the drawn lines, under each error."""
    array, shifts, frequency = fitted.array, errors.trials.shifts, wide.frequency[drawn]
    readers, slopes = array.readers[:, drawn], (array.slopes(fitted.waves) * array.x)[:, drawn]
    gain, position = set_up_errors(array, wide.of(traces), fitted.waves, traces, run.tank)[:, drawn]
    k = np.array(wavenumbers(run.tank, 2 * np.pi * frequency, errors.depth(traces[0].depth)))
    longer = np.nan_to_num(k / k[:, :1] - 1)
    longer += np.einsum("tn,nwl->wtl", shifts("wavenumber") * fitted.errors[SPEEDS], speed_shapes(frequency, run.peak))
    added = gain * errors.of("gain", traces)[:, None] + position * errors.of("position", traces)[:, None]
    added += np.einsum("wtl,wlp->tlp", longer, slopes)
    added += np.tensordot(shifts("bound") * fitted.errors[SIZES], fitted.bound[:, drawn], 1)
    waves = fitted.waves[:, None, drawn] + np.einsum("wlp,tlp->wtl", readers, added)
    return waves, array.k[:, None, drawn] * (1 + longer)


def _misread(fitted: Fitted, inside: slice, noise: float) -> float:
    """The most reflected variance that may come from what the waves do not explain.

    That may be each probe's own, or the incident wave's running now faster and now slower. The worse is taken.
    """
    array, spare = fitted.array, fitted.array.shapes.shape[2] - 2
    amplified = np.sum(np.abs(array.readers[1, inside]) ** 2, axis=1)
    if not spare:
        return noise * float(amplified.sum())
    unexplained, jitter = fitted.unexplained[inside], (array.slopes(fitted.waves)[0] * array.x)[inside]
    beyond_noise = max(unexplained.sum() - noise * spare * array.resolved[inside].sum(), 0)
    shown = np.sum(np.abs(array.left(jitter, inside)[array.resolved[inside]]) ** 2)
    read = np.sum(np.abs(array.read(jitter, inside)[1]) ** 2)
    return MISFIT_KNOWN * float(max(unexplained @ amplified / spare, beyond_noise * read / max(shown, 1e-300)))


def _doubt(kr: float, less: float, more: float = 0.0) -> float:
    """The standard uncertainty of Kr, if its square may be so much less or more."""
    return max(kr - np.sqrt(max(kr**2 - less, 0)), np.sqrt(kr**2 + more) - kr) / Z95


def _method(traces: Sequence[Trace], band: str, fitted: Fitted, spread: Spread | None, share: float) -> str:
    method = f"{method_name(len(traces))} separation of each Fourier component at {names(traces)} {band}"
    method += over_a_slope(traces)
    bound = np.tensordot(fitted.numbers[SIZES], fitted.bound[..., 0], 1)
    if np.linalg.norm(bound) > _WORTH_NAMING * np.linalg.norm(fitted.waves):
        sizes = "{:.2f} and {:.2f}".format(*fitted.numbers[SIZES])
        method += f"; bound sum and difference waves fitted as {sizes} times those of second-order theory"
    if abs(fitted.numbers[0]) > _WORTH_NAMING:
        method += f"; k fitted as {1 + fitted.numbers[0]:.3f} times the linear wavenumber at the peak"
    if spread and spread.width:
        method += f"; allowing for a directional spread of {np.degrees(spread.width):.0f}°"
    if share >= _WORTH_NAMING:
        method += f"; the {share:.0%} of the variance that the probes cannot resolve is divided according to Kr"
    return method


def spread_at(lines: Lines, traces: Sequence[Trace], run: Run) -> Spread | None:
    """None where the probes cannot see one, or the flume has no room for it."""
    length = float(wavelength(1 / run.peak, traces[0].depth, gravity=run.tank.gravity))
    if len(traces) < 3 or on_one_depth(traces) != list(traces) or not room_for_oblique_waves(traces, run.tank, length):
        return None
    return Spread.fitted(lines.frequency, lines.of(traces), traces, run.tank)


def split_lines(wide: Lines, lines: Lines, traces: Sequence[Trace], errors: Errors, run: Run) -> Split:
    """Hm0 each way in the band's `lines`. The `wide` ones also have all that binds, and the long waves.

    Kr is that of the free waves at the resolved lines; the rest of the variance is shared out by that Kr.
    """
    omega, own = 2 * np.pi * lines.frequency, np.mean(np.abs(lines.of(traces)) ** 2, axis=1)
    band = f"from {lines.frequency[0]:.3g} to {lines.frequency[-1]:.3g} Hz"
    clear = resolution(as_if_level(traces, run.tank, omega)[0], *wavenumbers(run.tank, omega, traces[0].depth))
    spread = spread_at(lines, traces, run) if run.along_x else None
    unresolved = own @ (clear >= LEAST_RESOLUTION) <= LEAST_RESOLVED * own.sum()
    if not run.along_x or (spread and spread.too_wide) or unresolved:
        return _unseparated(lines, traces, errors, band)

    fitted, inside = fit_sea(wide, traces, run.tank, run.peak, spread), lines.within(wide)
    array, resolved = fitted.array, fitted.array.resolved[inside]
    tried, k_tried = _tried(fitted, wide, errors.drawn + inside.start, traces, errors, run)
    onward = -1j * np.array([1, -1]) * (centre_of(run.tank) - array.origin)
    forward, backward = (
        errors.wave(wave[inside] * np.exp(way * k[inside]), each * np.exp(way * ks)).times(resolved)
        for wave, k, each, ks, way in zip(fitted.waves, array.k, tried, k_tried, onward, strict=True)
    )
    free = forward.variance()
    leaked = np.sum(array.leaks * np.abs(fitted.waves) ** 2, axis=0)[inside]
    returned = np.abs(backward.lines) ** 2 - leaked
    by_errors = backward.variance() - errors.variance(np.abs(backward.lines) ** 2)
    kr = np.sqrt(np.maximum((errors.total if spread else errors.variance)(returned) + by_errors, 0) / free)
    if spread:
        unsure = SPREAD_KNOWN * leaked.sum() / free[0]
        amplified = errors.trials.second_order(backward.variance()) / free[0]
        doubts = {"spread": _doubt(kr[0], unsure + SET_UP_ADDS * amplified, unsure)}
    else:
        noise = float(np.mean([run.periodograms[trace.name].floor for trace in traces])) * lines.step
        doubts = {"misfit": _doubt(kr[0], _misread(fitted, inside, noise) / free[0])}

    at_first = fitted.waves * np.exp(-1j * array.k * [[1], [-1]] * (traces[0].x - array.origin))
    bound = fitted.numbers[SIZES] @ fitted.binding.waves(at_first * [[1], [0]])
    a, b = (at_first[0] + bound)[inside] * resolved, at_first[1, inside]
    variance, share = np.where(resolved, np.abs(a) ** 2, own / (1 + kr[0] ** 2)), float(own @ ~resolved / own.sum())
    hm0 = 4 * np.sqrt(free * np.sum(np.abs(a) ** 2) / free[0] + errors.variance(own * ~resolved) / (1 + kr**2))
    method, waves = _method(traces, band, fitted, spread, share), AtStructure(omega, forward, backward)
    more = a, b, resolved, variance, returned, share, fitted, spread

    def forward_at(x: float) -> Wave:
        own = fitted.waves[0, inside] * np.exp(-1j * array.k[0, inside] * (x - array.origin))
        return errors.wave(own, tried[0] * np.exp(-1j * k_tried[0] * (x - array.origin))).times(resolved)

    return Split(tuple(traces), hm0, hm0 * kr, method, waves, *more, doubts=doubts, forward_at=forward_at)
