"""The tables of a calibration and of a history, which the terminal, the certificate and the window show."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....calibration import Calibration, Curve, History
from ....plumbing import Floats, join_names
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...signal.uncertainty import format_with_u95

if TYPE_CHECKING:  # It imports the drivers, which no report needs.
    from ....calibration.guided_check import CalibrationCheck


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
    """Return the probe's curve in the last other calibration that is not later than this one."""
    count_until_then = bisect_right(history.calibrations, calibration.time, key=lambda each: each.time)
    earlier = (history.calibrations[index] for index in reversed(range(count_until_then)))
    curves = (each.find_curve(name) for each in earlier if each.id != calibration.id)
    return next(filter(None, curves), None)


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
    ids_in_use = {calibration.id for calibration in history.calibrations}
    rows = []
    for calibration in calibrations:
        poor = [name for name, curve in calibration.probes.items() if curve.verdict == "poor"]
        state = f"poor at {join_names(poor, most=4)}" if poor else ""
        row = (
            calibration.when,
            state if calibration.id in ids_in_use else "withdrawn",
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
