"""Flat water, probes that show no waves, and probes that stop showing them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....plumbing import Flags, Floats, Indices, Notice, Warned
from ...methods.periodogram import HIGHEST_WAVE_FREQUENCY, Periodogram
from ...methods.signals import flags_from, least_step, runs
from ...probes.traces import Trace, Window

# A probe with less than this share of the liveliest one's amplitude shows only crosstalk.
DEAD_SHARE = 0.003
# The waves' band must hold this many times the variance that the probe's noise alone would put there.
ALIVE = 4.0
# Below this Hm0 (m) the water is flat: the meniscus on a wire is larger.
FLAT = 0.0005
# A probe has gone quiet below this share of its own largest motion, or at its noise, and is busy above the second.
QUIET, BUSY = 0.02, 0.3
# A wave has ended once it is under the first number of times the noise. In one of so many parts of a period, even
# the tail of a solitary wave falls by less than the second factor.
CLEAR_OF_NOISE, SUDDEN, _PARTS = 4.0, 3.0, 8
# A probe that lacks this much more of the record than the best one would cost the others too much of theirs.
MOST_LOST, NEARLY_ALL = 0.25, 0.9


def is_flat(traces: Sequence[Trace], periodograms: Mapping[str, Periodogram]) -> bool:
    """Whether no probe moves by as much as a wave."""
    spectra = [periodograms[trace.name] for trace in traces]
    largest = max(s.variance(s.step, HIGHEST_WAVE_FREQUENCY) for s in spectra)
    return all(trace.calibrated for trace in traces) and 4 * np.sqrt(largest) < FLAT


def without_waves_at(traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float) -> list[Trace]:
    """The probes that show nothing near the frequency of the waves."""
    spectra = [periodograms[trace.name] for trace in traces]
    width = max(0.25 * peak, 2 * spectra[0].step)
    low, high = max(peak - width, 0), peak + width
    variances = [spectrum.variance(low, high) for spectrum in spectra]
    dead = []
    for trace, spectrum, variance in zip(traces, spectra, variances, strict=True):
        most = max(v for t, v in zip(traces, variances, strict=True) if t.calibrated == trace.calibrated)
        if variance < max(DEAD_SHARE**2 * most, ALIVE * spectrum.floor * (high - low)):
            dead.append(trace)
    return dead


def _longest_run(flags: Flags) -> int:
    starts, ends = runs(flags)
    return int((ends - starts).max(initial=0))


@dataclass(frozen=True, eq=False)
class _Motion:
    """A probe's motion in each period of `block` samples. It is quiet from each of `starts` until its end."""

    trace: Trace
    block: int
    size: Floats
    lively: Flags
    starts: Indices
    ends: Indices

    @classmethod
    def of(cls, trace: Trace, period: float, noise: float) -> "_Motion":
        most = (size := trace.motion(period)).max()
        quiet = runs(size < min(max(QUIET * most, 2 * noise), BUSY / 2 * most))
        return cls(trace, trace.samples_in(period), size, size > max(BUSY / 2 * most, 2 * noise), *quiet)

    def breaks_off(self, start: int, samples: int) -> bool:
        """Whether the signal drops within so many samples into the quiet that begins at `start`."""
        level, at = self.trace.level, start * self.block
        rest = level[at : at + self.block]
        y = np.abs(level[max(at - 2 * self.block, 0) : at] - rest.mean())
        floor = max(CLEAR_OF_NOISE * float(rest.std()), QUIET / 2 * y.max(initial=0), least_step(level))
        last = np.flatnonzero(y > floor)[-1:]
        return bool(last.size and y[max(last[0] + 1 - samples, 0) :].max() > SUDDEN * floor)


def _pauses(own: _Motion, other: _Motion, a: int, b: int, travel: float) -> bool:
    """Whether the neighbour has waves for long in this quiet, which starts or ends at once: a probe on a node fades."""
    return bool(
        b - a > 2 * travel
        and max(own.size[max(a - 2, 0) : a].max(initial=0), own.size[b : b + 2].max(initial=0)) > BUSY * own.size.max()
        and _longest_run(other.lively[a:b]) > 2 * travel
    )


def _is_cut_off(own: _Motion, other: _Motion, a: int) -> bool:
    """Whether it falls quiet from one sample to the next. Waves that were built in a script may, but at every probe."""
    if own.block < 2 * _PARTS or not own.breaks_off(a, 1):
        return False
    return not any(other.breaks_off(start, other.block // _PARTS) for start in other.starts.tolist())


def _missed(own: _Motion, other: _Motion, a: int, travel: float) -> list[tuple[int, int]]:
    """The periods, from `a` on, in which a wave must have passed it unseen: nothing stands between the two probes."""
    alike = (own.trace.reach, own.trace.y) == (other.trace.reach, other.trace.y)
    passing, near = a - 1 + np.flatnonzero(other.lively[a - 1 :]), int(travel)
    if not (alike and own.trace.calibrated and other.trace.calibrated):
        return []
    if passing.size > 2 * travel + 2 or other.lively[-1]:  # a standing wave may have its node here
        return []
    spans = {at: (max(at - near, 0), at + near + 1) for at in passing.tolist()}
    return [span for at, span in spans.items() if own.size[slice(*span)].max() < BUSY / 2 * other.size[at]]


def _outages(own: _Motion, other: _Motion, travel: float) -> list[tuple[int, int]]:
    """The first period of each, and its end."""
    quiets = list(zip(own.starts.tolist(), own.ends.tolist(), strict=True))
    found = [quiet for quiet in quiets if _pauses(own, other, *quiet, travel)]
    if quiets and quiets[-1][1] == own.size.size and (a := quiets[-1][0]):  # it never shows a wave again
        found += [quiets[-1]] if _is_cut_off(own, other, a) else _missed(own, other, a, travel)
    return found


def with_outages(
    traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], period: float, speed: float
) -> Warned[list[Trace]]:
    """Mark as lost where a probe shows only noise, though its neighbour shows that it should have waves."""
    if len(traces) < 2 or traces[0].motion(period).size < 3:
        return list(traces), []
    motions = [_Motion.of(trace, period, periodograms[trace.name].noise) for trace in traces]
    size, marked, notices = traces[0].level.size, [], []
    for trace, own in zip(traces, motions, strict=True):
        other = min((each for each in motions if each is not own), key=lambda each: abs(each.trace.x - trace.x))
        if not (out := _outages(own, other, abs(other.trace.x - trace.x) / speed / period + 1)):
            marked.append(trace)
            continue
        block = own.block
        first, last = np.clip((np.array(out) + np.array([-1, 1])) * block, 0, size).T
        lost = flags_from(first, last, size) & ~trace.lost
        if 2 * block < lost.sum() < size - trace.lost.sum():
            message = (
                f"Probe {trace.name} shows no waves for {lost.sum() / trace.rate:.0f} s, "
                f"starting at {trace.start + np.argmax(lost) / trace.rate:.1f} s, while the nearest probe has waves. "
                "That part of the signal is left out. Check the cable."
            )
            notices.append(Notice("dead_probe", message))
            lost |= trace.lost
            trace = replace(trace, level=np.where(lost, trace.level[~lost].mean(), trace.level), lost=lost)
        marked.append(trace)
    return marked, notices


def mostly_lost(traces: Sequence[Trace], window: Window) -> list[Trace]:
    """The probes that lack too much of the window."""
    part = traces[0].part(window)
    shares = [
        np.count_nonzero(trace.lost[part]) / (part.stop - part.start) if np.ptp(trace.level[part]) > 0 else 1.0
        for trace in traces
    ]
    most = min(min(shares) + MOST_LOST, NEARLY_ALL)
    return [trace for trace, share in zip(traces, shares, strict=True) if share > most]
