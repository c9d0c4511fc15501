"""Show what a record contains, and how its file was read."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..common import reading

NAMES = ("info",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    reading.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def _size(about: dict[str, Any]) -> str:
    from ...plumbing import format_count

    channels = format_count(len(about["channels"]), "SIMULATED channel" if about["simulated"] else "channel")
    size = f"{format_count(about['samples'], 'sample')} of {channels}"
    timed = f"{about['duration']:.6g} s, {size} at {about['rate']:.7g} Hz" if about["rate"] else size
    return f"{about['source']}: {timed}"


def print_summary(path: Path, verb: str, *, as_json: bool, leave_out: str = "") -> None:
    """A line on a run file that was just made, and its warnings."""
    from ...plumbing import Notice
    from ...plumbing.json_documents import format_json as json_text
    from ...tank.io.info import describe_file
    from ...tank.readers.table import ReadOptions
    from ..common.terminal import warn

    about = describe_file(path, ReadOptions())
    print(json_text(about) if as_json else f"{verb} {_size(about)}")
    warn(Notice(**each) for each in about["warnings"] if each["code"] not in (leave_out, "simulated"))


def _run_rows(run: dict[str, Any]) -> list[tuple[str, ...]]:
    device = run["device"]
    rows = {
        "Started": run["started"],
        "Ending": run["ending"],
        "Device": f"{device.get('model', '')} (driver {device['driver']})".strip(),
        "Played": (run["signal"] or {}).get("source", ""),
        "Operator": run["operator"],
        "Notes": run["notes"],
        "Labels": ", ".join(f"{name}={value}" for name, value in run["labels"].items()),
        "Software": run["software"],
    }
    marks = [(f"Mark at {event['time']:.2f} s", event["text"]) for event in run["events"] if event["code"] == "mark"]
    return [(name, value) for name, value in rows.items() if value] + marks


def _channel_row(channel: dict[str, Any]) -> tuple[str, ...]:
    span = "{:.4g} to {:.4g}".format(*channel["range"]) if channel["range"] else ""
    lag = f"{1e6 * channel['lag']:.1f} us" if channel["lag"] else ""
    return str(channel["column"]), channel["name"], channel["unit"] or "-", channel["input"] or "", span, lag


def run(options: Namespace) -> None:
    """Read and print."""
    from ...plumbing import Notice
    from ...plumbing.json_documents import format_json
    from ...plumbing.text_table import TextTable
    from ...tank.io.info import describe_file
    from ...tank.io.opening import hints_for_record
    from ..common.terminal import show

    files = reading.files_from(options)
    about = describe_file(files, hints_for_record(files, options.tank, options.rate, options.group))
    if options.json:
        return print(format_json(about))
    header = ("Column", "Name", "Unit", "Input", "Range", "Lag")[: 6 if about["run"] else 3]
    channels = TextTable("Channels", header, [_channel_row(each)[: len(header)] for each in about["channels"]], words=4)
    facts = [f"{name}: {value}" for name, value in _run_rows(about["run"])] if about["run"] else []
    if not about["run"]:
        facts += ["Read as:", *(f"  {how}" for how in about["read_as"])]
    if about["start"]:
        facts.append(f"Starts at {about['start']:g} s")
    return show(_size(about), [channels], [Notice(**each) for each in about["warnings"]], footer=facts)
