"""The test that a lab runs on its own hardware: the true rate, each channel's noise and hum, and lost samples."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, Notice, format_count, join_names
from ..records.mains_hum import MAINS_FREQUENCIES, MAX_MAINS_DEVIATION_HZ, aliased_frequency
from ..records.record import Channel
from .calm import metres_per_unit
from .stream import Stream

# Below this (Hz) lie the water's own movements, so hum that sampling folds there cannot be told from them.
ABOVE_THE_WATER = 3.0
# Noise or hum above this share of a channel's range costs a usual probe more than half a millimetre.
NOISY = 0.0005
# The same in metres, for a probe whose instrument has no known range.
NOISY_METRES = 0.0005
MIN_TEST_SECONDS = 4.0


@dataclass(frozen=True)
class ChannelTest:
    """In the channel's unit. `noise` is a standard deviation without the water's movements; `hum` is an amplitude."""

    name: str
    unit: str | None
    input: str | None
    mean: float | None
    noise: float | None
    hum: float | None
    mains: float | None


@dataclass(frozen=True)
class DeviceTest:
    """`true_rate` is by the computer's clock, and None for a source that has no clock of its own.

    Hum at the `hidden_mains` frequencies cannot be seen at this rate.
    """

    device: dict[str, object]
    simulated: bool
    rate: float
    true_rate: float | None
    true_rate_u95: float | None
    samples: int
    lost: int
    channels: tuple[ChannelTest, ...]
    hidden_mains: tuple[float, ...]
    warnings: tuple[Notice, ...]
    passed: bool


def noise_and_hum(values: Floats, rate: float) -> tuple[float, float | None, float | None]:
    """The white noise under the spectrum; and the stronger mains line with its frequency, where it can be seen."""
    taper = np.hanning(values.size)
    frequency = np.fft.rfftfreq(values.size, 1 / rate)
    variance = 2 * np.abs(np.fft.rfft((values - values.mean()) * taper)) ** 2 / (values.size * taper @ taper)
    floor = float(np.median(variance[frequency >= min(ABOVE_THE_WATER, rate / 4)]) / np.log(2))
    lines = {}
    for mains in MAINS_FREQUENCIES:
        line = aliased_frequency(mains, rate)
        near = np.abs(frequency - line) <= MAX_MAINS_DEVIATION_HZ + 2 * rate / values.size
        if line > ABOVE_THE_WATER:
            lines[mains] = float(np.sqrt(2 * max((variance[near] - floor).sum(), 0)))
    mains = max(lines, key=lambda mains: lines[mains], default=None)
    return float(np.sqrt(floor * variance.size)), lines[mains] if mains else None, mains


def _channel_test(channel: Channel, values: Floats, rate: float) -> ChannelTest:
    known = np.flatnonzero(np.isfinite(values))
    if known.size < 16:
        return ChannelTest(channel.name, channel.unit, channel.input, None, None, None, None)
    bridged = np.interp(np.arange(values.size), known, values[known])
    mean = float(values[known].mean())
    return ChannelTest(channel.name, channel.unit, channel.input, mean, *noise_and_hum(bridged, rate))


def _channel_faults(
    channels: tuple[Channel, ...], values: Floats, tests: list[ChannelTest], probes: int
) -> list[Notice]:
    found: dict[tuple[str, str], list[str]] = {}
    for channel, row, test in zip(channels, values, tests, strict=True):
        low, high = channel.range or (-np.inf, np.inf)
        known, span = row[np.isfinite(row)], high - low
        is_probe = channels.index(channel) < probes
        limit = NOISY * span if channel.range or not is_probe else NOISY_METRES / metres_per_unit(channel, {})
        clipped = channel.range and (np.abs(known - (low + high) / 2) > 0.499 * span).any()
        checks = {
            ("gaps", "has too few samples to judge. Check the wiring, or test for longer"): test.mean is None,
            ("clipping", "reaches the end of the input range. Check the connection and the gain"): clipped,
            ("stuck", "never changes. Check the connection"): known.size and not np.ptp(known),
            ("noisy", "is noisy. Check the cable and the card's wiring setting"): (test.noise or 0) > limit,
            ("mains_hum", "has mains hum. Check the earthing and the cable's shield"): (test.hum or 0) > limit,
        }
        for fault in (fault for fault, present in checks.items() if present):
            found.setdefault(fault, []).append(channel.name)
    return [Notice(code, f"The signal from {join_names(names)} {what}.") for (code, what), names in found.items()]


def run_device_test(stream: Stream, seconds: float) -> DeviceTest:
    """Read a new stream for this long. The water should be still."""
    heard: list[Notice] = []
    stream.listen(lambda block: heard.extend(block.warnings if block else ()))
    stream.wait(seconds)
    record, sampling = stream.recent(seconds), stream.sampling
    tests = [_channel_test(c, row, record.rate) for c, row in zip(record.channels, record.values, strict=True)]
    faults = _channel_faults(record.channels, record.values, tests, len(stream.tank.probes))
    faults += {notice.code: notice for notice in heard}.values()
    true_rate, u95 = stream.clock.measured() or (None, None)
    faults += stream.clock.notices(stream.rate)
    if stream.lost:
        message = f"The test lost {format_count(stream.lost, 'sample')}. Check the cable, or lower the rate."
        faults.append(Notice("lost_samples", message))
    return DeviceTest(
        device=dict(sampling.device),
        simulated=sampling.simulated,
        rate=stream.rate,
        true_rate=true_rate,
        true_rate_u95=u95,
        samples=stream.position,
        lost=stream.lost,
        channels=tuple(tests),
        hidden_mains=tuple(
            mains for mains in MAINS_FREQUENCIES if aliased_frequency(mains, stream.rate) <= ABOVE_THE_WATER
        ),
        warnings=(*record.warnings, *sampling.warnings, *faults),
        passed=not faults,
    )
