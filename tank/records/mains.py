"""Where mains hum is found in a sampled signal."""

MAINS = (50.0, 60.0)
# The grid keeps its frequency within this (Hz).
MAINS_WANDER = 0.3


def folded(frequency: float, rate: float) -> float:
    """The frequency (Hz) that sampling makes of this one."""
    return abs(frequency - rate * round(frequency / rate))
