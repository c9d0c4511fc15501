"""The lab's test matrix: a row for each run, in CSV or a workbook."""

import re
from pathlib import Path

from ....plumbing import InputError
from ....plumbing.names import unique_names
from ....tank.readers.typed import read_candidate_tables
from ....tank.setup.units import name_key

_RUN_COLUMNS = (
    "run", "file", "filename", "runname", "runid", "runno", "record", "test", "testid", "testno", "name", "id",
)  # fmt: skip
# The header is looked for among this many lines.
_TITLE_LINES = 50

_REJECTING = re.compile(r"\W*(reject|exclude)(e?d)?\W*", re.IGNORECASE)
# What people and spreadsheets write in a column `rejected`, in several languages. Any other text is a reason.
_KEEPS = re.compile(
    r"[-–—_./]*|0([.,]0*)?|#?n[./]?a\.?|#nv|nan|null|nil|none|nothing|not applicable|"
    r"n|f|no|nope|nein|non|nee|nei|nej|nie|ne|nem|ei|não|nao|hayır|нет|否|いいえ|keine?r?|"
    r"false|falsch|faux|falso|onwaar|usann|falskt?|epätosi|fałsz|nepravda|hamis|yanliş|yanlış|ложь|"
    r"ok|okay|good|gut|fine|keep|kept|use|used|valid|pass|passed|accept|accepted|include|included|"
    r"(no|not) (rejected|excluded|problems?|issues?|faults?|errors?)"
)
_REJECTS = re.compile(r"1([.,]0*)?|x|y|j|t|yes|ja|oui|s[iíì]|sim|tak|ano|да|是|はい|bad")
_UNCLEAR = re.compile(
    r".*\?.*|#.*|[\W\d]*|\w{1,3}|(no|n/a|none|false)[,;:.(].*|(ok|okay|good|keep)\b.*|"
    r"(maybe|perhaps|possibly|probably|unsure|not sure|unknown|unclear|undecided|pending|todo|not yet|(to )?check)\b.*"
)


def is_about_rejecting(column: str) -> bool:
    """Whether this column of the matrix says which runs are rejected."""
    return bool(_REJECTING.fullmatch(column))


def rejects(cell: str, place: str) -> bool:
    """Whether a cell of that column rejects its run. InputError is raised if it could mean either."""
    words = " ".join(cell.casefold().split())
    if _KEEPS.fullmatch(words.removesuffix(".")):
        return False
    if not _REJECTS.fullmatch(words) and _UNCLEAR.fullmatch(words):
        raise InputError(
            f"{place}: it is not clear whether {cell!r} rejects the run. "
            "Leave the cell empty to keep the run. To reject it, write yes or the reason."
        )
    return True


def _run_column(row: list[str]) -> int | None:
    keys = ["".join(filter(str.isalnum, name_key(cell))) for cell in row]
    return next((keys.index(name) for name in _RUN_COLUMNS if name in keys), None) if sum(map(bool, row)) > 1 else None


def read_matrix(path: Path) -> dict[str, dict[str, str]]:
    """Each run's labels, by what the matrix calls it. Empty cells give none."""
    headers = [
        (rows, n, _run_column(row)) for rows in read_candidate_tables(path) for n, row in enumerate(rows[:_TITLE_LINES])
    ]
    rows, at, column = next(((r, n, c) for r, n, c in headers if c is not None), ([], 0, 0))
    if not rows:
        raise InputError(f"{path}: no header has a column named run or file. Add one, with each run's file name.")
    names, labels = unique_names(cell or f"column {n}" for n, cell in enumerate(rows[at], start=1)), {}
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
