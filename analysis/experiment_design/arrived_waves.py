"""The incident wave that a run brought to one place, in time, on the clock of its signal.

A probe at the place shows it directly. An echo is taken out, and the wave is carried from other probes, by the same
`WaveField` that `analyse` fits.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Complexes, Floats, InputError, Notice
from ...tank import Record, Signal, Tank
from ...tank.setup.geometry import ArrivalTimes, reflector_positions
from ...tank.wavemaker.signal import linear_waves
from ...tank.wavemaker.travel import travel_seconds, travel_to
from ...tank.wavemaker.waveforms import resampled, transform_size
from ...theory import wavelength
from ...theory.paddles.matching import overall_response
from ..irregular.run import sea_amplitudes, sea_prior
from ..irregular.window import MAX_FREQUENCY_RATIO
from ..probes.groups import count_positions, on_one_slope
from ..probes.traces import Trace, Window, probe_names
from ..probes.wave_run import WaveRun
from ..quality.cleaning import clean_probes
from ..signal.time_series import fast_length, tukey
from ..user_windows import NO_WINDOWS
from ..waves.bound_waves import SecondOrderSea, bound_wave_theory
from ..waves.coefficients import cannot_separate
from ..waves.design_matrix import BACKWARD, FORWARD
from ..waves.field import WaveField
from ..waves.fitting import fit_wave_field
from ..waves.fourier import FourierTransform, SamplingError
from ..waves.priors import NOTABLE_REFLECTION

# A probe within this distance (m) of a place stands at it.
AT_PLACE_METRES = 0.005
# Over this many wavelengths, theory carries even a steep wave well.
NEAR_WAVELENGTHS = 0.05
# Probes within this many wavelengths of each other are separated together.
ARRAY_WAVELENGTHS = 1.5
# The zero of a probe is taken from the still water before the paddle moves, if that lasts this long (s).
MIN_STILL_SECONDS = 0.5
# The separation is tapered over this many periods, outside the time that is wanted.
_TAPER_PERIODS = 2
# What the wave field leaves out at a probe fades over this many wavelengths from it.
_HARMONICS_WAVELENGTHS = 0.25
# After any of these warnings, a probe's level is not to be trusted.
_FAULT_CODES = frozenset(
    {
        *("dead_probe", "stuck", "mostly_lost", "flat_water", "clipping", "broken_signal", "level_jump"),
        *("reversed_sign", "probe_order", "probe_disagrees", "array_disagrees", "missing_probe", "no_calibration"),
    }
)


class ArrivedWave(NamedTuple):
    """An incident `elevation` (m), the `method` by which it was found, and the `probes` that showed it."""

    elevation: Floats
    method: str
    probes: Sequence[Trace]


def working_probes(record: Record, tank: Tank, calibration: Calibrations | None) -> tuple[WaveRun | None, list[Notice]]:
    """Return the run's cleaned probes, or None if they show no waves, and the warnings about their faults."""
    cleaned = clean_probes(record, tank, tank.analysis.model_copy(update=NO_WINDOWS), calibration)
    return cleaned.run, [notice for notice in cleaned.findings.warnings if notice.code in _FAULT_CODES]


def has_own_signal(record: Record) -> bool:
    """Return whether wavetank played a signal during this run, so that both have the same time zero."""
    return bool(record.run and record.run.signal)


def _start_of_signal(trace: Trace, signal: Signal, tank: Tank) -> float:
    """Return when, on the record's clock, a signal began that another controller played."""
    at_paddle = linear_waves(signal.displacement[0], signal.rate, tank)
    time = np.arange(round((trace.end - trace.start) * signal.rate)) / signal.rate
    level = np.interp(time, trace.times() - trace.start, trace.level - trace.level.mean())
    size = transform_size(2 * max(at_paddle.size, level.size))
    frequency = np.fft.rfftfreq(size, 1 / signal.rate)
    predicted = np.fft.rfft(at_paddle, size) * travel_to(trace.x, tank, frequency)
    return trace.start + overall_response(frequency, predicted, np.fft.rfft(level, size), size / signal.rate).lag


def on_signal_clock(run: WaveRun, record: Record, signal: Signal) -> WaveRun:
    """Return the run with the times of its signal, and with each probe's level about still water."""
    start = 0.0 if has_own_signal(record) else _start_of_signal(run.traces[0], signal, run.tank)
    first_motion = int(np.flatnonzero(signal.displacement[0])[0]) / signal.rate
    traces = []
    for recorded in run.traces:
        trace = replace(recorded, start=recorded.start - start)
        still = trace.level[trace.part((-np.inf, first_motion))]
        zero = still.mean() if still.size >= MIN_STILL_SECONDS * trace.rate else np.median(trace.level)
        traces.append(replace(trace, level=trace.level - zero))
    return replace(run, traces=traces)


def probes_towards(x: float, run: WaveRun) -> list[Trace]:
    """Return the probes that have no reflector between them and x (m), the nearest first.

    At a structure, and where there is no such probe, they are those in front of every reflector.
    """
    section = sum(position < x - AT_PLACE_METRES for position in reflector_positions(run.tank))
    calibrated = [trace for trace in run.traces if trace.calibrated]
    beside = [trace for trace in calibrated if trace.bed_section == section or abs(trace.x - x) <= AT_PLACE_METRES]
    in_front = [trace for trace in calibrated if trace.bed_section == 0]
    if not (beside or in_front):
        raise InputError(f"No calibrated probe shows the waves that come to x = {x:g} m. Put one in front of it.")
    return sorted(beside or in_front, key=lambda trace: abs(trace.x - x))


def nearest_array(probes: Sequence[Trace], tank: Tank, period: float) -> list[Trace]:
    """Return the first of these probes that has neighbours to separate the waves with, and those, by rising x."""
    reach = ARRAY_WAVELENGTHS * float(wavelength(period, tank.depth, gravity=tank.gravity))
    for probe in probes:
        array = on_one_slope([probe, *(each for each in probes if each is not probe and abs(each.x - probe.x) < reach)])
        if count_positions(array) > 1:
            return sorted(array, key=lambda trace: trace.x)
    return sorted(on_one_slope(probes), key=lambda trace: trace.x)


def distance_notices(x: float, probes: Sequence[Trace], tank: Tank, period: float) -> list[Notice]:
    """Return a warning if the waves had to be carried far to x (m) from these probes."""
    distance = min(abs(probe.x - x) for probe in probes)
    if distance <= NEAR_WAVELENGTHS * wavelength(period, probes[0].depth, gravity=tank.gravity):
        return []
    message = (
        f"The waves at x = {x:g} m were found from {probe_names(probes)}, {distance:.2f} m away. Theory misses some of "
        "what steep waves do on the way, and the correction is then off by that. Put a probe at the place."
    )
    return [Notice("no_probe_there", message)]


def _fit_field(run: WaveRun, array: Sequence[Trace], x: float, window: Window, period: float) -> WaveField:
    """Return the waves at an array, for all the time in which they pass it on their way to or from x (m)."""
    first = array[0]
    places = [x, *(probe.x for probe in array)]
    slowest = period / MAX_FREQUENCY_RATIO
    margin = travel_seconds(max(places), run.tank, slowest) - travel_seconds(min(places), run.tank, slowest)
    margin += _TAPER_PERIODS * period
    first_sample = round((window[0] - margin - first.start) * first.rate)
    count = round((window[1] - window[0] + 2 * margin) * first.rate)
    taper = tukey(count, _TAPER_PERIODS * period * first.rate / count)
    transform = FourierTransform.tapered(first.rate, first.start + first_sample / first.rate, fast_length(count), taper)
    band = (0.5 / period, 2 / period)
    amplitudes = sea_amplitudes(replace(run, traces=list(array), peak=1 / period), transform, band)
    amplitudes = replace(amplitudes, sampling=SamplingError(transform.step, random=False))
    return fit_wave_field(amplitudes, run.tank, sea_prior(1 / period, band, band)).without_errors()


def _in_time(field: WaveField, free: Complexes, time: Floats) -> Floats:
    """Return the elevation (m) of these free waves (direction, component) and of all that they bind, at these times."""
    transform = field.amplitudes.transform
    assert transform
    frequency = transform.frequencies(0.0, 2 * field.amplitudes.frequency[-1])
    components = np.pad(free.sum(axis=0), (0, frequency.size - free.shape[1]))
    theory = bound_wave_theory(field.amplitudes, field.design, field.prior, field.waves.value)
    if field.bound and isinstance(theory, SecondOrderSea):
        components += field.bound.factors.value @ theory.at_one_place(free, frequency.size)
    return resampled(transform.tapered_series(components, frequency), transform.start, transform.rate, time)


def _incident_and_echo(field: WaveField, x: float, time: Floats) -> tuple[Floats, Floats]:
    """Return the incident elevation (m) at x (m), and all that the backward wave adds to it, at these times (s)."""
    forward = field.wave_at(FORWARD, x).value
    backward = np.where(field.resolved, field.wave_at(BACKWARD, x).value, 0)
    incident = _in_time(field, np.array([forward, np.zeros_like(forward)]), time)
    return incident, _in_time(field, np.array([forward, backward]), time) - incident


def level_at(probe: Trace, time: Floats) -> ArrivedWave:
    """Return a probe's own level at these times (s)."""
    return ArrivedWave(resampled(probe.level, probe.start, probe.rate, time), f"by the level at {probe.name}", [probe])


def incident_elevation(
    run: WaveRun, x: float, time: Floats, window: Window, period: float, *, min_echo: float = NOTABLE_REFLECTION
) -> ArrivedWave:
    """Return the incident wave at x (m) at these times (s). It is right within the `window`, in which its waves pass.

    A structure's echo is taken out if it can come in that time. A beach's is, if it is above the share `min_echo`.
    """
    tank = run.tank
    probes = probes_towards(x, run)
    nearest = probes[0]
    is_at_place = abs(nearest.x - x) <= AT_PLACE_METRES
    array = nearest_array(probes, tank, period)
    arrivals = ArrivalTimes(tank, period).arrivals(nearest.x)
    latest = arrivals.direct + window[1] - window[0]
    structure_echoes = arrivals.reflected_first is not None and arrivals.reflected_first < latest
    structure_echoes &= any(position > nearest.x - AT_PLACE_METRES for position in reflector_positions(tank))
    beach_may_echo = count_positions(array) > 1 and (arrivals.beach is None or arrivals.beach < latest)
    if is_at_place and not (structure_echoes or beach_may_echo):
        return level_at(nearest, time)

    field = _fit_field(run, array, x, window, period)
    if structure_echoes and not field.separated:
        reason = cannot_separate(array, tank, period).reason
        raise InputError(f"The structure's echo is among the waves, and cannot be taken out. {reason}")
    has_echo = structure_echoes or (field.separated and field.reflection().value > min_echo)
    if is_at_place and not has_echo:
        return level_at(nearest, time)

    incident_at_probe, echo = _incident_and_echo(field, nearest.x, time)
    at_probe = level_at(nearest, time).elevation - (echo if has_echo else 0)
    if is_at_place:
        method = f"by the level at {nearest.name}, without the echo that {probe_names(array)} separate"
        return ArrivedWave(at_probe, method, [nearest])

    # The field lacks a steep crest's highest harmonics. For a short way, those at the probe travel with the crest.
    incident, _ = _incident_and_echo(field, x, time)
    wavelengths = (x - nearest.x) / float(wavelength(period, nearest.depth, gravity=tank.gravity))
    lacking = np.interp(time - wavelengths * period, time, at_probe - incident_at_probe)
    incident += lacking * np.exp(-((wavelengths / _HARMONICS_WAVELENGTHS) ** 2))
    probes = sorted({*array, nearest}, key=lambda trace: trace.x)
    return ArrivedWave(incident, f"by the incident wave at {probe_names(probes)}, carried to the place", probes)
