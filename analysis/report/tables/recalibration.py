"""The tables of what a correction to recorded runs has changed, which the terminal and the window show."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import isclose

from ....plumbing import format_count, join_names
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...comparison.changes import FAILED, SKIPPED, UNCHANGED, RunChange, RunValues
from ...results.result import PARTS
from .cells import MILLIMETRES, label_of, unit_symbol_of

# A table of changes has these values of a corrected channel, and of the parts of a result that follow from channels.
_MAIN_CHANNEL_VALUES = ("rao", "amplitude", "hm0", "current", "added_mass", "damping", "maximum", "std")
_MAIN_PART_VALUES = ("absorbed", "capture_width", "discharge", "force", "moment", "drag")
# A smaller share would be shown as no change at all.
_LEAST_CHANGE_SHOWN = 1e-4


def changes_heading(runs: Sequence[RunChange]) -> str:
    """Return how many runs have each status."""
    counts = Counter(run.status for run in runs)
    statuses = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    heading = f"{format_count(len(runs), 'run')}: {statuses}."
    return f"{heading} An unchanged run had this correction already." if counts[UNCHANGED] else heading


def _main_cells(values: RunValues) -> list[str]:
    numbers = {name: measured.value for name, measured in values.values.items()}
    height = format_number(numbers.get("incident_height"), 2, MILLIMETRES.factor)
    return [height, format_number(numbers.get("kr"), 3), format_number(numbers.get("kt"), 3)]


def changes_table(runs: Sequence[RunChange]) -> TextTable:
    """Return each run's incident height, Kr and Kt, before and after."""
    rows = []
    for run in runs:
        pairs = zip(_main_cells(run.before), _main_cells(run.after), strict=True)
        rows.append((run.file, run.status, *(cell for pair in pairs for cell in pair)))
    headings = [f"{label}\n{when}" for label in ("Height, mm", "Kr", "Kt") for when in ("before", "after")]
    return TextTable("Results before and after", ("Run", "Status", *headings), rows, words=2)


def _sensor_values(values: RunValues, sensors: Sequence[str]) -> dict[tuple[str, str], float]:
    """Return the main values of these sensors, and of the parts that follow from them, by name and label."""
    heights = {name: values.probes[name] for name in sensors if name in values.probes}
    found = {(name, "Mean height, mm"): MILLIMETRES.factor * height for name, height in heights.items()}
    for part, quantities in values.parts.items():
        main = _MAIN_CHANNEL_VALUES if part in sensors else _MAIN_PART_VALUES if part in PARTS else ()
        for name in main:
            if measured := quantities.get(name):
                label = ", ".join(filter(None, [label_of(None, name), unit_symbol_of(measured.unit)]))
                found[part, label] = measured.value
    return found


def _sensor_rows(run: RunChange) -> Iterator[tuple[str, ...]]:
    before = _sensor_values(run.before, list(run.sensors))
    after = _sensor_values(run.after, list(run.sensors))
    for key in before | after:
        old = before.get(key)
        new = after.get(key)
        if old is None or new is None or not isclose(old, new, rel_tol=_LEAST_CHANGE_SHOWN):
            cells = [EMPTY_CELL if value is None else f"{value:#.4g}".rstrip(".") for value in (old, new)]
            yield (run.file, *key, *cells, f"{new / old - 1:+.2%}" if old and new is not None else EMPTY_CELL)


def sensor_changes_table(runs: Sequence[RunChange]) -> TextTable:
    """Return the main values of the corrected probes and channels themselves, where they have changed."""
    rows = [row for run in runs for row in _sensor_rows(run)]
    return TextTable("Corrected sensors", ("Run", "Sensor", "Value", "Before", "After", "Change"), rows, words=3)


def _sentences_on(run: RunChange) -> Iterator[str]:
    """Yield what there is to say of a run besides its numbers."""
    if run.status == SKIPPED:
        yield f"Skipped. {run.reason}"
    for method in dict.fromkeys(run.sensors.values()):
        yield f"{join_names(name for name in run.sensors if run.sensors[name] == method)}: {method}."
    if run.after.problem:
        yield f"There is no result to show. {run.after.problem}"


def change_notes(runs: Sequence[RunChange]) -> list[str]:
    """Return how the sensors are scaled now, why runs were skipped, and the warnings that came or went, once each."""
    files_by_sentence = defaultdict(list)
    for run in runs:
        for sentence in _sentences_on(run):
            files_by_sentence[sentence].append(run.file)
    notes = []
    for sentence, files in files_by_sentence.items():
        is_for_all = len(files) == sum(run.status != FAILED for run in runs)
        notes.append(sentence if is_for_all else f"{join_names(files, most=4)}: {sentence}")
    notes += _warning_notes("New warning in", [(run.file, run.after, run.before) for run in runs])
    return notes + _warning_notes("Warning gone from", [(run.file, run.before, run.after) for run in runs])


def _warning_notes(opening: str, results: Sequence[tuple[str, RunValues, RunValues]]) -> list[str]:
    """Return a line for each kind of warning that a file's first result has and its second has not."""
    messages_by_code: dict[str, dict[str, str]] = defaultdict(dict)
    for file, first, second in results:
        other_codes = {warning.code for warning in second.warnings}
        for warning in first.warnings:
            if warning.code not in other_codes and not second.problem:
                messages_by_code[warning.code].setdefault(file, warning.message)
    notes = []
    for messages in messages_by_code.values():
        first_file, message = next(iter(messages.items()))
        example = f". In {first_file}" if len(messages) > 1 else ""
        notes.append(f"{opening} {join_names(messages, most=4)}{example}: {message}")
    return notes
