"""The test of a laboratory's own hardware: the true rate, lost samples, and each channel's noise and hum."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, Notice, format_count, join_names
from ..drivers.interface import Block
from ..records.mains_hum import MAINS_FREQUENCIES, MAX_MAINS_DEVIATION_HZ, aliased_frequency
from ..records.record import Channel
from ..records.run_log import SIMULATED
from .calm import metres_per_unit
from .stream import ChannelSamples, Stream

MIN_TEST_SECONDS = 4.0
# The water itself moves below this frequency (Hz), so hum that is aliased to there cannot be told from it.
MAX_WATER_FREQUENCY = 3.0
# Noise or hum above this share of a channel's range is more than half a millimetre on a usual probe.
MAX_NOISE_SHARE = 0.0005
# This is the same limit in metres, for a probe whose instrument has no known range.
MAX_NOISE_METRES = 0.0005
_MIN_VALID_SAMPLES = 16
# Each message follows the words "The signal from A".
_FAULT_MESSAGES = {
    "gaps": "has too few samples to judge. Check the wiring, or test for longer",
    "clipping": "reaches the end of the input range. Check the connection and the gain",
    "stuck": "never changes. Check the connection",
    "noisy": "is noisy. Check the cable and the card's wiring setting",
    "mains_hum": "has mains hum. Check the earthing and the cable's shield",
}


class NoiseAndHum(NamedTuple):
    """The standard deviation of the `noise`, and the amplitude of the `hum` at the `mains` frequency (Hz)."""

    noise: float
    hum: float | None
    mains: float | None


@dataclass(frozen=True)
class ChannelTest:
    """The test of one channel, in its own unit.

    `noise` is a standard deviation that leaves out the water's motion. `hum` is the amplitude at the `mains`
    frequency (Hz). `rate` (Hz) is the rate at which the channel was sampled and tested.
    """

    name: str
    unit: str | None
    input: str | None
    rate: float
    mean: float | None
    noise: float | None
    hum: float | None
    mains: float | None


@dataclass(frozen=True)
class DeviceTest:
    """The test of a whole device.

    `true_rate` (Hz) is measured with the computer's clock, and is None for a source that has no clock of its own.
    Hum at the `hidden_mains` frequencies (Hz) cannot be seen at this sampling rate.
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


def noise_and_hum(values: Floats, rate: float) -> NoiseAndHum:
    """Return the white noise under the spectrum, and the stronger of the mains frequencies that can be seen."""
    taper = np.hanning(values.size)
    frequency = np.fft.rfftfreq(values.size, 1 / rate)
    spectrum = np.fft.rfft((values - values.mean()) * taper)
    variance = 2 * np.abs(spectrum) ** 2 / (values.size * taper @ taper)
    # The periodogram of white noise is exponentially distributed, so its median is ln 2 times its mean.
    above_water = frequency >= min(MAX_WATER_FREQUENCY, rate / 4)
    noise_floor = float(np.median(variance[above_water]) / np.log(2))
    noise = float(np.sqrt(noise_floor * variance.size))

    hum_amplitudes = {}
    for mains in MAINS_FREQUENCIES:
        aliased = aliased_frequency(mains, rate)
        if aliased > MAX_WATER_FREQUENCY:
            near = np.abs(frequency - aliased) <= MAX_MAINS_DEVIATION_HZ + 2 * rate / values.size
            excess_variance = max((variance[near] - noise_floor).sum(), 0)
            hum_amplitudes[mains] = float(np.sqrt(2 * excess_variance))
    if not hum_amplitudes:
        return NoiseAndHum(noise, None, None)
    strongest = max(hum_amplitudes, key=lambda mains: hum_amplitudes[mains])
    return NoiseAndHum(noise, hum_amplitudes[strongest], strongest)


def _measure_channel(channel: Channel, values: Floats, rate: float) -> ChannelTest:
    valid = np.flatnonzero(np.isfinite(values))
    if valid.size < _MIN_VALID_SAMPLES:
        return ChannelTest(channel.name, channel.unit, channel.input, rate, mean=None, noise=None, hum=None, mains=None)
    without_gaps = np.interp(np.arange(values.size), valid, values[valid])
    mean = float(values[valid].mean())
    return ChannelTest(channel.name, channel.unit, channel.input, rate, mean, *noise_and_hum(without_gaps, rate))


def _channel_faults(channel: Channel, values: Floats, test: ChannelTest, *, is_probe: bool) -> list[str]:
    """Return the warning code of each fault in one channel."""
    valid = values[np.isfinite(values)]
    noise_limit = np.inf
    is_clipped = False
    if channel.range:
        low, high = channel.range
        noise_limit = MAX_NOISE_SHARE * (high - low)
        is_clipped = (np.abs(valid - (low + high) / 2) > 0.499 * (high - low)).any()
    elif is_probe:
        noise_limit = MAX_NOISE_METRES / metres_per_unit(channel, {})
    has_fault = {
        "gaps": test.mean is None,
        "clipping": is_clipped,
        "stuck": valid.size and not np.ptp(valid),
        "noisy": (test.noise or 0) > noise_limit,
        "mains_hum": (test.hum or 0) > noise_limit,
    }
    return [code for code, present in has_fault.items() if present]


def _channel_notices(samples: list[ChannelSamples], tests: list[ChannelTest], probes: int) -> list[Notice]:
    """Return one warning for each kind of fault, which names all the channels that have it."""
    names_by_fault: dict[str, list[str]] = {}
    for row, ((channel, values, _), test) in enumerate(zip(samples, tests, strict=True)):
        for code in _channel_faults(channel, values, test, is_probe=row < probes):
            names_by_fault.setdefault(code, []).append(channel.name)
    return [
        Notice(code, f"The signal from {join_names(names)} {_FAULT_MESSAGES[code]}.")
        for code, names in names_by_fault.items()
    ]


def run_device_test(stream: Stream, seconds: float) -> DeviceTest:
    """Read a new stream for so many seconds, and judge it. The water should be still."""
    driver_notices: list[Notice] = []

    def collect_notices(block: Block | None) -> None:
        if block:
            driver_notices.extend(block.warnings)

    stream.listen(collect_notices)
    stream.wait(seconds)
    samples = stream.recent_at_own_rates(seconds)
    tests = [_measure_channel(*each) for each in samples]
    faults = _channel_notices(samples, tests, len(stream.tank.probes))
    last_of_each_code = {notice.code: notice for notice in driver_notices}
    faults += last_of_each_code.values()
    measured = stream.clock.measured()
    faults += stream.clock.notices(stream.rate)
    if stream.lost:
        message = f"The test lost {format_count(stream.lost, 'sample')}. Check the cable, or lower the rate."
        faults.append(Notice("lost_samples", message))
    simulated = (SIMULATED,) if stream.sampling.simulated else ()
    return DeviceTest(
        device=dict(stream.sampling.device),
        simulated=stream.sampling.simulated,
        rate=stream.rate,
        true_rate=measured.rate if measured else None,
        true_rate_u95=measured.u95 if measured else None,
        samples=stream.position,
        lost=stream.lost,
        channels=tuple(tests),
        hidden_mains=tuple(
            mains for mains in MAINS_FREQUENCIES if aliased_frequency(mains, stream.rate) <= MAX_WATER_FREQUENCY
        ),
        warnings=(*simulated, *stream.sampling.warnings, *faults),
        passed=not faults,
    )
