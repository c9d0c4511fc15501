"""Whether the water is still."""

from collections.abc import Callable, Mapping

import numpy as np

from ...plumbing import Floats, InputError, join_names
from ..records.record import Channel, Record
from ..setup.model import Tank
from ..setup.units import METRES_PER
from .stream import Stream

# Long enough to hold a swing of most seiches, and to see a wave group pass.
CALM_SECONDS = 10.0
# Seconds of warning before a paddle starts by itself, once the water is calm.
COUNTDOWN_SECONDS = 5
# Means over this long (s) are free of 50 and 60 Hz hum and most noise, and keep the waves.
AVERAGING_SECONDS = 0.1
# A probe with no calibration is taken to have this many metres a volt: a usual probe's, on the large side.
ASSUMED_GAIN = 0.05


def short_time_means(record: Record) -> Floats:
    """(channel, time): the means over each tenth of a second. One that holds a gap is NaN."""
    size = max(round(AVERAGING_SECONDS * record.rate), 1)
    count = record.samples // size
    return record.values[:, record.samples - count * size :].reshape(len(record.values), count, size).mean(axis=2)


def metres_per_unit(channel: Channel, gains: Mapping[str, float]) -> float:
    """The size of a probe's signal, for judging stillness only."""
    return METRES_PER.get(channel.unit or "") or abs(gains.get(channel.name) or ASSUMED_GAIN)


def motion_amplitudes(record: Record, probes: int, gains: Mapping[str, float]) -> Floats:
    """The amplitude (m) of what moves at each of the first `probes` channels; infinite where too little is known."""
    amplitudes = []
    for channel, means in zip(record.channels[:probes], short_time_means(record), strict=False):
        known = means[np.isfinite(means)]
        enough = known.size > max(means.size / 2, 2)
        amplitudes.append(np.sqrt(2) * known.std() * metres_per_unit(channel, gains) if enough else np.inf)
    return np.array(amplitudes)


def is_calm(record: Record, tank: Tank, most: float) -> bool:
    """Whether the `most` motion in the record is within the tank's `calm`, and the record long enough to say."""
    return most < tank.record.calm and record.samples >= round(CALM_SECONDS * record.rate)


def mean_levels(record: Record, probes: int, gains: Mapping[str, float]) -> dict[str, float]:
    """The mean level (m) of still water at each of the first `probes` channels, from no particular datum."""
    rows = zip(record.channels[:probes], record.values, strict=False)
    sign = {name: np.sign(gain) for name, gain in gains.items()}
    return {c.name: float(np.nanmean(y) * metres_per_unit(c, gains) * sign.get(c.name, 1)) for c, y in rows}


def wait_for_calm(
    stream: Stream, gains: Mapping[str, float], show: Callable[[float, str], None], longest: float = np.inf
) -> None:
    """Return once no probe has moved by more than the tank's `calm` for CALM_SECONDS; or raise after `longest` (s).

    `show` is told the largest motion, and at which probe it is.
    """
    tank, began = stream.tank, stream.position
    while True:
        stream.wait(0.5)
        moving = motion_amplitudes(recent := stream.recent(CALM_SECONDS), len(tank.probes), gains)
        show(most := float(moving.max(initial=0)), tank.probes[int(moving.argmax())].name if tank.probes else "")
        if is_calm(recent, tank, most):
            return
        if stream.position - began > max(longest, CALM_SECONDS) * stream.rate:
            names = [probe.name for probe, size in zip(tank.probes, moving, strict=True) if size >= tank.record.calm]
            size = f"moves by up to {1000 * most:.1f} mm" if most < np.inf else "is missing"
            cause = "The other probes are calm, so check the cables." if len(names) < len(tank.probes) else ""
            raise InputError(
                f"The water has not settled in {longest / 60:g} minutes: the signal at {join_names(names)} {size}. "
                + (cause or "Wait longer, or raise calm under [record] in the tank file.")
            )
