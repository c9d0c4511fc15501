"""Zero-phase filters: they move no crest in time."""

import numpy as np

from ..theory.arrays import Floats
from .signals import fast_length

# The gain is that of a Butterworth filter of this order run forwards and backwards: half at the cut-off,
# within 0.4 % of one at 0.7 of a low-pass cut-off.
ORDER = 8
# Its ringing has died to a ten-thousandth after this many periods of the cut-off.
_RINGING = 8


def zero_phase(values: Floats, rate: float, *, lowpass: float | None = None, highpass: float | None = None) -> Floats:
    """`values` without what lies above `lowpass` or below `highpass` (Hz)."""
    margin = min(int(_RINGING * rate / min(filter(None, [lowpass, highpass]))) + 1, values.size - 1)
    # A low-pass needs the slope to carry on past the ends; a high-pass needs the mean level to.
    padded = np.pad(values - values.mean(), margin, mode="reflect", reflect_type="even" if highpass else "odd")
    size = fast_length(padded.size)
    frequency, gain = np.fft.rfftfreq(size, 1 / rate), 1.0
    if lowpass:
        gain = gain / (1 + (frequency / lowpass) ** (2 * ORDER))
    if highpass:
        gain = gain * (1 - 1 / (1 + (frequency / highpass) ** (2 * ORDER)))
    filtered = np.fft.irfft(np.fft.rfft(padded, size) * gain, size)[margin : margin + values.size]
    return filtered if highpass else filtered + values.mean()
