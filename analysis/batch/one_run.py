"""Analysing one run of a campaign, and boiling its result down to an entry."""

import hashlib
import io
import os
from dataclasses import replace
from pathlib import Path
from zlib import crc32

import numpy as np

from ...calibration.channels import PROBE_LIKE_KINDS, as_probe
from ...calibration.selection import CalibrationSelector
from ...plumbing import InputError
from ...plumbing.files.writing import remove_file, write_file
from ...plumbing.json_documents import plain_as_json
from ...tank import Record, Tank
from ...tank.io.camera import camera_file_path
from ...tank.io.opening import embedded_tank, open_record
from ...tank.io.reading import is_run_file
from ...tank.io.setup_labels import Labels, UnknownDepthError, apply_labels
from ...tank.io.shared_tank import parse_tank_cached, with_varied_parts
from ...tank.setup.body_motions import motion_index
from ...tank.setup.geometry import body_width
from ...tank.setup.tank_file import is_same_setup, with_water
from ...tank.storage.amending import rejection_reason
from ..campaign.repeatability import snippet_of
from ..campaign.run_summary import STORED, ChannelEntry, Entry, ProbeEntry, SetUp
from ..pipeline import analyse
from ..report.exports import write_waves
from ..report.pages import is_replaceable, write_run_report
from ..results.depth_label import check_labelled_depth
from ..results.result import MEASURED, Result
from ..results.tables import ResultRow, part_rows
from .jobs import Job, digest, signs_of


def _opened(job: Job) -> tuple[Record, Tank]:
    has_its_own = not job.named_tank and is_run_file(job.path)
    if not (job.tank or has_its_own):
        raise InputError(f"{job.path} needs a tank file. Give one with --tank, or as `tank` in the campaign file.")
    record, tank = open_record(
        job.path, parse_tank_cached(*job.tank) if job.tank and not has_its_own else None, job.rate
    )
    if job.kept and (copy := embedded_tank(record)):
        tank = with_varied_parts(tank, copy, job.kept)
    return record, tank


def identity_of(job: Job) -> str | None:
    """Return what tells this record from any other, or None if it cannot be read. Amending a run does not change it."""
    try:
        record, _ = _opened(job)
    except InputError:
        return None
    return record.run.id if record.run else record.sha256


def _as_chosen(tank: Tank, job: Job, labels: Labels) -> Tank:
    """Apply the campaign file's structure and depth, and then the labels."""
    if job.structure or job.depth:
        structure = {} if job.structure is None else {"structure": None if job.structure == "none" else job.structure}
        tank = with_water(tank, structure, depth=job.depth)
    return apply_labels(tank, labels, job.depth)


def _unused_tank(job: Job, used: Tank, labels: Labels) -> str | None:
    """The folder's tank file, if a run's own copy was used and differs: the user may have just corrected it."""
    if not job.tank or used.source == job.tank[1]:
        return None
    name = Path(job.tank[1]).name
    try:
        return None if is_same_setup(_as_chosen(parse_tank_cached(*job.tank), job, labels), used) else name
    except InputError:  # it does not even go with the campaign's structure or depth
        return name


def _key(job: Job, record: Record, tank: Tank) -> str:
    """Of the history, only what this run takes from it counts."""
    choice = CalibrationSelector.of(record, job.calibration)
    used = [
        [(own.model_dump(), choice.usual.has_failed(p.name, own)) for own in choice.calibrations_for(p, record, tank)]
        for p in (*tank.probes, *(as_probe(c) for c in tank.channels if c.kind in PROBE_LIKE_KINDS))
    ]
    warnings = [*record.warnings, *choice.usual.warnings]
    if choice.named:
        warnings += choice.named.warnings
    return digest(
        record.sha256, record.read_as, record.rate, record.amendments, tank.model_dump(), job.settings, used, warnings
    )


def _response(each: ResultRow) -> ChannelEntry:
    value = (each.value.value, each.value.u95, each.value.unit) if each.value else (None, None, None)
    return ChannelEntry(each.of, each.name, *value, each.theory and each.theory.predicted, each.reason)


def _of_the_catch_tank(result: Result) -> list[ChannelEntry]:
    """Its plain numbers. A limit is also given as a relative discharge, for the figure."""
    if not (caught := result.overtopping):
        return []
    height = result.incident_height_at_toe or result.incident_height
    relative = (
        caught.discharge_limit and height and caught.discharge_limit / (result.tank.gravity * height.value**3) ** 0.5
    )
    own = (
        ("events", caught.events, "1"),
        ("discharge_limit", caught.discharge_limit, "m³/s/m"),
        ("relative_limit", relative, "1"),
    )
    return [
        ChannelEntry("overtopping", name, value, 0.0, unit, None, "") for name, value, unit in own if value is not None
    ]


def _boiled_down(result: Result) -> Entry:
    about, tank, theory = result.provenance["record"], result.tank, result.theory
    models = {"linear": (theory.differences, True)} if theory else {}
    models |= {name: (model.differences, model.valid) for name, model in theory.models.items()} if theory else {}
    stated = tank.depth if tank.has_depth else 0.0
    width = body_width(tank) if tank.body or (tank.structure and tank.structure.kind == "section") else None
    return Entry(
        kind=result.kind,
        values={name: (value.value, value.u95) for name in MEASURED if (value := getattr(result, name))},
        kh=theory and theory.kh,
        depth=theory.depth if theory else stated or None,
        models={
            name: ({key: own[key].predicted for key in ("kr", "kt", "celerity", "wavelength") if key in own}, valid)
            for name, (own, valid) in models.items()
        },
        probes={n: ProbeEntry(p.x, p.group, p.height_mean, p.hm0, p.kd, p.kd_u95) for n, p in result.probes.items()},
        responses=(*map(_response, part_rows(result)), *_of_the_catch_tank(result)),
        windows=tuple(
            (*row.window, {path: (own.value, own.u95, own.unit) for path, own in row.values.items()}, row.warnings)
            for row in result.windows
        ),
        shows={
            c.name: (c.kind, index) for c in tank.channels if c.kind and (index := motion_index(c, tank)) is not None
        },
        set_up=SetUp(stated, tank.bed, tank.current, tank.gravity, tank.structure, tank.body, tank.density, width),
        labels=dict(about["run"]["labels"]) if about["run"] else {},
        simulated=about["simulated"],
        warnings=result.warnings,
    )


def _write_outputs(job: Job, result: Result) -> None:
    write_file(job.output(".json"), plain_as_json(job.private_folders().hide(result.to_dict())))
    if job.waves:
        write_waves(result, job.output(".waves.csv"))
    if job.reports:
        write_run_report(result, job.output(".html"), job.calibration or ())


def _samples_of(record: Record) -> str:
    """A simulated flume may give the very same samples twice, and those are two runs all the same."""
    if record.run and record.run.simulated:
        return record.run.id
    return hashlib.sha256(np.ascontiguousarray(record.values).data).hexdigest()


def _analysed(job: Job, record: Record, tank: Tank, unlabelled_depth: float) -> Entry:
    # Nothing old may be taken for new.
    for path in (job.cached(), job.cached(".npy"), job.output(".json"), job.output(".waves.csv")):
        remove_file(path)
    if is_replaceable(job.output(".html")):
        remove_file(job.output(".html"))
    result = analyse(record, tank, calibration=job.calibration, **job.settings)
    check_labelled_depth(result, unlabelled_depth)
    entry = _boiled_down(result)
    if job.only_a_baseline:
        return entry
    _write_outputs(job, result)
    if snippet := snippet_of(result):
        np.save(content := io.BytesIO(), snippet.levels)
        write_file(job.cached(".npy"), content.getvalue(), lasting=False)
        entry = replace(entry, snippet=(snippet.step, snippet.probes), snippet_crc=crc32(content.getvalue()))
    return replace(entry, samples=_samples_of(record), is_run_file=bool(record.run))


def _further_files(job: Job, record: Record, tank: Tank) -> list[str]:
    """Return the run's history of calibrations and its camera's file, as seen from the run's folder."""
    files = [record.run.calibrations] if record.run else []
    if camera := camera_file_path(Path(job.path), tank):
        files.append(str(camera).removeprefix(f"{Path(job.path).parent}{os.sep}"))
    return files


def _shareable(entry: Entry, job: Job) -> Entry:
    """Return the entry as it will be read next time, with None for NaN, and with no private folder in its messages."""
    entry = STORED.validate_json(STORED.dump_json(entry))
    return STORED.validate_python(job.private_folders().hide(STORED.dump_python(entry)))


def process(job: Job) -> tuple[Entry, bool]:
    """The run's entry, and whether it had to be analysed. Nothing that a file can cause is raised."""
    earlier = job.earlier()
    anew = lasting = True
    further = []
    signs = [signs_of(Path(name)) for name in job.files]  # before reading, so that a change meanwhile is seen next time
    try:
        record, tank = _opened(job)
        further = _further_files(job, record, tank)
        signs += [signs_of(path) for path in job.files_with(further)[len(signs) :]]
        recorded_labels = dict(record.run.labels) if record.run else {}
        if reason := rejection_reason(record):
            entry = Entry(rejected=reason, labels=recorded_labels)
            anew = not earlier or earlier.rejected != reason
        else:
            labels = recorded_labels | job.labels
            unlabelled_depth = job.depth or tank.depth
            tank = _as_chosen(tank, job, labels)
            key = digest(_key(job, record, tank), unlabelled_depth)
            anew = not earlier or earlier.key != key
            entry = earlier if earlier and not anew else _analysed(job, record, tank, unlabelled_depth)
            entry = replace(entry, key=key, unused_tank=_unused_tank(job, tank, labels))
    except UnknownDepthError as error:
        entry = Entry(failed=str(error), warnings=(error.notice,))
    except InputError as error:
        entry, lasting = Entry(failed=str(error)), not isinstance(error.__context__, OSError)  # a lock may soon be gone
    except OSError as error:
        entry = Entry(failed=f"The file cannot be read ({error.strerror}). Check its name and its disk.")
        lasting = False
    except Exception as error:  # one run must not cost a campaign its others
        entry, lasting = Entry(failed=f"wavetank failed with {error!r}. Please report this."), False
    entry = replace(_shareable(entry, job), software=job.software, files=tuple(further), stamp=job.stamp(signs))
    if lasting:
        write_file(job.cached(), STORED.dump_json(entry), lasting=False)
    return entry, anew
