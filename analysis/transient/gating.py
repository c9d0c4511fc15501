"""One burst's gate, and the paths by which it and its echoes come to the probes.

Crests outrun their group and a burst spreads as it goes, so equal gates in the traces hold different waves, and its
slow tail runs into its own echo. But carried back along its path to the focus, by linear theory, each wave is as short
as the burst was. That changes the size of no component, so it lends Kr and Kt nothing. The wave field is then fitted
with each wave confined to its gate there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, ends_at_a_wall
from ..probes.groups import in_group, separation_array
from ..probes.traces import Trace, Window, unbroken_traces
from ..probes.wave_run import WaveRun
from ..results.findings import HEADLINE
from ..signal.spectra import quantile_frequencies, weighted_peak_frequency
from ..signal.time_series import running_mean
from ..signal.uncertainty import TINY, Outcome, Uncertain, Unmeasured, error_term, scatter_term
from ..waves.field import FORWARD, WaveField
from ..waves.fourier import SCATTER_GROUPS, FourierAmplitudes
from ..waves.observation import BeachEcho, Observation
from ..waves.priors import Prior
from ..waves.solvers import WavePath
from .detection import Spell, calm_before
from .packet import Clocks, Frame

# A burst reaches to where it has fallen to the first share of its peak. Its core ends at the second.
EDGE, CORE = 0.07, 0.2
# The band leaves out these shares of the variance at its ends; the slowest ripples may not all have arrived.
TAILS = np.array([0.001, 0.99])
# It also leaves out what is below this share of the peak frequency. Those long waves fill the flume with their echoes.
MIN_FREQUENCY_RATIO = 0.4
# The peak of a burst that is a few waves long is unsure by this share, as a standard uncertainty.
PEAK = 0.012
# With no length to time the beach by, a burst this much longer at one probe than at another has an echo in it.
LONGER = 1.5
# A beach that cannot be seen apart from the burst is taken to return at least this much.
UNKNOWN_BEACH = 0.3
# A longer train is no burst, and the work of fitting it in a gate grows as the cube of its length.
MOST_PERIODS = 60
TOO_LONG = Unmeasured("long_burst", f"The waves last over {MOST_PERIODS} periods. Give --kind regular or irregular.")
_OF_THE_BURST = (*HEADLINE, "loss", "kr_plain", "kt_plain", "celerity_by_phases", "wavelength_by_phases")
CUT_OFF = Unmeasured("burst_cut_off", "Every burst is cut off at a probe, by a gap or by an end of the record.")


@dataclass(frozen=True, eq=False, kw_only=True)
class GatedBurst(Observation):
    """`gate` is when the burst passes x = `focus`, and `length` (s) is that of its core.

    `gated` has each probe's own components within that gate, and `first` those of the burst at the first probe. An echo
    that cannot be timed may have lengthened the burst at the probes `lengthened`. A gap or an end of the record cuts it
    at the probes `incomplete`. The probes `with_echo` have the whole of its reflection.
    """

    frame: Frame
    focus: float
    gate: Window
    length: float
    gated: FourierAmplitudes
    first: Complexes = field(repr=False)
    lengthened: tuple[str, ...]
    incomplete: tuple[str, ...]
    with_echo: Sequence[Trace]

    def _routes(self, sensors: Sequence[Trace]) -> list[tuple[tuple[float, ...], float]]:
        """Return the places at which each echo turns, with its greatest size. The wanted reflection comes first."""
        tank, mirror = self.run.tank, self.frame.clocks.mirror
        end = None if ends_at_a_wall(tank) else tank.length
        beach = max(tank.uncertainty.beach, UNKNOWN_BEACH)
        size = beach if mirror == end else 1.0
        if mirror is not None and sensors[-1].x < mirror:
            routes = [((mirror,), size), ((mirror, 0.0), size), ((mirror, 0.0, mirror), size)]
            return [*routes, ((end,), beach)] if end and end != mirror else routes
        routes = [((end,), beach), ((end, mirror), beach)] if end and mirror is not None else []
        return [*routes, ((mirror, 0.0), 1.0)] if mirror is not None else routes

    def prior_at(self, sensors: Sequence[Trace]) -> Prior:
        frame, clocks, period = self.frame, self.frame.clocks, self.frame.period
        start, end = np.subtract(self.gate, frame.transform.start).tolist()
        paths = [WavePath(False, (start, end), frame.carrier(self.focus, sensors[0].x))]
        # A structure answers a little late, and a long one from its far end too.
        late = period + (2 * clocks.peak.between(*clocks.peak.span) if clocks.peak.span else 0.0)

        def delay(turns: tuple[float, ...], x: float) -> float:
            return sum(clocks.quick.between(*leg) for leg in pairwise((x, *turns, x)))

        wanted: list[tuple[float, ...]] = [()]
        for number, (turns, size) in enumerate(self._routes(sensors)):
            backwards = len(turns) % 2 == 1
            apart = [abs(delay(turns, sensor.x) - delay(other, sensor.x)) for sensor in sensors for other in wanted]
            if (number == 0 and backwards) or min(apart) < end - start + late < MOST_PERIODS / 2 * period:
                paths.append(
                    WavePath(backwards, (start, end + late), frame.carrier(self.focus, *turns, sensors[0].x), size)
                )
            if number == 0 and backwards:
                wanted.append(turns)
        measurable = all(sensor in self.with_echo for sensor in sensors)
        return replace(self.prior, paths=paths, one_way=len(wanted) == 1 or not measurable)

    def at_each_probe(self) -> FourierAmplitudes:
        return self.gated.at([sensor for sensor in self.gated.sensors if sensor.name not in self.incomplete])

    def at_the_focus(self, front: WaveField | None) -> Complexes:
        """Return the components of the burst at the focus."""
        x, lines = (front.sensors[0].x, front.elevation(FORWARD)) if front else (self.run.traces[0].x, self.first)
        return lines * self.frame.carrier(self.focus, x).conj()

    def period(self, front: WaveField | None) -> Outcome:
        variance = np.abs(self.at_the_focus(front)) ** 2 * self.amplitudes.within(self.prior.band)
        if not variance.any():
            return Unmeasured("flat_water", "The burst has no waves in the frequency band.")
        period = 1 / weighted_peak_frequency(self.frame.frequency, variance)
        return (period + error_term("peak", PEAK * period)).measured("s", "peak of the gated spectrum")

    def window_at(self, x: float) -> Window:
        frame, first = self.frame, self.run.traces[0]
        start = frame.extent(self.at_the_focus(None) * frame.carrier(self.focus, x), EDGE)[0]
        end = min(start + frame.period + frame.clocks.first_echo(x, structure=False), frame.transform.window[1])
        return max(start - 2 * frame.period, first.start, frame.time[0]), float(end)

    def gate_in_trace(self, burst: Complexes, trace: Trace, *, whole: bool = False) -> Window:
        """Return when the `burst` passes a probe, until its first echo. A `whole` one ignores the structure's echo."""
        frame = self.frame
        there = burst * frame.carrier(self.focus, trace.x)
        (start, peak, end), arrives = frame.extent(there, EDGE), frame.extent(there, CORE)[0]
        echo = frame.clocks.first_echo(trace.x, structure=not whole)
        end = max(min(end, arrives + frame.period / 2 + echo), peak + frame.period / 2)
        return float(np.clip(start, trace.start, trace.end)), float(np.clip(end, trace.start, trace.end))


def _gate(frame: Frame, views: Sequence[tuple[Complexes, float]], spell: Spell) -> tuple[Window, list[float]]:
    """Return the gate at the focus, and the length of the burst's core in each view of it.

    Each view comes with the time after which its first echo arrives.
    """
    period = frame.period
    near = spell.peak - 2 * period, spell.peak + 2 * period
    edges = [frame.extent(lines, EDGE, near) for lines, _ in views]
    cores = [frame.extent(lines, CORE, near) for lines, _ in views]
    # Leftovers can only make a burst begin early, and an echo can only lengthen it.
    arrives = min(core[0] for core in cores)
    start = max(min(edge[0] for edge in edges), arrives - 2 * period)
    shortest = min(core[2] for core in cores)
    lengths = [max(end - begins - period, period / 2) for begins, _, end in cores]
    clear = [
        min(edge[2], core[2] + 2 * period)
        for edge, core, (_, room), length in zip(edges, cores, views, lengths, strict=True)
        if arrives + room > core[2] and length < LONGER * min(lengths) + period
    ]
    return (start, max([shortest, *clear])), lengths


def _leftover(run: WaveRun, trace: Trace, before: Window, period: float) -> float:
    """Return the variance of the waves that a probe shows before the burst. A seiche is too slow to count."""
    level, lag = trace.level[trace.part(before)], trace.samples_in(period / 2)
    if level.size < 3 * lag:
        return 0.0
    like_the_burst = running_mean(np.ptp(level) + level[lag:] - level[:-lag], lag // 2 + 1)[lag // 2 : -lag // 2] / 2
    return max(float(like_the_burst.var()) - run.periodograms[trace.name].noise ** 2 / (lag + 2), 0.0)


def _with_noise(run: WaveRun, frame: Frame, lines: Mapping[str, Complexes], leftover: Floats) -> FourierAmplitudes:
    """Return the probes' components, with a scatter that is drawn at random.

    It has the size of each probe's noise, and of the variance (component, probe) that is `leftover` from earlier waves.
    """
    z = np.array([lines[trace.name] for trace in run.traces]).T
    noise = np.array([run.periodograms[trace.name].floor for trace in run.traces]) * frame.transform.step
    draws = np.random.default_rng(0).standard_normal((SCATTER_GROUPS, *z.shape, 2)).view(complex)[..., 0]
    scatter = scatter_term(draws * np.sqrt((noise + leftover) / 2 / SCATTER_GROUPS), SCATTER_GROUPS)
    noise = np.broadcast_to(noise, z.shape)
    return FourierAmplitudes(
        tuple(run.traces), frame.frequency, z + scatter, noise, frame.transform.start, frame.transform
    )


def _crest_factor(frame: Frame, lines: Complexes) -> float:
    """Return the amplitude at which most of the burst's energy travels, over its root mean square."""
    energy = frame.envelope(lines) ** 2
    return float(np.sqrt(2 * (energy @ energy) / (energy.sum() + TINY)) / (np.linalg.norm(lines) + TINY))


def gate_burst(
    run: WaveRun, spell: Spell, following: float, levels: Mapping[str, float], clocks: Clocks, focus: float
) -> GatedBurst:
    """Return the burst that peaks in this `spell`. The next one peaks at the focus at the time `following`."""
    traces, period, mirror = run.traces, clocks.period, clocks.mirror
    first, behind = traces[0], unbroken_traces(in_group(traces, DOWNSTREAM) or traces)[0]
    furthest, lead = max(traces[-1].x, 2 * (mirror or 0) - first.x), 2 * spell.length + 4 * period
    ahead = clocks.longest(min(first.x, focus), focus) + lead
    onward = clocks.longest(min(first.x, focus), furthest) + lead
    begins = float(np.clip(spell.peak - ahead, first.start, first.end - period))
    span = begins, min(max(spell.peak + onward, first.start + period), first.end)
    frame = Frame.around(span, onward + ahead, first, clocks)
    lines = {trace.name: frame.lines(trace, levels[trace.name]) for trace in traces}
    at_the_focus = {trace.name: lines[trace.name] * frame.carrier(trace.x, focus) for trace in traces}

    forward, backward = frame.forward_lines(traces, levels)
    forward = forward * frame.carrier(first.x, focus)
    views = [(forward, clocks.first_echo(first.x, structure=backward is None))]
    views.append((at_the_focus[behind.name], clocks.first_echo(behind.x)))
    gate, lengths = _gate(frame, views, spell)
    too_long = gate[1] - gate[0] > MOST_PERIODS * period
    gate, length = (gate[0], min(gate[1], gate[0] + MOST_PERIODS * period)), min(lengths)
    lengthened = [first, behind][np.argmax(lengths)].name if max(lengths) > LONGER * length + period else None

    def passes(*places: float) -> Window:
        path = clocks.peak.direct(places[0]) + sum(clocks.peak.between(*leg) for leg in pairwise(places))
        middle = spell.peak + path - clocks.peak.direct(focus)
        return middle - length / 2 - period, middle + length / 2 + period

    def is_cut(trace: Trace, during: Window) -> bool:
        beyond = during[0] + period < trace.start or during[1] - period > trace.end
        return beyond or bool(trace.lost[trace.part(during)].any())

    incomplete = tuple(trace.name for trace in traces if is_cut(trace, passes(trace.x)))
    whole = [trace for trace in traces if trace.name not in incomplete]
    arrays = {group: separation_array(whole, group) for group in (UPSTREAM, DOWNSTREAM)}
    with_echo: list[Trace] = []
    if mirror is not None and arrays[UPSTREAM] and arrays[UPSTREAM][-1].x < mirror:
        with_echo = [trace for trace in arrays[UPSTREAM] if not is_cut(trace, passes(mirror, trace.x))]
        returns = passes(mirror, (with_echo or traces)[0].x)[1]
        with_echo = with_echo if returns < following - spell.peak + passes(first.x)[0] + 2 * period else []

    burst = frame.gated(forward, gate)
    low, high = quantile_frequencies(frame.frequency, np.abs(burst) ** 2, TAILS).tolist()
    band = run.settings.band or (max(low, MIN_FREQUENCY_RATIO / period), high)
    at_first = burst * frame.carrier(focus, first.x)
    calm = [_leftover(run, trace, calm_before(spell, trace, clocks, focus), period) for trace in traces]
    shape = np.abs(burst) ** 4
    amplitudes = _with_noise(run, frame, lines, np.outer(shape / (shape.sum() + TINY), calm))
    gated = np.array([frame.gated(at_the_focus[trace.name], gate) for trace in traces]).T
    lost = {group for group, array in arrays.items() if in_group(traces, group) and not array}
    missing = ["kt", "loss"] * bool(lost) + [*_OF_THE_BURST] * (UPSTREAM in lost)
    return GatedBurst(
        run=run,
        amplitudes=amplitudes.at(whole or traces),
        arrays=arrays,
        prior=Prior(peak=1 / period, band=band, crest_factor=_crest_factor(frame, at_first), description="gated burst"),
        height_per_rms=None,
        beach=BeachEcho(0.0, 0.0, steady=False),
        cut_off=dict.fromkeys(missing, CUT_OFF) | dict.fromkeys(_OF_THE_BURST if too_long else (), TOO_LONG),
        frame=frame,
        focus=focus,
        gate=gate,
        length=length,
        gated=replace(amplitudes, z=Uncertain(gated)),
        first=at_first,
        lengthened=(lengthened,) if lengthened and not run.tank.length else (),
        incomplete=incomplete,
        with_echo=with_echo,
    )
