"""What one burst of several waves gives beyond its wave fields: its crests, and its highest wave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...tank.setup.geometry import UPSTREAM, obstacle_span
from ..probes.arrays import wavenumbers
from ..probes.groups import count_positions
from ..probes.traces import Trace, in_group, probe_names
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..signal.noise import DEAD_BAND
from ..signal.uncertainty import Z95, Measured, Outcome, Uncertain, Unmeasured, error_term
from ..waves.celerity import CELERITY_NAMES
from ..waves.coefficients import coefficients
from ..waves.field import BACKWARD, WaveField
from ..waves.fitting import fit_wave_field
from ..waves.observation import FittedFlume
from .crests import CrestTrack, ProbeCrests, SmoothedLevel, find_crests, track_burst_crests
from .gating import GatedBurst

# These four are standard uncertainties. The choice of gate changes a ratio of spectra by a share of that ratio, and by
# a share of the incident wave. Both were found on linear bursts that were built with known values.
GATE_ERROR = 0.005
GATE_ERROR_FLOOR = 0.002
# Sampling and smoothing change one wave's height by this share, however well the probe is calibrated.
HEIGHT_ERROR = 0.002
# The crests of one burst differ in speed by this share, so their mean depends on which of them could be tracked.
CREST_SPEED_ERROR = 0.02

# An echo is said to overlap a burst if it cannot be told from this share of it.
MIN_OVERLAP_SHARE = 0.05
# An obstacle delays a wave by about this phase (rad).
OBSTACLE_PHASE_LAG = 0.3

TOO_FEW_POSITIONS = Unmeasured("too_few_probes", "Two working probes at different x positions are needed.")
NO_TRACKED_CREST = Unmeasured("no_crests", "No reliable crest could be tracked between the probes.")


@dataclass(frozen=True, eq=False)
class MeasuredBurst:
    """The `findings` of one repeat, its `crests` at each probe, and the `tracks` of those crests along the flume.

    An echo is mixed with it at the probes in `overlap`. It is `incomplete` if some probe did not record all of it.
    """

    findings: Findings
    crests: Sequence[ProbeCrests]
    tracks: tuple[CrestTrack, ...]
    overlap: tuple[str, ...]
    incomplete: bool


def why_no_echo(reflector: float | None) -> Unmeasured:
    """Return the reason why a burst has no Kr. `reflector` is the x of what reflects it, if that is known."""
    if reflector is None:
        reason = "The arrival time of the beach's echo is unknown. Give the tank's length in the tank file."
    else:
        reason = "The reflection overlaps the burst or the next burst, or arrives after the record ends."
    return Unmeasured("no_echo", reason)


def measure_burst(
    flume: FittedFlume, burst: GatedBurst, levels: Mapping[Trace, SmoothedLevel], span: Sequence[Trace]
) -> MeasuredBurst:
    """Return the values of a burst whose wave fields are fitted. Crests are timed between the ends of the `span`."""
    run = burst.run
    at_focus = burst.at_focus(flume.upstream)
    crests = [
        find_crests(
            trace, levels[trace], burst.gate_in_trace(at_focus, trace), burst.transform.period, run.settings.crossing
        )
        for trace in run.traces
    ]
    tracks = track_burst_crests(burst.transform, at_focus, burst.focus, crests)

    findings = flume.findings | _reflection_from_fewer_probes(flume, burst)
    findings |= _add_gate_errors(findings, burst)
    findings |= withhold(("reflected_height", "transmitted_height", "beach_reflection"), NOT_APPLICABLE)
    if flume.upstream:
        findings |= Findings({"incident_height": _highest_incident_wave(burst, flume.upstream, levels)})
    if obstacle_span(run.tank) is None and in_group(run.traces, UPSTREAM):
        findings |= Findings({"beach_reflection": findings.values["kr"]})
    echo_share = max((field.overlap for field in flume.fields), default=0.0)
    by_crests = _celerity_by_crests(tracks, span, burst, echo_share)
    findings |= Findings({f"{name}_by_crests": value for name, value in by_crests.items()} | {**burst.cut_off})
    period = findings.measured("period")
    if period and not findings.measured("celerity") and count_positions(span) > 1 and span[0].group != span[-1].group:
        findings |= _celerity_across_obstacle(burst, span[0], span[-1], period)

    overlapped = [field for field in flume.fields if field.overlap > MIN_OVERLAP_SHARE]
    overlap = tuple(sensor.name for field in overlapped for sensor in field.sensors)
    return MeasuredBurst(findings, crests, tracks, overlap + burst.lengthened, bool(burst.incomplete))


def _reflection_from_fewer_probes(flume: FittedFlume, burst: GatedBurst) -> Findings:
    """Return Kr and the loss if the record ends before the reflection has passed all the upstream probes."""
    if not flume.upstream or flume.upstream.separated:
        return Findings()
    if not burst.with_echo:
        return withhold(("kr", "loss"), why_no_echo(burst.transform.arrivals.reflector))
    tank = burst.run.tank
    upstream = fit_wave_field(burst.amplitudes.at(burst.with_echo), tank, burst.prior_at(burst.with_echo))
    values = coefficients(upstream, flume.downstream, tank, burst.beach, 1.0)
    return Findings({name: values[name] for name in ("kr", "kr_plain", "loss") if name in values})


def _add_gate_errors(findings: Findings, burst: GatedBurst) -> Findings:
    """Return Kr, Kt and each Kd with the errors of the gate, and of an echo that could not be timed."""
    untimed_echo = burst.run.tank.uncertainty.beach if burst.lengthened else 0.0
    factor = 1 + error_term("gate", GATE_ERROR) + error_term("echo", untimed_echo)
    floor = error_term("gate", GATE_ERROR_FLOOR)
    ratios = {}
    for path, ratio in findings.values.items():
        if isinstance(ratio, Measured) and (path in ("kr", "kt", "kr_plain", "kt_plain") or path.endswith(".kd")):
            ratios[path] = (ratio * factor + floor).measured("1", ratio.method)
    return Findings(ratios)


def _highest_incident_wave(burst: GatedBurst, upstream: WaveField, levels: Mapping[Trace, SmoothedLevel]) -> Outcome:
    """Return the height of the highest wave at the first upstream probe, after the reflection is removed."""
    trace = next(trace for trace in in_group(burst.run.traces, UPSTREAM) if trace.name not in burst.incomplete)
    transform = burst.transform
    fourier = transform.fourier
    elevation, smoothing = levels[trace]
    reflection = Uncertain(np.zeros(transform.frequency.size, complex))
    if upstream.separated:
        reflection = upstream.wave_at(BACKWARD, trace.x)
        elevation = elevation - transform.samples_at(reflection.value, trace)
    gate = burst.gate_in_trace(burst.at_focus(upstream), trace, reflection_removed=upstream.separated)
    level = SmoothedLevel(elevation, smoothing)
    waves = find_crests(trace, level, gate, transform.period, burst.run.settings.crossing).waves()
    if not len(waves):
        return Unmeasured("no_crests", f"The burst has no whole wave at {trace.name}.")
    highest = int(np.argmax(waves.height))

    # The errors of the reflection, at the times of that crest and that trough, are errors of the height too.
    times = np.nan_to_num([waves.crest_time[highest], waves.trough_time[highest]], nan=gate[0]) - fourier.start
    at_crest, at_trough = np.exp(1j * np.outer(times, upstream.amplitudes.omega)) * 2 / (fourier.size * fourier.scale)
    removed = (reflection * (at_crest - at_trough)).sum().real
    relative_errors = (
        error_term("gain", trace.gain_u95 / Z95, trace.name)
        + error_term("gate", HEIGHT_ERROR)
        + error_term("echo", upstream.overlap / Z95)
    )
    noise = error_term("scatter", np.sqrt(2) * smoothing.dead_band / DEAD_BAND)
    height = float(waves.height[highest]) * (1 + relative_errors) + noise + removed.value - removed
    return height.measured("m", f"the highest incident wave at {trace.name}")


def _celerity_by_crests(
    tracks: Sequence[CrestTrack], span: Sequence[Trace], burst: GatedBurst, echo_share: float
) -> dict[str, Outcome]:
    """Return the mean celerity and wavelength of the crests that are in no doubt."""
    if count_positions(span) < 2:
        return dict.fromkeys(CELERITY_NAMES, TOO_FEW_POSITIONS)
    first, last = span[0], span[-1]
    distance = last.x - first.x
    celerities = []
    wavelengths = []
    for track in tracks:
        departure = track.get(first.name)
        arrival = track.get(last.name)
        if departure and arrival and not (departure.doubts or arrival.doubts) and arrival.time > departure.time:
            celerities.append(distance / (arrival.time - departure.time))
            if arrival.wavelength and arrival.celerity:
                wavelengths.append(celerities[-1] * arrival.wavelength / arrival.celerity)

    tank = burst.run.tank
    phase = max(float(wavenumbers(tank, 2 * np.pi / burst.transform.period, first.depth)[0]) * distance, 0.1)
    factor = (
        measured_distance(first, last, tank.uncertainty.position) / distance
        + error_term("crests", CREST_SPEED_ERROR)
        + error_term("echo", echo_share / 2 / phase)
    )
    method = f"tracking crests between {probe_names([first, last])}"
    values: dict[str, Outcome] = dict.fromkeys(CELERITY_NAMES, NO_TRACKED_CREST)
    if celerities:
        values["celerity"] = (np.mean(celerities) * factor).measured("m/s", method)
    if wavelengths:
        values["wavelength"] = (np.mean(wavelengths) * factor).measured(
            "m", f"{method}, times the time from trough to trough"
        )
    return values


def measured_distance(first: Trace, last: Trace, position_u95: float) -> Uncertain:
    """Return the distance (m) between two probes, with the errors of their positions."""
    first_x, last_x = (trace.x + error_term("position", position_u95 / Z95, trace.name) for trace in (first, last))
    return last_x - first_x


def _celerity_across_obstacle(burst: GatedBurst, first: Trace, last: Trace, period: Measured) -> Findings:
    """Return the mean celerity and wavelength between two probes, from the phase between them at the peak period.

    At the focus, theory's phase has been taken out of their components. What remains is the difference from theory.
    """
    if first.name in burst.incomplete or last.name in burst.incomplete:
        return Findings()
    transform = burst.transform
    near_peak = np.abs(transform.frequency * period.value - 1) < 0.1
    at_first, at_last = burst.gated_amplitudes.at([first, last]).z.value[near_peak].T
    cross_spectrum = at_first * at_last.conj()
    extra_phase = np.angle(cross_spectrum.sum())
    extra_delay = np.angle(cross_spectrum[1:] @ cross_spectrum[:-1].conj()) / (2 * np.pi * transform.fourier.step)
    if abs(extra_phase) > 4 * OBSTACLE_PHASE_LAG or abs(extra_delay) > period.value:
        cause = f"The burst does not reach {last.name} when theory says, so its whole wavelengths cannot be counted."
        return withhold(
            CELERITY_NAMES, Unmeasured("wavelength_not_fixed", f"{cause} Check the depth, and each x and sign.")
        )

    # The error of the period changes the phase and the period together.
    periods = period.value + np.array([0, period.standard])
    phases = np.interp(1 / periods, transform.frequency, np.nan_to_num(transform.phase(first.x, last.x)))
    period_error = error_term("period", 1.0)
    phase = phases[0] + extra_phase + period_error * (phases[1] - phases[0]) + error_term("misfit", OBSTACLE_PHASE_LAG)
    wavelength = 2 * np.pi * (last.x - first.x) / phase
    celerity = wavelength / (period.value + period_error * period.standard)
    method = f"the phase between {probe_names([first, last])}, at the peak period"
    return Findings({"celerity": celerity.measured("m/s", method), "wavelength": wavelength.measured("m", method)})
