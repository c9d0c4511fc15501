"""The one path from a record to its Result.

    Record -> annotate -> Fourier amplitudes -> fit the WaveField -> measure -> check -> Result

The kind of run chooses the windows and the names of the results. It does not choose another algorithm. Each step
returns Findings, and the Result is put together from them once, at the end.

Kr, Kt and the heights are computed in `waves/coefficients.py`, from the wave fields of `waves/field.py`.

What only some runs need is imported where it is used, so that the others start quickly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..calibration.selection import Calibrations
from ..plumbing import InputError
from ..plumbing.files.paths import PathLike
from ..plumbing.system.parallel import in_background
from ..tank import Record, Tank
from ..tank.io.opening import open_record
from ..tank.io.reading import Files
from ..tank.io.setup_labels import apply_labels
from ..tank.setup.model import AnalysisSettings
from ..tank.setup.sensors import Instrument
from ..tank.setup.tank_file import with_settings
from .derived import add_derived_values
from .probes.basin_array import differ_in_y
from .probes.wave_run import WaveRun
from .quality.cleaning import CALM_WATER_KINDS, CleanedProbes, clean_probes
from .results.assembly import assemble_result
from .results.depth_label import check_labelled_depth
from .results.findings import Findings
from .results.provenance import describe_provenance
from .results.result import Result
from .user_windows import NO_WINDOWS, fit_windows_to_record, stored_windows
from .waves.checks import check_findings
from .waves.classification import classify_waves
from .waves.diffraction import allow_for_diffraction
from .waves.measure import fit_flume, measure
from .waves.observation import FittedFlume, WaveTest
from .waves.theory_comparison import compare_with_theory

# Nobody samples a pressure at this rate (Hz) only to find the surface.
MIN_IMPACT_RATE = 200.0


def analyse(
    record: Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    rate: float | None = None,
    group: str | None = None,
    calibration: Calibrations | None = None,
    automatic_windows: bool = False,
    **settings: Any,
) -> Result:
    """Measure the waves of a run, with their celerity, wavelength, Kr and Kt, and compare them with theory.

    Parameters
    ----------
    record : path, list of paths or Record
        The run. Several files are the channels, or the consecutive parts, of one run.
    tank : path or Tank, optional
        The tank file. By default a run file's own copy is used, and `tank.toml` for any other record.
    rate : float, optional
        The sampling rate (Hz), for a file that does not state it.
    group : str, optional
        The group or the sheet to read, in a file that has several.
    calibration : path, Calibration or list of them, optional
        Calibrations, their files or their folder, to use in place of the record's own.
    automatic_windows : bool
        Whether to ignore any window that is kept with the record or given in the tank file.
    **settings
        Any of the other parameters below. They override the `[analysis]` table of the tank file.

    Other Parameters
    ----------------
    {settings}

    Returns
    -------
    Result
        The measured values, each with its 95 % uncertainty. A value that cannot be measured is None, with a reason.

    Raises
    ------
    InputError
        If the input cannot be used at all. Any lesser fault is a warning in the Result.

    Examples
    --------
    >>> result = analyse("run.csv", "tank.toml")  # Regular waves of 1.2 s and 40 mm in an empty flume.
    >>> result.kind, round(result.incident_height.value, 3), round(result.kr.value, 2)
    ('regular', 0.04, 0.0)
    >>> analyse("run.csv", "tank.toml", window=(5, 17)).probes["A"].window
    (5.0, 17.0)
    """
    record, unlabelled = open_record(record, tank, rate, group)
    tank = apply_labels(unlabelled, record.run.labels) if record.run and tank is None else unlabelled
    ignores_windows = automatic_windows or bool(settings.get("window"))
    kept_windows = None if ignores_windows else stored_windows(record)
    defaults = tank.analysis.model_copy(update=NO_WINDOWS if ignores_windows else kept_windows)
    chosen = with_settings(defaults, settings)
    _check_usable(record, tank, chosen)
    chosen, window_notices = fit_windows_to_record(chosen, record)
    sha256 = in_background(lambda fingerprint=record.fingerprint: fingerprint.sha256, record.values.size)
    findings = Findings(warnings=[*record.warnings, *window_notices])

    # Annotate the probes' faults, and act on them.
    probes = clean_probes(record, tank, chosen, calibration)
    findings |= probes.findings
    if not (record.meter or tank.channels or tank.overtopping):  # Nothing needs the samples now, and they are many.
        record = replace(record, values=np.broadcast_to(np.nan, record.values.shape))
    inputs = _Inputs(record, tank, chosen, calibration)

    # Take the Fourier amplitudes in the windows of this kind of run, fit the wave fields, and measure them.
    flumes: Sequence[FittedFlume] = []
    if probes.run:
        wave_findings, flumes = _measure_waves(probes.run, record)
        findings |= wave_findings
    of_probes = findings, flumes
    findings, flumes, submerged = _add_subsurface_sensors(findings, flumes, probes, inputs)
    findings = _check_and_add_channels(findings, flumes, submerged, probes, inputs)
    if _are_impact_gauges(submerged, findings):  # They were never meant to give the surface, so that is no fault.
        findings, flumes = of_probes
        findings = _check_and_add_channels(findings, flumes, (), probes, inputs)
    findings |= _measure_wall_and_runup(findings, flumes, inputs)
    findings |= _measure_coastal_structure(findings, inputs)

    provenance = describe_provenance(record, sha256(), tank, chosen)
    provenance["calibration"] = probes.calibrations
    provenance["kept_window"] = bool(kept_windows)
    provenance["analysed_rate"] = probes.traces[0].rate if probes.traces else record.rate
    result = assemble_result(findings, tank, provenance)
    check_labelled_depth(result, unlabelled.depth)
    return result


def _describe_settings() -> str:
    """Return the settings as entries of a docstring. Each is stated only once, in `AnalysisSettings`."""
    entries = [f"{name}\n        Give {field.description}." for name, field in AnalysisSettings.model_fields.items()]
    return "\n    ".join(entries)


analyse.__doc__ = (analyse.__doc__ or "").format(settings=_describe_settings())


@dataclass(frozen=True)
class _Inputs:
    """What `analyse` was given, once it has been read and checked."""

    record: Record
    tank: Tank
    settings: AnalysisSettings
    calibration: Calibrations | None


def _check_usable(record: Record, tank: Tank, settings: AnalysisSettings) -> None:
    if not record.samples:
        raise InputError(f"{record.source} has no samples: the recording ended before the first one. Record it again.")
    if settings.target and settings.target[0] > tank.depth:
        cause = f"The target's Hm0 is {settings.target[0]:g} m, but the water is only {tank.depth:g} m deep."
        raise InputError(f"{cause} Give Hm0 in metres.")


def _wave_test(kind: str, run: WaveRun) -> WaveTest:
    """Return the run with the windows and the Fourier amplitudes that its kind of waves calls for."""
    if kind == "regular":
        from .regular.run import RegularWaves

        return RegularWaves(run)
    if kind == "irregular":
        from .irregular.run import IrregularWaves

        return IrregularWaves(run)
    from .transient.run import TransientWaves

    return TransientWaves(run)


def _measure_waves(run: WaveRun, record: Record) -> tuple[Findings, Sequence[FittedFlume]]:
    """Return what the probes give, and the wave fields that were fitted to them."""
    kind, run = classify_waves(run, record)
    test = _wave_test(kind, run)
    directions = None
    if test.observations and differ_in_y(run.traces):
        from .directional.run import measure_directions

        directions = measure_directions(test.observations[0], kind)
    along_x = not (directions and directions.across)
    flumes = [measure(fit_flume(observation, along_x=along_x)) for observation in test.observations]
    findings = test.describe(flumes)
    if directions:
        findings = directions.applied_to(findings)
    return findings, flumes


def _without_kinds(tank: Tank, names: set[str]) -> Tank:
    """Return the tank in which these channels have no kind, so that a step does not analyse them."""
    channels = (each.model_copy(update={"kind": None}) if each.name in names else each for each in tank.channels)
    return tank.model_copy(update={"channels": tuple(channels)}) if names else tank


def _add_subsurface_sensors(
    findings: Findings, flumes: Sequence[FittedFlume], probes: CleanedProbes, inputs: _Inputs
) -> tuple[Findings, Sequence[FittedFlume], Sequence[Instrument]]:
    """Return the findings and the wave fields with what pressures and velocities add, and the channels that gave it."""
    # A sensor in a wall feels standing waves and impacts, and may fall dry. It does not give the surface.
    tank = _without_kinds(inputs.tank, {sensor.name for sensor in inputs.tank.wall_sensors})
    has_meter = any(part.meter for part in inputs.record.parts)
    has_sensors = has_meter or any(channel.kind in ("pressure", "velocity") for channel in tank.channels)
    if inputs.settings.kind in CALM_WATER_KINDS or not has_sensors:
        return findings, flumes, ()
    from .subsurface.run import measure_subsurface, merge_subsurface

    subsurface = measure_subsurface(inputs.record, tank, inputs.settings, inputs.calibration, findings, probes.traces)
    if not subsurface:
        return findings, flumes, ()
    findings, flumes = merge_subsurface(findings, flumes, subsurface, tank)
    return findings, flumes, subsurface.channels


def _check_and_add_channels(
    findings: Findings,
    flumes: Sequence[FittedFlume],
    submerged: Sequence[Instrument],
    probes: CleanedProbes,
    inputs: _Inputs,
) -> Findings:
    """Return the findings once they are checked against physics, with all that builds on those that have passed."""
    tank = inputs.tank
    findings = check_findings(allow_for_diffraction(findings, tank), flumes, probes, tank)
    if probes.run:
        findings = add_derived_values(findings, tank)
    if findings.kind and inputs.settings.kind not in CALM_WATER_KINDS:
        findings |= compare_with_theory(findings, tank)
    return findings | _measure_responses(findings, flumes, submerged, inputs)


def _are_impact_gauges(submerged: Sequence[Instrument], findings: Findings) -> bool:
    """Return whether the sensors that were taken to be below the surface show no waves, and some show a fast impact."""
    paths = [f"channels.{channel.name}" for channel in submerged]
    if any(channel.kind != "pressure" for channel in submerged) or any(findings.measured(f"{p}.hm0") for p in paths):
        return False
    fast = [path for path in paths if findings.details.get(f"{path}.rate", 0) >= MIN_IMPACT_RATE]
    return any(event and event.impulsive for event in (findings.details.get(f"{path}.largest_event") for path in fast))


def _measure_responses(
    findings: Findings, flumes: Sequence[FittedFlume], submerged: Sequence[Instrument], inputs: _Inputs
) -> Findings:
    """Return what a model's channels give. A submerged sensor counts as one if the probes give the incident wave."""
    tank = inputs.tank
    used_otherwise = set()
    if not any(flume.has_incident_wave for flume in flumes):
        used_otherwise |= {channel.name for channel in submerged}
    if tank.overtopping:
        of_catch_tank = [tank.find_channel(name) for name in (tank.overtopping.level, tank.overtopping.pump) if name]
        used_otherwise |= {channel.name for channel in of_catch_tank if channel}
    tank = _without_kinds(tank, used_otherwise)
    if not (submerged or any(channel.kind for channel in tank.channels)):
        return Findings()
    from .response.run import measure_channels

    if not tank.has_depth and findings.depth:  # A pressure sensor has measured it.
        tank = tank.model_copy(update={"depth": findings.depth})
    channels = measure_channels(inputs.record, tank, inputs.settings, inputs.calibration, findings, flumes)
    if not tank.wall_sensors:
        return channels
    from .coastal.wall_loads import without_warnings_of_dry_sensors

    return without_warnings_of_dry_sensors(channels, tank)


def _measure_wall_and_runup(findings: Findings, flumes: Sequence[FittedFlume], inputs: _Inputs) -> Findings:
    """Return the loads that a wall's pressures add up to, and the run-up beside EurOtop's."""
    tank = inputs.tank
    parts = Findings()
    if inputs.settings.kind in CALM_WATER_KINDS:
        return parts
    if tank.wall_sensors:
        from .coastal.wall_loads import measure_wall

        parts |= measure_wall(inputs.record, tank, inputs.settings, inputs.calibration, findings, flumes)
    if any(channel.kind == "runup" for channel in tank.channels):
        from .loads.runup import compare_runup

        parts |= compare_runup(findings, tank)
    return parts


def _measure_coastal_structure(findings: Findings, inputs: _Inputs) -> Findings:
    """Return the overtopping, and the decay of the waves in vegetation."""
    tank = inputs.tank
    parts = Findings()
    if tank.overtopping:
        from .coastal.overtopping import measure_overtopping

        overtopping = measure_overtopping(inputs.record, findings, tank, inputs.settings, inputs.calibration)
        parts |= overtopping.under("overtopping")
    if tank.structure and tank.structure.kind == "vegetation":
        from .coastal.vegetation import measure_vegetation

        parts |= measure_vegetation(findings, tank).under("vegetation")
    return parts.with_reasons_as_warnings()
