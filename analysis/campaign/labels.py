"""The labels of a run: reading them from its file name and from the test matrix, and what they mean."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from ...plumbing import InputError, join_names
from ...plumbing.text_table import unique_names
from ...tank.io.setup_labels import Labels, label_value_si
from ...tank.readers.spreadsheets import read_candidate_tables
from ...tank.readers.text.numbers import parse_typed_number, unit_suffix
from ...tank.setup.units import METRES_PER, SECONDS_PER, name_key, split_unit

# These labels give the target wave. A single letter counts only as a capital, because h is the depth and t the time.
_TARGET_LABELS = {"period": ("period", "T", "tp"), "height": ("height", "H", "hs", "hm0")}
_TARGET_UNITS = {"period": SECONDS_PER, "height": METRES_PER}
# These labels differ between the repeats of one condition.
_PER_RUN_LABEL = re.compile(
    r"(repeat|repetition|rep|run|test|trial)?(id|no|nr|number)?|seed|operator|(note|comment|remark)s?|"
    r"(start|end|stop|clock|run|test)?(date|day|time|datetime|timeofday|timestamp)"
)
_LABEL_IN_BRACES = re.compile(r"\{([^{}]+)\}")

# The column of a test matrix that names the runs has one of these headings. The best one comes first.
_RUN_COLUMNS = (
    "run", "file", "filename", "runname", "runid", "runno", "record", "test", "testid", "testno", "name", "id",
)  # fmt: skip
_MAX_LINES_ABOVE_HEADER = 50
_REJECTION_COLUMN = re.compile(r"\W*(reject|exclude)(e?d)?\W*", re.IGNORECASE)
# People and spreadsheets write these in the column `rejected`, in several languages. Any other text is a reason.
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


def labels_from_name(stem: str, pattern: str, source: str) -> dict[str, str] | None:
    """Return the labels in a file's name, or None if the name does not match the pattern.

    In a pattern such as `T{period}_*_{repeat}`, a part in braces is a label and `*` matches anything.
    """
    parts = _LABEL_IN_BRACES.split(pattern)
    literals, labels = parts[::2], parts[1::2]
    if not labels:
        example = "T{period}_{repeat}"
        raise InputError(f'{source}: names = "{pattern}" has no label. Put each label in braces, as in "{example}".')
    expression = "(.+?)".join(re.escape(literal).replace(r"\*", ".*?") for literal in literals)
    match = re.fullmatch(expression, stem, re.IGNORECASE)
    return dict(zip(labels, match.groups(), strict=True)) if match else None


def _alphanumeric(text: str) -> str:
    return "".join(filter(str.isalnum, text))


def _run_column(row: list[str]) -> int | None:
    """Return the index of the column that names the runs, if this row is a header. A title has only one cell."""
    if sum(bool(cell) for cell in row) < 2:
        return None
    headings = [_alphanumeric(name_key(cell)) for cell in row]
    return next((headings.index(name) for name in _RUN_COLUMNS if name in headings), None)


def _find_header(path: Path) -> tuple[list[list[str]], int, int]:
    """Return the rows of the test matrix, the index of its header, and the index of the column that names the runs."""
    for rows in read_candidate_tables(path):
        for header_index, row in enumerate(rows[:_MAX_LINES_ABOVE_HEADER]):
            run_column = _run_column(row)
            if run_column is not None:
                return rows, header_index, run_column
    raise InputError(f"{path}: no header has a column named run or file. Add one, with each run's file name.")


def read_matrix(path: Path) -> dict[str, dict[str, str]]:
    """Return the labels of each run in a test matrix, which is CSV or a workbook. An empty cell gives no label."""
    rows, header_index, run_column = _find_header(path)
    header = unique_names(cell or f"column {column}" for column, cell in enumerate(rows[header_index], start=1))
    labels_by_run = {}
    for line, row in enumerate(rows[header_index + 1 :], start=header_index + 2):
        if any(row[len(header) :]):
            raise InputError(f"{path}, row {line}: more cells than in the header. Put quotes around cells with commas.")
        labels = {name: cell for name, cell in zip(header, row, strict=False) if cell}
        run = labels.pop(header[run_column], None)
        if run in labels_by_run:
            raise InputError(f"{path}, row {line}: run {run} is listed twice. Keep one row, or add the runs' folders.")
        if run:
            labels_by_run[run] = labels
    return labels_by_run


def is_rejection_column(heading: str) -> bool:
    """Return whether this column of the test matrix says which runs are rejected."""
    return bool(_REJECTION_COLUMN.fullmatch(heading))


def rejects(cell: str, place: str) -> bool:
    """Return whether a cell of that column rejects its run. Raise InputError if the cell could mean either."""
    words = " ".join(cell.casefold().split())
    if _KEEPS.fullmatch(words.removesuffix(".")):
        return False
    if not _REJECTS.fullmatch(words) and _UNCLEAR.fullmatch(words):
        raise InputError(
            f"{place}: it is not clear whether {cell!r} rejects the run. "
            "Leave the cell empty to keep the run. To reject it, write yes or the reason."
        )
    return True


def target_of(label: str) -> str | None:
    """Return `period` or `height` if this label gives that property of the target wave."""
    name, _ = split_unit(label)
    name = re.sub(r"(?i)^(target|nominal|wave)[ _]*", "", name).strip()
    if len(name) > 1:
        name = name.lower()
    return next((target for target, names in _TARGET_LABELS.items() if name in names), None)


def read_targets(labels: Labels) -> tuple[dict[str, float], list[str]]:
    """Return the target `period` (s) and `height` (m), and the labels that should give one but cannot be read."""
    targets = {}
    unreadable = []
    for label, text in labels.items():
        target = target_of(label)
        if not (target and text.strip()):
            continue
        value = label_value_si(label, text, _TARGET_UNITS[target])
        if value and value > 0:
            targets[target] = value
        else:
            unreadable.append(label)
    return targets, unreadable


def comparable_value(text: str) -> str | float:
    """Return a label's value in a form in which `Fine` equals `fine`, and `0.10` equals `0.1`."""
    value = None if unit_suffix(text) else parse_typed_number(text.strip(), "mm")
    if value is not None:
        return value
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _label_key(label: str) -> str:
    """Return a label's name in lower case and without its unit."""
    name, _ = split_unit(label)
    return name.casefold()


def is_seed_label(label: str) -> bool:
    """Return whether this label tells one realisation of a sea from another."""
    return _label_key(label) == "seed"


def check_condition_labels(condition_labels: Iterable[str], labels: Iterable[str]) -> None:
    """Refuse a label under `condition` that no run has. With a misspelt label, different runs would be averaged."""
    known = sorted({_label_key(label) for label in labels})
    for name in condition_labels:
        if _label_key(name) in known:
            continue
        if similar := get_close_matches(name.casefold(), known, n=1):
            hint = f"Did you mean {similar[0]}?"
        else:
            hint = f"The runs have these labels: {join_names(known)}." if known else "The runs have no labels."
        raise InputError(f"The campaign file's condition lists {name}, but no run has that label. {hint}")


def defines_condition(label: str, condition_labels: tuple[str, ...] | None) -> bool:
    """Return whether this label tells one test condition from another. The target wave is compared separately.

    If the campaign file lists no `condition_labels`, every label counts except those such as `repeat` and `date`.
    """
    if target_of(label):
        return False
    key = _label_key(label)
    if condition_labels is None:
        return not _PER_RUN_LABEL.fullmatch(_alphanumeric(key) or key)
    return key in map(_label_key, condition_labels)
