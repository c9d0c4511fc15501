"""The statistics of all the channels at their own rates, and only then their signals on one clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Notice
from ...plumbing.system.parallel import parallel_map
from ...tank import Record, Tank
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument, LoadSettings
from ...tank.setup.units import KIND_DIMENSIONS, Dimension, Unit
from ..loads.counted_waves import count_waves, mean_period, waves_at
from ..loads.statistics import KINDS_WITH_IMPACTS, ChannelSamples, LoadConditions, WaveCount, measure_statistics
from ..quality.cleaning import CALM_WATER_KINDS
from ..results.channels import COUNTS, STATISTICS, Events
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..signal.uncertainty import Unmeasured
from ..waves.observation import FittedFlume
from .clocks import Clock
from .rao import channel_position
from .readings import derived_samples, read_channels, summed_samples
from .signals import ChannelReading, ChannelSignal, channel_signals, parts_of_sums, time_series

_NO_STATIC_LOAD = Unmeasured(
    "", "An IEPE sensor or an AC-coupled input weakens and shifts a load that is steady or that follows the waves."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedChannels:
    """The channels by their names, ready for their responses to be measured.

    Attributes
    ----------
    samples, statistics
        Each channel that works, at its own rate, and the statistics of every channel.
    signals
        Each channel that can have a response, on the common clock, or why it has none.
    with_impacts
        The channels whose narrow peaks were kept from the search for faults.
    without_static
        The channels that pass no steady signal, such as those of IEPE sensors.
    """

    samples: Mapping[str, ChannelSamples]
    statistics: Mapping[str, Findings]
    signals: Mapping[str, ChannelSignal | Unmeasured]
    with_impacts: set[str]
    without_static: set[str]
    warnings: Sequence[Notice]


def _submerged_pressures(record: Record, tank: Tank, findings: Findings) -> list[Instrument]:
    """Return the pressures that were taken for sensors below the surface. They have statistics, but no response.

    An instrument at sea is left out, since its record holds tides, and times in the air.
    """
    if record.meter or findings.details.get("windows"):
        return []
    names = [
        channel.name for channel in tank.channels if findings.details.get(f"channels.{channel.name}.kind") == "pressure"
    ]
    submerged = (channel for channel in tank.channels if channel.name in names and not channel.kind)
    return [channel.model_copy(update={"kind": "pressure"}) for channel in submerged]


def _without_static(channels: Sequence[Instrument], record: Record, tank: Tank) -> set[str]:
    """Return the channels whose inputs passed no steady signal, and the sums that hold any of them."""
    inputs = record.run.device.get("inputs", {}) if record.run and record.run.device.get("driver") == "nidaqmx" else {}
    names = {name for name, about in inputs.items() if not about.get("passes_static", True)}
    for channel in channels:
        if any((tank.find_channel(part) or channel).name in names for part in channel.sum or ()):
            names.add(channel.name)
    return names


def _own_samples(
    channels: Sequence[Instrument],
    readings: Mapping[str, ChannelReading | Unmeasured],
    tank: Tank,
    period: float | None,
) -> dict[str, ChannelSamples | Unmeasured]:
    """Return the channels at their own rates. One that must first be integrated or differentiated is left out."""
    samples: dict[str, ChannelSamples | Unmeasured] = {}
    for channel in channels:
        part_names = [(tank.find_channel(name) or channel).name for name in channel.sum or ()]
        if not all(name in samples for name in part_names):
            continue
        reading = readings.get(channel.name) or summed_samples(channel, samples, tank, period)
        data = reading.data if isinstance(reading, ChannelReading) else reading
        assert data
        dimension = KIND_DIMENSIONS.get(channel.kind or "")
        if isinstance(data, Unmeasured) or not dimension or data.unit in _symbols_of(dimension):
            samples[channel.name] = data
    return samples


def _symbols_of(dimension: Dimension) -> list[str]:
    return [Unit(1.0, base, dimension.order).symbol for base in dimension.bases]


def _statistics(
    samples: Mapping[str, ChannelSamples | Unmeasured],
    count: WaveCount | Unmeasured,
    findings: Findings,
    tank: Tank,
    settings: AnalysisSettings,
) -> dict[str, Findings]:
    """Return the statistics and the peaks of each channel, or the reason why they are missing."""
    conditions = LoadConditions(
        count=count, window=settings.window, fatigue_slope=(tank.loads or LoadSettings()).fatigue_slope
    )
    sound = [data for data in samples.values() if isinstance(data, ChannelSamples)]
    places = {channel_position(data.channel, tank) for data in sound}
    waves = {x: waves_at(x, mean_period(findings, count), findings, tank) for x in places}

    def measure(data: ChannelSamples | Unmeasured) -> Findings:
        if isinstance(data, ChannelSamples):
            found = measure_statistics(data, replace(conditions, waves=waves[channel_position(data.channel, tank)]))
        else:
            found = data
        return withhold((*STATISTICS, *COUNTS), found) if isinstance(found, Unmeasured) else found

    longest = max((data.samples.size for data in sound), default=0)
    return dict(zip(samples, parallel_map("Finding the peaks", measure, list(samples.values()), longest), strict=True))


def _has_impacts(data: ChannelSamples | Unmeasured, statistics: Findings) -> bool:
    """Return whether a channel has narrow peaks that the search for faults would take for spikes.

    In a slow channel that follows the waves, that search can tell them apart itself.
    """
    events: Events | None = statistics.details.get("events")
    if isinstance(data, Unmeasured) or not events or data.channel.kind not in KINDS_WITH_IMPACTS:
        return False
    if data.levels.rests:  # A crest that only just wets a sensor makes a narrow peak too.
        return True
    return bool(events.impulsive.any()) and (data.blocks.size > 1 or not data.period)


def _integrated(
    signal: ChannelSignal | Unmeasured, findings: Findings, wave_period: float | None
) -> ChannelSamples | Unmeasured:
    """Return the samples of a channel that is the integral or the derivative of what was recorded."""
    period = findings.measured("period")
    if isinstance(signal, Unmeasured):
        return signal
    if not period:  # Nothing then says which frequencies are drift.
        return NOT_APPLICABLE
    return derived_samples(signal, np.where(signal.lost, np.nan, time_series(signal, period.value)), wave_period)


def _clock_of_waves(
    record: Record, tank: Tank, settings: AnalysisSettings, flumes: Sequence[FittedFlume]
) -> Clock | None:
    """Return the times of the probes' samples, or None if the channels are not compared with any probe."""
    if flumes and flumes[0].observation.run.undisturbed:
        trace = flumes[0].observation.run.traces[0]
        return Clock(trace.start, trace.rate, trace.level.size)
    has_probes = tank.probes and settings.kind not in CALM_WATER_KINDS
    return Clock(record.start, record.rate, record.samples) if has_probes else None


def prepare_channels(
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    calibration: Calibrations | None,
    findings: Findings,
    flumes: Sequence[FittedFlume],
) -> PreparedChannels:
    """Read each channel that has a kind, find its statistics at its own rate, and put it on the clock of the waves."""
    wanted = [channel.name for channel in tank.channels if channel.kind in KIND_DIMENSIONS]
    needed = parts_of_sums(tank).union(wanted)
    submerged = {channel.name: channel for channel in _submerged_pressures(record, tank, findings)}
    channels = [submerged.get(each.name, each) for each in tank.channels if each.name in needed.union(submerged)]

    count = count_waves(findings, tank)
    period = mean_period(findings, count)
    recorded = [channel for channel in channels if not channel.sum]
    readings, on_reading = read_channels(recorded, record, tank, settings, calibration, period)
    own = _own_samples(channels, readings, tank, period)
    shown = {name: data for name, data in own.items() if name in wanted or name in submerged}
    statistics = _statistics(shown, count, findings, tank, settings)

    with_impacts = {name for name, found in statistics.items() if _has_impacts(own[name], found)}
    without_static = _without_static(channels, record, tank)
    for name in without_static & statistics.keys():
        found = statistics[name]
        details = {path: detail for path, detail in found.details.items() if path != "slack_count"}
        statistics[name] = replace(found, details=details) | withhold(("static", "slack_count"), _NO_STATIC_LOAD)
    if settings.kind != "decay":  # The period and the damping of a decay do not depend on the gain and the phase.
        readings |= dict.fromkeys(without_static & readings.keys(), _NO_STATIC_LOAD)
    clock = _clock_of_waves(record, tank, settings, flumes)
    compared = [channel for channel in channels if channel.name in needed]
    signals, on_signals = channel_signals(compared, readings, clock, with_impacts, tank, settings)

    derived = {name: _integrated(signals[name], findings, period) for name in wanted if name not in own}
    for name, found in _statistics(derived, count, findings, tank, settings).items():
        statistics[name] = found | withhold(["static"], NOT_APPLICABLE)
    return PreparedChannels(
        samples={name: data for name, data in (own | derived).items() if isinstance(data, ChannelSamples)},
        statistics=statistics,
        signals={name: signals[name] for name in wanted},
        with_impacts=with_impacts,
        without_static=without_static,
        warnings=[*on_reading, *on_signals],
    )
