"""A site's and a rotor's results as text, for the terminal and the report."""

import calendar

import numpy as np

from ...plumbing import format_count, join_names
from ...plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ..buoys.ndbc import COMPASS
from ..rotor.loads import LOADS, Load, SiteLoads
from ..rotor.model_scale import ModelRotor
from ..rotor.screening import INPUTS, Screening
from ..rotor.study import RotorStudy
from ..site.cases import HEIGHT_BIN, PERIOD_BIN
from ..site.near_buoy import Confirmation
from ..site.study import Site
from ..site.swell import SECTOR, Swell


def site_summary(site: Site) -> str:
    """What was read."""
    if not site.swell:
        return f"The site is {site.depth:.1f} m deep."
    means = f"The mean Hm0 is {site.hm0_mean:.3f} m" + (
        f", and the mean Te is {site.te_mean:.2f} s" if site.te_mean else ""
    )
    span = f"from {(site.start or '')[:10]} to {(site.end or '')[:10]}"
    depth = f" The site is {site.depth:.1f} m deep." if site.depth else ""
    return f"{format_count(site.rows, 'row')} {span}, of which {site.with_waves} have waves. {means}.{depth}"


def _steps(site: Site, swell: Swell) -> TextTable:
    choices, rows = site._choices, {"with a height and a period": swell.with_period}
    if not choices.all_seas:
        rows |= {"not wind sea": swell.swell, f"with Tp over {choices.longer_than:g} s": swell.long}
    if swell.sector is not None:
        rows[f"from {swell.sector:g}° ± {choices.half_width:g}°"] = swell.in_sector
    rows[f"chosen, in {format_count(swell.events, 'event')}"] = swell.chosen
    shares = [
        (step, str(count), format_number(count / max(swell.with_period, 1), 1, 100)) for step, count in rows.items()
    ]
    return TextTable("Finding the swell", ("records", "number", "%"), shares)


def _near(near: Confirmation) -> list[TextTable]:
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
    ratios = [
        (
            COMPASS[round(own.direction / SECTOR)],
            str(own.count),
            format_number(own.measured, 2),
            format_number(own.by_shoaling, 2),
        )
        for own in near.by_sector
    ]
    return [
        TextTable("At the near buoy", ("quantity", "value"), rows),
        TextTable("Near height over far height", ("from", "matches", "measured", "by shoaling"), ratios),
    ]


def _cases(site: Site) -> TextTable:
    header = ("case", "records", "%", "Hm0 (m)", "Tp (s)")
    rows = [
        (c.name, str(c.count), format_number(c.share, 2, 100), format_number(c.hm0, 2), format_number(c.tp, 2))
        for c in site.cases
    ]
    if site.depth:
        header += ("Hm0 at\nthe site (m)",)
        rows = [
            (*row, format_number(c.site_hm0, 2) + ", breaks" * bool(c.breaks))
            for row, c in zip(rows, site.cases, strict=True)
        ]
    if site.tests:
        period, height = ("T", "H") if site.tests[0].waves == "regular" else ("Tp", "Hm0")
        header += (f"{period} at\n1:{site.scale:.4g} (s)", f"{height} at\n1:{site.scale:.4g} (mm)")
        rows = [
            (*row, format_number(test.period, 3), EMPTY_CELL if case.is_broken else format_number(test.height, 1, 1000))
            for row, case, test in zip(rows, site.cases, site.tests, strict=True)
        ]
    return TextTable("Cases", header, rows)


def _cut(site: Site) -> list[TextTable]:
    if not (cut := site.cut):
        return []
    places = [km for km in (0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500) if 1000 * km <= cut.distance[-1]]
    places = [km for km in places if not km or 1000 * km >= cut.cell]
    depths = np.interp(np.multiply(places, 1000), cut.distance, cut.depth)
    cells = ["land" if depth <= 0 else EMPTY_CELL if np.isnan(depth) else f"{depth:.1f}" for depth in depths]
    return [
        TextTable(
            f"The cut towards {cut.towards:g}°",
            ("distance (km)", *(f"{km:g}" for km in places)),
            [("depth (m)", *cells)],
        )
    ]


def site_tables(site: Site) -> list[TextTable]:
    """The main ones."""
    steps = [_steps(site, site.swell)] if site.swell else []
    return [*steps, *(_near(site.near) if site.near else ()), *_cut(site), _cases(site)]


def further_site_tables(site: Site) -> list[TextTable]:
    """The scatter table, the directions by month, and NDBC's classes of steepness."""
    tables = []
    if site.scatter is not None and site.scatter.size:
        heights, periods = (np.arange(used.min(), used.max() + 1) for used in np.nonzero(site.scatter))
        header = ("Hm0 (m)", *(f"{PERIOD_BIN * n:g} to\n{PERIOD_BIN * (n + 1):g} s" for n in periods))
        rows = [
            (
                f"{HEIGHT_BIN * n:.1f} to {HEIGHT_BIN * (n + 1):.1f}",
                *(str(count or "") for count in site.scatter[n, periods]),
            )
            for n in heights
        ]
        tables.append(TextTable("Chosen records by height and peak period", header, rows))
    if site.swell and (counts := site.swell.by_month) is not None:
        used = np.flatnonzero(counts.any(axis=0))
        rows = [
            (calendar.month_abbr[n + 1], *(str(each or "") for each in own[used]))
            for n, own in enumerate(counts)
            if own.any()
        ]
        tables.append(TextTable("Swell records by month and direction", ("month", *(COMPASS[n] for n in used)), rows))
    if site.swell and (classes := site.swell.steepness):
        tables.append(
            TextTable("Seas of 0.8 m or more, by steepness", tuple(classes), [tuple(map(str, classes.values()))], 0)
        )
    return tables


def rotor_summary(study: RotorStudy) -> str:
    """What was read."""
    table, numbers = study._file.table, sorted({own.reynolds for own in study.polars if own.reynolds})
    polars = f" The polars are for a Reynolds number of {join_names(f'{each:,.0f}' for each in numbers)}." * bool(
        numbers
    )
    size = f"{format_count(table.blades, 'blade')}, a radius of {table.radius:g} m and a pitch of {table.pitch:g}°"
    return f"{table.name or 'The rotor'} has {size}.{polars}"


def _loads(title: str, loads: SiteLoads | ModelRotor, kilo: str) -> TextTable:
    def row(name: str, load: Load) -> tuple[str, ...]:
        values = [
            (value or 0.0) / (1000 if kilo else 1)
            for value in (load.mean, load.range, load.largest, load.deviation, load.range_u95)
        ]
        places = int(np.clip(3 - np.floor(np.log10(max(*map(abs, values), 1e-6))), 0, 9))
        mean, span, largest, deviation, u95 = (format_number(value, places) for value in values)
        return (
            f"{name.replace('_', ' ')} ({kilo}{load.unit})",
            mean,
            f"{span} ± {u95}" if load.range_u95 else span,
            largest,
            deviation,
        )

    return TextTable(
        title,
        ("load", "mean", "range", "largest", "standard deviation"),
        [row(name, getattr(loads, name)) for name in LOADS],
    )


def prefix_for(study: RotorStudy) -> str:
    """`k` for a rotor whose loads are best given in kN."""
    return "k" * (study._file.rotor.radius > 1)


def _flow(study: RotorStudy, loads: SiteLoads) -> TextTable:
    flow, kt, kilo = study._file.flow, loads.kt, prefix_for(study)
    rows = [
        ("depth, and the hub's height above the bed", f"{flow.depth:g} m and {flow.hub_height:g} m"),
        ("current at the surface and at the hub", f"{loads.current:.3g} m/s and {loads.hub_current:.3g} m/s"),
        ("speed", f"{loads.rpm:.4g} rpm" + (f", a tip-speed ratio of {loads.tsr:.3g}" if loads.tsr else "")),
        ("mean power", f"{loads.power / (1000 if kilo else 1):.4g} {kilo}W"),
    ]
    if loads.height:
        height, period = ("Hm0", "Tp") if flow.waves == "irregular" else ("H", "T")
        shift = "with" if flow.doppler else "without"
        rows.append(
            (
                "waves at the rotor",
                f"{flow.waves}, {height} {loads.height:.3g} m, {period} {flow.period:g} s, {shift} Doppler shift",
            )
        )
    if kt.value != 1:
        rows.append(("Kt", f"{kt.value:.3f}" + (f" ± {kt.u95:.3f}" if kt.u95 else "") + f": {kt.method}"))
    return TextTable("The flow", ("quantity", "value"), rows, 2)


def _model(model: ModelRotor) -> list[TextTable]:
    given = {"radius (m)": model.radius, "hub's height (m)": model.hub_height, "depth at the rotor (m)": model.depth}
    given |= {"current (m/s)": model.current, "period (s)": model.period, "wave height (m)": model.height}
    given |= {"speed (rpm)": model.rpm, "blockage (%)": model.blockage and 100 * model.blockage}
    rows = [(name, f"{value:.4g}") for name, value in given.items() if value]
    rows += [
        ("chord Reynolds number", f"{model.reynolds:,.0f}"),
        ("the same at full scale", f"{model.full_reynolds:,.0f}"),
    ]
    title = f"The model at 1:{model.scale:.4g}"
    return [TextTable(title, ("quantity", "value"), rows), _loads("Loads on the model", model, "")]


def _screening(screening: Screening, kilo: str) -> TextTable:
    header = [f"{name}\n{low:.3g} to {high:.3g} {INPUTS[name]}" for name, (low, high) in screening.ranges.items()]
    rows, per = [], 1e-3 if kilo else 1
    for output, effects in screening.effects.items():
        cells = (
            f"{per * own.mu_star:.3g} ± {per * own.mu_star_u95:.2g}"
            if own.mu_star * per < 100
            else f"{per * own.mu_star:.0f} ± {per * own.mu_star_u95:.0f}"
            for own in effects.values()
        )
        rows.append((f"{output.replace('_', ' ')} ({kilo}{LOADS[output.rpartition('_')[0]]})", *cells))
    return TextTable(
        f"Morris' μ*, the mean size of each input's effect, from {screening.runs} runs", ("output", *header), rows
    )


def rotor_tables(study: RotorStudy) -> list[TextTable]:
    """All of them."""
    points = [(f"{point.tsr:g}", format_number(point.cp, 4), format_number(point.ct, 4)) for point in study.points]
    tables = [TextTable("In a uniform, steady current", ("tip-speed ratio", "Cp", "Ct"), points, 0)]
    if study.loads:
        tables += [_flow(study, study.loads), _loads("Loads", study.loads, prefix_for(study))]
    tables += _model(study.model) if study.model else []
    return tables + ([_screening(study.screening, prefix_for(study))] if study.screening else [])
