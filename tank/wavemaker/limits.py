"""The limits of the wavemaker and of the water: stroke, speed, acceleration, breaking and segment width."""

from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, InputError, Notice
from ...theory import breaking_height, wavelength, widest_segment
from ..setup.model import Tank
from .signal import Recipe, Signal, wavemaker_of
from .waveforms import WaveComponents

# There is a warning if more than this share of a sea's waves are above the breaking height.
MAX_BREAKING_SHARE = 0.001
# There is a warning if more than this share of the variance makes spurious waves.
SPURIOUS_SHARE_TO_WARN = 0.01
# The signal is refused if more than this share does.
SPURIOUS_SHARE_TO_REFUSE = 0.25
# A peak of speed or acceleration that lasts no more samples than this comes from a jump, and not from the waves.
_MAX_JUMP_SAMPLES = 4
# A solitary wave breaks like a wave with this very long period (s).
_SOLITARY_PERIOD = 1e4


class Demand(NamedTuple):
    """What a signal needs of one quantity at each sample, and the wavemaker's `limit` for it."""

    limit: float | None
    values: Floats
    unit: str


def demands_of(signal: Signal, tank: Tank) -> dict[str, Demand]:
    """Return what a signal asks of the paddle, by the key of [wavemaker] that limits it."""
    wavemaker = wavemaker_of(tank)
    demands = {
        "stroke": Demand(wavemaker.stroke, 2 * signal.displacement, "m"),
        "speed": Demand(wavemaker.speed, signal.change(1), "m/s"),
        "acceleration": Demand(wavemaker.acceleration, signal.change(2), "m/s²"),
    }
    if wavemaker.gain:
        demands["volts"] = Demand(wavemaker.volts, signal.displacement / wavemaker.gain, "V")
    return demands


def check_motion(signal: Signal, tank: Tank) -> None:
    """Raise InputError if a signal exceeds a limit under [wavemaker]."""
    for key, demand in demands_of(signal, tank).items():
        if not demand.limit:
            continue
        magnitude = np.abs(demand.values).max(axis=0)
        peak = magnitude.max()
        if peak > demand.limit:
            raise InputError(
                f"{signal.source} needs {key} of {peak:.3g} {demand.unit} at {magnitude.argmax() / signal.rate:.1f} s, "
                f"and [wavemaker] in {tank.source} allows {demand.limit:g}. "
                + _remedy(signal, key, magnitude, demand.limit)
            )
    _check_plunger_travel(signal, tank)


def _check_plunger_travel(signal: Signal, tank: Tank) -> None:
    """Raise InputError if a plunger would leave the water or strike the bed."""
    plunger = tank.plunger()
    if not plunger:
        return
    reaches = -signal.displacement.min(), signal.displacement.max()
    for reach, room, event in zip(reaches, plunger.travel, ("leaves the water", "strikes the bed"), strict=True):
        if reach >= room:
            raise InputError(
                f"{signal.source} moves the plunger by {reach:.3g} m, and it {event} at {room:.3g} m. "
                f"Make the waves less than {np.floor(100 * room / reach):.0f} % as high, or change their period."
            )


def _remedy(signal: Signal, key: str, magnitude: Floats, limit: float) -> str:
    """Return advice on how to bring a signal within the limit called `key`."""
    peak = magnitude.max()
    if key in ("speed", "acceleration") and np.count_nonzero(magnitude > peak / 3) <= _MAX_JUMP_SAMPLES:
        return "The signal jumps there: add a ramp, or smooth it."
    if Recipe.of(signal.about).waves == "solitary":
        # The stroke grows as the square root of the height, so a percentage would mislead.
        return "Make the wave lower, or the water shallower."
    return f"Make the waves no more than {np.floor(100 * limit / peak):.0f} % as high, or change their period."


def breaking_height_in(tank: Tank, period: float) -> float:
    """Return the height (m) at which waves break at the paddle. For a solitary wave, give a period of NaN."""
    return float(breaking_height(np.nan_to_num(period, nan=_SOLITARY_PERIOD), tank.depth, gravity=tank.gravity))


def share_of_waves_above(height: float, hm0: float) -> float:
    """Return the share of a sea's waves that exceed a height, by the Rayleigh distribution: exp(-2 (H / Hm0)²)."""
    return float(np.exp(-2 * (height / hm0) ** 2))


def check_breaking(tank: Tank, period: float, height: float, *, irregular: bool) -> list[Notice]:
    """Raise InputError if the waves are above the allowed height, and return a warning if some of them break.

    For an `irregular` sea, `height` is Hm0, and the highest waves are higher than that.
    """
    breaking = breaking_height_in(tank, period)
    limit = wavemaker_of(tank).breaking * breaking
    if height > limit:
        at_period = f" at {period:.3g} s" if np.isfinite(period) else ""
        raise InputError(
            f"Waves {height:.3g} m high{at_period} are above the limit of {limit:.3g} m: they break "
            f"at {breaking:.3g} m in this depth. Give the height in metres, or add --scale if it is at full scale. "
            f"To make these waves anyway, increase `breaking` under [wavemaker] in {tank.source}."
        )
    share = share_of_waves_above(breaking, height) if irregular else float(height > breaking)
    message = (
        f"{share:.1%} of the waves are above the breaking height of {breaking:.3g} m, and will be lower in the tank."
    )
    return [Notice("breaking", message)] if share > MAX_BREAKING_SHARE else []


def check_straight_segments(tank: Tank, components: WaveComponents, width: float) -> list[Notice]:
    """Check the segment `width` (m) of a straight wavemaker.

    Segments that are too wide for an oblique wave also send out a spurious wave, in another direction.
    """
    length = wavelength(1 / components.frequency, tank.depth, gravity=tank.gravity)
    too_wide = width > widest_segment(length, np.degrees(components.direction))
    spurious = too_wide & (components.direction != 0)
    return _check_spurious_waves(components, spurious, width, "Use longer waves, or a smaller angle.")


def check_ring_segments(tank: Tank, components: WaveComponents, radius: float) -> list[Notice]:
    """Check that a ring has more than 2kR segments, which is two for each wavelength of its wall."""
    width = 2 * np.pi * radius / wavemaker_of(tank).segments
    spurious = 2 * width >= wavelength(1 / components.frequency, tank.depth, gravity=tank.gravity)
    remedy = "Use longer waves: a ring needs two segments for each wavelength."
    return _check_spurious_waves(components, spurious, width, remedy)


def _check_spurious_waves(components: WaveComponents, spurious: Flags, width: float, remedy: str) -> list[Notice]:
    """Return a warning or raise InputError, depending on the share of the variance that makes spurious waves."""
    share = components.variance[spurious].sum() / components.variance.sum()
    if share <= SPURIOUS_SHARE_TO_WARN:
        return []
    longest_period = 1 / components.frequency[spurious].min()
    message = (
        f"Segments {width:.3g} m wide are too wide for {share:.0%} of the variance, "
        f"at periods of {longest_period:.3g} s and less, and send out spurious waves there. {remedy}"
    )
    if share > SPURIOUS_SHARE_TO_REFUSE:
        raise InputError(message)
    return [Notice("spurious_waves", message)]
