"""From an observation to the waves on each side of the structure, and to the values that every kind of run has."""

from dataclasses import replace

import numpy as np

from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_centre, obstacle_span
from ..probes.groups import count_positions
from ..results.findings import Findings
from ..signal.spectra import quantile_frequencies
from ..signal.uncertainty import TINY, Measured, Outcome
from .celerity import CELERITY_NAMES, measure_celerity
from .coefficients import NO_BEACH_ARRAY, cannot_separate, coefficients, with_unseen_beach_echo
from .design_matrix import FORWARD
from .field import WaveField
from .fitting import fit_wave_field
from .observation import FittedFlume, Observation

# Theory for a spectrum is the mean over this many periods.
TYPICAL_PERIOD_COUNT = 12
# In a standing wave, one probe may be as low as those behind the structure by chance. This much is always allowed for.
MIN_UNSEEN_REFLECTION = 0.5


def _max_upstream_reflection(observation: Observation) -> float:
    """Return the most that may come back to the upstream probes, as a share of what they see.

    A structure reflects no more than it does not let through. Over a spectrum, the reflection only adds to what a probe
    sees. In regular waves it may also cancel, so the ratio of the heights says less.
    """
    tank = observation.run.tank
    if observation.before_any_reflection():
        return 0.0
    structure = tank.structure
    probes = observation.arrays[UPSTREAM]
    if not structure or (structure.y and not any(structure.covers_y(probe.y) for probe in probes)):
        return observation.beach.upstream_share * tank.uncertainty.beach

    def rms_at(group: str) -> float:
        array = observation.arrays.get(group)
        return np.sqrt(observation.amplitudes.at(array).power.sum()) if array else 0.0

    kt = min(rms_at(DOWNSTREAM) / (rms_at(UPSTREAM) + TINY), 1)
    kr = max(np.sqrt(1 - kt**2), tank.uncertainty.beach)
    is_one_place_in_a_standing_wave = count_positions(probes) == 1 and observation.amplitudes.frequency.size == 1
    return float(max(kr, MIN_UNSEEN_REFLECTION) if is_one_place_in_a_standing_wave else kr / (1 + kr))


def _max_downstream_reflection(observation: Observation, upstream: WaveField | None) -> float:
    """Return the most that the beach may return to the downstream probes. In an empty flume it was seen upstream."""
    tank = observation.run.tank
    beach = observation.beach
    if upstream and upstream.separated and obstacle_span(tank) is None:
        if upstream.prior.paths:
            return upstream.reflection().value
        if beach.steady:
            return upstream.reflection().value * beach.downstream_share
    return beach.downstream_share * tank.uncertainty.beach


def fit_flume(observation: Observation, *, along_x: bool = True) -> FittedFlume:
    """Return the wave fields upstream and downstream of the structure."""
    tank = observation.run.tank

    def fit_side(group: str, max_reflection: float, reflector_x: float | None) -> WaveField:
        sensors = observation.arrays[group]
        prior = replace(observation.prior_at(sensors), max_reflection=max_reflection, reflector_x=reflector_x)
        if not along_x:
            prior = replace(prior, one_way=True, spread=None)
        return fit_wave_field(observation.amplitudes.at(sensors), tank, prior)

    upstream = downstream = None
    if observation.arrays.get(UPSTREAM):
        reflector_x = obstacle_centre(tank) if tank.structure else tank.length
        upstream = fit_side(UPSTREAM, _max_upstream_reflection(observation), reflector_x)
    if observation.arrays.get(DOWNSTREAM):
        downstream = fit_side(DOWNSTREAM, _max_downstream_reflection(observation, upstream), tank.length)
    return FittedFlume(observation, upstream, downstream, along_x)


def _beach_reflection(flume: FittedFlume) -> Outcome:
    """Return the reflection in the stretch that faces the beach."""
    tank = flume.observation.run.tank
    downstream = flume.downstream
    facing_the_beach = [downstream] if obstacle_span(tank) else [downstream, flume.upstream]
    for field in facing_the_beach:
        if field and field.separated:
            return field.reflection().measured("1", field.method)
    if downstream and count_positions(downstream.sensors) > 1:
        return cannot_separate(downstream.sensors, tank, 1 / downstream.prior.peak)
    return NO_BEACH_ARRAY


def _disturbance_coefficients(observation: Observation, upstream: WaveField) -> dict[str, Outcome]:
    """Return each probe's Kd, which is its height over the incident height."""
    amplitudes = observation.at_each_probe()
    amplitudes = amplitudes.only(amplitudes.within(observation.prior.band))
    method = f"{observation.prior.description} divided by that of the incident wave"
    per_incident_rms = 1 / upstream.total_rms()
    values: dict[str, Outcome] = {}
    for sensor, noise in zip(amplitudes.sensors, amplitudes.noise.T, strict=True):
        if sensor.calibrated:
            rms = amplitudes.rms(amplitudes.of(sensor), noise if amplitudes.sampling else 0.0)
            values[f"probes.{sensor.name}.kd"] = (rms * per_incident_rms).measured("1", method)
    return values


def _typical_periods(observation: Observation, upstream: WaveField | None) -> tuple[float, ...]:
    """Return periods that each stand for an equal share of the incident variance, if there is a spectrum."""
    amplitudes = upstream.amplitudes if upstream else observation.at_each_probe()
    if amplitudes.frequency.size == 1 or not amplitudes.sensors:
        return ()
    variance = np.maximum(upstream.variance(FORWARD), 0) if upstream else amplitudes.power
    in_band = np.where(amplitudes.within(observation.prior.band), variance, 0)
    shares = (np.arange(TYPICAL_PERIOD_COUNT) + 0.5) / TYPICAL_PERIOD_COUNT
    return tuple((1 / quantile_frequencies(amplitudes.frequency, in_band, shares)).tolist())


def _may_stand_on_nodes(flume: FittedFlume) -> bool:
    """Return whether the upstream probes cannot separate because they all stand on nodes, or all on antinodes."""
    upstream = flume.upstream
    if not (upstream and flume.along_x) or upstream.separated or count_positions(upstream.sensors) < 2:
        return False
    return not (flume.observation.before_any_reflection() or upstream.prior.paths)


def measure(flume: FittedFlume) -> FittedFlume:
    """Return the flume with its period, heights, coefficients, celerity and wavelength."""
    observation = flume.observation
    run = observation.run
    upstream = flume.upstream
    period = observation.period(upstream)
    values = coefficients(upstream, flume.downstream, run.tank, observation.beach, observation.height_per_rms or 1.0)
    values["period"] = period
    values["beach_reflection"] = _beach_reflection(flume)

    kr = values["kr"]
    lost_downstream_probes = run.baseline and not flume.downstream
    if lost_downstream_probes and obstacle_span(run.tank) and isinstance(kr, Measured):
        values["kr"] = with_unseen_beach_echo(kr, observation.beach.upstream_share * run.tank.uncertainty.beach)
    if _may_stand_on_nodes(flume):
        values["incident_height"] = values["kt"] = kr
    elif upstream:
        values |= _disturbance_coefficients(observation, upstream)

    sensors = run.traces
    findings = Findings(values)
    if flume.along_x:
        celerity_sensors, celerity = measure_celerity(flume, period)
        sensors = celerity_sensors or sensors
        findings |= celerity | Findings({f"{name}_by_phases": celerity.values[name] for name in CELERITY_NAMES})
    findings |= Findings(observation.cut_off, depth=sensors[0].depth, periods=_typical_periods(observation, upstream))
    return flume.with_findings(findings)
