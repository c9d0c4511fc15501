"""Describing a record as plain data, for `wavetank info`, for exports and for the provenance of a result."""

from dataclasses import asdict, replace
from typing import Any

from ...plumbing import Notice
from ...plumbing.json_documents import to_jsonable
from ..readers.table import ReadOptions
from ..readers.timing.time_columns import NoRateError
from ..records.record import Channel, Record
from ..records.run_log import SIMULATED, RunLog, describe_run_log, run_notices
from .reading import Files, is_archive, is_run_file, read_with_hints, record_paths


def _describe_samples(rate: float, samples: int, start: float, channels: tuple[Channel, ...]) -> dict[str, Any]:
    """Describe the samples at one rate, from the facts that a Record and the header of a run file both have."""
    return {
        "rate": rate,
        "samples": samples,
        "duration": samples / rate,
        "start": start,
        "channels": [asdict(channel) for channel in channels],
    }


def _describe(
    source: str, parts: list[dict[str, Any]], warnings: tuple[Notice, ...], log: RunLog | None
) -> dict[str, Any]:
    """Return the whole description. `parts` describe the samples at each rate, the main one first."""
    return {
        "source": source,
        **parts[0],
        **({"other_rates": parts[1:]} if parts[1:] else {}),
        "complete": log.complete if log else True,
        "simulated": SIMULATED in warnings,
        "read_as": ["wavetank run file"] if log else [],
        "run": describe_run_log(log) if log else None,
        "warnings": to_jsonable(warnings),
    }


def describe_record(record: Record) -> dict[str, Any]:
    """Return the document that `wavetank info --json` prints."""
    parts = [_describe_samples(part.rate, part.samples, part.start, part.channels) for part in record.parts]
    description = _describe(record.source, parts, record.warnings, record.run)
    description["complete"] = record.complete
    if record.archive or not record.run:
        description["read_as"] = list(record.read_as)
    return description


def describe_file(files: Files, hints: ReadOptions) -> dict[str, Any]:
    """Act like `describe_record` for a file. A run file's samples are not read, and a missing rate is no error."""
    if is_run_file(files) and not is_archive(files):
        from ..storage.run_file import read_run_header  # h5py is slow to import.

        path = record_paths(files)[0]
        header = read_run_header(path)
        parts = [
            _describe_samples(each.rate, each.samples, 0.0, each.channels) for each in (header, *header.other_rates)
        ]
        return _describe(str(path), parts, run_notices(header.log, header.rate, header.samples), header.log)
    try:
        return describe_record(read_with_hints(files, hints))
    except NoRateError as error:
        record = read_with_hints(files, replace(hints, untimed=True))
        description = describe_record(replace(record, warnings=(*record.warnings, Notice("no_rate", str(error)))))
        for part in (description, *description.get("other_rates", ())):
            if part["rate"] == 1 or not record.other_rates:  # This is the rate that stands in for a missing one.
                part.update(rate=None, duration=None)
        return description
