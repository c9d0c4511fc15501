"""The part of each run's result that a campaign needs. It is stored, so that a run is analysed only once."""

from dataclasses import dataclass, field
from math import isfinite, sqrt
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from ...plumbing import Notice
from ...plumbing.json_documents import to_jsonable
from ...tank import Tank
from ...tank.setup.body_motions import motion_index
from ...tank.setup.geometry import body_width
from ...tank.setup.structure import Body, Structure
from ...tank.wavemaker.signal import signal_identity
from ...theory.waves.linear import DENSITY
from ..probes.statistics import ProbeResult
from ..results.burst import CrestObservation
from ..results.quantities import quantities_of
from ..results.result import MEASURED, Result
from ..results.sea import IncidentWaves, JonswapShape
from ..results.tables import ResultRow, part_rows, rao_curve_rows
from ..signal.crossings import NO_WAVES, WaveTable
from ..signal.uncertainty import Measured

# At least this many of a channel's highest peaks are kept, which is more than any tail is fitted to.
_KEPT_PEAKS = 200
# The times of this many of the highest waves are kept.
_TIMED_WAVES = 10
# A sea's spectrum is kept at this many frequencies, for a figure.
_SPECTRUM_POINTS = 89

# A value is stored without its method and its sources of error, so the errors of two runs are independent.
StoredValue = Annotated[
    Measured,
    PlainValidator(lambda parts: Measured(parts[0], parts[1], parts[2], method="")),
    PlainSerializer(lambda measured: (float(measured.value), float(measured.u95), measured.unit)),
]


@dataclass(frozen=True)
class FlumeSetup:
    """The part of a tank file that decides what happens to a wave.

    `depth` is 0 if it is left to a pressure sensor. `width` is that of a section or a body, and None for any other
    structure.
    """

    depth: float
    bed: tuple[tuple[float, float], ...]
    current: float
    gravity: float
    structure: Structure | None
    body: Body | None = None
    density: float = DENSITY
    width: float | None = None


@dataclass(frozen=True)
class ProbeSummary:
    """One probe's position (m), group, mean wave height (m), Hm0 (m) and Kd."""

    x: float
    group: str
    height: float | None
    hm0: float | None
    kd: StoredValue | None


@dataclass(frozen=True)
class ResponseSummary:
    """One value of a channel, or of a part of the result such as `power`. A missing value has a `reason`."""

    channel: str
    quantity: str
    value: StoredValue | None
    theory: float | None = None
    reason: str = ""
    is_lower_bound: bool = False


@dataclass(frozen=True)
class SeaSummary:
    """The sea that the model met: its Hm0 (m), periods (s), energy flux (W/m) and a coarse spectrum (Hz and m²/Hz).

    `gamma` is that of the JONSWAP spectrum that fits the incident sea best, and `target` is the one that was asked for.
    """

    hm0: float
    tp: float
    te: float
    tm02: float
    flux: float | None
    frequency: tuple[float, ...]
    density: tuple[float | None, ...]
    gamma: float | None
    target: JonswapShape | None
    waves: int | None


@dataclass(frozen=True)
class PeakSample:
    """The highest `peaks` of a channel in so many `waves` of a sea, whose mean period is `wave_period` (s).

    `gain_u95` is the relative uncertainty that all the peaks share.
    """

    unit: str
    waves: int
    wave_period: float
    gain_u95: float
    peaks: tuple[float, ...]
    saturated: tuple[bool, ...]


@dataclass(frozen=True)
class ModelSummary:
    """What a theoretical model predicts for the run, by quantity, and whether the run is within the model's range.

    The predictions allow for the flume's own damping. A corrected Kt is compared with Kt `without_damping`.
    `u95` is the uncertainty of each prediction.
    """

    predicted: dict[str, float | None]
    valid: bool
    without_damping: float | None = None
    u95: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class WindowSummary:
    """One burst or window of a long deployment. `start` and `end` are in seconds, and `warnings` are codes."""

    start: float
    end: float
    values: dict[str, StoredValue]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class ExcerptFile:
    """Describes the stored start of the run's traces: their time step (s), their probes, and the file's checksum."""

    step: float
    probes: list[str]
    crc: int


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """What a campaign keeps of one run. A run that `failed` or was `rejected` has the reason in place of values.

    Attributes
    ----------
    software, stamp, key
        Digests that tell whether the summary still holds: of the code, of the sizes and times of the run's files, and
        of all that went into the result.
    further_files
        The files that turned out to matter once the run was read, relative to the run's folder.
    samples_id
        Identifies the recorded samples alone, so that copies can be found.
    unused_tank
        The name of the folder's tank file, if it differs from the run's own copy that was used.
    signal
        Identifies the signal that was played, if there was one.
    reference
        The slug of the run that gave the undisturbed wave, if one did.
    sea, incident_waves
        A sea's spectrum, and the statistics of its single incident waves at the first upstream probe.
    bursts
        The tracked crests of each burst, by the names of the probes.
    channel_kinds, rao_curves
        The kind of each channel, and the rows of the channels' responses against frequency.
    peaks, highest_wave_times
        Each channel's peaks in a sea, and the times (s) of the sea's highest waves, which tell one seed from another.
    body_channels
        The kind of each channel that is a force on the section or a motion of it, and the index of that motion.
    """

    failed: str | None = None
    rejected: str | None = None
    software: str = ""
    stamp: str = ""
    key: str = ""
    further_files: tuple[str, ...] = ()
    samples_id: str = ""
    is_run_file: bool = False
    unused_tank: str | None = None
    kind: str | None = None
    values: dict[str, StoredValue] = field(default_factory=dict)
    signal: str = ""
    reference: str | None = None
    sea: SeaSummary | None = None
    bursts: tuple[tuple[dict[str, CrestObservation], ...], ...] = ()
    channel_kinds: dict[str, str] = field(default_factory=dict)
    rao_curves: tuple[dict[str, str | float | None], ...] = ()
    incident_waves: dict[str, StoredValue] = field(default_factory=dict)
    peaks: dict[str, PeakSample] = field(default_factory=dict)
    highest_wave_times: tuple[float, ...] = ()
    kh: float | None = None
    depth: float | None = None
    models: dict[str, ModelSummary] = field(default_factory=dict)
    probes: dict[str, ProbeSummary] = field(default_factory=dict)
    responses: tuple[ResponseSummary, ...] = ()
    windows: tuple[WindowSummary, ...] = ()
    body_channels: dict[str, tuple[str, int]] = field(default_factory=dict)
    setup: FlumeSetup | None = None
    labels: dict[str, str] = field(default_factory=dict)
    simulated: bool | None = None
    warnings: tuple[Notice, ...] = ()
    excerpt: ExcerptFile | None = None


SUMMARY_JSON = TypeAdapter(RunSummary)


def _storable(measured: Measured | None) -> Measured | None:
    """Return the value if it is finite. JSON can hold no other."""
    return measured if measured and isfinite(measured.value) and isfinite(measured.u95) else None


def _flume_setup(tank: Tank) -> FlumeSetup:
    has_section = tank.body or (tank.structure and tank.structure.kind == "section")
    return FlumeSetup(
        depth=tank.depth if tank.has_depth else 0.0,
        bed=tank.bed,
        current=tank.current,
        gravity=tank.gravity,
        structure=tank.structure,
        body=tank.body,
        density=tank.density,
        width=body_width(tank) if has_section else None,
    )


def _probe_summary(probe: ProbeResult) -> ProbeSummary:
    kd = None if probe.kd is None else Measured(probe.kd, probe.kd_u95 or 0.0, "1", "")
    return ProbeSummary(probe.x, probe.group, probe.height_mean, probe.hm0, _storable(kd))


def _model_summaries(result: Result) -> dict[str, ModelSummary]:
    """Return the predictions of each model. Linear dispersion counts as the model `linear`."""
    if not result.theory:
        return {}
    compared = {"linear": (result.theory.differences, True, None)}
    compared |= {name: (model.differences, model.valid, model.kt) for name, model in result.theory.models.items()}
    summaries = {}
    for name, (differences, valid, kt) in compared.items():
        quantities = [key for key in ("kr", "kt", "celerity", "wavelength") if key in differences]
        predicted = {key: differences[key].predicted for key in quantities}
        # The uncertainty of a difference is that of the measured value and that of the prediction, in squares.
        u95 = {key: sqrt(max(differences[key].u95 ** 2 - getattr(result, key).u95 ** 2, 0)) for key in quantities}
        summaries[name] = ModelSummary(dict(predicted), valid, kt if "kt" in differences else None, u95)
    return summaries


def _catch_tank_numbers(result: Result) -> list[ResponseSummary]:
    """Return the numbers of a catch tank that have no uncertainty. The limit is also given as q / √(g Hm0³)."""
    overtopping = result.overtopping
    if not overtopping:
        return []
    height = result.incident_height_at_toe or result.incident_height
    relative_limit = None
    if height and overtopping.discharge_limit is not None:
        relative_limit = overtopping.discharge_limit / sqrt(result.tank.gravity * height.value**3)
    numbers = (
        ("events", overtopping.events, "1"),
        ("discharge_limit", overtopping.discharge_limit, "m³/s/m"),
        ("relative_limit", relative_limit, "1"),
    )
    return [
        ResponseSummary("overtopping", name, _storable(Measured(value, 0.0, unit, "")))
        for name, value, unit in numbers
        if value is not None
    ]


def _incident_waves(result: Result) -> dict[str, Measured]:
    waves = result.sea.incident_waves if result.sea else None
    if not waves:
        return {}
    return {name: value for name in quantities_of(IncidentWaves) if (value := _storable(getattr(waves, name)))}


def _sea_summary(result: Result) -> SeaSummary | None:
    sea = result.sea
    spectrum = (result.reference.spectrum if result.reference else None) or (sea.incident if sea else None)
    if not (sea and spectrum):
        return None
    frequency = np.linspace(0.4, 2.6, _SPECTRUM_POINTS) / spectrum.tp
    density = np.interp(frequency, spectrum.frequency, spectrum.density, np.nan, np.nan)
    return SeaSummary(
        hm0=spectrum.hm0,
        tp=spectrum.tp,
        te=spectrum.te,
        tm02=spectrum.tm02,
        flux=spectrum.power,
        frequency=tuple(frequency.tolist()),
        density=tuple(to_jsonable(density)),
        gamma=sea.jonswap.gamma if sea.jonswap else None,
        target=sea.target,
        waves=len(_waves_of_sea(result)) or None,
    )


def _response_summary(result: Result, row: ResultRow) -> ResponseSummary:
    is_bound = row.of_a_channel and row.name in result.channels[row.of].lower_bounds
    theory = row.theory.predicted if row.theory else None
    return ResponseSummary(row.of, row.name, _storable(row.value), theory, row.reason, is_bound)


def _waves_of_sea(result: Result) -> WaveTable:
    """Return a sea's single incident waves, or else those of the first probe that has any."""
    if not result.sea:
        return NO_WAVES
    if result.sea.incident_waves:
        return result.sea.incident_waves.wave_table
    return next((probe.wave_table for probe in result.probes.values() if probe.waves), NO_WAVES)


def _peak_samples(result: Result, waves: WaveTable) -> dict[str, PeakSample]:
    samples = {}
    for name, channel in result.channels.items():
        if not (len(waves) and channel.events and channel.waves and channel.unit and channel.std):
            continue
        events = channel.events[channel.events.counted]
        highest = events[np.argsort(-events.peak)[: max(_KEPT_PEAKS, channel.waves // 10)]]
        samples[name] = PeakSample(
            unit=channel.unit,
            waves=channel.waves,
            wave_period=float(waves.period.mean()),
            gain_u95=channel.std.budget.get("gain", 0.0) / (channel.std.value or 1.0),
            peaks=tuple(highest.peak.tolist()),
            saturated=tuple(highest.saturated.tolist()),
        )
    return samples


def summarise_result(result: Result) -> RunSummary:
    """Return the values of a result that a campaign needs."""
    record = result.provenance["record"]
    setup = _flume_setup(result.tank)
    responses = [_response_summary(result, row) for row in part_rows(result)]
    waves = _waves_of_sea(result)
    windows = []
    for window in result.windows:
        values = {path: value for path, value in window.values.items() if _storable(value)}
        windows.append(WindowSummary(*window.window, values, window.warnings))
    body_channels = {}
    for channel in result.tank.channels:
        index = motion_index(channel, result.tank) if channel.kind else None
        if index is not None:
            body_channels[channel.name] = (channel.kind, index)
    return RunSummary(
        kind=result.kind,
        values={name: value for name in MEASURED if (value := _storable(getattr(result, name)))},
        signal=signal_identity(record["run"]["signal"] if record["run"] else None),
        sea=_sea_summary(result),
        bursts=tuple(tuple(map(dict, burst.crests)) for burst in result.bursts),
        channel_kinds={name: channel.kind for name, channel in result.channels.items()},
        rao_curves=tuple(rao_curve_rows(result)),
        incident_waves=_incident_waves(result),
        peaks=_peak_samples(result, waves),
        highest_wave_times=tuple(waves.crest_time[np.argsort(-waves.height)[:_TIMED_WAVES]].tolist()),
        kh=result.theory.kh if result.theory else None,
        depth=result.theory.depth if result.theory else setup.depth or None,
        models=_model_summaries(result),
        probes={name: _probe_summary(probe) for name, probe in result.probes.items()},
        responses=(*responses, *_catch_tank_numbers(result)),
        windows=tuple(windows),
        body_channels=body_channels,
        setup=setup,
        labels=dict(record["run"]["labels"]) if record["run"] else {},
        simulated=record["simulated"],
        warnings=result.warnings,
    )
