"""What a record is, as plain data: for `wavetank info`, for exports and for a result's provenance."""

from dataclasses import asdict, replace
from typing import Any

from ...plumbing import Notice
from ..readers.table import ReadOptions
from ..readers.timing.time_columns import NoRateError
from ..records.record import Channel, Record
from ..records.run_log import SIMULATED, RunLog, run_notices
from .reading import Files, is_run_file, read_with_hints, record_paths


def describe_run_log(log: RunLog) -> dict[str, Any]:
    """The log, with times as text."""
    times = {key: getattr(log, key).isoformat(timespec="milliseconds") for key in ("started", "ended")}
    return asdict(log) | times | {"gaps": [{"first": first, "count": count} for first, count in log.gaps]}


def _about(
    source: str,
    rate: float,
    samples: int,
    channels: tuple[Channel, ...],
    warnings: tuple[Notice, ...],
    log: RunLog | None,
) -> dict[str, Any]:
    return {
        "source": source,
        "rate": rate,
        "samples": samples,
        "duration": samples / rate,
        "start": 0.0,
        "channels": [asdict(channel) for channel in channels],
        "complete": log.complete if log else True,
        "simulated": SIMULATED in warnings,
        "read_as": ["wavetank run file"] if log else [],
        "run": log and describe_run_log(log),
        "warnings": [asdict(notice) for notice in warnings],
    }


def describe_record(record: Record) -> dict[str, Any]:
    """The document of `wavetank info`."""
    about = _about(record.source, record.rate, record.samples, record.channels, record.warnings, record.run)
    about |= {"start": record.start, "complete": record.complete}
    return about if record.run else about | {"read_as": list(record.read_as)}


def describe_file(files: Files, hints: ReadOptions) -> dict[str, Any]:
    """The same for a file. A run file's samples are not read."""
    if not is_run_file(files):
        try:
            return describe_record(read_with_hints(files, hints))
        except NoRateError as error:
            record = read_with_hints(files, replace(hints, untimed=True))
            warnings = (*record.warnings, Notice("no_rate", str(error)))
            return describe_record(replace(record, warnings=warnings)) | {"rate": None, "duration": None}
    from ..storage.run_file import read_run_header

    run = read_run_header(path := record_paths(files)[0])
    return _about(str(path), run.rate, run.samples, run.channels, run_notices(run.log, run.rate, run.samples), run.log)
