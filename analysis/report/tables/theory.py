"""The tables of theory: one wave, a sweep of periods, the plan of a test, and the design of an active absorber."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....plumbing import Notice, join_names
from ....plumbing.files.paths import PathLike
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...prediction import MOTIONS, BodyTheory, ModelResult, Theory, full_model_name
from ..exports import csv_heading, write_table
from .cells import label_of, tank_unit, window_cell, yes_or_no

if TYPE_CHECKING:
    from ...experiment_design.active_absorption import Absorber
    from ...experiment_design.planning import ExperimentPlan, ProbePlan

# These two give the label and the unit of each value that theory predicts.
_WAVE_PROPERTIES = {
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
_COASTAL_PREDICTIONS = {
    "decay": ("Decay coefficient K", "1/m²"),
    "discharge": ("Mean discharge", "m³/s per metre"),
    "design_discharge": ("Discharge for design", "m³/s per metre"),
    "power": ("Power over the crest", "W/m"),
}


class _MotionUnits(NamedTuple):
    """The units of a section's values in one motion. The force and the motion are per metre of wave amplitude."""

    force: str
    motion: str
    added_mass: str
    damping: str


_TRANSLATION_UNITS = _MotionUnits("N/m", "m/m", "kg", "N s/m")
_ROTATION_UNITS = _MotionUnits("N m/m", "rad/m", "kg m²", "N m s")


def _cell(value: float | str | None) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else f"{value:.6g}"


def wave_table(theory: Theory) -> TextTable:
    """Return the properties of one wave."""
    rows = []
    for name, (label, unit) in _WAVE_PROPERTIES.items():
        value = getattr(theory, name)
        if value is not None:
            rows.append((label, f"{_cell(value)} {unit}"))
    return TextTable("Wave", ("Wave", ""), rows, words=2)


def models_table(theory: Theory) -> TextTable:
    """Return what each model predicts."""
    rows = []
    for name, model in theory.models.items():
        values = format_number(model.kr, 4), format_number(model.kt, 4), format_number(model.wavelength_over, 3)
        rows.append((name, model.place, yes_or_no(model.valid), *values))
    return TextTable("Models", ("Model", "Place", "In range", "Kr", "Kt", "L on top (m)"), rows, words=3)


def coastal_table(theory: Theory) -> TextTable:
    """Return what the models of coastal structures predict besides Kr and Kt."""
    rows = []
    for name, model in theory.models.items():
        rows += [(name, f"Kd at {probe}", f"{kd:.4f}") for probe, kd in (model.kd or {}).items()]
        for key, (label, unit) in _COASTAL_PREDICTIONS.items():
            value = getattr(model, key)
            if value is not None:
                rows.append((name, label, f"{value:.4g} {unit}"))
        if model.equation:
            rows.append((name, "Equation", f"{model.equation}, and {model.design_equation} for design"))
    return TextTable("Predictions", ("Model", "", "Prediction"), rows, words=3)


def _body_values(body: BodyTheory, motion: str) -> dict[str, float]:
    """Return a section's values in one motion. The added mass and the damping are the diagonal terms."""
    index = MOTIONS.index(motion)
    return {
        "force": body.force[motion].amplitude,
        "force_phase": body.force[motion].phase,
        "motion": body.motion[motion].amplitude,
        "motion_phase": body.motion[motion].phase,
        "added_mass": body.added_mass[index][index],
        "damping": body.damping[index][index],
    }


def _body_row(body: BodyTheory, motion: str) -> tuple[str, ...]:
    values = _body_values(body, motion)
    units = _ROTATION_UNITS if motion == "pitch" else _TRANSLATION_UNITS
    return (
        motion,
        f"{values['force']:.4g} {units.force} at {values['force_phase']:.0f}°",
        f"{values['motion']:.4g} {units.motion} at {values['motion_phase']:.0f}°" if values["motion"] else "held",
        f"{values['added_mass']:.4g} {units.added_mass}",
        f"{values['damping']:.4g} {units.damping}",
    )


def body_table(theory: Theory) -> TextTable:
    """Return the forces on a section and its motions."""
    rows = [_body_row(theory.body, motion) for motion in MOTIONS] if theory.body else []
    return TextTable("Section", ("Section", "Exciting force", "Motion", "Added mass", "Damping"), rows)


def body_lines(theory: Theory) -> list[str]:
    """Return what the numbers of a section stand for."""
    body = theory.body
    if not body:
        return []
    line = (
        f"Forces and motions are for a width of {body.width:g} m and a wave amplitude of 1 m. "
        "A phase is a lead over the wave."
    )
    if body.reynolds:
        line += f" The Reynolds number is {body.reynolds:.2g}."
    return [line]


def ranges_table(theory: Theory) -> TextTable:
    """Return each model's range of validity."""
    rows = [(name, model.place, yes_or_no(model.valid), model.range) for name, model in theory.models.items()]
    return TextTable("Valid ranges of the models", ("Model", "Place", "In range", "Range"), rows, words=4)


def model_comparison_table(theory: Theory, *, probes: bool) -> TextTable:
    """Return each model beside the measured values or, with `probes`, beside the height at each probe."""
    rows_by_subject: dict[str, list[tuple[str, ...]]] = {}
    for name, model in theory.models.items():
        for key, compared in (model.probes if probes else model.differences).items():
            subject = key if probes else tank_unit(key).heading(label_of(None, key), ", ")
            row = (
                subject,
                name,
                yes_or_no(model.valid),
                format_number(compared.predicted, 3),
                f"{compared.difference:+.3f} ± {compared.u95:.3f}",
                yes_or_no(compared.within_uncertainty),
            )
            rows_by_subject.setdefault(subject, []).append(row)
    title = "Comparison with the models"
    if probes:
        title += ": height at each probe / incident height"
    header = ("Probe" if probes else "", "Model", "In range", "Theory", "Measured - theory", "Agrees")
    return TextTable(title, header, [row for rows in rows_by_subject.values() for row in rows], words=3)


def _sweep_waves_table(sweep: Sequence[Theory]) -> TextTable:
    rows = []
    for wave in sweep:
        values = (wave.period, wave.wavelength, wave.celerity, wave.group_velocity, wave.kh, wave.breaking_height)
        rows.append((*(format_number(value, 3) for value in values), wave.regime))
    return TextTable("Waves", ("T\ns", "L\nm", "c\nm/s", "cg\nm/s", "kh", "Breaking H\nm", "Regime"), rows, words=0)


def _coefficient_cell(model: ModelResult, coefficient: str) -> str:
    """Return Kr or Kt, in brackets if the model is outside its range."""
    value = getattr(model, coefficient)
    return format_number(value, 3) if model.valid or value is None else f"({format_number(value, 3)})"


def _sweep_models_table(sweep: Sequence[Theory]) -> TextTable:
    """Return Kt by every model, and Kr by the full solution or, if there is none, by every model that gives it."""
    models = sweep[0].models
    full_model = full_model_name(models)
    with_kr = [full_model] if full_model in models else [name for name, model in models.items() if model.kr]
    with_kt = [name for name in models if any(wave.models[name].kt is not None for wave in sweep)]
    rows = []
    for wave in sweep if with_kr or with_kt else ():
        kr_cells = [_coefficient_cell(wave.models[name], "kr") for name in with_kr]
        kt_cells = [_coefficient_cell(wave.models[name], "kt") for name in with_kt]
        rows.append((format_number(wave.period, 3), *kr_cells, *kt_cells))
    kr_headings = [f"{name}\nKr" for name in with_kr]
    kt_headings = [f"{name}\nKt {models[name].place}" for name in with_kt]
    return TextTable("Models", ("T\ns", *kr_headings, *kt_headings), rows, words=0)


def _sweep_section_table(sweep: Sequence[Theory]) -> TextTable:
    rows = []
    for wave in sweep:
        if wave.body:
            forces = [f"{wave.body.force[motion].amplitude:.4g}" for motion in MOTIONS]
            motions = [f"{wave.body.motion[motion].amplitude:.4g}" for motion in MOTIONS]
            rows.append((format_number(wave.period, 3), *forces, *motions))
    force_headings = ("Surge force\nN/m", "Heave force\nN/m", "Moment\nN m/m")
    return TextTable("Section", ("T\ns", *force_headings, "Surge\nm/m", "Heave\nm/m", "Pitch\nrad/m"), rows, words=0)


def sweep_tables(sweep: Sequence[Theory]) -> list[TextTable]:
    """Return tables with a row for each period: of the wave, of the models, and of a section."""
    return [_sweep_waves_table(sweep), _sweep_models_table(sweep), _sweep_section_table(sweep)]


def write_sweep(sweep: Sequence[Theory], path: PathLike) -> Path:
    """Write a CSV file with a row for each period."""
    models = sweep[0].models
    columns = {}
    for key, (_, unit) in _WAVE_PROPERTIES.items():
        columns[csv_heading(key, unit)] = [getattr(wave, key) for wave in sweep]
    for name in models:
        for key in ("kr", "kt", "wavelength_over", "valid"):
            columns[f"{name}_{key}"] = [getattr(wave.models[name], key) for wave in sweep]
    for name, model in models.items():
        for key in (*_COASTAL_PREDICTIONS, "equation"):
            if getattr(model, key) is not None:
                columns[f"{name}_{key}"] = [getattr(wave.models[name], key) for wave in sweep]
    for name, model in models.items():
        for probe in model.kd or ():
            columns[f"{name}_kd_{probe}"] = [(wave.models[name].kd or {})[probe] for wave in sweep]
    for motion in MOTIONS if sweep[0].body else ():
        by_period = [_body_values(wave.body, motion) if wave.body else {} for wave in sweep]
        for key in by_period[0]:
            columns[f"{motion}_{key}"] = [values.get(key) for values in by_period]
    rows = [list(map(_cell, row)) for row in zip(*columns.values(), strict=True)]
    return write_table(path, list(columns), rows)


def _planned_waves_table(plan: "ExperimentPlan") -> TextTable:
    rows = []
    for wave in plan.waves:
        theory = wave.theory
        sizes = [format_number(value, 3) for value in (theory.period, theory.height, theory.wavelength)]
        risks = ", ".join(warning.code for warning in wave.warnings)
        rows.append((*sizes, theory.regime, theory.applicable_theory or EMPTY_CELL, risks))
    return TextTable("Waves", ("T (s)", "H (m)", "L (m)", "Regime", "Theory", "Risks"), rows, words=6)


def _planned_window_cell(probe: "ProbePlan") -> str:
    if probe.window is None:
        return "none"
    start, end = probe.window
    return f"from {start:.1f}" if end is None else f"{window_cell((start, end))} ({probe.waves})"


def _planned_windows_table(plan: "ExperimentPlan") -> TextTable:
    """Return the usable window at each probe. Waves that differ only in their height share a row."""
    header = ("T (s)", *plan.waves[0].probes)
    rows = [
        (format_number(wave.theory.period, 3), *map(_planned_window_cell, wave.probes.values()))
        for wave in plan.waves
        if wave.probes
    ]
    title = "Usable analysis windows, in seconds from the start of the wavemaker (number of waves)"
    return TextTable(title, header, list(dict.fromkeys(rows)), words=len(header))


def _positions_cell(positions: Sequence[float]) -> str:
    return ", ".join(f"{x:g}" for x in positions)


def _spacing_table(plan: "ExperimentPlan") -> TextTable:
    rows = []
    for group, spacing in plan.spacing.items():
        failing_periods = join_names(f"{period:.3g}" for period in spacing.cannot_separate) or "none"
        resolution = format_number(spacing.present_resolution, 2)
        rows.append((group, "present", _positions_cell(spacing.present), resolution, failing_periods))
        if spacing.proposed != spacing.present:
            resolution = format_number(spacing.proposed_resolution, 2)
            rows.append((group, "proposed", _positions_cell(spacing.proposed), resolution, ""))
    title = "Probe spacing: a resolution of 1 is ideal; under 0.1, reflections cannot be separated"
    return TextTable(title, ("Group", "", "x (m)", "Worst resolution", "Fails at T (s)"), rows, words=5)


def _paddle_effects_table(plan: "ExperimentPlan") -> TextTable:
    rows = [
        (
            format_number(wave.theory.period, 3),
            format_number(wave.theory.height, 3),
            format_number(wave.return_current, 2, 1000),
            format_number(wave.near_field, 2),
        )
        for wave in plan.waves
        if wave.return_current or wave.near_field is not None
    ]
    title = "The return current in a closed flume, and how far from the paddle its near field is above 1 %"
    return TextTable(title, ("T (s)", "H (m)", "Return current (mm/s)", "Near field (m)"), rows, words=0)


def plan_tables(plan: "ExperimentPlan") -> list[TextTable]:
    """Return the planned waves, their windows, the spacing of the probes, and the effects of the paddle."""
    return [_planned_waves_table(plan), _planned_windows_table(plan), _spacing_table(plan), _paddle_effects_table(plan)]


def plan_notices(plan: "ExperimentPlan") -> list[Notice]:
    """Return the warnings of every wave with its period, and then those of the tank."""
    of_waves = [
        Notice(warning.code, f"T = {wave.theory.period:.3g} s. {warning.message}")
        for wave in plan.waves
        for warning in wave.warnings
    ]
    return [*dict.fromkeys(of_waves), *plan.warnings]


def _rereflection_table(absorber: "Absorber") -> TextTable:
    """Return |R| at every eighth frequency of the band, and the largest values."""
    simulated = np.full(absorber.frequency.size, np.nan) if absorber.simulated is None else absorber.simulated
    values = np.column_stack([absorber.reflection, simulated, absorber.with_gain_error, absorber.with_delay_error])

    def cells(row: Sequence[float]) -> list[str]:
        return [f"{value:.3f}" if np.isfinite(value) else EMPTY_CELL for value in row]

    rows = [(f"{absorber.frequency[index]:.2f} Hz", *cells(values[index])) for index in range(0, len(values), 8)]
    rows.append(("Largest", *cells([absorber.largest_reflection, *values[:, 1:].max(axis=0)])))
    header = ("", "By theory", "Simulated\nin time", "One gauge\n2 % off", "Delay\n10 ms off")
    return TextTable("Re-reflection |R|", header, rows)


def _margins_table(absorber: "Absorber") -> TextTable:
    gains = delays = EMPTY_CELL
    if absorber.gain_margin:
        lowest, highest = absorber.gain_margin
        gains = f"{lowest:.2f} to {highest:.2f} times"
    if absorber.delay_margin:
        earliest, latest = absorber.delay_margin
        delays = f"{1000 * earliest:.0f} to +{1000 * latest:.0f} ms"
    rows: list[tuple[str, ...]] = [
        ("Stable with any model", "yes" if absorber.stable else "NO"),
        ("Stable for gains from", gains),
        ("Stable for delay errors from", delays),
        (f"Size of a pulse after {absorber.pulse_seconds:.0f} s", f"{absorber.pulse_left:.1%}"),
        ("Paddle shift for 1 mm of gauge offset", f"{absorber.offset_gain:.1f} mm"),
        ("Taps for each gauge", f"{absorber.taps.shape[1]} at {absorber.rate:g} Hz"),
    ]
    return TextTable("Margins", ("", "Value"), rows, words=2)


def absorber_tables(absorber: "Absorber") -> list[TextTable]:
    """Return what an active absorber reflects, and its margins of stability."""
    return [_rereflection_table(absorber), _margins_table(absorber)]
