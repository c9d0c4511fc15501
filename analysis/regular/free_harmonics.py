"""The second and the third harmonic, each as four waves: bound and free, incident and reflected.

The n-th harmonic at x is A exp(-inkx) + B exp(+inkx) + A' exp(-ikₙx) + B' exp(+ikₙx). The bound waves A and B travel
with the fundamental, whose wavenumber is k. The free waves A' and B' have the wavenumber kₙ of their own frequency.
Four probes or more give all four by least squares (Lin and Huang, 2004).
"""

import numpy as np

from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..probes.arrays import wavenumbers
from ..probes.groups import count_positions, on_one_depth
from ..probes.traces import probe_names
from ..results.findings import Findings
from ..results.result import HarmonicSplit
from ..signal.uncertainty import Z95, Unmeasured, error_term, norm, stack
from ..waves.design_matrix import BACKWARD, FORWARD
from ..waves.field import WaveField
from ..waves.fourier import FourierAmplitudes
from ..waves.observation import FittedFlume

# The four waves count as told apart while no error is amplified more than this many times.
MAX_ERROR_AMPLIFICATION = 10.0
_ORDERS = {"second": 2, "third": 3}


def _split_harmonic(field: WaveField, harmonics: FourierAmplitudes, name: str) -> HarmonicSplit | str:
    """Return the four waves of one harmonic, or why they cannot be told apart."""
    sensors = field.sensors
    order = _ORDERS[name]
    uncertainty = field.tank.uncertainty
    if count_positions(sensors) < 4 or not field.separated:
        return "Probes at four positions are needed."
    if len(on_one_depth(sensors)) < len(sensors):
        return "The bed under the probes must be level."
    if order > harmonics.frequency.size:
        return "The sampling rate is too low for this harmonic."
    depths = field.design.depth + np.array([0, uncertainty.depth / Z95])
    k_free, k_free_if_deeper = np.transpose(wavenumbers(field.tank, harmonics.omega[order - 1], depths))
    if np.isnan(k_free + k_free_if_deeper).any():
        return "The current blocks a free wave at the frequency of this harmonic."

    free = k_free + error_term("depth", k_free_if_deeper - k_free, "of the flume")
    bound = order * field.k[:, 0]
    signed_k = stack([-bound[FORWARD], bound[BACKWARD], -free[FORWARD], free[BACKWARD]])
    x = field.design.x + stack([error_term("position", uncertainty.position / Z95, sensor.name) for sensor in sensors])
    shapes = (x[:, None] * signed_k[None, :] * 1j).exp()
    if np.linalg.svd(shapes.value, compute_uv=False)[-1] < 1 / MAX_ERROR_AMPLIFICATION:
        cause = f"Probes {probe_names(sensors)} cannot separate the four bound and free waves of this harmonic."
        return f"{cause} Space the probes more widely and unevenly."

    z = stack([harmonics.of(sensor)[order - 1] for sensor in sensors])
    inverse = np.linalg.pinv(shapes.value)
    amplitudes = inverse @ z.value
    residual = z - (shapes * amplitudes).sum(axis=1)  # It carries the errors of both z and the shapes.
    waves = amplitudes + residual.linear(lambda values: inverse @ values)
    method = f"four waves fitted to the {name} harmonic at {probe_names(sensors)}"
    return HarmonicSplit(*((np.sqrt(2) * norm(waves[[wave]])).measured("m", method) for wave in range(4)))


def split_harmonics(flume: FittedFlume, harmonics: FourierAmplitudes) -> Findings:
    """Return the `harmonic_split` of each group, with the reasons for the harmonics that have none."""
    splits: dict[str, dict[str, HarmonicSplit]] = {}
    reasons = {}
    for group, field in ((UPSTREAM, flume.upstream), (DOWNSTREAM, flume.downstream)):
        if not field:
            continue
        for name in _ORDERS:
            split = _split_harmonic(field, harmonics, name)
            if isinstance(split, str):
                reasons[f"harmonic_split.{group}.{name}"] = Unmeasured("harmonics", split)
            else:
                splits.setdefault(group, {})[name] = split
    return Findings(reasons, {"harmonic_split": splits})
