"""The one path from a record to its Result.

    Record -> annotate -> Fourier amplitudes -> fit the WaveField -> measure -> check -> Result

The kind of run chooses the windows and the names of the results. It does not choose another algorithm. Each step
returns Findings, and the Result is put together from them once, at the end.

Kr, Kt and the heights are computed in `waves/coefficients.py`, from the wave fields of `waves/field.py`.

What only some runs need is imported where it is used, so that the others start quickly.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..calibration.factors import factors_in_use
from ..calibration.selection import Calibrations
from ..plumbing import InputError
from ..plumbing.files.paths import PathLike
from ..plumbing.json_documents import to_jsonable
from ..plumbing.system.parallel import in_background
from ..tank import Record, Tank
from ..tank.io.opening import open_record
from ..tank.io.reading import Files
from ..tank.io.setup_labels import apply_labels
from ..tank.setup.model import AnalysisSettings
from ..tank.setup.tank_file import with_settings
from ..tank.setup.toml_table import describe_setting
from .derived import add_derived_values
from .kinds import wave_test
from .other_sensors import Inputs, MeasuredWaves, add_subsurface_sensors, measure_coastal_structure, measure_model
from .probes.basin_array import differ_in_y
from .probes.wave_run import WaveRun
from .quality.cleaning import CALM_WATER_KINDS, clean_probes
from .quality.overruling import overrulings_in_use
from .results.assembly import assemble_result
from .results.depth_label import check_labelled_depth
from .results.findings import Findings
from .results.full_scale import with_full_scale
from .results.provenance import describe_provenance, describe_record
from .results.result import Result
from .user_windows import NO_WINDOWS, fit_windows_to_record, stored_windows
from .waves.checks import check_findings
from .waves.classification import classify_waves
from .waves.diffraction import allow_for_diffraction
from .waves.measure import fit_flume, measure
from .waves.theory_comparison import compare_with_theory


def analyse(
    record: Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    rate: float | None = None,
    group: str | None = None,
    calibration: Calibrations | None = None,
    automatic_windows: bool = False,
    reference: Record | Files | None = None,
    reference_tank: Tank | PathLike | None = None,
    reference_lag: float | None = None,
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
    reference : path, list of paths or Record, optional
        A run of the same waves without the model, with a probe in its place. The responses, the capture width and the
        height at the toe then refer to that undisturbed wave.
    reference_tank : path or Tank, optional
        The tank file of the reference run. By default a run file's own copy is used, and `tank` for any other record.
    reference_lag : float, optional
        How much later (s) the waves come in this run than in the reference run. By default the records show it.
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
    tank = tank_in_use(record, unlabelled, is_given=tank is not None)
    reference_run = None
    if reference is not None:
        from .reference.pairing import open_reference, without_lifted_probes

        reference_run = open_reference(reference, reference_tank, reference_lag, record, tank, calibration, rate)
        tank = without_lifted_probes(tank, record, reference_run)
    elif reference_tank is not None or reference_lag is not None:
        raise InputError("The tank file or the lag of a reference run is given, but no such run. Add --reference.")
    ignores_windows = automatic_windows or bool(settings.get("window"))
    kept_windows = None if ignores_windows else stored_windows(record)
    defaults = tank.analysis.model_copy(update=NO_WINDOWS if ignores_windows else kept_windows)
    chosen = with_settings(defaults, settings)
    _check_usable(record, tank, chosen)
    chosen, window_notices = fit_windows_to_record(chosen, record)
    findings = Findings(warnings=[*record.warnings, *window_notices])

    # Annotate the probes' faults, and act on them.
    probes = clean_probes(record, tank, chosen, calibration)
    findings |= probes.findings
    # The fits keep only one core busy, so the checksum is worked out beside them.
    sha256 = in_background(lambda fingerprint=record.fingerprint: fingerprint.sha256, record.values.size)
    if reference_run and probes.run:
        probes = replace(probes, run=replace(probes.run, has_reference=True))
    if not (record.meter or tank.channels or tank.overtopping or reference_run):  # Nothing needs the many samples now.
        record = replace(record, values=np.broadcast_to(np.nan, record.values.shape))
    inputs = Inputs(record, tank, chosen, calibration)

    # Take the Fourier amplitudes in the windows of this kind of run, fit the wave fields, and measure them.
    waves = _measure_waves(probes.run, record, findings) if probes.run else MeasuredWaves(findings)
    waves = add_subsurface_sensors(waves, probes, inputs)

    # Check the values against physics. All that follows builds on those that have passed.
    findings = allow_for_diffraction(waves.findings, tank)
    findings = check_findings(findings, waves.flumes, probes, tank)
    waves = waves._replace(findings=findings)
    if reference_run:
        from .reference.undisturbed import with_undisturbed_waves

        waves = with_undisturbed_waves(waves, probes, inputs, reference_run)
    findings = waves.findings
    if probes.run or findings.has_reference:
        findings = add_derived_values(findings, tank)
    if findings.kind and chosen.kind not in CALM_WATER_KINDS:
        findings |= compare_with_theory(findings, tank)
    findings |= measure_model(waves._replace(findings=findings), inputs)
    findings |= measure_coastal_structure(findings, inputs)

    provenance = describe_provenance(record, sha256(), tank, chosen)
    provenance["calibration"] = probes.calibrations
    provenance["factors"] = factors_in_use(record, tank)
    provenance["overruled"] = to_jsonable(overrulings_in_use(record, tank))
    if reference_run:
        provenance["reference"] = describe_record(reference_run.record, reference_run.record.sha256)
    provenance["kept_window"] = bool(kept_windows)
    provenance["analysed_rate"] = probes.traces[0].rate if probes.traces else record.rate
    result = assemble_result(findings, tank, provenance)
    check_labelled_depth(result, unlabelled.depth)
    return with_full_scale(result, chosen.scale, chosen.sea_density) if chosen.scale else result


def _describe_settings() -> str:
    """Return the settings as entries of a docstring. Each is stated only once, in `AnalysisSettings`."""
    fields = AnalysisSettings.model_fields
    entries = [f"{name}\n        Give {describe_setting(field)}." for name, field in fields.items()]
    return "\n    ".join(entries)


analyse.__doc__ = (analyse.__doc__ or "").format(settings=_describe_settings())


def tank_in_use(record: Record, tank: Tank, *, is_given: bool) -> Tank:
    """Return the tank with the run's labels of its set-up applied. A tank that the user has given is used as it is."""
    return apply_labels(tank, record.run.labels) if record.run and not is_given else tank


def _check_usable(record: Record, tank: Tank, settings: AnalysisSettings) -> None:
    if not record.samples:
        raise InputError(f"{record.source} has no samples: the recording ended before the first one. Record it again.")
    if settings.target and settings.target[0] > tank.depth:
        cause = f"The target's Hm0 is {settings.target[0]:g} m, but the water is only {tank.depth:g} m deep."
        raise InputError(f"{cause} Give Hm0 in metres.")


def _measure_waves(run: WaveRun, record: Record, earlier: Findings) -> MeasuredWaves:
    """Return the findings with what the probes give, and the wave fields that were fitted to them."""
    kind, run = classify_waves(run, record)
    test = wave_test(kind, run)
    directions = None
    if test.observations and differ_in_y(run.traces):
        from .directional.run import measure_directions

        directions = measure_directions(test.observations[0], kind)
    along_x = not (directions and directions.across)
    flumes = [measure(fit_flume(observation, along_x=along_x)) for observation in test.observations]
    findings = test.describe(flumes)
    if directions:
        findings = directions.applied_to(findings)
    return MeasuredWaves(earlier | findings, flumes)
