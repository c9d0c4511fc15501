"""The tables of a wall's pressures beside Goda's, and of the run-up beside EurOtop's."""

from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...results.result import Result
from .cells import height_cell, height_unit, measured_cell


def goda_table(result: Result) -> TextTable:
    """Return the wave that Goda's formula was given, and what it gives."""
    goda = result.wall.goda if result.wall else None
    unit = height_unit(result)
    rows = []
    if goda:
        wave = ("H = 1.8 H1/3" if result.sea else "incident wave") if not goda.limited_by_breaking else "breaking limit"
        pressures = (f"{goda.p1:.0f}", f"{goda.p3:.0f}")
        loads = (format_number(goda.force, 1), format_number(goda.moment, 2))
        scope = "yes" if goda.valid else "no: impulsive"
        rows.append((wave, height_cell(goda.height, unit), f"{goda.period:.2f}", *pressures, *loads, scope))
    header = ("Wave", unit.heading("H"), "T\ns", "p1\nPa", "p3\nPa", "Force\nN/m", "Moment\nN m/m", "In range")
    return TextTable("The wall by Goda (1974)", header, rows)


def pressure_profile_table(result: Result) -> TextTable:
    """Return each sensor's dynamic pressure at the moment of the largest force, from the top of the wall down."""
    profile = result.wall.profile if result.wall else None
    title = f"Pressures under the largest force, at {profile.time:.3f} s" if profile else ""
    sensors = zip(profile.sensors, profile.above_bed, profile.pressure, strict=True) if profile else ()
    rows = [(name, f"{height:.3f}", str(round(pressure))) for name, height, pressure in sensors]
    return TextTable(title, ("Sensor", "Above the bed\nm", "Dynamic pressure\nPa"), rows[::-1])


def runup_table(result: Result) -> TextTable:
    """Return each wire's Ru2%, with what EurOtop's equations give for its slope."""
    unit = height_unit(result)
    rows = []
    for name, runup in result.runup.items():
        if not (runup.iribarren or runup.relative):
            continue
        slope = ("upright", EMPTY_CELL, EMPTY_CELL)
        if runup.iribarren:
            slope = (f"1:{runup.slope:.3g}", f"{runup.roughness:.2f}", f"{runup.iribarren.value:.2f}")
        measured = measured_cell(result.channels[name].peak_2pc, unit.factor)
        relative = measured_cell(runup.relative, missing=EMPTY_CELL)
        rows.append((name, *slope, measured, relative, height_cell(runup.mean, unit), height_cell(runup.design, unit)))
    by_formula = (unit.heading("Mean"), unit.heading("Design"))
    header = ("Wire", "Slope", "γf", "ξ", unit.heading("Ru2%"), "Ru2% / Hm0", *by_formula)
    return TextTable("Run-up, beside EurOtop (2018)", header, rows)


def wall_and_runup_lines(result: Result) -> list[str]:
    """Return the remarks on these tables."""
    lines = [runup.reason for runup in result.runup.values() if runup.reason]
    goda = result.wall.goda if result.wall else None
    if goda and goda.freeboard is None:
        lines.append("The wall has no `height` in the tank file, so Goda's loads are for a wall above every wave.")
    if result.wall and result.wall.differences:
        lines.append("Goda's formula is one for design. Its own scatter is not counted in whether a load agrees.")
    return lines
