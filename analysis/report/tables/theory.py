"""Theory, comparisons and plans as tables.

An active absorber as tables of text.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....plumbing import Notice, join_names
from ....plumbing.files.paths import PathLike
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...experiment_design.active_absorption import Absorber
from ...experiment_design.planning import ExperimentPlan, ProbePlan
from ...prediction import MOTIONS, BodyTheory, Theory, full_model_name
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
_COASTAL = {
    "decay": ("Decay coefficient K", "1/m²"),
    "discharge": ("Mean discharge", "m³/s per metre"),
    "design_discharge": ("Discharge for design", "m³/s per metre"),
    "power": ("Power over the crest", "W/m"),
}
_BODY_UNITS = (*[("N/m", "m/m", "kg", "N s/m")] * 2, ("N m/m", "rad/m", "kg m²", "N m s"))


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
        (
            name,
            m.place,
            yes_or_no(m.valid),
            format_number(m.kr, 4),
            format_number(m.kt, 4),
            format_number(m.wavelength_over, 3),
        )
        for name, m in theory.models.items()
    ]
    return TextTable("Models", ("Model", "Place", "In range", "Kr", "Kt", "L on top (m)"), rows, words=3)


def coastal_table(theory: Theory) -> TextTable:
    """What the models of coastal structures give beside Kr and Kt."""
    rows = []
    for name, model in theory.models.items():
        rows += [(name, f"Kd at {probe}", f"{kd:.4f}") for probe, kd in (model.kd or {}).items()]
        own = ((label, getattr(model, key), unit) for key, (label, unit) in _COASTAL.items())
        rows += [(name, label, f"{value:.4g} {unit}") for label, value, unit in own if value is not None]
        if model.equation:
            rows.append((name, "Equation", f"{model.equation}, and {model.design_equation} for design"))
    return TextTable("Predictions", ("Model", "", "Prediction"), rows, words=3)


def _of_the_body(body: BodyTheory, index: int) -> dict[str, float]:
    """In one motion. Its added mass and damping are those in that same motion."""
    force, motion = body.force[MOTIONS[index]], body.motion[MOTIONS[index]]
    own = {
        "force": force.amplitude,
        "force_phase": force.phase,
        "motion": motion.amplitude,
        "motion_phase": motion.phase,
    }
    return own | {"added_mass": body.added_mass[index][index], "damping": body.damping[index][index]}


def body_table(theory: Theory) -> TextTable:
    """A section's forces and motions."""
    rows = []
    for index, (force, motion, mass, damping) in enumerate(_BODY_UNITS if theory.body else ()):
        assert theory.body
        v = _of_the_body(theory.body, index)
        moves = f"{v['motion']:.4g} {motion} at {v['motion_phase']:.0f}°" if v["motion"] else "held"
        coefficients = f"{v['added_mass']:.4g} {mass}", f"{v['damping']:.4g} {damping}"
        rows.append((MOTIONS[index], f"{v['force']:.4g} {force} at {v['force_phase']:.0f}°", moves, *coefficients))
    return TextTable("Section", ("Section", "Exciting force", "Motion", "Added mass", "Damping"), rows)


def body_lines(theory: Theory) -> list[str]:
    """What the numbers of a section stand for."""
    if not (body := theory.body):
        return []
    reynolds = f" The Reynolds number is {body.reynolds:.2g}." if body.reynolds else ""
    about = f"Forces and motions are for a width of {body.width:g} m and a wave amplitude of 1 m."
    return [f"{about} A phase is a lead over the wave.{reynolds}"]


def ranges_table(theory: Theory) -> TextTable:
    """Where each model holds."""
    rows = [(name, m.place, yes_or_no(m.valid), m.range) for name, m in theory.models.items()]
    return TextTable("Valid ranges of the models", ("Model", "Place", "In range", "Range"), rows, words=4)


def model_comparison_table(theory: Theory, *, probes: bool) -> TextTable:
    """Each model against the measured values of its place, or against the probes there."""
    rows = []
    for name, model in theory.models.items():
        for key, d in (model.probes if probes else model.differences).items():
            gap = f"{d.difference:+.3f} ± {d.u95:.3f}"
            what = key if probes else _QUANTITIES[key]
            agrees = yes_or_no(d.within_uncertainty)
            rows.append((what, name, yes_or_no(model.valid), format_number(d.predicted, 3), gap, agrees))
    order = list(dict.fromkeys(row[0] for row in rows))
    rows.sort(key=lambda row: order.index(row[0]))
    title = "Comparison with the models" + (": height at each probe / incident height" if probes else "")
    header = ("Probe" if probes else "", "Model", "In range", "Theory", "Measured - theory", "Agrees")
    return TextTable(title, header, rows, words=3)


def sweep_tables(sweep: Sequence[Theory]) -> list[TextTable]:
    """A row per period: the wave, then each model's Kr and Kt, in brackets where it is out of range."""
    sizes = ("period", "wavelength", "celerity", "group_velocity", "kh", "breaking_height")
    waves = [(*(format_number(getattr(t, key), 3) for key in sizes), t.regime) for t in sweep]
    header = ("T\ns", "L\nm", "c\nm/s", "cg\nm/s", "kh", "Breaking H\nm", "Regime")
    full = full_model_name(sweep[0].models)
    columns = [
        (name, "kr") for name, m in sweep[0].models.items() if name == full or (full not in sweep[0].models and m.kr)
    ]
    columns += [(name, "kt") for name in sweep[0].models if any(t.models[name].kt is not None for t in sweep)]
    rows = []
    for t in sweep:
        cells = [(format_number(getattr(t.models[name], key), 3), t.models[name].valid) for name, key in columns]
        marked = (cell if valid or cell == EMPTY_CELL else f"({cell})" for cell, valid in cells)
        rows.append((format_number(t.period, 3), *marked))
    names = (
        f"{name}\n{key.capitalize()}{' ' + sweep[0].models[name].place if key == 'kt' else ''}" for name, key in columns
    )
    section = [
        (
            format_number(t.period, 3),
            *(f"{own[name].amplitude:.4g}" for own in (t.body.force, t.body.motion) for name in MOTIONS),
        )
        for t in sweep
        if t.body
    ]
    loads = "Surge force\nN/m", "Heave force\nN/m", "Moment\nN m/m"
    return [
        TextTable("Waves", header, waves, words=0),
        TextTable("Models", ("T\ns", *names), rows if columns else [], words=0),
        TextTable("Section", ("T\ns", *loads, "Surge\nm/m", "Heave\nm/m", "Pitch\nrad/m"), section, words=0),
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
    coastal = (*_COASTAL, "equation")
    more = [(name, key) for name, m in sweep[0].models.items() for key in coastal if getattr(m, key) is not None]
    probes = [(name, probe) for name, model in sweep[0].models.items() for probe in model.kd or ()]
    header += [*(f"{name}_{key}" for name, key in more), *(f"{name}_kd_{probe}" for name, probe in probes)]
    for row, t in zip(rows, sweep, strict=True):
        row += [_cell(getattr(t.models[name], key)) for name, key in more]
        row += [_cell((t.models[name].kd or {})[probe]) for name, probe in probes]
    for row, body in ((row, t.body) for row, t in zip(rows, sweep, strict=True) if t.body):
        row += [_cell(value) for index in range(3) for value in _of_the_body(body, index).values()]
    if body := sweep[0].body:
        header += [f"{name}_{key}" for name in MOTIONS for key in _of_the_body(body, 0)]
    return write_table(path, header, rows)


def _window(probe: ProbePlan) -> str:
    if probe.window is None:
        return "none"
    start, end = probe.window
    return f"from {start:.1f}" if end is None else f"{start:.1f}-{end:.1f} ({probe.waves})"


def plan_tables(plan: ExperimentPlan) -> list[TextTable]:
    """The waves, their windows, and the spacing."""
    waves, windows, paddle = [], [], []
    for wave in plan.waves:
        t, risks = wave.theory, ", ".join(warning.code for warning in wave.warnings)
        sizes = (format_number(value, 3) for value in (t.period, t.height, t.wavelength))
        waves.append((*sizes, t.regime, t.applicable_theory or EMPTY_CELL, risks))
        if wave.return_current or wave.near_field is not None:
            back = wave.return_current and 1000 * wave.return_current
            paddle.append(
                (
                    format_number(t.period, 3),
                    format_number(t.height, 3),
                    format_number(back, 2),
                    format_number(wave.near_field, 2),
                )
            )
        windows.append((format_number(t.period, 3), *map(_window, wave.probes.values())))
    spacing = []
    for group, s in plan.spacing.items():
        blind = join_names(f"{period:.3g}" for period in s.cannot_separate) or "none"
        present, proposed = (", ".join(f"{x:g}" for x in places) for places in (s.present, s.proposed))
        spacing.append((group, "present", present, format_number(s.present_resolution, 2), blind))
        if s.proposed != s.present:
            spacing.append((group, "proposed", proposed, format_number(s.proposed_resolution, 2), ""))
    probes = plan.waves[0].probes
    windows_title = "Usable analysis windows, in seconds from the start of the wavemaker (number of waves)"
    paddle_title = "The return current in a closed flume, and how far from the paddle its near field is above 1 %"
    spacing_title = "Probe spacing: a resolution of 1 is ideal; under 0.1, reflections cannot be separated"
    return [
        TextTable("Waves", ("T (s)", "H (m)", "L (m)", "Regime", "Theory", "Risks"), waves, words=6),
        TextTable(windows_title, ("T (s)", *probes), list(dict.fromkeys(windows)) if probes else [], words=99),
        TextTable(spacing_title, ("Group", "", "x (m)", "Worst resolution", "Fails at T (s)"), spacing, words=5),
        TextTable(paddle_title, ("T (s)", "H (m)", "Return current (mm/s)", "Near field (m)"), paddle, words=0),
    ]


def plan_notices(plan: ExperimentPlan) -> list[Notice]:
    """Every wave's warnings, saying which wave, then the tank's."""
    own = [Notice(w.code, f"T = {wave.theory.period:.3g} s. {w.message}") for wave in plan.waves for w in wave.warnings]
    return [*dict.fromkeys(own), *plan.warnings]


def absorber_tables(found: Absorber) -> list[TextTable]:
    """What it reflects, and its margins."""
    simulated = np.full(found.frequency.size, np.nan) if found.simulated is None else found.simulated
    columns = np.array([found.reflection, simulated, found.with_gain_error, found.with_delay_error])
    rows = [
        (name, *(f"{value:.3f}" if np.isfinite(value) else EMPTY_CELL for value in values))
        for name, values in [
            *((f"{f:.2f} Hz", values) for f, values in zip(found.frequency[::8], columns.T[::8], strict=True)),
            ("Largest", [found.largest_reflection, *columns[1:].max(axis=1)]),
        ]
    ]
    gain, delay = found.gain_margin, found.delay_margin
    facts = [
        ("Stable with any model", "yes" if found.stable else "NO"),
        ("Stable for gains from", f"{gain[0]:.2f} to {gain[1]:.2f} times" if gain else EMPTY_CELL),
        (
            "Stable for delay errors from",
            f"{1000 * delay[0]:.0f} to +{1000 * delay[1]:.0f} ms" if delay else EMPTY_CELL,
        ),
        (f"Size of a pulse after {found.pulse_seconds:.0f} s", f"{found.pulse_left:.1%}"),
        ("Paddle shift for 1 mm of gauge offset", f"{found.offset_gain:.1f} mm"),
        ("Taps for each gauge", f"{found.taps.shape[1]} at {found.rate:g} Hz"),
    ]
    header = ("", "By theory", "Simulated\nin time", "One gauge\n2 % off", "Delay\n10 ms off")
    return [TextTable("Re-reflection |R|", header, rows), TextTable("Margins", ("", "Value"), facts, words=2)]
