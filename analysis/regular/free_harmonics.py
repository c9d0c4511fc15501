"""The second and third harmonics as four waves each: bound and free, incident and reflected (Lin and Huang, 2004)."""

import numpy as np

from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..probes.arrays import wavenumbers
from ..probes.groups import count_positions, on_one_depth
from ..probes.traces import probe_names
from ..results.findings import Findings
from ..results.result import HarmonicSplit
from ..signal.uncertainty import Z95, Unmeasured, error_term, norm, stack
from ..waves.field import BACKWARD, FORWARD, WaveField
from ..waves.fourier import FourierAmplitudes
from ..waves.observation import FittedFlume

# The four waves are told apart while no error is amplified more than this many times.
MOST_AMPLIFIED = 10.0
_ORDERS = {"second": 2, "third": 3}


def _split(field: WaveField, harmonics: FourierAmplitudes, name: str) -> HarmonicSplit | str:
    """Return the four waves of one harmonic, or why they cannot be told apart."""
    sensors, order, tank = field.sensors, _ORDERS[name], field.tank
    if count_positions(sensors) < 4 or not field.separated:
        return "Probes at four positions are needed."
    if len(on_one_depth(sensors)) < len(sensors):
        return "The bed under the probes must be level."
    if order > harmonics.frequency.size:
        return "The sampling rate is too low for this harmonic."
    depths = field.design.depth + np.array([0, tank.uncertainty.depth / Z95])
    free = np.array(wavenumbers(tank, harmonics.omega[order - 1], depths))
    if np.isnan(free).any():
        return "The current blocks a free wave at the frequency of this harmonic."
    free = free[:, 0] + error_term("depth", free[:, 1] - free[:, 0], "of the flume")
    k = stack([-order * field.k[FORWARD, 0], order * field.k[BACKWARD, 0], -free[FORWARD], free[BACKWARD]])
    x = field.design.x + stack(
        [error_term("position", tank.uncertainty.position / Z95, sensor.name) for sensor in sensors]
    )
    shapes = (x[:, None] * k[None, :] * 1j).exp()
    if np.linalg.svd(shapes.value, compute_uv=False)[-1] < 1 / MOST_AMPLIFIED:
        cause = f"Probes {probe_names(sensors)} cannot separate the four bound and free waves of this harmonic."
        return f"{cause} Space the probes more widely and unevenly."
    z = stack([harmonics.of(sensor)[order - 1] for sensor in sensors])
    inverse = np.linalg.pinv(shapes.value)
    waves = inverse @ z.value
    waves = waves + (z - (shapes * waves).sum(axis=1)).linear(lambda values: inverse @ values)
    method = f"four waves fitted to the {name} harmonic at {probe_names(sensors)}"
    return HarmonicSplit(*((np.sqrt(2) * norm(waves[[wave]])).measured("m", method) for wave in range(4)))


def split_harmonics(flume: FittedFlume, harmonics: FourierAmplitudes) -> Findings:
    """Return the `harmonic_split` of each group, with the reasons for the harmonics that have none."""
    found, reasons = {}, {}
    for group, field in ((UPSTREAM, flume.upstream), (DOWNSTREAM, flume.downstream)):
        if not field:
            continue
        for name in _ORDERS:
            split = _split(field, harmonics, name)
            if isinstance(split, str):
                reasons[f"harmonic_split.{group}.{name}"] = Unmeasured("harmonics", split)
            else:
                found.setdefault(group, {})[name] = split
    return Findings(reasons, {"harmonic_split": found})
