"""A record of elevation as the target: the motion that makes it at a place, and the part that cannot be made.

By linear theory, each Fourier component of the record is carried back to the paddle, and divided by the paddle's
transfer function. The short waves are the slowest, so the paddle starts with them, long before the record begins.
"""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ....plumbing import Floats, InputError, Notice, join_names
from ....theory import breaking_height, to_model_scale
from ....theory.paddles.matching import band_mean
from ...records.columns import may_be_probe
from ...records.record import Record
from ...setup.model import Tank
from ...setup.units import METRES_PER, name_key
from ..limits import demands_of
from ..signal import MIN_SAMPLES_PER_PERIOD, Recipe, Signal, near_field_end, paddle_transfer, wavemaker_of
from ..travel import depth_in_front_of, position_of, travel_seconds, travel_to
from ..waveforms import flat_top, resampled, transform_size
from .motion import PaddleMotion, ramp_seconds
from .options import WaveOptions
from .wave_trains import check_sample_count, check_signal_rate

# A record needs this many samples, and may have no fewer than this many in its peak period.
MIN_SAMPLES = 16
MIN_SAMPLES_PER_PEAK_PERIOD = 3
# By default, waves are made up to this multiple of the peak frequency, or further if the record has more there.
HIGHEST_OVER_PEAK = 4.0
# Above this frequency (Hz), surface tension and friction rule the waves, and they do not arrive as theory says.
HIGHEST_FREQUENCY = 5.0
# The band fades out over this share of the frequency at each of its ends.
BAND_EDGE_SHARE = 0.12
# The longest waves are left out if that keeps the paddle within its stroke, up to this share of the variance.
MAX_SHARE_BEYOND_STROKE = 0.1
# There is a warning if more than this share of the variance cannot be made, which is an error of 5 % rms.
MAX_UNMADE_SHARE = 0.0025
# The record is stored with this many samples in its shortest period.
_STORED_SAMPLES_PER_PERIOD = 6
# The spectrum is smoothed over this share of the frequency on either side, before its peak is taken.
_PEAK_SMOOTHING = 0.08
# So many lowest frequencies are tried, up to the peak, until the motion is within the stroke.
_STROKE_TRIALS = 16
UNMADE_CAUSES = {
    "too_long": "too long",
    "too_short": "too short",
    "beyond_stroke": "beyond the stroke",
    "breaking": "in waves that break",
}


@dataclass(frozen=True, eq=False)
class Target:
    """The wanted `elevation` (m) at model scale, as it is stored with its signal.

    The record itself begins `lead` seconds after the first sample, and lasts so many `seconds`. Before and after it,
    the waves fade. The paddle makes the frequencies (Hz) in the `band`.
    """

    elevation: Floats = field(repr=False)
    rate: float
    lead: float
    seconds: float
    band: tuple[float, float]

    def to_stored(self) -> dict[str, Any]:
        """Return the target as a part of a JSON document. Its samples are 32-bit numbers in Base64."""
        samples = base64.b64encode(self.elevation.astype("<f4").tobytes()).decode()
        return {"rate": self.rate, "lead": self.lead, "seconds": self.seconds, "band": self.band, "samples": samples}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """Return the target that `to_stored` described."""
        elevation = np.frombuffer(base64.b64decode(stored["samples"]), "<f4").astype(float)
        low, high = stored["band"]
        return cls(elevation, stored["rate"], stored["lead"], stored["seconds"], (low, high))

    def at(self, time: Floats) -> Floats:
        """Return the elevation (m) at these times (s) from the record's first sample."""
        return resampled(self.elevation, -self.lead, self.rate, time)


def band_weights(frequency: Floats, band: tuple[float, float]) -> Floats:
    """Return 1 for the frequencies (Hz) well within a band, and fade to 0 at its ends. A sudden end would ring."""
    low, high = np.log(band)
    return flat_top(np.log(np.maximum(frequency, 1e-9)), low + BAND_EDGE_SHARE, high - BAND_EDGE_SHARE, BAND_EDGE_SHARE)


# Reading the record


def _elevation_column(record: Record, column: str | None) -> tuple[Record, int]:
    """Return the part of the record and the row that the column's name or number means, or else the only probe's."""
    places = [(part, row) for part in record.parts for row in range(len(part.channels))]
    channels = [part.channels[row] for part, row in places]
    if column is None:
        found = [index for index, channel in enumerate(channels) if len(channels) == 1 or may_be_probe(channel)]
    else:
        named = [index for index, channel in enumerate(channels) if name_key(channel.name) == name_key(column)]
        found = named or [index for index, channel in enumerate(channels) if str(channel.column) == column]
    if len(found) != 1:
        columns = join_names((f"{each.column} ({each.name or 'unnamed'})" for each in channels), most=40)
        raise InputError(f"{record.source} has the columns {columns}. Say which is the elevation, with --column.")
    return places[found[0]]


def _elevation_in(record: Record, options: WaveOptions) -> tuple[Floats, float]:
    """Return the record's elevation about its mean (m) and its rate (Hz), at model scale."""
    part, row = _elevation_column(record, options.column)
    channel = part.channels[row]
    unit = options.series_unit or channel.unit or "m"
    if unit not in METRES_PER:
        raise InputError(
            f"{record.source}: the column {channel.name!r} is in {unit}, which is no length. Convert it to metres, "
            "for example with `wavetank export`. If its header is wrong, give --series-unit."
        )
    start, end = options.window or (-np.inf, np.inf)
    known = np.flatnonzero(np.isfinite(part.values[row]) & (part.time >= start) & (part.time <= end))
    if known.size < MIN_SAMPLES or not np.ptp(part.values[row, known]):
        raise InputError(
            f"{record.source} has no waves in the column {channel.name!r}, or fewer than {MIN_SAMPLES} samples of "
            f"them. Its times run from {part.time[0]:g} to {part.time[-1]:g} s. Check --column and --window."
        )
    gaps = np.flatnonzero(np.diff(known) > 1)
    if gaps.size:
        raise InputError(
            f"{record.source} lacks samples after {part.time[known[gaps[0]]]:g} s. "
            "A target must be complete: fill the gaps, or choose a part without any by --window."
        )
    elevation = np.asarray(to_model_scale(part.values[row, known] * METRES_PER[unit], "length", options.scale))
    return elevation - elevation.mean(), part.rate / float(to_model_scale(1.0, "time", options.scale))


def _variance_spectrum(elevation: Floats, rate: float) -> tuple[Floats, Floats]:
    """Return the frequencies (Hz), and the share of the variance at each."""
    size = transform_size(4 * elevation.size)
    power = np.abs(np.fft.rfft(elevation, size)) ** 2
    return np.fft.rfftfreq(size, 1 / rate), power / power.sum()


def _peak_period(elevation: Floats, rate: float) -> float:
    """Return the period (s) with the most variance per octave. A drift or a tide is then no peak."""
    frequency, shares = _variance_spectrum(elevation, rate)
    per_octave = frequency * band_mean(frequency, shares, _PEAK_SMOOTHING)
    near_peak = np.abs(frequency / frequency[np.argmax(per_octave)] - 1) < _PEAK_SMOOTHING
    return float(1 / np.average(frequency[near_peak], weights=shares[near_peak]))


def _continuation(elevation: Floats, rate: float, period: float, count: int) -> Floats:
    """Return samples that go on from the last one as a wave of this period (s), and fade. A sudden end would ring."""
    omega = 2 * np.pi / period
    back = min(max(round(period * rate / 8), 1), elevation.size - 1)
    cosine = elevation[-1]
    sine = (cosine * np.cos(omega * back / rate) - elevation[-1 - back]) / np.sin(omega * back / rate)
    time = np.arange(1, count + 1) / rate
    return (cosine * np.cos(omega * time) + sine * np.sin(omega * time)) * flat_top(time, 0, 0, (count + 1) / rate)


def _band_to_make(frequency: Floats, shares: Floats, period: float, options: WaveOptions) -> tuple[float, float]:
    """Return the lowest and the highest frequency (Hz) to make. By default they lie far outside the record's waves."""
    of_waves = np.where(frequency * period > 0.1, shares, 0)
    low_tail, high_tail = frequency[np.searchsorted(np.cumsum(of_waves), np.array([0.05, 0.95]) * of_waves.sum())]
    low = 1 / options.longest if options.longest else low_tail / 5
    if options.shortest:
        high = 1 / options.shortest
    else:
        by_record = max(HIGHEST_OVER_PEAK / period, 2 * high_tail)
        high = min(by_record, HIGHEST_FREQUENCY, options.rate / MIN_SAMPLES_PER_PERIOD)
    if band_weights(np.array([1 / period]), (low, high))[0] < 1:
        raise InputError(
            f"The record's peak period is {period:.3g} s in the tank, and only periods from {1 / high:.3g} to "
            f"{1 / low:.3g} s would be made. Check its times, --scale and --rate, or give --shortest and --longest."
        )
    return float(low), float(high)


def _stored_form(elevation: Floats, rate: float, highest: float) -> tuple[Floats, float]:
    """Return the samples at the rate (Hz) at which they are stored, and that rate. They must end at zero."""
    size = transform_size(elevation.size)
    stored_size = 2 * round(_STORED_SAMPLES_PER_PERIOD * highest * size / rate / 2)
    stored = np.fft.irfft(np.fft.rfft(elevation, size), stored_size) * stored_size / size
    return stored[: int(np.ceil(elevation.size * stored_size / size))], rate * stored_size / size


# What cannot be made


class _SingleWaves(NamedTuple):
    """The `height` (m), the `period` (s) and the `share` of the variance of each wave between two up-crossings."""

    height: Floats
    period: Floats
    share: Floats


def _single_waves(elevation: Floats, rate: float) -> _SingleWaves:
    starts = np.append(0, 1 + np.flatnonzero((elevation[:-1] < 0) & (elevation[1:] >= 0)))
    height = np.maximum.reduceat(elevation, starts) - np.minimum.reduceat(elevation, starts)
    variance = np.add.reduceat(elevation**2, starts)
    return _SingleWaves(height, np.diff(starts, append=elevation.size) / rate, variance / variance.sum())


def _breaking_share(waves: _SingleWaves, x: float, tank: Tank) -> float:
    """Return the share of the variance in waves that break at x (m). Raise InputError if most are above the limit."""
    breaking = breaking_height(waves.period, depth_in_front_of(x, tank), gravity=tank.gravity)
    too_high = waves.share @ (waves.height > wavemaker_of(tank).breaking * breaking)
    if too_high > 0.5:
        raise InputError(
            f"The record's waves are up to {waves.height.max():.3g} m high in the tank, and {too_high:.0%} of its "
            "variance is in waves above the limit of breaking. Give --scale if it is at full scale, or --series-unit "
            f"if it is not in metres. To make them anyway, increase `breaking` under [wavemaker] in {tank.source}."
        )
    return float(waves.share @ (waves.height > breaking))


def _unmade_notices(unmade: Mapping[str, float]) -> list[Notice]:
    if sum(unmade.values()) <= MAX_UNMADE_SHARE:
        return []
    parts = [f"{share:.1%} is {UNMADE_CAUSES[cause]}" for cause, share in unmade.items() if share >= 0.0005]
    message = (
        f"The paddle cannot make all of the record. Of its variance, {join_names(parts)}. "
        "Try another --scale, or change the periods that are made with --shortest and --longest."
    )
    return [Notice("target_cut", message)]


def _near_field_notices(x: float, period: float, tank: Tank) -> list[Notice]:
    reach = near_field_end(tank, period)
    message = f"The paddle's near field reaches to {reach:.2f} m, and changes the waves there. Give a larger --at."
    return [Notice("near_field", message)] if x < reach else []


# The motion


class _LinearInverse:
    """The motion that makes any band of an elevation at x (m). The `envelope` brings it to rest at both ends."""

    def __init__(self, elevation: Floats, envelope: Floats, rate: float, x: float, tank: Tank) -> None:
        self.envelope = envelope
        self.rate = rate
        size = transform_size(elevation.size)
        self.frequency = np.fft.rfftfreq(size, 1 / rate)
        self.spectrum = np.fft.rfft(elevation, size)
        self.transfer = 1j * paddle_transfer(tank, self.frequency) * travel_to(x, tank, self.frequency)

    def motion(self, band: tuple[float, float]) -> Floats:
        """Return the displacement (m)."""
        spectrum = self.spectrum * band_weights(self.frequency, band) / self.transfer
        return np.fft.irfft(spectrum)[: self.envelope.size] * self.envelope

    def elevation(self, band: tuple[float, float]) -> Floats:
        """Return the part of the elevation (m) that lies in the band."""
        return np.fft.irfft(self.spectrum * band_weights(self.frequency, band))


class _ScaledRecord(NamedTuple):
    """A record at model scale: the `target`, its peak `period` (s), and the `shares` of its variance by `frequency`."""

    target: Target
    period: float
    frequency: Floats
    shares: Floats

    def left_out(self, band: tuple[float, float]) -> tuple[float, float]:
        """Return the shares of the variance that are too long and too short for a band (Hz)."""
        lost = self.shares * (1 - band_weights(self.frequency, band)) ** 2
        is_long = self.frequency * self.period < 1
        return float(lost @ is_long), float(lost @ ~is_long)


def _at_model_scale(record: Record, options: WaveOptions) -> _ScaledRecord:
    """Return the record at model scale, with waves that fade before and after it."""
    recorded, rate = _elevation_in(record, options)
    period = _peak_period(recorded, rate)
    if period * rate < MIN_SAMPLES_PER_PEAK_PERIOD:
        raise InputError(f"{record.source} has too few samples in each wave, or is mostly noise. Check --column.")
    ramp = max(ramp_seconds(options.model_copy(update={"period": period})), period)
    ramp_samples = round(ramp * rate)
    before = _continuation(recorded[::-1], rate, period, ramp_samples)[::-1]
    after = _continuation(recorded, rate, period, ramp_samples)
    extended = np.concatenate([before, recorded, after])
    frequency, shares = _variance_spectrum(extended, rate)
    band = _band_to_make(frequency, shares, period, options)
    check_signal_rate(options.rate, band[1])
    check_sample_count(extended.size / rate, options.rate)
    stored, stored_rate = _stored_form(extended, rate, band[1])
    target = Target(stored, stored_rate, lead=ramp_samples / rate, seconds=(recorded.size - 1) / rate, band=band)
    return _ScaledRecord(target, period, frequency, shares)


def _fits_the_stroke(displacement: Floats, rate: float, tank: Tank) -> bool:
    demands = demands_of(Signal(displacement=displacement[None], rate=rate), tank)
    travels = [demand for key, demand in demands.items() if key in ("stroke", "volts")]
    return all(np.abs(demand.values).max() <= (demand.limit or np.inf) for demand in travels)


def _band_within_stroke(scaled: _ScaledRecord, inverse: _LinearInverse, source: str, tank: Tank) -> tuple[float, float]:
    """Return the band (Hz) without those long waves that need too much stroke. Raise InputError if they are many."""
    low, high = scaled.target.band
    too_long, _ = scaled.left_out((low, high))
    for lowest in np.geomspace(low, 1 / scaled.period, _STROKE_TRIALS).tolist():
        if scaled.left_out((lowest, high))[0] - too_long > MAX_SHARE_BEYOND_STROKE:
            break
        if _fits_the_stroke(inverse.motion((lowest, high)), inverse.rate, tank):
            return lowest, high
    stroke = 2 * np.abs(inverse.motion((low, high))).max()
    raise InputError(
        f"{source} needs a stroke of {stroke:.3g} m, which [wavemaker] in {tank.source} does not allow. More than "
        f"{MAX_SHARE_BEYOND_STROKE:.0%} of its variance is beyond the stroke. "
        "Give a larger --scale, or leave its long waves out with --longest."
    )


def target_motion(record: Record, options: WaveOptions, tank: Tank) -> tuple[PaddleMotion, Recipe, list[Notice]]:
    """Return the motion that makes the record's elevation at the place `at`, with its description and any warnings."""
    assert options.at
    x = position_of(options.at, tank)
    segments = wavemaker_of(tank).segments
    rate = options.rate
    scaled = _at_model_scale(record, options)
    target = scaled.target
    period = scaled.period
    slowest_seconds = travel_seconds(x, tank, 1 / target.band[1])
    arrival = float(np.ceil(options.delay + period + slowest_seconds + target.lead))
    end = arrival + target.seconds + target.lead + period
    check_sample_count(end * segments, rate)
    time = np.arange(int(np.ceil(end * rate)) + 1) / rate
    envelope = flat_top(time, options.delay + period, end - period, period)
    inverse = _LinearInverse(target.at(time - arrival), envelope, rate, x, tank)

    waves = _single_waves(inverse.elevation(target.band), rate)
    breaking = _breaking_share(waves, x, tank)
    band = _band_within_stroke(scaled, inverse, record.source, tank)
    too_long, too_short = scaled.left_out(target.band)
    beyond_stroke = scaled.left_out(band)[0] - too_long
    unmade = {"too_long": too_long, "too_short": too_short, "beyond_stroke": beyond_stroke, "breaking": breaking}
    recipe = Recipe(
        period=period,
        height=float(waves.height.max()),
        arrival_time=arrival,
        target=replace(target, band=band).to_stored(),
        unmade=unmade,
    )
    motion = PaddleMotion(np.tile(inverse.motion(band), (segments, 1)), (arrival, arrival + target.seconds))
    of_reading = [notice for notice in record.warnings if notice.code != "simulated"]
    return motion, recipe, [*of_reading, *_unmade_notices(unmade), *_near_field_notices(x, period, tank)]
