"""What is known of a run beforehand: from its name, and among that, the wave that was asked for.

The lab's test matrix: a row for each run, in CSV or a workbook.
"""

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

# A single letter counts only as a capital: h is the depth, and t the time.
_TARGETS = {"period": ("period", "T", "tp"), "height": ("height", "H", "hs", "hm0")}
_UNITS = {"period": SECONDS_PER, "height": METRES_PER}
# Labels that differ between repeats of one condition.
_OF_ONE_RUN = re.compile(
    r"(repeat|repetition|rep|run|test|trial)?(id|no|nr|number)?|seed|operator|(note|comment|remark)s?|"
    r"(start|end|stop|clock|run|test)?(date|day|time|datetime|timeofday|timestamp)"
)


def name_pattern(names: str, source: str) -> re.Pattern[str]:
    """`T{period}_{repeat}` as a pattern for a file's name without its extension. `*` is anything."""
    parts = re.split(r"\{([^{}]+)\}", names)
    if len(parts) < 2:
        example = "T{period}_{repeat}"
        raise InputError(f'{source}: names = "{names}" has no label. Put each label in braces, as in "{example}".')
    return re.compile("(.+?)".join(re.escape(part).replace(r"\*", ".*?") for part in parts[::2]), re.IGNORECASE)


def from_name(stem: str, names: str, source: str) -> dict[str, str] | None:
    """The labels in a file's name; None if it is not of that form."""
    found = name_pattern(names, source).fullmatch(stem)
    return found and dict(zip(re.findall(r"\{([^{}]+)\}", names), found.groups(), strict=True))


def target_of(label: str) -> str | None:
    """`period` or `height`, if this label gives the wave's."""
    name = split_unit(label)[0]
    name = re.sub(r"(?i)^(target|nominal|wave)[ _]*", "", name if len(name) > 1 else name + " ").strip()
    return next((target for target, names in _TARGETS.items() if (name.lower() if name[1:] else name) in names), None)


def targets(labels: Labels) -> tuple[dict[str, float], list[str]]:
    """The period (s) and the height (m) that were asked for, and the labels that should give one but cannot."""
    found, unreadable = {}, []
    for label, text in labels.items():
        if (target := target_of(label)) and text.strip():
            value = label_value_si(label, text, _UNITS[target])
            if value and value > 0:
                found[target] = value
            else:
                unreadable.append(label)
    return found, unreadable


def meaning(text: str) -> str | float:
    """What is left of a label's text where Fine is fine, and 0.10 is 0.1."""
    number = None if unit_suffix(text) else parse_typed_number(text.strip(), "mm")
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()) if number is None else number


def check_chosen(chosen: Iterable[str], labels: Iterable[str]) -> None:
    """A misspelt label would tell nothing apart, and different runs would be averaged."""
    known = sorted({split_unit(label)[0].casefold() for label in labels})
    for name in (name for name in chosen if split_unit(name)[0].casefold() not in known):
        near = "".join(f"Did you mean {each}?" for each in get_close_matches(name.casefold(), known, n=1))
        hint = near or (f"The runs have these labels: {join_names(known)}." if known else "The runs have no labels.")
        raise InputError(f"The campaign file's condition lists {name}, but no run has that label. {hint}")


def defining(labels: Labels, chosen: tuple[str, ...] | None) -> dict[str, str]:
    """Those that tell one condition from another, besides the wave: the `chosen` ones, or all that could."""

    def counts(label: str) -> bool:
        name = split_unit(label)[0].casefold()
        if chosen is None:
            return not _OF_ONE_RUN.fullmatch("".join(filter(str.isalnum, name)) or name)
        return name in (split_unit(c)[0].casefold() for c in chosen)

    return {label: text for label, text in sorted(labels.items()) if counts(label) and not target_of(label) and text}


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
