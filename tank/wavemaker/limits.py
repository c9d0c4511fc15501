"""What the wavemaker and the water can take."""

import numpy as np

from ...plumbing import Flags, Floats, InputError, Notice
from ...theory import breaking_height, wavelength, widest_segment
from ..setup.model import Tank
from .signal import Recipe, Signal, wavemaker_of
from .waveforms import WaveComponents

# More of a sea's waves than this share above the breaking height are worth a warning.
MANY_BREAK = 0.001
# Spurious waves from more of the variance than the first share are warned of, and from more than the second refused.
SOME_SPURIOUS, MANY_SPURIOUS = 0.01, 0.25
# A peak of no more samples than this is a jump or two, and not the waves.
_JUMP_SAMPLES = 4
_ENDLESS = 1e4


def needs_of(signal: Signal, tank: Tank) -> dict[str, tuple[float | None, Floats, str]]:
    """By the key of [wavemaker] that limits it: that limit, what the signal takes at each sample, and the unit."""
    wavemaker = wavemaker_of(tank)
    needs = {
        "stroke": (wavemaker.stroke, 2 * signal.displacement, "m"),
        "speed": (wavemaker.speed, signal.change(1), "m/s"),
        "acceleration": (wavemaker.acceleration, signal.change(2), "m/s²"),
    }
    if wavemaker.gain:
        needs["volts"] = wavemaker.volts, signal.displacement / wavemaker.gain, "V"
    return needs


def check_motion(signal: Signal, tank: Tank) -> None:
    """Raise InputError if it asks more of the paddle than [wavemaker] states."""
    for key, (limit, values, unit) in needs_of(signal, tank).items():
        if limit and (most := np.abs(values).max(axis=0)).max() > limit:
            share = np.floor(100 * limit / most.max())
            lower = f"Make the waves no more than {share:.0f} % as high, or change their period."
            if Recipe.of(signal.about).waves == "solitary":  # its stroke grows as the root of its height
                lower = "Make the wave lower, or the water shallower."
            jumps = key in ("speed", "acceleration") and np.count_nonzero(most > most.max() / 3) <= _JUMP_SAMPLES
            raise InputError(
                f"{signal.source} needs {key} of {most.max():.3g} {unit} at {most.argmax() / signal.rate:.1f} s, and "
                f"[wavemaker] in {tank.source} allows {limit:g}. "
                + ("The signal jumps there: add a ramp, or smooth it." if jumps else lower)
            )


def breaks_at(tank: Tank, period: float) -> float:
    """The height (m) at which waves break. A solitary wave's period is NaN."""
    return float(breaking_height(np.nan_to_num(period, nan=_ENDLESS), tank.depth, gravity=tank.gravity))


def breaking_notices(tank: Tank, period: float, height: float, *, sea: bool) -> list[Notice]:
    """Raises InputError for waves above the limit. Of a `sea`, `height` is Hm0, and the highest waves are higher."""
    breaks, when = breaks_at(tank, period), f" at {period:.3g} s" * bool(np.isfinite(period))
    if height > (limit := wavemaker_of(tank).breaking * breaks):
        raise InputError(
            f"Waves {height:.3g} m high{when} are above the limit of {limit:.3g} m: they break "
            f"at {breaks:.3g} m in this depth. Give the height in metres, or add --scale if it is at full scale. "
            f"To make these waves anyway, increase `breaking` under [wavemaker] in {tank.source}."
        )
    share = float(np.exp(-2 * (breaks / height) ** 2)) if sea else float(height > breaks)
    message = (
        f"{share:.1%} of the waves are above the breaking height of {breaks:.3g} m, and will be lower in the tank."
    )
    return [Notice("breaking", message)] if share > MANY_BREAK else []


def segment_notices(tank: Tank, lines: WaveComponents, width: float) -> list[Notice]:
    """Segments that are wide for an oblique wave send out a second one, in another direction."""
    length = wavelength(1 / lines.frequency, tank.depth, gravity=tank.gravity)
    spurious = (width > widest_segment(length, np.degrees(lines.direction))) & (lines.direction != 0)
    return _too_wide(lines, spurious, width, "Use longer waves, or a smaller angle.")


def ring_notices(tank: Tank, lines: WaveComponents, radius: float) -> list[Notice]:
    """A ring needs more than 2kR segments, which is two for each wavelength of its wall."""
    width = 2 * np.pi * radius / wavemaker_of(tank).segments
    spurious = 2 * width >= wavelength(1 / lines.frequency, tank.depth, gravity=tank.gravity)
    return _too_wide(lines, spurious, width, "Use longer waves: a ring needs two segments for each wavelength.")


def _too_wide(lines: WaveComponents, spurious: Flags, width: float, remedy: str) -> list[Notice]:
    if (share := lines.variance[spurious].sum() / lines.variance.sum()) <= SOME_SPURIOUS:
        return []
    message = (
        f"Segments {width:.3g} m wide are too wide for {share:.0%} of the variance, "
        f"at periods of {1 / lines.frequency[spurious].min():.3g} s and less, and send out spurious waves there. "
        f"{remedy}"
    )
    if share > MANY_SPURIOUS:
        raise InputError(message)
    return [Notice("spurious_waves", message)]
