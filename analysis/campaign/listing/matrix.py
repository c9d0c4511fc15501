"""The lab's test matrix: a row for each run, in CSV or a workbook."""

from pathlib import Path

from ....plumbing import InputError
from ....plumbing.names import distinct
from ....tank.readers.typed import ways_to_read
from ....tank.setup.units import name_key

_RUN_COLUMNS = (
    "run", "file", "filename", "runname", "runid", "runno", "record", "test", "testid", "testno", "name", "id",
)  # fmt: skip
# The header is looked for among this many lines.
_TITLE_LINES = 50


def _run_column(row: list[str]) -> int | None:
    keys = ["".join(filter(str.isalnum, name_key(cell))) for cell in row]
    return next((keys.index(name) for name in _RUN_COLUMNS if name in keys), None) if sum(map(bool, row)) > 1 else None


def read_matrix(path: Path) -> dict[str, dict[str, str]]:
    """Each run's labels, by what the matrix calls it. Empty cells give none."""
    headers = [(rows, n, _run_column(row)) for rows in ways_to_read(path) for n, row in enumerate(rows[:_TITLE_LINES])]
    rows, at, column = next(((r, n, c) for r, n, c in headers if c is not None), ([], 0, 0))
    if not rows:
        raise InputError(f"{path}: no header has a column named run or file. Add one, with each run's file name.")
    names, labels = distinct(cell or f"column {n}" for n, cell in enumerate(rows[at], start=1)), {}
    for line, row in enumerate(rows[at + 1 :], start=at + 2):
        if any(row[len(names) :]):
            raise InputError(f"{path}, row {line}: more cells than in the header. Put quotes around cells with commas.")
        if not (run := "".join(row[column : column + 1])):
            continue
        if run in labels:
            raise InputError(f"{path}, row {line}: run {run} is listed twice. Keep one row, or add the runs' folders.")
        cells = enumerate(zip(names, row, strict=False))
        labels[run] = {name: cell for n, (name, cell) in cells if cell and n != column}
    return labels
