"""Every wave of every probe, as a table for a spreadsheet."""

import csv
import io
from pathlib import Path

import numpy as np

from ...tank import InputError
from ...tank.files import PathLike, read_bytes, write_whole
from ..result import Result

_COLUMNS = {
    "start": "s",
    "period": "s",
    "height": "m",
    "crest_time": "s",
    "crest": "m",
    "trough_time": "s",
    "trough": "m",
}
# Excel reads UTF-8 only when this mark comes first.
_MARK = "\ufeff"


def as_text(cell: str) -> str:
    """A user's text, kept from being run as a formula by a spreadsheet."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def write_table(path: PathLike, header: list[str], rows: list[list[str]]) -> Path:
    """Write CSV. An existing file is replaced only if it is a table like this one: it might be a recording."""
    if Path(path).is_file() and (old := read_bytes(Path(path))) and ",".join(header[:2]).encode() not in old[:80]:
        raise InputError(f"{path}: this file exists and is not a table written by wavetank. Choose another name.")
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return write_whole(path, _MARK * (not text.getvalue().isascii()) + text.getvalue())


def write_waves(result: Result, path: PathLike) -> Path:
    """Write a CSV row for each wave in each probe's window: its times in s, its elevations in m above still water."""
    rows = []
    for name, probe in result.probes.items():
        columns = [getattr(probe.wave_table, column) for column in _COLUMNS]
        for count, wave in enumerate(zip(*columns, strict=True), start=1):
            rows.append([as_text(name), str(count), *("" if np.isnan(v) else f"{v:.6f}" for v in wave)])
    return write_table(path, ["probe", "wave", *(f"{column} [{unit}]" for column, unit in _COLUMNS.items())], rows)
