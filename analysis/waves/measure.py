"""From an observation to the waves on each side of the structure, and to the values that every kind of run has."""

from dataclasses import replace

import numpy as np

from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_centre, obstacle_span
from ..probes.groups import count_positions
from ..results.findings import Findings
from ..signal.spectra import quantile_frequencies
from ..signal.uncertainty import TINY, Measured, Outcome
from .celerity import CELERITY_NAMES, celerity_of
from .coefficients import NO_BEACH_ARRAY, cannot_separate, coefficients, with_an_unseen_echo
from .field import FORWARD, WaveField
from .fitting import fit_wave_field
from .observation import FittedFlume, Observation

# Theory for a spectrum is the mean over this many periods.
TYPICAL_PERIODS = 12


def _largest_reflection(observation: Observation) -> float:
    """Return the most that may come back to the upstream probes, as a share of what they see.

    A structure returns no more than it does not let through.
    """
    tank, beach = observation.run.tank, observation.beach
    if observation.before_any_reflection():
        return 0.0
    structure, array = tank.structure, observation.arrays[UPSTREAM]
    if not structure or (structure.y and not any(structure.covers_y(probe.y) for probe in array)):
        return beach.front * tank.uncertainty.beach
    rms = {
        group: np.sqrt(observation.amplitudes.at(array).power.sum())
        for group, array in observation.arrays.items()
        if array
    }
    passed = min(rms.get(DOWNSTREAM, 0.0) / (rms[UPSTREAM] + TINY), 1)
    reflection = max(np.sqrt(1 - passed**2), tank.uncertainty.beach)
    return float(reflection / (1 + reflection))


def fit_flume(observation: Observation, *, along_x: bool = True) -> FittedFlume:
    """Return the waves in front of the structure and behind it."""
    tank, beach = observation.run.tank, observation.beach

    def fitted(group: str, echo: float, mirror: float | None) -> WaveField:
        sensors = observation.arrays[group]
        prior = replace(observation.prior_at(sensors), echo=echo, mirror=mirror)
        prior = prior if along_x else replace(prior, one_way=True, spread=None)
        return fit_wave_field(observation.amplitudes.at(sensors), tank, prior)

    front = behind = None
    if observation.arrays.get(UPSTREAM):
        mirror = obstacle_centre(tank) if tank.structure else tank.length
        front = fitted(UPSTREAM, _largest_reflection(observation), mirror)
    if observation.arrays.get(DOWNSTREAM):
        echo = beach.behind * tank.uncertainty.beach
        if front and front.separated and obstacle_span(tank) is None and (beach.steady or front.prior.paths):
            echo = front.reflection().value * (1.0 if front.prior.paths else beach.behind)
        behind = fitted(DOWNSTREAM, echo, tank.length)
    return FittedFlume(observation, front, behind, along_x)


def beach_reflection(flume: FittedFlume) -> Outcome:
    """Return the reflection in the stretch that faces the beach."""
    tank = flume.observation.run.tank
    facing = [flume.downstream, flume.upstream if obstacle_span(tank) is None else None]
    for field in filter(None, facing):
        if field.separated:
            return field.reflection().measured("1", field.method)
    if flume.downstream and count_positions(flume.downstream.sensors) > 1:
        return cannot_separate(flume.downstream.sensors, tank, 1 / flume.downstream.prior.peak)
    return NO_BEACH_ARRAY


def _kd(observation: Observation, front: WaveField) -> dict[str, Outcome]:
    """Return each probe's height over the incident height."""
    amplitudes = observation.at_each_probe()
    amplitudes = amplitudes.only(amplitudes.within(observation.prior.band))
    method = f"{observation.prior.description} divided by that of the incident wave"
    incident = front.total_rms()
    noises = amplitudes.noise.T * bool(amplitudes.sampling)
    return {
        f"probes.{sensor.name}.kd": (amplitudes.rms(amplitudes.of(sensor), noise) / incident).measured("1", method)
        for sensor, noise in zip(amplitudes.sensors, noises, strict=True)
        if sensor.calibrated
    }


def _typical_periods(observation: Observation, front: WaveField | None) -> tuple[float, ...]:
    """Return periods that each stand for an equal share of the incident variance, if there is a spectrum."""
    amplitudes = front.amplitudes if front else observation.at_each_probe()
    if amplitudes.frequency.size == 1 or not amplitudes.sensors:
        return ()
    variance = np.maximum(front.variance(FORWARD), 0) if front else amplitudes.power
    shares = (np.arange(TYPICAL_PERIODS) + 0.5) / TYPICAL_PERIODS
    in_band = variance * amplitudes.within(observation.prior.band)
    return tuple((1 / quantile_frequencies(amplitudes.frequency, in_band, shares)).tolist())


def measure(flume: FittedFlume) -> FittedFlume:
    """Return the flume with its period, heights, coefficients, celerity and wavelength."""
    observation, front = flume.observation, flume.upstream
    period = observation.period(front)
    values = coefficients(
        front, flume.downstream, observation.run.tank, observation.beach, observation.height_per_rms or 1.0
    )
    run, kr = observation.run, values["kr"]
    if run.baseline and not flume.downstream and obstacle_span(run.tank) and isinstance(kr, Measured):
        values["kr"] = with_an_unseen_echo(kr, observation.beach.front * run.tank.uncertainty.beach)
    values |= {"period": period, "beach_reflection": beach_reflection(flume)}
    # Several probes that cannot separate may all stand on nodes, or all on antinodes.
    on_nodes = front and not front.separated and count_positions(front.sensors) > 1 and flume.along_x
    if front and on_nodes and not (observation.before_any_reflection() or front.prior.paths):
        values |= dict.fromkeys(("incident_height", "kt"), values["kr"])
    elif front:
        values |= _kd(observation, front)
    sensors, speeds = celerity_of(flume, period) if flume.along_x else ([], Findings())
    by_phases = Findings({f"{name}_by_phases": speeds.values[name] for name in CELERITY_NAMES if name in speeds.values})
    depth = Findings(depth=(sensors or observation.run.traces)[0].depth, periods=_typical_periods(observation, front))
    found = Findings(values) | speeds | by_phases | depth | Findings(observation.cut_off)
    return flume.with_findings(found)
