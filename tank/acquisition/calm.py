"""Deciding whether the water is still, and waiting until it is."""

from collections.abc import Callable, Mapping

import numpy as np

from ...plumbing import Floats, InputError, join_names
from ..records.record import Channel, Record
from ..setup.model import Tank
from ..setup.units import METRES_PER
from .stream import Stream

# The water must be still for this long (s). That is enough for one swing of most seiches, or for a wave group to pass.
CALM_SECONDS = 10.0
# Once the water is calm, the operator is warned for this many seconds before a paddle starts by itself.
COUNTDOWN_SECONDS = 5
# Means over this time (s) are free of 50 and 60 Hz hum and of most noise, and they keep the waves.
AVERAGING_SECONDS = 0.1
# A probe with no calibration is assumed to have this gain (m/V), which is on the large side of the usual ones.
ASSUMED_GAIN = 0.05


def short_time_means(record: Record) -> Floats:
    """Return the means over each AVERAGING_SECONDS, by channel and time. An interval with a gap gives NaN."""
    size = max(round(AVERAGING_SECONDS * record.rate), 1)
    count = record.samples // size
    whole_intervals = record.values[:, record.samples - count * size :]
    return whole_intervals.reshape(len(record.values), count, size).mean(axis=2)


def metres_per_unit(channel: Channel, gains: Mapping[str, float]) -> float:
    """Return the metres that one unit of a probe's signal stands for. It may be a guess, so never measure with it."""
    return METRES_PER.get(channel.unit or "") or abs(gains.get(channel.name) or ASSUMED_GAIN)


def motion_amplitudes(record: Record, probes: int, gains: Mapping[str, float]) -> Floats:
    """Return the amplitude (m) of the motion in each of the first `probes` channels. `gains` are in m/V.

    It is √2 times the standard deviation of the short-time means. It is infinite if half of them are missing.
    """
    amplitudes = []
    for channel, means in zip(record.channels[:probes], short_time_means(record), strict=False):
        valid = means[np.isfinite(means)]
        if valid.size > max(means.size / 2, 2):
            amplitudes.append(np.sqrt(2) * valid.std() * metres_per_unit(channel, gains))
        else:
            amplitudes.append(np.inf)
    return np.array(amplitudes)


def is_calm(record: Record, tank: Tank, largest_motion: float) -> bool:
    """Return whether the largest motion (m) is below the tank's `calm`, in a record that is long enough to tell."""
    return largest_motion < tank.record.calm and record.samples >= round(CALM_SECONDS * record.rate)


def mean_levels(record: Record, probes: int, gains: Mapping[str, float]) -> dict[str, float]:
    """Return the mean water level (m) in each of the first `probes` channels, from an arbitrary datum."""
    levels = {}
    for channel, values in zip(record.channels[:probes], record.values, strict=False):
        sign = np.sign(gains.get(channel.name, 1))
        levels[channel.name] = float(np.nanmean(values) * metres_per_unit(channel, gains) * sign)
    return levels


def wait_for_calm(
    stream: Stream, gains: Mapping[str, float], show: Callable[[float, str], None], longest: float = np.inf
) -> None:
    """Return once no probe has moved by more than the tank's `calm` for CALM_SECONDS.

    Twice a second, `show` is given the largest motion (m) and the name of its probe. InputError is raised if the
    water has not settled after `longest` seconds.
    """
    tank = stream.tank
    last_sample = stream.position + max(longest, CALM_SECONDS) * stream.rate
    while True:
        stream.wait(0.5)
        recent = stream.recent(CALM_SECONDS)
        amplitudes = motion_amplitudes(recent, len(tank.probes), gains)
        largest = float(amplitudes.max(initial=0))
        show(largest, tank.probes[int(amplitudes.argmax())].name if tank.probes else "")
        if is_calm(recent, tank, largest):
            return
        if stream.position > last_sample:
            raise _not_settled_error(tank, amplitudes, longest)


def _not_settled_error(tank: Tank, amplitudes: Floats, seconds: float) -> InputError:
    moving = [probe.name for probe, size in zip(tank.probes, amplitudes, strict=True) if size >= tank.record.calm]
    largest = amplitudes.max(initial=0)
    symptom = f"moves by up to {1000 * largest:.1f} mm" if largest < np.inf else "is missing"
    if len(moving) < len(tank.probes):
        remedy = "The other probes are calm, so check the cables."
    else:
        remedy = "Wait longer, or raise calm under [record] in the tank file."
    return InputError(
        f"The water has not settled in {seconds / 60:g} minutes: the signal at {join_names(moving)} {symptom}. {remedy}"
    )
