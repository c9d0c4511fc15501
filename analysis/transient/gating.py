"""One burst's gate, and the paths by which the burst and its echoes come to the probes.

Crests outrun their group, and a burst spreads as it goes. So equal gates in the traces hold different waves, and the
slow tail of a burst runs into its own echo. But when linear theory carries a wave back along its path to the focus, it
is as short as the burst was. That changes no component's amplitude, so it lends nothing to Kr and Kt. The wave field is
then fitted with each wave confined to its gate at the focus.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, ends_at_a_wall
from ..probes.groups import separation_array
from ..probes.thresholds import ONSET_SHARE
from ..probes.traces import Trace, Window, in_group, unbroken_traces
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
from .detection import MAX_LENGTH_RATIO, Packet, calm_window
from .packet import BurstArrivals, PacketTransform

# A burst reaches to where its envelope has fallen to this share of its peak. Its *core* ends at ONSET_SHARE.
EDGE_SHARE = 0.07
# The band lies between these quantiles of the variance. The slowest ripples may not all have arrived.
BAND_QUANTILES = np.array([0.001, 0.99])
# It also leaves out all below this multiple of the peak frequency. Those long waves fill the flume with their echoes.
MIN_FREQUENCY_RATIO = 0.4
# This is the relative standard uncertainty of the peak period of a burst that is a few waves long.
PEAK_PERIOD_ERROR = 0.012
# A beach that cannot be seen apart from the burst is taken to be able to reflect at least this much.
UNKNOWN_BEACH_REFLECTION = 0.3
# A longer train is no burst, and the work of fitting it in a gate grows as the cube of its length.
MAX_GATE_PERIODS = 60

TOO_LONG = Unmeasured(
    "long_burst", f"The waves last over {MAX_GATE_PERIODS} periods. Give --kind regular or irregular."
)
CUT_OFF = Unmeasured("burst_cut_off", "Every burst is cut off at a probe, by a gap or by an end of the record.")
_BURST_VALUES = (*HEADLINE, "loss", "kr_plain", "kt_plain", "celerity_by_phases", "wavelength_by_phases")


class _Echo(NamedTuple):
    """An echo `turns` at each of these x in order, and is at most `max_size` times as high as the burst."""

    turns: tuple[float, ...]
    max_size: float

    @property
    def travels_backward(self) -> bool:
        return len(self.turns) % 2 == 1


@dataclass(frozen=True, eq=False, kw_only=True)
class GatedBurst(Observation):
    """One burst, ready for the fit of the wave field.

    Attributes
    ----------
    focus, gate
        The x (m) at which the burst is shortest, and the time (s) in which it passes there.
    gated_amplitudes
        Each probe's own components, carried to the focus and confined to the gate.
    at_first_probe
        The components of the gated burst at the first probe.
    lengthened
        The probes at which an echo that cannot be timed may have lengthened the burst.
    incomplete
        The probes at which a gap or an end of the record cuts the burst.
    with_echo
        The upstream probes that recorded the whole of its reflection.
    """

    transform: PacketTransform
    focus: float
    gate: Window
    gated_amplitudes: FourierAmplitudes
    at_first_probe: Complexes = field(repr=False)
    lengthened: tuple[str, ...]
    incomplete: tuple[str, ...]
    with_echo: Sequence[Trace]

    def prior_at(self, sensors: Sequence[Trace]) -> Prior:
        """Return the prior with the paths of the burst, its reflection, and any echo that overlaps either."""
        transform = self.transform
        arrivals = transform.arrivals
        start, end = np.subtract(self.gate, transform.fourier.start).tolist()
        # A structure answers a little late, and a long one answers from its far end too.
        lateness = transform.period + (2 * arrivals.peak.between(*arrivals.peak.span) if arrivals.peak.span else 0.0)
        echo_length = end - start + lateness
        paths = [WavePath(False, (start, end), transform.carrier(self.focus, sensors[0].x))]
        wanted_delays = [np.zeros(len(sensors))]
        for index, echo in enumerate(self._echoes(sensors)):
            delays = np.array([_round_trip(arrivals, sensor.x, echo.turns) for sensor in sensors])
            is_reflection = index == 0 and echo.travels_backward
            overlaps = np.abs(delays - wanted_delays).min() < echo_length < MAX_GATE_PERIODS / 2 * transform.period
            if is_reflection or overlaps:
                carrier = transform.carrier(self.focus, *echo.turns, sensors[0].x)
                paths.append(WavePath(echo.travels_backward, (start, end + lateness), carrier, echo.max_size))
            if is_reflection:
                wanted_delays.append(delays)
        has_reflection = len(wanted_delays) > 1 and all(sensor in self.with_echo for sensor in sensors)
        return replace(self.prior, paths=paths, one_way=not has_reflection)

    def _echoes(self, sensors: Sequence[Trace]) -> list[_Echo]:
        """Return the echoes that can come to these sensors. The first reflection, if there is one, comes first."""
        tank = self.run.tank
        reflector = self.transform.arrivals.reflector
        if reflector is None:
            return []
        beach = None if ends_at_a_wall(tank) else tank.length
        beach_size = max(tank.uncertainty.beach, UNKNOWN_BEACH_REFLECTION)
        wavemaker = 0.0
        if sensors[-1].x >= reflector:
            from_beach = [_Echo((beach,), beach_size), _Echo((beach, reflector), beach_size)] if beach else []
            return [*from_beach, _Echo((reflector, wavemaker), 1.0)]
        size = beach_size if reflector == beach else 1.0
        echoes = [_Echo((reflector, wavemaker, reflector)[:count], size) for count in (1, 2, 3)]
        return [*echoes, _Echo((beach,), beach_size)] if beach and beach != reflector else echoes

    def at_each_probe(self) -> FourierAmplitudes:
        """Return the gated components at the probes that recorded the whole burst."""
        sensors = self.gated_amplitudes.sensors
        return self.gated_amplitudes.at([sensor for sensor in sensors if sensor.name not in self.incomplete])

    def at_focus(self, upstream: WaveField | None) -> Complexes:
        """Return the burst's components at the focus, from the fitted wave field if there is one."""
        if upstream:
            return upstream.elevation(FORWARD) * self.transform.carrier(self.focus, upstream.sensors[0].x).conj()
        return self.at_first_probe * self.transform.carrier(self.focus, self.run.traces[0].x).conj()

    def period(self, upstream: WaveField | None, /) -> Outcome:
        """Return the peak period of the burst's spectrum."""
        variance = np.where(self.amplitudes.within(self.prior.band), np.abs(self.at_focus(upstream)) ** 2, 0)
        if not variance.any():
            return Unmeasured("flat_water", "The burst has no waves in the frequency band.")
        period = 1 / weighted_peak_frequency(self.transform.frequency, variance)
        return (period + error_term("peak", PEAK_PERIOD_ERROR * period)).measured("s", "peak of the gated spectrum")

    def with_structure(self, tank: Tank) -> Self:
        arrivals = BurstArrivals.of_train(tank, self.transform.period)
        return replace(self, transform=replace(self.transform, arrivals=arrivals))

    def window_at(self, x: float) -> Window:
        """Return the time from just before the burst reaches x until an echo of the beach or the wavemaker can."""
        transform = self.transform
        envelope = transform.envelope(self.at_focus(None) * transform.carrier(self.focus, x))
        arrival = transform.extent(envelope, EDGE_SHARE).start
        echo = arrival + transform.period + transform.arrivals.first_echo(x, structure=False)
        start = max(arrival - 2 * transform.period, self.run.traces[0].start, transform.time[0])
        return start, float(min(echo, transform.fourier.window[1]))

    def gate_in_trace(self, at_focus: Complexes, trace: Trace, *, reflection_removed: bool = False) -> Window:
        """Return when the burst with these components passes a probe, until its first echo comes."""
        transform = self.transform
        envelope = transform.envelope(at_focus * transform.carrier(self.focus, trace.x))
        edges = transform.extent(envelope, EDGE_SHARE)
        core = transform.extent(envelope, ONSET_SHARE)
        echo_delay = transform.arrivals.first_echo(trace.x, structure=not reflection_removed)
        end = max(min(edges.end, core.start + transform.period / 2 + echo_delay), edges.peak + transform.period / 2)
        return min(max(edges.start, trace.start), trace.end), min(max(end, trace.start), trace.end)


def _round_trip(arrivals: BurstArrivals, x: float, turns: Sequence[float]) -> float:
    """Return the least time (s) in which a wave goes from x, turns at each of these places, and is back at x."""
    return sum(arrivals.quick.between(*leg) for leg in pairwise((x, *turns, x)))


def gate_burst(
    run: WaveRun,
    packet: Packet,
    next_time: float,
    still_levels: Mapping[str, float],
    arrivals: BurstArrivals,
    focus: float,
) -> GatedBurst:
    """Return the burst of this packet. The next burst peaks at the focus at `next_time` (s)."""
    traces = run.traces
    first = traces[0]
    period = arrivals.period
    transform = _transform_around(packet, traces, still_levels, arrivals, focus)
    at_focus = {trace: transform.components(trace) * transform.carrier(trace.x, focus) for trace in traces}
    forward, backward = transform.separate_at_first(traces)
    forward = forward * transform.carrier(first.x, focus)

    # The burst is viewed from in front of the structure and from behind it, where other echoes come.
    behind = unbroken_traces(in_group(traces, DOWNSTREAM) or traces)[0]
    views = [
        _View(first, transform.envelope(forward), arrivals.first_echo(first.x, structure=backward is None)),
        _View(behind, transform.envelope(at_focus[behind]), arrivals.first_echo(behind.x)),
    ]
    (start, end), core_length, lengthened = _find_gate(transform, views, packet)
    gate = start, min(end, start + MAX_GATE_PERIODS * period)
    burst = transform.gated(forward, gate)
    at_first_probe = burst * transform.carrier(focus, first.x)

    coverage = _Coverage(arrivals, packet.time - arrivals.peak.direct(focus), core_length)
    complete = [trace for trace in traces if coverage.is_recorded(trace, trace.x)]
    arrays = {group: separation_array(complete, group) for group in (UPSTREAM, DOWNSTREAM)}
    lost_groups = [group for group, array in arrays.items() if in_group(traces, group) and not array]
    cut_off: dict[str, Unmeasured] = dict.fromkeys(("kt", "loss") if lost_groups else (), CUT_OFF)
    if UPSTREAM in lost_groups or gate[1] < end:
        cut_off |= dict.fromkeys(_BURST_VALUES, TOO_LONG if gate[1] < end else CUT_OFF)

    calms = [calm_window(packet, trace, arrivals, focus) for trace in traces]
    amplitudes = _amplitudes_with_scatter(run, transform, burst, calms)
    gated = np.array([transform.gated(at_focus[trace], gate) for trace in traces]).T
    low, high = quantile_frequencies(transform.frequency, np.abs(burst) ** 2, BAND_QUANTILES).tolist()
    prior = Prior(
        peak=1 / period,
        band=run.settings.band or (max(low, MIN_FREQUENCY_RATIO / period), high),
        crest_factor=_crest_factor(transform, at_first_probe),
        description="gated burst",
    )
    return GatedBurst(
        run=run,
        amplitudes=amplitudes.at(complete or traces),
        arrays=arrays,
        prior=prior,
        height_per_rms=None,
        beach=BeachEcho(0.0, 0.0, steady=False),
        cut_off=cut_off,
        transform=transform,
        focus=focus,
        gate=gate,
        gated_amplitudes=replace(amplitudes, z=Uncertain(gated)),
        at_first_probe=at_first_probe,
        lengthened=() if run.tank.length else lengthened,  # With the tank's length, every echo is timed.
        incomplete=tuple(trace.name for trace in traces if trace not in complete),
        with_echo=coverage.probes_with_echo(arrays[UPSTREAM], first, next_time - packet.time),
    )


def _transform_around(
    packet: Packet, traces: Sequence[Trace], still_levels: Mapping[str, float], arrivals: BurstArrivals, focus: float
) -> PacketTransform:
    """Return a transform that holds the burst at every probe, and its reflection at the first."""
    first = traces[0]
    nearest_x = min(first.x, focus)
    margin = 2 * packet.length + 4 * arrivals.period
    before = arrivals.longest_travel(nearest_x, focus) + margin
    after = arrivals.longest_travel(nearest_x, arrivals.unfolded_end(traces)) + margin
    start = min(max(packet.time - before, first.start), first.end - arrivals.period)
    end = min(max(packet.time + after, first.start + arrivals.period), first.end)
    return PacketTransform.around((start, end), after + before, first, still_levels, arrivals)


class _View(NamedTuple):
    """The burst's `envelope` at the focus, as one probe gives it. The first echo comes `echo_delay` (s) later there."""

    trace: Trace
    envelope: Floats
    echo_delay: float


def _find_gate(
    transform: PacketTransform, views: Sequence[_View], packet: Packet
) -> tuple[Window, float, tuple[str, ...]]:
    """Return the gate at the focus, the length (s) of the burst's core, and any probe where it is far longer."""
    period = transform.period
    near = packet.time - 2 * period, packet.time + 2 * period
    edges = [transform.extent(view.envelope, EDGE_SHARE, near) for view in views]
    cores = [transform.extent(view.envelope, ONSET_SHARE, near) for view in views]
    lengths = [max(core.end - core.start - period, period / 2) for core in cores]
    max_length = MAX_LENGTH_RATIO * min(lengths) + period
    # Leftover waves can only make a burst begin early, and an echo can only make it end late.
    arrival = min(core.start for core in cores)
    start = max(min(edge.start for edge in edges), arrival - 2 * period)
    end = min(core.end for core in cores)
    for view, edge, core, length in zip(views, edges, cores, lengths, strict=True):
        if core.end < arrival + view.echo_delay and length < max_length:  # This view is clear of echoes.
            end = max(end, min(edge.end, core.end + 2 * period))
    lengthened = tuple(view.trace.name for view, length in zip(views, lengths, strict=True) if length > max_length)
    return (start, end), min(lengths), lengthened


class _Coverage(NamedTuple):
    """Which probes recorded a burst whose peak left x = 0 at the time `sent`, and whose core has this `length` (s)."""

    arrivals: BurstArrivals
    sent: float
    length: float

    def passage(self, *path: float) -> Window:
        """Return when the core passes the last x of a path, with a period to spare at each end."""
        times = self.arrivals.peak
        middle = self.sent + times.direct(path[0]) + sum(times.between(*leg) for leg in pairwise(path))
        half_length = self.length / 2 + self.arrivals.period
        return middle - half_length, middle + half_length

    def is_recorded(self, trace: Trace, *path: float) -> bool:
        """Return whether the core lies within the record, and clear of gaps, when it comes to a probe by this path."""
        start, end = self.passage(*path)
        period = self.arrivals.period
        return trace.start <= start + period and end - period <= trace.end and not trace.has_gap_in((start, end))

    def probes_with_echo(self, upstream: Sequence[Trace], first: Trace, interval: float) -> list[Trace]:
        """Return the probes that recorded the whole reflection before the next burst, which is `interval` (s) later."""
        reflector = self.arrivals.reflector
        if reflector is None or not upstream or upstream[-1].x >= reflector:
            return []
        probes = [trace for trace in upstream if self.is_recorded(trace, reflector, trace.x)]
        next_arrival = self.passage(first.x)[0] + interval + 2 * self.arrivals.period
        return probes if probes and self.passage(reflector, probes[0].x)[1] < next_arrival else []


def _amplitudes_with_scatter(
    run: WaveRun, transform: PacketTransform, burst: Complexes, calms: Sequence[Window]
) -> FourierAmplitudes:
    """Return the probes' components, with errors that are drawn at random.

    The errors have the variance of each probe's noise, and of the waves that are left over in its window of calm.
    Those waves are taken to lie near the peak of the burst's spectrum.
    """
    z = np.array([transform.components(trace) for trace in run.traces]).T
    noise = np.array([run.periodograms[trace.name].floor for trace in run.traces]) * transform.fourier.step
    leftover = [
        _leftover_variance(run, trace, calm, transform.period) for trace, calm in zip(run.traces, calms, strict=True)
    ]
    shape = np.abs(burst) ** 4
    variance = noise + np.outer(shape / (shape.sum() + TINY), leftover)
    draws = np.random.default_rng(0).standard_normal((SCATTER_GROUPS, *z.shape, 2)).view(complex)[..., 0]
    scatter = scatter_term(draws * np.sqrt(variance / 2 / SCATTER_GROUPS), SCATTER_GROUPS)
    fourier = transform.fourier
    noise = np.broadcast_to(noise, z.shape)
    return FourierAmplitudes(tuple(run.traces), transform.frequency, z + scatter, noise, fourier.start, fourier)


def _leftover_variance(run: WaveRun, trace: Trace, calm: Window, period: float) -> float:
    """Return the variance of the waves that a probe shows before the burst. A seiche is too slow to count."""
    level = trace.level[trace.part(calm)]
    lag = trace.samples_in(period / 2)
    if level.size < 3 * lag:
        return 0.0
    # Half the change over half a period keeps waves of that period whole. The range is added to make it positive.
    change = np.ptp(level) + level[lag:] - level[:-lag]
    waves = running_mean(change, lag // 2 + 1)[lag // 2 : -lag // 2] / 2
    return max(float(waves.var()) - run.periodograms[trace.name].noise ** 2 / (lag + 2), 0.0)


def _crest_factor(transform: PacketTransform, components: Complexes) -> float:
    """Return the amplitude at which most of the burst's energy travels, divided by its root mean square."""
    energy = transform.envelope(components) ** 2
    return float(np.sqrt(2 * (energy @ energy) / (energy.sum() + TINY)) / (np.linalg.norm(components) + TINY))
