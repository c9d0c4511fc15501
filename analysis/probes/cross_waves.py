"""Cross waves, which stand between the walls of a flume. Mode n has the wavelength 2 × width / n."""

from collections.abc import Mapping, Sequence

from ...plumbing import Notice
from ...tank import Tank
from ...theory import wavelength
from ..signal.spectra import MIN_PEAK_TO_FLOOR, Periodogram
from .traces import Trace, probe_names

# A wavelength within this share of a mode's may excite the mode.
RESONANCE_TOLERANCE = 0.05
# Higher modes than this are damped too quickly to matter.
MAX_CROSS_MODE = 4
# Motion at half the paddle's frequency is worth a warning from this share of the waves' amplitude.
MIN_SUBHARMONIC_SHARE = 0.1


def resonant_mode(size: float | None, length: float, max_mode: int) -> int | None:
    """Return the mode that a wave of this `length` (m) excites between walls that are `size` (m) apart, if any."""
    if not size:
        return None
    mode = round(2 * size / length)
    is_resonant = 1 <= mode <= max_mode and abs(2 * size / mode / length - 1) < RESONANCE_TOLERANCE
    return mode if is_resonant else None


def describe_cross_waves(period: float, tank: Tank, depth: float) -> str | None:
    """Return a warning's text about cross waves of this period (s), if the flume has such a mode."""
    mode = resonant_mode(tank.width, float(wavelength(period, depth, gravity=tank.gravity)), MAX_CROSS_MODE)
    if not mode:
        return None
    return (
        f"These are probably cross waves: at {period:.3g} s the wavelength is close to 2 × width / {mode}, "
        "so the water sloshes from wall to wall. Change the period or the depth a little."
    )


def subharmonic_notices(
    traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], period: float, tank: Tank
) -> list[Notice]:
    """Return a warning if the paddle has excited cross waves, which it does at half its own frequency.

    They do not change Kr or Kt, but they change the crests and troughs.
    """
    cause = describe_cross_waves(2 * period, tank, traces[0].depth)
    if not cause:
        return []
    wave_variance = max(_variance_near(periodograms[trace.name], 1 / period) for trace in traces)
    moving = []
    for trace in traces:
        spectrum = periodograms[trace.name]
        limit = max(MIN_SUBHARMONIC_SHARE**2 * wave_variance, MIN_PEAK_TO_FLOOR * spectrum.floor * spectrum.step)
        if _variance_near(spectrum, 0.5 / period) > limit:
            moving.append(trace)
    symptom = f"At {probe_names(moving)} the water also moves at twice the period, which changes crests and heights."
    return [Notice("cross_waves", f"{symptom} {cause}")] if moving else []


def _variance_near(spectrum: Periodogram, frequency: float) -> float:
    width = max(0.02 * frequency, 2 * spectrum.step)
    return spectrum.variance(max(frequency - width, 0), frequency + width)
