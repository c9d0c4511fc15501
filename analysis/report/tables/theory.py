"""Theory, comparisons and plans as tables."""

from collections.abc import Sequence
from pathlib import Path

from ....plumbing import Notice, listed
from ....plumbing.files.paths import PathLike
from ....plumbing.text_table import NOTHING, TextTable, number
from ...planning import Plan, ProbePlan
from ...prediction import Theory
from ..exports import write_table
from .cells import yes_or_no

_WAVE = {
    "period": ("Period", "s"),
    "depth": ("Depth", "m"),
    "wavelength": ("Wavelength", "m"),
    "celerity": ("Celerity", "m/s"),
    "group_velocity": ("Group velocity", "m/s"),
    "kh": ("kh", ""),
    "regime": ("Depth regime", ""),
    "breaking_height": ("Breaking height", "m"),
    "wall_damping": ("Wall damping", "1/m"),
    "height": ("Height", "m"),
    "steepness": ("Steepness H/L", ""),
    "ursell": ("Ursell number", ""),
    "applicable_theory": ("Applicable theory", ""),
    "steep_wavelength": ("Steep-wave wavelength", "m"),
    "second_harmonic": ("Second harmonic", "m"),
    "energy_density": ("Energy density", "J/m²"),
    "power": ("Power", "W/m"),
}
_QUANTITIES = {
    "kr": "Kr",
    "kt": "Kt",
    "wavelength_over": "L on top (m)",
    "celerity_over": "c on top (m/s)",
}


def _cell(value: float | str | None) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value:.6g}"


def wave_table(theory: Theory) -> TextTable:
    """One wave's properties."""
    rows = [
        (label, f"{_cell(v)} {unit}") for key, (label, unit) in _WAVE.items() if (v := getattr(theory, key)) is not None
    ]
    return TextTable("Wave", ("Wave", ""), rows, words=2)


def models_table(theory: Theory) -> TextTable:
    """What each model predicts."""
    rows = [
        (name, m.place, yes_or_no(m.valid), number(m.kr, 4), number(m.kt, 4), number(m.wavelength_over, 3))
        for name, m in theory.models.items()
    ]
    return TextTable("Models", ("Model", "Place", "In range", "Kr", "Kt", "L on top (m)"), rows, words=3)


def ranges_table(theory: Theory) -> TextTable:
    """Where each model holds."""
    rows = [(name, m.place, yes_or_no(m.valid), m.range) for name, m in theory.models.items()]
    return TextTable("Valid ranges of the models", ("Model", "Place", "In range", "Range"), rows, words=4)


def comparison_table(theory: Theory, *, probes: bool) -> TextTable:
    """Each model against the measured values of its place, or against the probes there."""
    rows = []
    for name, model in theory.models.items():
        for key, d in (model.probes if probes else model.differences).items():
            gap = f"{d.difference:+.3f} ± {d.u95:.3f}"
            what = key if probes else _QUANTITIES[key]
            agrees = yes_or_no(d.within_uncertainty)
            rows.append((what, name, yes_or_no(model.valid), number(d.predicted, 3), gap, agrees))
    order = list(dict.fromkeys(row[0] for row in rows))
    rows.sort(key=lambda row: order.index(row[0]))
    title = "Comparison with the models" + (": height at each probe / incident height" if probes else "")
    header = ("Probe" if probes else "", "Model", "In range", "Theory", "Measured - theory", "Agrees")
    return TextTable(title, header, rows, words=3)


def sweep_tables(sweep: Sequence[Theory]) -> list[TextTable]:
    """A row per period: the wave, then each model's Kr and Kt, in brackets where it is out of range."""
    sizes = ("period", "wavelength", "celerity", "group_velocity", "kh", "breaking_height")
    waves = [(*(number(getattr(t, key), 3) for key in sizes), t.regime) for t in sweep]
    header = ("T\ns", "L\nm", "c\nm/s", "cg\nm/s", "kh", "Breaking H\nm", "Regime")
    columns = [("exact", "kr")] if "exact" in sweep[0].models else []
    columns += [(name, "kt") for name in sweep[0].models if any(t.models[name].kt is not None for t in sweep)]
    rows = []
    for t in sweep:
        cells = [(number(getattr(t.models[name], key), 3), t.models[name].valid) for name, key in columns]
        marked = (cell if valid or cell == NOTHING else f"({cell})" for cell, valid in cells)
        rows.append((number(t.period, 3), *marked))
    names = (
        f"{name}\n{key.capitalize()}{' ' + sweep[0].models[name].place if key == 'kt' else ''}" for name, key in columns
    )
    return [
        TextTable("Waves", header, waves, words=0),
        TextTable("Models", ("T\ns", *names), rows if columns else [], words=0),
    ]


def write_sweep(sweep: Sequence[Theory], path: PathLike) -> Path:
    """Write a CSV row per period."""
    keys = ("kr", "kt", "wavelength_over", "valid")
    header = [f"{key} [{unit}]" if unit else key for key, (_, unit) in _WAVE.items()]
    header += [f"{name}_{key}" for name in sweep[0].models for key in keys]
    rows = [
        [_cell(getattr(t, key)) for key in _WAVE] + [_cell(getattr(m, key)) for m in t.models.values() for key in keys]
        for t in sweep
    ]
    return write_table(path, header, rows)


def _window(probe: ProbePlan) -> str:
    if probe.window is None:
        return "none"
    start, end = probe.window
    return f"from {start:.1f}" if end is None else f"{start:.1f}-{end:.1f} ({probe.waves})"


def plan_tables(plan: Plan) -> list[TextTable]:
    """The waves, their windows, and the spacing."""
    waves, windows = [], []
    for wave in plan.waves:
        t, risks = wave.theory, ", ".join(warning.code for warning in wave.warnings)
        sizes = (number(value, 3) for value in (t.period, t.height, t.wavelength))
        waves.append((*sizes, t.regime, t.applicable_theory or NOTHING, risks))
        windows.append((number(t.period, 3), *map(_window, wave.probes.values())))
    spacing = []
    for group, s in plan.spacing.items():
        blind = listed(f"{period:.3g}" for period in s.cannot_separate) or "none"
        present, proposed = (", ".join(f"{x:g}" for x in places) for places in (s.present, s.proposed))
        spacing.append((group, "present", present, number(s.present_resolution, 2), blind))
        if s.proposed != s.present:
            spacing.append((group, "proposed", proposed, number(s.proposed_resolution, 2), ""))
    probes = plan.waves[0].probes
    windows_title = "Usable analysis windows, in seconds from the start of the wavemaker (number of waves)"
    spacing_title = "Probe spacing: a resolution of 1 is ideal; under 0.1, reflections cannot be separated"
    return [
        TextTable("Waves", ("T (s)", "H (m)", "L (m)", "Regime", "Theory", "Risks"), waves, words=6),
        TextTable(windows_title, ("T (s)", *probes), list(dict.fromkeys(windows)) if probes else [], words=99),
        TextTable(spacing_title, ("Group", "", "x (m)", "Worst resolution", "Fails at T (s)"), spacing, words=5),
    ]


def plan_notices(plan: Plan) -> list[Notice]:
    """Every wave's warnings, saying which wave, then the tank's."""
    own = [Notice(w.code, f"T = {wave.theory.period:.3g} s. {w.message}") for wave in plan.waves for w in wave.warnings]
    return [*dict.fromkeys(own), *plan.warnings]
