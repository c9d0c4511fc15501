"""The incident wave at the model's place, as it would be if the model were not there."""

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.geometry import bed_depth, sudden_changes
from ...tank.setup.sensors import Instrument
from ...theory import wall_damping
from ..methods.both_sides import Wave
from ..methods.uncertainty import Z95, Unmeasured
from ..probes.arrays import shoaling_factors, wavenumbers
from ..results.incident import Incident
from .phasors import Phasor

_BED_STEPS = 40
# The walls' friction is not corrected for. It is taken to be up to this many times that of laminar theory.
MOST_FRICTION = 1.5
NO_PLACE = Unmeasured("no_place", "A phase needs a place. Give the channel an `x`, or add a [structure] with its x.")


def place_of(channel: Instrument, tank: Tank) -> float | None:
    """Its own x, or else the structure's."""
    return channel.x if channel.x is not None else tank.structure.x if tank.structure else None


def wave_at(incident: Incident, tank: Tank, x: float) -> Wave | Unmeasured:
    """A gentle bed on the way shoals it, and changes its wavelength."""
    first, wave = incident.probes[0], incident.at(x)
    stations = first.x + (np.arange(_BED_STEPS) + 0.5) / _BED_STEPS * (x - first.x)
    depths = np.asarray(bed_depth(tank, np.append(stations, x)))
    if np.allclose(depths, first.depth):
        return wave
    if any(first.x <= at < x for at in sudden_changes(tank.model_copy(update={"structure": None}))):
        cause = f"The bed changes steeply between {first.name} and x = {x:g} m, so the wave there is not known."
        return Unmeasured("no_incident_wave", f"{cause} Put the upstream probes in the same depth as the model.")
    omega = 2 * np.pi * np.maximum(incident.frequency, 1e-6)
    k = np.asarray(wavenumbers(tank, omega[:, None], np.append(first.depth, depths[:-1]))[0])
    further = (k[:, 1:].mean(axis=1) - k[:, 0]) * (x - first.x)
    shoaling = shoaling_factors(tank, omega, np.array([first.depth, depths[-1]]))[:, 1]
    return wave.times(np.nan_to_num(shoaling * np.exp(-1j * further)))


def with_the_way(wave: Phasor, incident: Incident, tank: Tank, x: float, period: float) -> Phasor:
    """With the errors of the model's own position, and of the friction on the way to it."""
    depth, distance = incident.probes[0].depth, abs(x - np.mean([probe.x for probe in incident.probes]))
    friction = float(wall_damping(period, depth, tank.width, gravity=tank.gravity)) * distance if tank.width else 0.0
    turned = wavenumber_at(tank, x, period) * tank.uncertainty.position
    return wave.doubted("position", 0.0, turned / Z95).doubted("friction", float(MOST_FRICTION * friction / Z95), 0.0)


def wavenumber_at(tank: Tank, x: float, period: float) -> float:
    """By linear theory."""
    return float(wavenumbers(tank, 2 * np.pi / period, float(bed_depth(tank, x)))[0])


def errors_near(wave: Wave, incident: Incident, frequency: float) -> Phasor:
    """Those of the lines near this frequency, as a phasor of value one."""
    apart: Floats = np.abs(incident.frequency[wave.drawn] / frequency - 1)
    weights = wave.weights * np.exp(-((apart - apart.min()) ** 2) / 0.05**2) * wave.tried[0].conj()
    tried = wave.tried @ weights
    return Phasor.of_trials(1.0, tried / (tried[0] or 1e-300), incident.trials)
