"""Analysing one run of a campaign, and boiling its result down to an entry."""

import io
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from zlib import crc32

import numpy as np

from ....calibration.channels import LIKE_PROBES, as_probe
from ....calibration.choice import Choice
from ....plumbing import InputError
from ....plumbing.files.writing import remove, write_whole
from ....tank import Record, Tank
from ....tank.exchange.camera import camera_file_of
from ....tank.exchange.opening import open_record
from ....tank.exchange.reading import is_run_file
from ....tank.runs.rejecting import rejection
from ....tank.setup.coastal import coastal_of, depth_at_the_toe
from ....tank.setup.geometry import body_width
from ....tank.setup.responses import motion_of
from ....tank.setup.tank_file import parse_tank, same_set_up, with_water
from ...pipeline import analyse
from ...report.exports import write_waves
from ...report.page import write_report
from ...results.further import Further, further_values
from ...results.result import MEASURED, Result
from .entry import STORED, ChannelEntry, Entry, ProbeEntry, SetUp
from .job import Job, digest, signs_of
from .repeatability import snippet_of

_parsed = lru_cache(16)(parse_tank)  # most runs of a campaign share a tank file


def _opened(job: Job) -> tuple[Record, Tank]:
    has_its_own = not job.named_tank and is_run_file(job.path)
    if not (job.tank or has_its_own):
        raise InputError(f"{job.path} needs a tank file. Give one with --tank, or as `tank` in the campaign file.")
    record, tank = open_record(job.path, _parsed(*job.tank) if job.tank and not has_its_own else None, job.rate)
    return record, _as_chosen(tank, job)


def _as_labelled(tank: Tank, job: Job) -> Tank:
    """Coastal structures are tested at several levels of the water, or of the crest. The labels then set those."""
    if not (
        tank.structure
        and (tank.overtopping or coastal_of(tank) or (job.freeboard is not None and tank.structure.kind == "wall"))
    ):
        return tank
    tank = with_water(tank, depth=job.labelled_depth) if job.labelled_depth and not job.depth else tank
    if job.freeboard is None or not tank.structure or tank.structure.kind not in ("mound", "wall", "barrier"):
        return tank
    floats = tank.structure.kind == "barrier"
    crest = {"freeboard": job.freeboard} if floats else {"height": round(depth_at_the_toe(tank) + job.freeboard, 9)}
    return with_water(tank, {"structure": tank.structure.model_dump() | crest})


def _as_chosen(tank: Tank, job: Job) -> Tank:
    if job.structure or job.depth:
        structure = {} if job.structure is None else {"structure": None if job.structure == "none" else job.structure}
        tank = with_water(tank, structure, depth=job.depth)
    return _as_labelled(tank, job)


def _unused_tank(job: Job, used: Tank) -> str | None:
    """The folder's tank file, if a run's own copy was used and differs: the user may have just corrected it."""
    if not job.tank or used.source == job.tank[1]:
        return None
    try:
        return None if same_set_up(_as_chosen(_parsed(*job.tank), job), used) else job.tank[1]
    except InputError:  # it does not even go with the campaign's structure or depth
        return job.tank[1]


def _key(job: Job, record: Record, tank: Tank) -> str:
    """Of the history, only what this run takes from it counts."""
    choice = Choice.of(record, job.calibration)
    used = [
        [(own.model_dump(), choice.usual.has_failed(p.name, own)) for own in choice.used_for(p, record, tank)]
        for p in (*tank.probes, *(as_probe(c) for c in tank.channels if c.kind in LIKE_PROBES))
    ]
    warnings = [*record.warnings, *(choice.named or choice.usual).warnings]
    return digest(
        record.sha256, record.read_as, record.rate, record.amendments, tank.model_dump(), job.settings, used, warnings
    )


def _response(each: Further) -> ChannelEntry:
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
    stated = tank.depth if tank._has_depth else 0.0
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
        responses=(*map(_response, further_values(result)), *_of_the_catch_tank(result)),
        windows=tuple(
            (*row.window, {path: (own.value, own.u95, own.unit) for path, own in row.values.items()}, row.warnings)
            for row in result.windows
        ),
        shows={c.name: (c.kind, index) for c in tank.channels if c.kind and (index := motion_of(c, tank)) is not None},
        set_up=SetUp(stated, tank.bed, tank.current, tank.gravity, tank.structure, tank.body, tank.density, width),
        labels=dict(about["run"]["labels"]) if about["run"] else {},
        simulated=about["simulated"],
        warnings=result.warnings,
    )


def _analysed(job: Job, record: Record, tank: Tank) -> Entry:
    for path in (job.cached(), job.cached(".npy"), *(job.output(end) for end in (".json", ".html", ".waves.csv"))):
        remove(path)  # so that nothing old can be taken for new
    result = analyse(record, tank, calibration=job.calibration, **job.settings)
    write_whole(job.output(".json"), result.to_json())
    if job.waves:
        write_waves(result, job.output(".waves.csv"))
    if job.reports:
        write_report(result, job.output(".html"))
    entry = _boiled_down(result)
    if snippet := snippet_of(result):
        np.save(content := io.BytesIO(), snippet.levels)
        write_whole(job.cached(".npy"), content.getvalue(), lasting=False)
        entry = replace(entry, snippet=(snippet.step, snippet.probes), snippet_crc=crc32(content.getvalue()))
    return STORED.validate_json(STORED.dump_json(entry))  # as it will be read next time, with None for NaN


def process(job: Job) -> tuple[Entry, bool]:
    """The run's entry, and whether it had to be analysed. Nothing that a file can cause is raised."""
    files, earlier, anew, lasting = job.files, job.earlier(), True, True
    signs = [signs_of(Path(name)) for name in files]  # before reading, so that a change meanwhile is seen next time
    try:
        record, tank = _opened(job)
        if record.run:
            files.append(str(Path(job.path).parent / record.run.calibrations))
            signs.append(signs_of(Path(files[-1])))
        if camera := camera_file_of(Path(job.path), tank):
            files.append(str(camera))
            signs.append(signs_of(camera))
        key = _key(job, record, tank)
        anew = not earlier or earlier.key != key
        if reason := rejection(record):
            entry = Entry(rejected=reason, labels=dict(record.run.labels) if record.run else {})
        else:
            entry = earlier if earlier and not anew else _analysed(job, record, tank)
        entry = replace(entry, key=key, unused_tank=_unused_tank(job, tank))
    except InputError as error:
        entry, lasting = Entry(failed=str(error)), not isinstance(error.__context__, OSError)  # a lock may soon be gone
    except Exception as error:  # one run must not cost a campaign its others
        entry, lasting = Entry(failed=f"wavetank failed with {error!r}. Please report this."), False
    entry = replace(entry, software=job.software, files=tuple(files), stamp=job.stamp(signs))
    if lasting:
        write_whole(job.cached(), STORED.dump_json(entry), lasting=False)
    return entry, anew
