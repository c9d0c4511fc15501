"""The long waves under a sea: those bound to its groups, and the free ones that slosh in the flume."""

import numpy as np

from ..methods.signals import true_runs
from ..methods.uncertainty import Z95, Unmeasured, complex_error_term, error_term
from ..probes.traces import probe_names
from ..results.sea import LongWaves
from ..waves.bound_waves import LONG_WAVES
from ..waves.field import BACKWARD, FORWARD, WaveField
from ..waves.fourier import SCATTER_GROUPS

# Theory gives the pattern of the bound waves to this share of their size, as a standard uncertainty.
PATTERN_HOLDS = 0.05


def long_waves(front: WaveField | None) -> LongWaves | Unmeasured:
    """Return their heights over the frequencies, up to half the peak's, that the probes resolve."""
    if not (front and front.bound):
        return Unmeasured("too_few_probes", "Upstream probes that can separate the reflection are needed.")
    frequency, sensors = front.amplitudes.frequency, front.sensors
    starts, ends = true_runs(front.resolved & (frequency < LONG_WAVES * front.prior.peak))
    if not starts.size or ends[0] - starts[0] < 2 * SCATTER_GROUPS:
        cause = f"Probes {probe_names(sensors)} are too close together, or the record is too short"
        return Unmeasured("spacing", f"{cause}, to separate waves below half the peak frequency.")
    among = np.zeros(frequency.size, bool)
    among[starts[0] : ends[0]] = True

    size = front.bound.sizes[1]
    bound = front.bound.at_first[1] * size * (1 + error_term("gain", sensors[0].gain_u95 / Z95, sensors[0].name))
    misread = complex_error_term("bound", PATTERN_HOLDS * bound.value)
    method = f"Hm0 of the bound difference waves, fitted as {size.value:.2f} times those of second-order theory,"
    measured = [
        (4 * front.amplitudes.only(among).rms(bound[among])).measured("m", f"{method} at {probe_names(sensors)}")
    ]
    method = f"Hm0 of the free waves that remain after the bound waves are removed, separated at {probe_names(sensors)}"
    for direction in (FORWARD, BACKWARD):
        measured.append((4 * front.rms(direction, among, front.waves[direction] + misread)).measured("m", method))
    return LongWaves((float(frequency[among][0]), float(frequency[among][-1])), *measured)
