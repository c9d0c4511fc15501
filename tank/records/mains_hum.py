"""The frequencies at which mains hum appears in a sampled signal."""

MAINS_FREQUENCIES = (50.0, 60.0)
# A power grid keeps its frequency within this distance of the nominal one.
MAX_MAINS_DEVIATION_HZ = 0.3


def aliased_frequency(frequency: float, rate: float) -> float:
    """Return the frequency (Hz) at which a tone appears when it is sampled at `rate` (Hz)."""
    return abs(frequency - rate * round(frequency / rate))
