"""The tables of a calibration and of a correction to it, which the terminal, the certificate and the window show."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import isclose
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....calibration import Calibration, Curve, History
from ....plumbing import Floats, format_count, join_names
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...comparison.changes import FAILED, SKIPPED, UNCHANGED, RunChange, RunValues
from ...results.result import PARTS
from ...signal.uncertainty import format_with_u95
from .cells import MILLIMETRES, label_of, unit_symbol_of

if TYPE_CHECKING:  # It imports the drivers, which no report needs.
    from ....calibration.guided_check import CalibrationCheck

# A table of changes has these values of a corrected channel, and of the parts of a result that follow from channels.
_MAIN_CHANNEL_VALUES = ("rao", "amplitude", "hm0", "current", "added_mass", "damping", "maximum", "std")
_MAIN_PART_VALUES = ("absorbed", "capture_width", "discharge", "force", "moment", "drag")
# A smaller share would be shown as no change at all.
_LEAST_CHANGE_SHOWN = 1e-4


def _millimetres(metres: float, u95: float | None) -> str:
    return f"{1000 * metres:.6g}" if u95 is None else format_with_u95(1000 * metres, 1000 * u95)


def _gain_change(curve: Curve, earlier: Curve) -> str:
    return f"{curve.gain / earlier.gain - 1:+.2%}"


def about_line(calibration: Calibration) -> str:
    """Return how, by whom and in what water the calibration was made."""
    sentences = ["SIMULATED."] if calibration.simulated else []
    if calibration.method:
        sentences.append(f"From {calibration.method}.")
    if calibration.operator:
        sentences.append(f"By {calibration.operator}.")
    if calibration.water_temperature is not None:
        sentences.append(f"Water at {calibration.water_temperature:g} °C.")
    return " ".join(sentences)


def _previous_curve(name: str, calibration: Calibration, history: History) -> Curve | None:
    earlier = [each for each in history.for_probe(name) if each.time <= calibration.time and each.id != calibration.id]
    return earlier[-1].find_curve(name) if earlier else None


def curves_table(calibration: Calibration | None, history: History | None = None) -> TextTable:
    """Return each probe's verdict, gain and offset. With a `history`, the change of the gain is given too."""
    header = ["Probe", "Verdict", "Gain, mm/V\n(95 % interval)"]
    if history:
        header.append("Change since\nlast time")
    header += ["Offset, mm\n(95 % interval)", "Max. residual\nmm", "Hysteresis\nmm"]
    rows = []
    for name, curve in calibration.probes.items() if calibration else ():
        row = [name, curve.verdict or EMPTY_CELL, _millimetres(curve.gain, curve.gain_u95)]
        if calibration and history:
            previous = _previous_curve(name, calibration, history)
            row.append(_gain_change(curve, previous) if previous else "first")
        row.append(_millimetres(curve.offset, curve.offset_u95))
        row += [format_number(curve.max_residual, 2, 1000), format_number(curve.hysteresis, 2, 1000)]
        rows.append(tuple(row))
    return TextTable("Curves", tuple(header), rows, words=2)


def _formula(curve: Curve) -> str:
    terms = [f"{curve.gain:.6g} V", f"{curve.offset:+.6g}"]
    for power, coefficient in enumerate(curve.bend, start=2):
        terms.append(f"{coefficient:+.6g} (V {-curve.middle:+.6g})^{power}")
    return " ".join(terms)


def polynomials_table(calibration: Calibration) -> TextTable:
    """Return the formula of each curve that is not a straight line."""
    rows = [(name, _formula(curve)) for name, curve in calibration.probes.items() if curve.bend]
    return TextTable("Polynomials", ("Probe", "Level, m"), rows, words=2)


def points_table(calibration: Calibration) -> TextTable:
    """Return a row for every reading."""
    rows = [
        (
            name,
            "rising" if point.rising else "falling",
            "suspect" if point.suspect else "",
            f"{1000 * point.level:g}",
            format_number(point.volts, 5),
            format_number(point.residual, 2, 1000),
        )
        for name, curve in calibration.probes.items()
        for point in curve.points
    ]
    return TextTable("Points", ("Probe", "Water", "", "Level, mm", "Volts", "Residual, mm"), rows, words=3)


def calibration_provenance(calibration: Calibration) -> TextTable:
    """Return when and with what software the calibration was made."""
    rows = [("Time", calibration.time.isoformat(timespec="seconds"))]
    if calibration.notes:
        rows.append(("Notes", calibration.notes))
    rows.append(("Identifier", f"{calibration.id}, made with {calibration.software}"))
    return TextTable("Provenance", (), rows, words=2)


def curves_by_probe(history: History) -> dict[str, list[tuple[Calibration, Curve]]]:
    """Return each probe's curves in order of time. A simulated probe is kept apart from a real one of its name."""
    has_real = not all(calibration.simulated for calibration in history.calibrations)
    by_probe = defaultdict(list)
    for calibration in history.calibrations:
        for name, curve in calibration.probes.items():
            label = f"{name} (simulated)" if calibration.simulated and has_real else name
            by_probe[label].append((calibration, curve))
    return by_probe


def history_table(history: History) -> TextTable:
    """Return each gain in the history, and its change from the one before."""
    rows = []
    for name, curves in curves_by_probe(history).items():
        previous = None
        for calibration, curve in curves:
            row = (
                name,
                calibration.when,
                calibration.operator,
                curve.verdict or EMPTY_CELL,
                format_number(calibration.water_temperature, 1),
                _millimetres(curve.gain, curve.gain_u95),
                _gain_change(curve, previous) if previous else EMPTY_CELL,
            )
            rows.append(row)
            previous = curve
    header = ("Probe", "Time", "Operator", "Verdict", "Water\n°C", "Gain\nmm/V", "Change")
    return TextTable("History", header, rows, words=4)


class GainDrift(NamedTuple):
    """A probe's gains (m/V) in order of time, and their changes from the first, each with its 95 % uncertainty."""

    gain: Floats
    gain_u95: Floats
    percent: Floats
    percent_u95: Floats


def gain_drift(curves: Sequence[Curve]) -> GainDrift:
    """Return the gains of these curves of one probe."""
    gains = np.array([curve.gain for curve in curves])
    u95 = np.array([curve.gain_u95 or 0 for curve in curves])
    return GainDrift(gains, u95, 100 * (gains / gains[0] - 1), 100 * u95 / abs(gains[0]))


def calibration_title(calibration: Calibration) -> str:
    """Return what tells a calibration from the others in a list."""
    return f"{calibration.when}, of {join_names(calibration.probes, most=6)}. {about_line(calibration)}".strip()


def _largest_change(calibration: Calibration, history: History) -> str:
    changes = {}
    for name, curve in calibration.probes.items():
        if previous := _previous_curve(name, calibration, history):
            changes[name] = curve.gain / previous.gain - 1
    name = max(changes, key=lambda name: abs(changes[name]), default=None)
    return f"{changes[name]:+.2%} at {name}" if name else EMPTY_CELL


def calibrations_table(calibrations: Sequence[Calibration], history: History) -> TextTable:
    """Return a row for each calibration. One that is not in the `history` is withdrawn."""
    rows = []
    for calibration in calibrations:
        poor = [name for name, curve in calibration.probes.items() if curve.verdict == "poor"]
        state = f"poor at {join_names(poor, most=4)}" if poor else ""
        row = (
            calibration.when,
            state if calibration in history.calibrations else "withdrawn",
            join_names(calibration.probes, most=6),
            calibration.operator,
            format_number(calibration.water_temperature, 1),
            _largest_change(calibration, history),
        )
        rows.append(row)
    header = ("Time", "State", "Probes", "Operator", "Water, °C", "Largest change of gain")
    return TextTable("Calibrations", header, rows, words=4)


def check_table(check: "CalibrationCheck") -> TextTable:
    """Return each probe's errors in a check of its calibration."""
    rows = [
        (
            name,
            "passed" if probe.passed else "FAILED",
            *(format_number(error, 2, 1000) for error in probe.errors),
            EMPTY_CELL if probe.gain_change is None else f"{probe.gain_change:+.2%}",
        )
        for name, probe in check.probes.items()
    ]
    error_headings = [f"Error at {1000 * level:+g}\nmm" for level in check.levels]
    return TextTable("Check", ("Probe", "", *error_headings, "Gain\nchange"), rows, words=2)


# What a correction has changed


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
