"""Calibrations as rows of text, which the terminal, the certificate and the window all show."""

from ....calibration import Calibration, Curve, History
from ....calibration.guided_check import CalibrationCheck
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...signal.uncertainty import format_with_u95


def _millimetres(value: float, u95: float | None) -> str:
    return f"{1000 * value:.6g}" if u95 is None else format_with_u95(1000 * value, 1000 * u95)


def about_line(calibration: Calibration) -> str:
    """How, by whom and in what water."""
    parts = ["SIMULATED"] if calibration.simulated else []
    if calibration.method:
        parts.append(f"From {calibration.method}")
    if calibration.operator:
        parts.append(f"By {calibration.operator}")
    if calibration.water_temperature is not None:
        parts.append(f"Water at {calibration.water_temperature:g} °C")
    return "".join(f"{part}. " for part in parts).strip()


def _change(name: str, curve: Curve, calibration: Calibration, history: History) -> str:
    earlier = [own for own in history.for_probe(name) if own.time <= calibration.time and own.id != calibration.id]
    old = earlier[-1].find_curve(name) if earlier else None
    return f"{curve.gain / old.gain - 1:+.2%}" if old else "first"


def curves_table(calibration: Calibration | None, history: History | None = None) -> TextTable:
    """Each probe's gain, offset and verdict; and with a `history`, the gain's change since the probe's last."""
    rows = [
        (
            name,
            curve.verdict or EMPTY_CELL,
            _millimetres(curve.gain, curve.gain_u95),
            *([_change(name, curve, calibration, history)] if history and calibration else []),
            _millimetres(curve.offset, curve.offset_u95),
            *(format_number(value, 2, 1000) for value in (curve.max_residual, curve.hysteresis)),
        )
        for name, curve in (calibration.probes if calibration else {}).items()
    ]
    fitted = "Gain, mm/V\n(95 % interval)", *["Change since\nlast time"] * bool(history), "Offset, mm\n(95 % interval)"
    header = ("Probe", "Verdict", *fitted, "Max. residual\nmm", "Hysteresis\nmm")
    return TextTable("Curves", header, rows, words=2)


def polynomials_table(calibration: Calibration) -> TextTable:
    """The curves that are not lines, in full."""

    def formula(curve: Curve) -> str:
        bend = (f" {value:+.6g} (V {-curve.middle:+.6g})^{n}" for n, value in enumerate(curve.bend, start=2))
        return f"{curve.gain:.6g} V {curve.offset:+.6g}{''.join(bend)}"

    rows = [(name, formula(curve)) for name, curve in calibration.probes.items() if curve.bend]
    return TextTable("Polynomials", ("Probe", "Level, m"), rows, words=2)


def points_table(calibration: Calibration) -> TextTable:
    """Every reading."""
    rows = []
    for name, curve in calibration.probes.items():
        for p in curve.points:
            words = name, "rising" if p.rising else "falling", "suspect" if p.suspect else ""
            rows.append((*words, f"{1000 * p.level:g}", format_number(p.volts, 5), format_number(p.residual, 2, 1000)))
    return TextTable("Points", ("Probe", "Water", "", "Level, mm", "Volts", "Residual, mm"), rows, words=3)


def drifts(history: History) -> dict[str, list[tuple[Calibration, Curve]]]:
    """Each probe's curves in turn. Simulated probes are others than the real ones of the same name."""
    probes: dict[str, list[tuple[Calibration, Curve]]] = {}
    mixed = len({each.simulated for each in history.calibrations}) > 1
    for calibration in history.calibrations:
        for name, curve in calibration.probes.items():
            label = name + " (simulated)" * (mixed and calibration.simulated)
            probes.setdefault(label, []).append((calibration, curve))
    return probes


def history_table(history: History) -> TextTable:
    """Each gain, and its change from the one before."""
    rows = []
    for name, curves in drifts(history).items():
        for index, (own, curve) in enumerate(curves):
            change = f"{curve.gain / curves[index - 1][1].gain - 1:+.2%}" if index else EMPTY_CELL
            gain, water = _millimetres(curve.gain, curve.gain_u95), format_number(own.water_temperature, 1)
            rows.append((name, own.when, own.operator, curve.verdict or EMPTY_CELL, water, gain, change))
    header = ("Probe", "Time", "Operator", "Verdict", "Water\n°C", "Gain\nmm/V", "Change")
    return TextTable("History", header, rows, words=4)


def check_table(check: CalibrationCheck) -> TextTable:
    """Each probe's errors."""
    rows = [
        (
            name,
            "passed" if probe.passed else "FAILED",
            *(format_number(error, 2, 1000) for error in probe.errors),
            EMPTY_CELL if probe.gain_change is None else f"{probe.gain_change:+.2%}",
        )
        for name, probe in check.probes.items()
    ]
    errors = (f"Error at {1000 * level:+g}\nmm" for level in check.levels)
    return TextTable("Check", ("Probe", "", *errors, "Gain\nchange"), rows, words=2)
