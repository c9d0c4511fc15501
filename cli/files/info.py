"""Show what a record contains, and how its file was read."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common import reading
from ..common.commands import add_json_option

if TYPE_CHECKING:
    from ...plumbing.text_table import TextTable

NAMES = ("info",)
# A part of the JSON document that describes a file.
Document = dict[str, Any]


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    reading.add_arguments(parser)
    add_json_option(parser)


def run(options: Namespace) -> None:
    """Read the record, and print its channels and what is known of it."""
    from ...plumbing import Notice
    from ...plumbing.json_documents import format_json
    from ...tank.io.info import describe_file
    from ...tank.io.opening import hints_for_record
    from ..common.terminal import show

    files = reading.files_from(options)
    document = describe_file(files, hints_for_record(files, options.tank, options.rate, options.group))
    if options.json:
        print(format_json(document))
        return
    if document["run"]:
        footer = _run_lines(document["run"])
    else:
        footer = ["Read as:", *(f"  {step}" for step in document["read_as"])]
    if document["start"]:
        footer.append(f"Starts at {document['start']:g} s")
    for part in document.get("other_rates", ()):
        if part["start"] != document["start"]:
            footer.append(f"From {part['start']:g} s: {', '.join(channel['name'] for channel in part['channels'])}")
    warnings = [Notice(**warning) for warning in document["warnings"]]
    show(_size_line(document), [_channels_table(document)], warnings, footer=footer)


def print_summary(path: Path, verb: str, *, as_document: bool, leave_out: str = "") -> None:
    """Print a line on a run file that was just made, and its warnings apart from the code to `leave_out`."""
    from ...plumbing import Notice
    from ...plumbing.json_documents import format_json
    from ...tank.io.info import describe_file
    from ...tank.readers.table import ReadOptions
    from ..common.terminal import warn

    document = describe_file(path, ReadOptions())
    print(format_json(document) if as_document else f"{verb} {_size_line(document)}")
    warn(Notice(**warning) for warning in document["warnings"] if warning["code"] not in (leave_out, "simulated"))


def _size_line(document: Document) -> str:
    from ...plumbing import format_count

    sizes = []
    for part in (document, *document.get("other_rates", ())):
        channels = format_count(len(part["channels"]), "SIMULATED channel" if document["simulated"] else "channel")
        size = f"{format_count(part['samples'], 'sample')} of {channels}"
        sizes.append(f"{part['duration']:.6g} s, {size} at {part['rate']:.7g} Hz" if part["rate"] else size)
    return f"{document['source']}: {'; '.join(sizes)}"


def _run_lines(log: Document) -> list[str]:
    """Return a line for each thing that a run's log has, and for each event that the operator marked."""
    device = log["device"]
    entries = {
        "Started": log["started"],
        "Ending": log["ending"],
        "Device": f"{device.get('model', '')} (driver {device['driver']})".strip(),
        "Played": (log["signal"] or {}).get("source", ""),
        "Operator": log["operator"],
        "Notes": log["notes"],
        "Labels": ", ".join(f"{name}={value}" for name, value in log["labels"].items()),
        "Software": log["software"],
    }
    lines = [f"{name}: {value}" for name, value in entries.items() if value]
    marks = [event for event in log["events"] if event["code"] == "mark"]
    return lines + [f"Mark at {mark['time']:.2f} s: {mark['text']}" for mark in marks]


def _channels_table(document: Document) -> "TextTable":
    """Return the table of channels. Only a run file knows each channel's input, range and lag."""
    from ...plumbing.text_table import TextTable

    is_run_file = bool(document["run"])
    other_rates = document.get("other_rates", ())
    header = ("Column", "Name", "Unit", "Input", "Range", "Lag") if is_run_file else ("Column", "Name", "Unit")
    rows = []
    for part in (document, *other_rates):
        rate = f"{part['rate']:.7g} Hz" if part["rate"] else "-"
        for channel in part["channels"]:
            row = (str(channel["column"]), channel["name"], channel["unit"] or "-")
            if is_run_file:
                input_range = "{:.4g} to {:.4g}".format(*channel["range"]) if channel["range"] else ""
                lag = f"{1e6 * channel['lag']:.1f} us" if channel["lag"] else ""
                row += (channel["input"] or "", input_range, lag)
            rows.append((*row, rate) if other_rates else row)
    return TextTable("Channels", (*header, "Rate") if other_rates else header, rows, words=4)
