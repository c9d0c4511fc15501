"""Waves that stand across a flume, whose length fits a whole number of times into twice its width."""

from collections.abc import Mapping, Sequence

from ...plumbing import Notice
from ...tank import Tank
from ...theory import wavelength
from ..signal.spectra import MIN_PEAK_TO_FLOOR, Periodogram
from .traces import Trace, probe_names

# A length within this share of a mode's may raise it. Modes above the second number are damped too quickly.
NEAR_RESONANCE, MAX_CROSS_MODE = 0.05, 4
# Motion at half the paddle's frequency is worth a warning from this share of the waves' amplitude.
SUBHARMONIC_MATTERS = 0.1


def resonant_mode(size: float | None, length: float, most: int) -> int | None:
    """The n, up to `most`, for which a wave of this length is near 2 size / n."""
    n = round(2 * (size or 0) / length)
    return n if size and 1 <= n <= most and abs(2 * size / n / length - 1) < NEAR_RESONANCE else None


def describe_cross_waves(period: float, tank: Tank, depth: float) -> str | None:
    """A sentence on the cross waves of this period, if the flume's width has such a mode."""
    if n := resonant_mode(tank.width, float(wavelength(period, depth, gravity=tank.gravity)), MAX_CROSS_MODE):
        return (
            f"These are probably cross waves: at {period:.3g} s the wavelength is close to 2 × width / {n}, "
            "so the water sloshes from wall to wall. Change the period or the depth a little."
        )
    return None


def subharmonic_notices(
    traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], period: float, tank: Tank
) -> list[Notice]:
    """A paddle raises cross waves at half its own frequency. Kr and Kt do not see them, but crests and troughs do."""

    def near(trace: Trace, frequency: float) -> float:
        spectrum = periodograms[trace.name]
        width = max(0.02 * frequency, 2 * spectrum.step)
        return spectrum.variance(max(frequency - width, 0), frequency + width)

    if not (cause := describe_cross_waves(2 * period, tank, traces[0].depth)):
        return []
    least = SUBHARMONIC_MATTERS**2 * max(near(trace, 1 / period) for trace in traces)
    noise = {name: MIN_PEAK_TO_FLOOR * spectrum.floor * spectrum.step for name, spectrum in periodograms.items()}
    moving = [trace for trace in traces if near(trace, 0.5 / period) > max(least, noise[trace.name])]
    message = (
        f"At {probe_names(moving)} the water also moves at twice the period, which changes crests and heights. {cause}"
    )
    return [Notice("cross_waves", message)] if moving else []
