"""What a worker does for one run of a campaign: it analyses the run, writes its files and stores its summary."""

import hashlib
import io
import json
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from ...calibration import calibrated
from ...calibration.channels import PROBE_LIKE_KINDS, as_probe
from ...calibration.selection import CalibrationSelector
from ...plumbing import InputError
from ...plumbing.files.writing import remove_file, write_file
from ...plumbing.json_documents import format_json
from ...tank import Record, Tank
from ...tank.io.camera import camera_file_path
from ...tank.io.opening import embedded_tank, open_record
from ...tank.io.reading import is_run_file
from ...tank.io.setup_labels import Labels, UnknownDepthError, apply_labels
from ...tank.io.shared_tank import parse_tank_cached, with_varied_parts
from ...tank.setup.tank_file import is_same_setup, with_water
from ...tank.storage.amending import rejection_reason
from ..campaign.repeatability import take_excerpt
from ..campaign.run_summary import SUMMARY_JSON, ExcerptFile, RunSummary, summarise_result
from ..pipeline import analyse
from ..report.web_page import is_replaceable
from ..results.depth_label import check_labelled_depth
from ..results.result import Result
from .jobs import RunJob, digest, file_stamp


def open_run(job: RunJob) -> tuple[Record, Tank]:
    """Return the record, and its tank before the campaign's structure, depth and labels are applied."""
    if not job.named_tank and is_run_file(job.path):
        given_tank = None
    elif job.tank:
        given_tank = parse_tank_cached(*job.tank)
    else:
        raise InputError(f"{job.path} needs a tank file. Give one with --tank, or as `tank` in the campaign file.")
    record, tank = open_record(job.path, given_tank, job.rate)
    if job.kept_parts and (copy := embedded_tank(record)):
        tank = with_varied_parts(tank, copy, job.kept_parts)
    return record, tank


def record_identity(job: RunJob) -> str | None:
    """Return what tells this record from any other, or None if it cannot be read. Amending a run does not change it."""
    try:
        record, _ = open_run(job)
    except InputError:
        return None
    return record.run.id if record.run else record.sha256


def with_campaign_setup(tank: Tank, job: RunJob, labels: Labels) -> Tank:
    """Apply the campaign file's structure and depth, and then the labels."""
    changes = {}
    if job.structure:
        changes["structure"] = None if job.structure == "none" else job.structure
    if changes or job.depth:
        tank = with_water(tank, changes, depth=job.depth)
    return apply_labels(tank, labels, job.depth)


def _unused_tank(job: RunJob, used: Tank, labels: Labels) -> str | None:
    """Return the name of the folder's tank file, if it differs from the run's own copy that was used.

    The user may have just corrected that file, and may expect it to be used.
    """
    if not job.tank or used.source == job.tank.source:
        return None
    try:
        is_same = is_same_setup(with_campaign_setup(parse_tank_cached(*job.tank), job, labels), used)
    except InputError:  # The file does not even go with the campaign's structure or depth.
        is_same = False
    return None if is_same else Path(job.tank.source).name


def _content_key(job: RunJob, record: Record, tank: Tank, unlabelled_depth: float) -> str:
    """Return a digest of all that goes into the result. Of the calibrations, only those that the run uses count."""
    selector = CalibrationSelector.of(record, job.calibration)
    sensors = [*tank.probes, *(as_probe(channel) for channel in tank.channels if channel.kind in PROBE_LIKE_KINDS)]
    calibrations = [
        (sensor.name, calibration.model_dump(), selector.usual.has_failed(sensor.name, calibration))
        for sensor in sensors
        for calibration in selector.calibrations_for(sensor, record, tank)
    ]
    warnings = [*record.warnings, *selector.usual.warnings]
    if selector.named:
        warnings += selector.named.warnings
    references = [(reference.slug, key) for reference, key in job.references]
    of_record = (record.sha256, record.read_as, record.rate, record.amendments)
    stated = tank.model_dump(exclude_unset=True)  # To state a default can change a result, as `current = 0` does.
    return digest(of_record, stated, unlabelled_depth, job.settings, calibrations, warnings, references)


def samples_id(record: Record) -> str:
    """Identify the samples. A simulated flume may give the very same samples twice, and those are still two runs."""
    if record.run and record.run.simulated:
        return record.run.id
    return hashlib.sha256(np.ascontiguousarray(record.values).data).hexdigest()


def _remove_old_files(job: RunJob) -> None:
    """Delete the run's earlier files, so that none can be taken for a new one. A user's own page stays."""
    stored = (job.cache_path(), job.cache_path(".npy"), job.paired_cache_path(), job.paired_cache_path(".npy"))
    for path in (*stored, job.output_path(".json"), job.output_path(".waves.csv")):
        remove_file(path)
    if is_replaceable(job.output_path(".html")):
        remove_file(job.output_path(".html"))


def _write_outputs(job: RunJob, result: Result) -> None:
    document = job.private_folders().hide(result.to_dict())
    write_file(job.output_path(".json"), format_json(document))
    if job.waves:
        from ..report.exports import write_waves

        write_waves(result, job.output_path(".waves.csv"))
    if job.reports:
        from ..report.pages import write_run_report

        write_run_report(result, job.output_path(".html"), job.calibration or ())


def _store_excerpt(job: RunJob, result: Result) -> ExcerptFile | None:
    """Store the start of the traces, from which the repeatability is found later."""
    excerpt = take_excerpt(result)
    if not excerpt:
        return None
    content = io.BytesIO()
    np.save(content, excerpt.levels)
    write_file(job.cache_path(".npy"), content.getvalue(), lasting=False)
    return ExcerptFile(excerpt.step, excerpt.probes, crc32(content.getvalue()))


def _reference_arguments(job: RunJob, reference: RunJob) -> dict[str, Any]:
    """Return the arguments of `analyse` for a reference run. Its own calibration goes before that of the job."""
    record, tank = open_run(reference)
    tank = with_campaign_setup(tank, reference, (dict(record.run.labels) if record.run else {}) | reference.labels)
    if reference.calibration != job.calibration:
        record = calibrated(record, tank, reference.calibration)
    return {"reference": record, "reference_tank": tank}


def _analyse(job: RunJob, record: Record, tank: Tank) -> tuple[Result, str | None]:
    """Return the result with the first reference that had the same waves, and its slug.

    If none had, the result is that with the likeliest one, which says how they differ.
    """
    analyse_run = partial(analyse, record, tank, calibration=job.calibration, **job.settings)
    refused = None
    for reference, _ in job.references:
        result = analyse_run(**_reference_arguments(job, reference))
        if result.reference and result.reference.undisturbed_height:
            return result, reference.slug
        refused = refused or result
    return refused or analyse_run(), None


def _analyse_and_write(job: RunJob, record: Record, tank: Tank, unlabelled_depth: float) -> RunSummary:
    _remove_old_files(job)
    result, reference = _analyse(job, record, tank)
    check_labelled_depth(result, unlabelled_depth)
    summary = replace(summarise_result(result), reference=reference)
    if job.only_a_baseline:
        return summary
    _write_outputs(job, result)
    excerpt = _store_excerpt(job, result)
    return replace(summary, excerpt=excerpt, samples_id=samples_id(record), is_run_file=bool(record.run))


def _current_summary(job: RunJob, record: Record, tank: Tank) -> tuple[RunSummary, bool]:
    """Return the run's summary, and whether it is new. The earlier one is used if its key is still the same."""
    earlier = job.earlier_summary()
    recorded_labels = dict(record.run.labels) if record.run else {}
    if reason := rejection_reason(record):
        return RunSummary(rejected=reason, labels=recorded_labels), not earlier or earlier.rejected != reason
    labels = recorded_labels | job.labels
    unlabelled_depth = job.depth or tank.depth
    tank = with_campaign_setup(tank, job, labels)
    key = _content_key(job, record, tank, unlabelled_depth)
    summary = earlier if earlier and earlier.key == key else _analyse_and_write(job, record, tank, unlabelled_depth)
    return replace(summary, key=key, unused_tank=_unused_tank(job, tank, labels)), summary is not earlier


def _further_files(job: RunJob, record: Record, tank: Tank) -> list[str]:
    """Return the run's history of calibrations and its camera's file, relative to the run's folder."""
    files = [record.run.calibrations] if record.run and record.run.calibrations else []
    if camera := camera_file_path(Path(job.path), tank):
        files.append(str(camera).removeprefix(f"{Path(job.path).parent}{os.sep}"))
    return files


def _as_stored(summary: RunSummary, job: RunJob) -> RunSummary:
    """Return the summary as the next batch will read it: with None for NaN, and no private folder in its messages."""
    document = json.loads(SUMMARY_JSON.dump_json(summary))
    return SUMMARY_JSON.validate_json(json.dumps(job.private_folders().hide(document)))


def process(job: RunJob) -> tuple[RunSummary, bool]:
    """Return the run's summary, and whether the run had to be analysed. A failure is returned, and never raised.

    A failure that may soon pass, such as that of a locked file, is not stored. So the next batch tries the run again.
    """
    analysed = True
    store = True
    further_files = []
    # The files are stamped before they are read, so that a change during the analysis is seen by the next batch.
    stamps = [file_stamp(path) for path in job.input_files()]
    try:
        record, tank = open_run(job)
        further_files = _further_files(job, record, tank)
        stamps += [file_stamp(path) for path in job.input_files(further_files)[len(stamps) :]]
        summary, analysed = _current_summary(job, record, tank)
    except UnknownDepthError as error:
        summary = RunSummary(failed=str(error), warnings=(error.notice,))
    except InputError as error:
        summary = RunSummary(failed=str(error))
        store = not isinstance(error.__context__, OSError)
    except OSError as error:
        summary = RunSummary(failed=f"The file cannot be read ({error.strerror}). Check its name and its disk.")
        store = False
    except Exception as error:  # One run must not cost a campaign its other runs.
        summary = RunSummary(failed=f"wavetank failed with {error!r}. Please report this.")
        store = False
    summary = _as_stored(summary, job)
    summary = replace(summary, software=job.software, further_files=tuple(further_files), stamp=job.stamp(stamps))
    if store:
        try:
            write_file(job.cache_path(), SUMMARY_JSON.dump_json(summary), lasting=False)
        except InputError as error:
            return RunSummary(failed=job.private_folders().hide(str(error))), True
    return summary, analysed
