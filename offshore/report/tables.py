"""The results of a site and of a rotor as text, for the terminal and for the report."""

import calendar

import numpy as np

from ...plumbing import Indices, format_count, join_names
from ...plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ..buoys.ndbc import COMPASS, SECTOR_DEGREES
from ..rotor.loads import LOAD_UNITS, LoadStatistics, SiteLoads
from ..rotor.model_scale import ModelRotor
from ..rotor.screening import INPUT_UNITS, OUTPUT_UNITS, MorrisEffect, Screening
from ..rotor.study import RotorStudy
from ..site.cases import HEIGHT_BIN, PERIOD_BIN
from ..site.near_buoy import Confirmation
from ..site.options import SiteOptions
from ..site.seabed_cut import SeabedCut
from ..site.study import Site
from ..site.swell import Swell

# The table of a cut gives the depth at these distances (km).
_CUT_DISTANCES = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
# The loads on a rotor with a larger radius than this (m) are given in kN.
_MAX_RADIUS_FOR_NEWTONS = 1.0
PREFIX_FACTORS = {"": 1.0, "k": 1000.0}


def site_summary(site: Site) -> str:
    """Say in a few sentences what was read."""
    sentences = []
    if site.swell and site.start and site.end:
        rows = format_count(site.rows, "row")
        sentences.append(f"{rows} from {site.start[:10]} to {site.end[:10]}, of which {site.with_waves} have waves.")
        mean_te = f", and the mean Te is {site.te_mean:.2f} s" if site.te_mean else ""
        sentences.append(f"The mean Hm0 is {site.hm0_mean:.3f} m{mean_te}.")
    if site.depth:
        sentences.append(f"The site is {site.depth:.1f} m deep.")
    return " ".join(sentences)


def _selection_table(swell: Swell, options: SiteOptions) -> TextTable:
    counts = {"with a height and a period": swell.with_period}
    if not options.all_seas:
        counts["not wind sea"] = swell.swell
        counts[f"with Tp over {options.longer_than:g} s"] = swell.long
    if swell.sector is not None:
        counts[f"from {swell.sector:g}° ± {options.half_width:g}°"] = swell.in_sector
    counts[f"chosen, in {format_count(swell.events, 'event')}"] = swell.chosen
    total = max(swell.with_period, 1)
    rows = [(step, str(count), format_number(count / total, 1, 100)) for step, count in counts.items()]
    return TextTable("Finding the swell", ("records", "number", "%"), rows)


def _near_buoy_table(near: Confirmation) -> TextTable:
    rows = [
        ("distance (km)", format_number(near.distance, 2, 1e-3)),
        ("bearing to the far buoy (°)", format_number(near.bearing, 0)),
        ("chosen records with a near record", str(near.compared)),
        (f"with the same peak, in {format_count(near.events, 'event')}", str(near.matched)),
        ("share that match (%)", format_number(near.share, 0, 100)),
        ("share that match by chance (%)", format_number(near.chance, 0, 100)),
        ("median travel time (min)", format_number(near.delay, 1, 1 / 60)),
        ("median ratio of the heights", format_number(near.height_ratio, 3)),
    ]
    return TextTable("At the near buoy", ("quantity", "value"), rows)


def _height_ratio_table(near: Confirmation) -> TextTable:
    rows = []
    for ratio in near.by_sector:
        sector = COMPASS[round(ratio.direction / SECTOR_DEGREES)]
        rows.append((sector, str(ratio.count), format_number(ratio.measured, 2), format_number(ratio.by_shoaling, 2)))
    return TextTable("Near height over far height", ("from", "matches", "measured", "by shoaling"), rows)


def _format_depth(depth: float) -> str:
    if np.isnan(depth):
        return EMPTY_CELL
    return "land" if depth <= 0 else f"{depth:.1f}"


def _cut_table(cut: SeabedCut) -> TextTable:
    distances = [0, *(km for km in _CUT_DISTANCES if cut.cell <= 1000 * km <= cut.distance[-1])]
    depths = np.interp(np.multiply(distances, 1000), cut.distance, cut.depth)
    header = ("distance (km)", *(f"{km:g}" for km in distances))
    return TextTable(f"The cut towards {cut.towards:g}°", header, [("depth (m)", *map(_format_depth, depths))])


def _case_table(site: Site) -> TextTable:
    header = ["case", "records", "%", "Hm0 (m)", "Tp (s)"]
    if site.depth:
        header.append("Hm0 at\nthe site (m)")
    if site.tests:
        period, height = ("T", "H") if site.tests[0].waves == "regular" else ("Tp", "Hm0")
        header += [f"{period} at\n1:{site.scale:.4g} (s)", f"{height} at\n1:{site.scale:.4g} (mm)"]
    rows = []
    for index, case in enumerate(site.cases):
        cells = [case.name, str(case.count), format_number(case.share, 2, 100)]
        cells += [format_number(case.hm0, 2), format_number(case.tp, 2)]
        if site.depth:
            cells.append(format_number(case.site_hm0, 2) + (", breaks" if case.breaks else ""))
        if site.tests:
            test = site.tests[index]
            cells.append(format_number(test.period, 3))
            cells.append(EMPTY_CELL if case.is_depth_limited else format_number(test.height, 1, 1000))
        rows.append(tuple(cells))
    return TextTable("Cases", tuple(header), rows)


def site_tables(site: Site) -> list[TextTable]:
    """Return the main tables of a site."""
    tables = []
    if site.swell:
        tables.append(_selection_table(site.swell, site.options))
    if site.near:
        tables += [_near_buoy_table(site.near), _height_ratio_table(site.near)]
    if site.cut:
        tables.append(_cut_table(site.cut))
    return [*tables, _case_table(site)]


def _format_counts(counts: Indices) -> list[str]:
    return [str(count) if count else "" for count in counts]


def _scatter_table(counts: Indices) -> TextTable:
    used_rows, used_columns = np.nonzero(counts)
    columns = np.arange(used_columns.min(), used_columns.max() + 1)
    periods = [f"{PERIOD_BIN * column:g} to\n{PERIOD_BIN * (column + 1):g} s" for column in columns]
    rows = []
    for row in range(used_rows.min(), used_rows.max() + 1):
        heights = f"{HEIGHT_BIN * row:.1f} to {HEIGHT_BIN * (row + 1):.1f}"
        rows.append((heights, *_format_counts(counts[row, columns])))
    return TextTable("Chosen records by height and peak period", ("Hm0 (m)", *periods), rows)


def _monthly_table(counts: Indices) -> TextTable:
    sectors = np.flatnonzero(counts.any(axis=0))
    months = np.flatnonzero(counts.any(axis=1)).tolist()
    rows = [(calendar.month_abbr[month + 1], *_format_counts(counts[month, sectors])) for month in months]
    return TextTable("Swell records by month and direction", ("month", *(COMPASS[each] for each in sectors)), rows)


def further_site_tables(site: Site) -> list[TextTable]:
    """Return the tables that only the report has: the scatter table, the directions by month, and the steepness."""
    tables = []
    if site.scatter is not None and site.scatter.size:
        tables.append(_scatter_table(site.scatter))
    if site.swell and site.swell.by_month is not None:
        tables.append(_monthly_table(site.swell.by_month))
    if site.swell and site.swell.steepness:
        classes = site.swell.steepness
        counts = tuple(map(str, classes.values()))
        tables.append(TextTable("Seas of 0.8 m or more, by steepness", tuple(classes), [counts], 0))
    return tables


def rotor_summary(study: RotorStudy) -> str:
    """Say in a few sentences what was read."""
    table = study.inputs.table
    summary = (
        f"{table.name or 'The rotor'} has {format_count(table.blades, 'blade')}, a radius of {table.radius:g} m and a "
        f"pitch of {table.pitch:g}°."
    )
    reynolds_numbers = sorted({polar.reynolds for polar in study.polars if polar.reynolds})
    if reynolds_numbers:
        summary += (
            f" The polars are for a Reynolds number of {join_names(f'{each:,.0f}' for each in reynolds_numbers)}."
        )
    return summary


def load_prefix(study: RotorStudy) -> str:
    """Return the prefix of the units of this rotor's loads, which is `k` or empty."""
    return "k" if study.inputs.rotor.radius > _MAX_RADIUS_FOR_NEWTONS else ""


def load_label(name: str, unit: str, prefix: str) -> str:
    """Return a label such as `blade moment (kN m)`."""
    return f"{name.replace('_', ' ')} ({prefix}{unit})"


def _load_row(name: str, load: LoadStatistics, prefix: str) -> tuple[str, ...]:
    """Give all the statistics of a load with the decimals that show four digits of the largest."""
    statistics = [load.mean, load.range, load.largest, load.deviation, load.range_u95 or 0.0]
    values = np.divide(statistics, PREFIX_FACTORS[prefix])
    decimals = int(np.clip(3 - np.floor(np.log10(max(np.abs(values).max(), 1e-6))), 0, 9))
    mean, load_range, largest, deviation, u95 = (format_number(value, decimals) for value in values.tolist())
    if load.range_u95:
        load_range += f" ± {u95}"
    return load_label(name, load.unit, prefix), mean, load_range, largest, deviation


def _load_table(title: str, loads: SiteLoads | ModelRotor, prefix: str) -> TextTable:
    rows = [_load_row(name, getattr(loads, name), prefix) for name in LOAD_UNITS]
    return TextTable(title, ("load", "mean", "range", "largest", "standard deviation"), rows)


def _flow_table(study: RotorStudy, loads: SiteLoads) -> TextTable:
    flow = study.inputs.flow
    prefix = load_prefix(study)
    tip_speed_ratio = f", a tip-speed ratio of {loads.tsr:.3g}" if loads.tsr else ""
    rows = [
        ("depth, and the hub's height above the bed", f"{flow.depth:g} m and {flow.hub_height:g} m"),
        ("current at the surface and at the hub", f"{loads.current:.3g} m/s and {loads.hub_current:.3g} m/s"),
        ("speed", f"{loads.rpm:.4g} rpm{tip_speed_ratio}"),
        ("mean power", f"{loads.power / PREFIX_FACTORS[prefix]:.4g} {prefix}W"),
    ]
    if loads.height:
        height, period = ("Hm0", "Tp") if flow.waves == "irregular" else ("H", "T")
        doppler = "with Doppler shift" if flow.doppler else "without Doppler shift"
        waves = f"{flow.waves}, {height} {loads.height:.3g} m, {period} {flow.period:g} s, {doppler}"
        rows.append(("waves at the rotor", waves))
    if loads.kt.value != 1:
        u95 = f" ± {loads.kt.u95:.3f}" if loads.kt.u95 else ""
        rows.append(("Kt", f"{loads.kt.value:.3f}{u95}: {loads.kt.method}"))
    return TextTable("The flow", ("quantity", "value"), rows, 2)


def _model_table(model: ModelRotor) -> TextTable:
    values = {
        "radius (m)": model.radius,
        "hub's height (m)": model.hub_height,
        "depth at the rotor (m)": model.depth,
        "current (m/s)": model.current,
        "period (s)": model.period,
        "wave height (m)": model.height,
        "speed (rpm)": model.rpm,
        "blockage (%)": 100 * (model.blockage or 0),
    }
    rows = [(name, f"{value:.4g}") for name, value in values.items() if value]
    rows.append(("chord Reynolds number", f"{model.reynolds:,.0f}"))
    rows.append(("the same at full scale", f"{model.full_reynolds:,.0f}"))
    return TextTable(f"The model at 1:{model.scale:.4g}", ("quantity", "value"), rows)


def _format_effect(effect: MorrisEffect, prefix: str) -> str:
    mu_star = effect.mu_star / PREFIX_FACTORS[prefix]
    u95 = effect.mu_star_u95 / PREFIX_FACTORS[prefix]
    return f"{mu_star:.3g} ± {u95:.2g}" if mu_star < 100 else f"{mu_star:.0f} ± {u95:.0f}"


def _screening_table(screening: Screening, prefix: str) -> TextTable:
    inputs = [f"{name}\n{low:.3g} to {high:.3g} {INPUT_UNITS[name]}" for name, (low, high) in screening.ranges.items()]
    rows = []
    for output, effects in screening.effects.items():
        cells = [_format_effect(effect, prefix) for effect in effects.values()]
        rows.append((load_label(output, OUTPUT_UNITS[output], prefix), *cells))
    title = f"Morris' μ*, the mean size of each input's effect, from {screening.runs} runs"
    return TextTable(title, ("output", *inputs), rows)


def rotor_tables(study: RotorStudy) -> list[TextTable]:
    """Return all the tables of a rotor."""
    prefix = load_prefix(study)
    points = [(f"{point.tsr:g}", format_number(point.cp, 4), format_number(point.ct, 4)) for point in study.points]
    tables = [TextTable("In a uniform, steady current", ("tip-speed ratio", "Cp", "Ct"), points, 0)]
    if study.loads:
        tables += [_flow_table(study, study.loads), _load_table("Loads", study.loads, prefix)]
    if study.model:
        tables += [_model_table(study.model), _load_table("Loads on the model", study.model, "")]
    if study.screening:
        tables.append(_screening_table(study.screening, prefix))
    return tables
