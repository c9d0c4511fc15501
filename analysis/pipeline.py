"""The one path from a record to its Result.

    Record -> annotate -> Fourier amplitudes -> fit the WaveField -> measure -> check -> Result

The kind of run chooses the windows and the names of the results. It does not choose another algorithm. Each step
returns Findings, and the Result is put together from them once, at the end.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..calibration.selection import Calibrations
from ..plumbing import InputError, WithNotices
from ..plumbing.files.paths import PathLike
from ..plumbing.system.parallel import in_background
from ..tank import Record, Tank
from ..tank.io.opening import open_record
from ..tank.io.reading import Files
from ..tank.io.setup_labels import apply_labels
from ..tank.setup.model import AnalysisSettings
from ..tank.setup.sensors import Instrument
from ..tank.setup.tank_file import with_settings
from .derived import with_derived
from .probes.basin_array import differ_in_y
from .probes.wave_run import WaveRun
from .quality.cleaning import CALM_WATER_KINDS, CleanedProbes, clean_probes
from .results.assembly import result_of
from .results.depth_label import check_labelled_depth
from .results.findings import Findings
from .results.provenance import provenance_of
from .results.result import Result
from .user_windows import NO_WINDOWS, fit_windows_to_record, stored_windows
from .waves.checks import checked
from .waves.classification import classify_waves
from .waves.diffraction import round_a_breakwater
from .waves.measure import fit_flume, measure
from .waves.observation import FittedFlume, WaveTest
from .waves.theory_comparison import compare


def analyse(
    record: Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    rate: float | None = None,
    group: str | None = None,
    calibration: Calibrations | None = None,
    window: tuple[float, float] | None = None,
    downstream_window: tuple[float, float] | None = None,
    automatic_windows: bool = False,
    band: tuple[float, float] | None = None,
    upstream: Sequence[str] | None = None,
    downstream: Sequence[str] | None = None,
    crossing: str | None = None,
    kind: str | None = None,
    repeat_period: float | None = None,
    target: Sequence[float] | None = None,
    lowpass: float | None = None,
    highpass: float | None = None,
    resample: float | None = None,
    split: float | None = None,
    inertial: tuple[float, float] | None = None,
) -> Result:
    """Measure a run. `record` and `tank` are files, or what `read_record` and `read_tank` return.

    With no `tank`, a run file's own copy is used, and tank.toml for any other record. `rate` (Hz) and `group` are as
    for `read_record`. `calibration` is one or more, their files or a folder, in place of the record's own.
    `automatic_windows` sets aside a window that is kept with the record or given in the tank file.

    The other options override the tank file's [analysis]: `window` (s) on the record's clock, and another for the
    downstream probes; `band` (Hz); the probes of each group; `crossing`, up or down; the `kind` of run, which is
    `decay` or `forced` for a model in calm water; an irregular signal's `repeat_period` (s) and `target` (Hm0, Tp,
    gamma); filters and a new rate (Hz); the length (s) of the windows that a deployment is `split` into; and the
    `inertial` range (Hz) of turbulence.
    Raises InputError for input that cannot be used at all; anything less is a warning in the Result.
    """
    options = {"window": window, "downstream_window": downstream_window, "band": band, "crossing": crossing}
    options |= {"upstream": upstream, "downstream": downstream, "kind": kind, "repeat_period": repeat_period}
    options |= {"target": target, "lowpass": lowpass, "highpass": highpass, "resample": resample, "split": split}
    options |= {"inertial": inertial}
    record, unlabelled = open_record(record, tank, rate, group)
    tank = apply_labels(unlabelled, record.run.labels) if record.run and tank is None else unlabelled
    kept = None if window or automatic_windows else stored_windows(record)
    replaced = kept or (NO_WINDOWS if window or automatic_windows else {})
    settings, on_windows = _checked(with_settings(tank.analysis.model_copy(update=replaced), options), record, tank)
    sha256 = in_background(lambda sums=record.fingerprint: sums.sha256, record.values.size)
    found = Findings(warnings=[*record.warnings, *on_windows])

    # Annotate the probes' faults, and act on them.
    probes = clean_probes(record, tank, settings, calibration)
    if not (record.meter or tank.channels or tank.overtopping):  # nothing needs the samples now, and they are many
        record = replace(record, values=np.broadcast_to(np.nan, record.values.shape))

    # Take the Fourier amplitudes in the windows of this kind of run, fit the wave fields, and measure them.
    of_the_waves, flumes = _waves(probes.run, record) if probes.run else (Findings(), [])
    found |= probes.found | of_the_waves
    found, flumes, submerged = _below_the_surface(found, flumes, probes, record, tank, settings, calibration)

    # Check the values against physics. All that follows builds on those that have passed.
    found = checked(round_a_breakwater(found, tank), flumes, probes, tank)
    if probes.run:
        found = with_derived(found, tank)
    if found.kind and settings.kind not in CALM_WATER_KINDS:
        found |= compare(found, tank)
    found |= _responses(found, flumes, submerged, record, tank, settings, calibration)
    found |= _at_a_coastal_structure(found, record, tank, settings, calibration)

    provenance = provenance_of(record, sha256(), tank, settings)
    provenance |= {"calibration": probes.calibrations, "kept_window": bool(kept)}
    provenance["analysed_rate"] = probes.traces[0].rate if probes.traces else record.rate
    result = result_of(found, tank, provenance)
    check_labelled_depth(result, unlabelled.depth)
    return result


def _checked(settings: AnalysisSettings, record: Record, tank: Tank) -> WithNotices[AnalysisSettings]:
    """Return the settings, with any window cut to the record. Raise InputError if they cannot be used."""
    if not record.samples:
        raise InputError(f"{record.source} has no samples: the recording ended before the first one. Record it again.")
    if settings.target and settings.target[0] > tank.depth:
        cause = f"The target's Hm0 is {settings.target[0]:g} m, but the water is only {tank.depth:g} m deep."
        raise InputError(f"{cause} Give Hm0 in metres.")
    return fit_windows_to_record(settings, record)


def _windows_of(kind: str, run: WaveRun) -> WaveTest:
    """Only the module of this kind is imported, to start quickly."""
    if kind == "regular":
        from .regular.run import RegularWaves as Test
    elif kind == "irregular":
        from .irregular.run import IrregularWaves as Test
    else:
        from .transient.run import TransientWaves as Test
    return Test(run)


def _waves(run: WaveRun, record: Record) -> tuple[Findings, Sequence[FittedFlume]]:
    """Return what the probes give, and the wave fields that were fitted to them."""
    kind, run = classify_waves(run, record)
    test = _windows_of(kind, run)
    directions = None
    if test.observations and differ_in_y(run.traces):
        from .directional.run import measure_directions

        directions = measure_directions(test.observations[0], kind)
    along_x = not (directions and directions.across)
    flumes = [measure(fit_flume(observation, along_x=along_x)) for observation in test.observations]
    found = test.describe(flumes)
    return directions.applied_to(found) if directions else found, flumes


def _below_the_surface(
    found: Findings,
    flumes: Sequence[FittedFlume],
    probes: CleanedProbes,
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    calibration: Calibrations | None,
) -> tuple[Findings, Sequence[FittedFlume], Sequence[Instrument]]:
    """Return the findings and the wave fields with what pressures and velocities add, and those channels."""
    may_be_below = record.meter or any(channel.kind in ("pressure", "velocity") for channel in tank.channels)
    if settings.kind in CALM_WATER_KINDS or not may_be_below:
        return found, flumes, ()
    from .subsurface.run import measure_subsurface, merge_subsurface  # which a run of probes alone need not load

    below = measure_subsurface(record, tank, settings, calibration, found, probes.traces)
    return (*merge_subsurface(found, flumes, below, tank), below.channels) if below else (found, flumes, ())


def _responses(
    found: Findings,
    flumes: Sequence[FittedFlume],
    submerged: Sequence[Instrument],
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    calibration: Calibrations | None,
) -> Findings:
    """Return what a model's channels give. A sensor below the surface is one too, if probes give the incident wave."""
    left_out = set() if any(flume.has_incident_wave for flume in flumes) else {each.name for each in submerged}
    if catch := tank.overtopping:
        left_out |= {own.name for name in (catch.level, catch.pump or "") if (own := tank.find_channel(name))}
    if not any(channel.kind and channel.name not in left_out for channel in tank.channels):
        return Findings()
    from .response.run import measure_channels  # which a run of probes alone need not load

    channels = tuple(
        each.model_copy(update={"kind": None}) if each.name in left_out else each for each in tank.channels
    )
    return measure_channels(
        record, tank.model_copy(update={"channels": channels}), settings, calibration, found, flumes
    )


def _at_a_coastal_structure(
    found: Findings, record: Record, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> Findings:
    """Return the overtopping, and the decay in vegetation. Each is loaded only where it is needed."""
    parts = Findings()
    if tank.overtopping:
        from .coastal.overtopping import measure_overtopping

        parts |= measure_overtopping(record, found, tank, settings, calibration).under("overtopping")
    if tank.structure and tank.structure.kind == "vegetation":
        from .coastal.vegetation import measure_vegetation

        parts |= measure_vegetation(found, tank).under("vegetation")
    return parts.with_reasons_as_warnings()
