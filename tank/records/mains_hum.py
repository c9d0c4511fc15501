"""Where mains hum is found in a sampled signal."""

MAINS_FREQUENCIES = (50.0, 60.0)
# The grid keeps its frequency within this (Hz).
MAX_MAINS_DEVIATION_HZ = 0.3


def aliased_frequency(frequency: float, rate: float) -> float:
    """The frequency (Hz) that sampling makes of this one."""
    return abs(frequency - rate * round(frequency / rate))
