"""The waves that travel each way past a group of probes, line by line."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...tank import Tank
from ...theory.arrays import Complexes, Flags, Floats
from ..coefficients import TwoWays
from ..findings import Run
from ..separation import LEAST_RESOLUTION, method_name, probe_weights, resolution, separate, shapes, wavenumbers
from ..signals import runs
from ..traces import Trace, names
from ..uncertainty import Z95, Trials
from .lines import Lines

# Lines are dealt into this many hands, a few neighbours at a time, to see how much the sums scatter.
HANDS, _DEALT = 10, 3
# The effects of gain, position and depth are found on at most this many lines.
_SAMPLED_LINES = 300
# Probes that resolve less than this share of the variance give no reflection at all.
LEAST_RESOLVED = 0.5
_LEAST_LEFT = 0.25


class Errors:
    """The trials of a run's errors, for sums over its lines."""

    def __init__(self, traces: Sequence[Trace], tank: Tank) -> None:
        self._traces, self._known = list(traces), tank.uncertainty
        counts = {"scatter": HANDS, "gain": len(traces), "position": len(traces), "depth": 1}
        self.trials = Trials(counts, freedom=HANDS - 1)

    def _of(self, source: str, traces: Sequence[Trace]) -> Floats:
        columns = [self._traces.index(trace) for trace in traces]
        return self.trials.shifts(source)[:, None, columns] / Z95

    def gain(self, traces: Sequence[Trace]) -> Floats:
        """(trial, 1, probe)"""
        return 1 + self._of("gain", traces) * [trace.gain_u95 for trace in traces]

    def x(self, traces: Sequence[Trace]) -> Floats:
        """(trial, 1, probe), from the first probe."""
        return (
            np.array([trace.x - traces[0].x for trace in traces]) + self._of("position", traces) * self._known.position
        )

    def depth(self, depth: float) -> Floats:
        """(trial, 1)"""
        return depth + self.trials.shifts("depth") * min(self._known.depth, depth / 2) / Z95

    def total(self, values: Floats, repeats: int | None = None) -> Floats:
        """The sum over lines, for each trial of its scatter."""
        hands = np.bincount(np.arange(values.size) // (repeats or _DEALT) % HANDS, values, HANDS)
        return values.sum() + self.trials.shifts("scatter") @ (hands - hands.mean()) * np.sqrt(HANDS / (HANDS - 1))

    def variance(self, values: Floats, repeats: int | None) -> Floats:
        """The same for variances. When a few lines hold it all, no trial takes away more than most of it."""
        return np.maximum(self.total(values, repeats), _LEAST_LEFT * values.sum())

    def own_variance(self, lines: Lines, traces: Sequence[Trace], repeats: int | None) -> Floats:
        """The probes' mean variance in the band, for each trial."""
        each = [self.variance(np.abs(lines.z[trace.name]) ** 2, repeats) for trace in traces]
        return np.maximum(np.mean(np.transpose(each) * self.gain(traces)[:, 0] ** 2, axis=1), 1e-300)


@dataclass(frozen=True, eq=False)
class Split(TwoWays):
    """With each line's complex amplitudes at the first probe, zero where it is not `resolved`, and its variance."""

    a: Complexes = field(repr=False)
    b: Complexes = field(repr=False)
    resolved: Flags = field(repr=False)
    variance: Floats = field(repr=False)
    unresolved_share: float = 0.0

    def unresolved(self, lines: Lines) -> list[tuple[float, float]]:
        """The ranges of frequency (Hz) that the spacing cannot resolve."""
        starts, ends = runs(~self.resolved)
        return list(zip(lines.frequency[starts].tolist(), lines.frequency[ends - 1].tolist(), strict=True))


def _set_up_effects(z: Complexes, frequency: Floats, traces: Sequence[Trace], errors: Errors, tank: Tank) -> Floats:
    """(incident or reflected, trial): the change of variance, over the incident, that each error would make."""
    power = (np.abs(z) ** 2).sum(axis=1)
    # Lines are drawn in proportion to their variance, and so scaled to count alike.
    drawn = np.searchsorted(np.cumsum(power), (np.arange(_SAMPLED_LINES) + 0.5) / _SAMPLED_LINES * power.sum())
    drawn, counts = np.unique(drawn, return_counts=True)
    z = z[drawn] * np.sqrt(counts / power[drawn])[:, None]
    k, k_back = wavenumbers(tank, 2 * np.pi * frequency[drawn], errors.depth(traces[0].depth))
    x = errors.x(traces)
    a, b, _ = separate(z * errors.gain(traces), *shapes(x, k, k_back), probe_weights(x[0, 0], k[0]))
    variances = np.nansum(np.abs([a, b]) ** 2, axis=2)
    return (variances - variances[:, :1]) / variances[0, 0]


def split_lines(lines: Lines, traces: Sequence[Trace], errors: Errors, run: Run, repeats: int | None) -> Split:
    """Hm0 each way. Kr is that of the resolved lines; the rest of the variance is shared out by that Kr."""
    z = lines.of(traces)
    x = np.array([trace.x - traces[0].x for trace in traces])
    tank = run.tank
    k, k_back = wavenumbers(tank, 2 * np.pi * lines.frequency, traces[0].depth)
    resolved, own = resolution(x, k, k_back) >= LEAST_RESOLUTION, np.mean(np.abs(z) ** 2, axis=1)
    band = f"from {lines.frequency[0]:.3g} to {lines.frequency[-1]:.3g} Hz"
    a, b = np.zeros((2, own.size), dtype=complex)
    if not run.along_x or own[resolved].sum() <= LEAST_RESOLVED * own.sum():
        hm0 = 4 * np.sqrt(errors.own_variance(lines, traces, repeats))
        method = f"Hm0 at {names(traces)} {band}, not separated from any reflection"
        return Split(tuple(traces), hm0, None, method, z[:, 0], b, np.ones(own.size, dtype=bool), own)

    z, k, k_back = z[resolved], k[resolved], k_back[resolved]
    a[resolved], b[resolved], _ = separate(z, *shapes(x, k, k_back), probe_weights(x, k))
    forward, backward = (errors.variance(np.abs(wave) ** 2, repeats) for wave in (a, b))
    effects = forward[0] * _set_up_effects(z, lines.frequency[resolved], traces, errors, tank)
    forward = np.maximum(forward + effects[0], _LEAST_LEFT * forward[0] + 1e-300)
    kr_squared = np.maximum(backward + effects[1], 0) / forward
    share = float(own[~resolved].sum() / own.sum())
    forward += errors.variance(own * ~resolved, repeats) / (1 + kr_squared)
    method = f"{method_name(len(traces))} separation of each line at {names(traces)} {band}"
    if share >= 0.005:
        method += f"; the {share:.0%} of the variance that they cannot resolve is shared out by Kr"
    variance = np.where(resolved, np.abs(a) ** 2, own / (1 + kr_squared[0]))
    hm0 = 4 * np.sqrt(forward)
    return Split(tuple(traces), hm0, hm0 * np.sqrt(kr_squared), method, a, b, resolved, variance, share)
