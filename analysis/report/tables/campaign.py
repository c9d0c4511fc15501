"""The campaign's page, and its figures as files."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ....plumbing import Notice, format_count
from ....plumbing.files.writing import write_file
from ....plumbing.notebook import notebook_html
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...campaign.rows import Row, described, responses_table
from ...campaign.run_summary import SetUp
from ...campaign.runs import COPY, FAILED, OK, OUTLIER, REJECTED, WARNING, Run
from ...results.notices import needs_review
from ...signal.uncertainty import format_with_u95
from ..figures.campaign import series_names

Drawings = dict[str, tuple[str, Callable[[], Any]]]
# The conditions, by group, set-up and kind of waves.
_WaveSeries = dict[tuple[str, SetUp, str], list[Row]]
_KINDS = {"regular": "regular waves", "irregular": "irregular waves", "burst": "bursts"}
_RESPONSES = "Each run's responses, with 95 % intervals. A pale point is from a run with a warning."
_MEANS = "Means over the repeats, with 95 % intervals. A pale point includes a run with a warning."
_OVER_THE_SPECTRUM = "Theory is weighted by each condition's own spectrum, so it is a point and not a curve."
_DISPERSION = "Celerity and wavelength compared with linear theory. Steep waves are longer than linear theory predicts."
_DOUBT = {FAILED: 0, WARNING: 2, REJECTED: 3, OK: 4}
_SHOWN = {
    "period": ("T\ns", 1),
    "incident_height": ("Incident\nmm", 1000),
    "kr": ("Kr", 1),
    "kt": ("Kt", 1),
    "kt_corrected": ("Kt\ncorrected", 1),
}


def _value(row: Row, key: str) -> str:
    factor = _SHOWN[key][1]
    if row[key] is None:
        return EMPTY_CELL
    return f"{row[key]:.3f}" if key == "period" else format_with_u95(row[key] * factor, row[f"{key}_u95"] * factor)


def _share(value: float | None) -> str:
    return EMPTY_CELL if value is None else f"{100 * value:.1f} %"


def _set_up(row: Row) -> str:
    return row["group"] or row["set_up"] or ""


def _left_out(row: Row, *, brief: bool) -> str:
    """A terminal has room only for their number."""
    if brief:
        return str(row["left_out"].count(f" ({COPY})") + row["left_out"].count(f" ({OUTLIER})") or "")
    return row["left_out"].replace("), ", ")\n")


def conditions_table(conditions: Sequence[Row], labels: Sequence[str] = (), *, brief: bool = False) -> TextTable:
    """The means, with how well the repeats agree unless it is to be `brief`."""
    labels = [name for name in labels if conditions and name in conditions[0]]
    more = {"Theory\nKt": lambda row: format_number(row["kt_theory"], 3)}
    if not brief:
        more["Kt\nscatter"] = lambda row: format_number(row["kt_scatter"], 4)
        more["Traces\ndiffer by"] = lambda row: _share(row["repeatability"])
        if any(row["achieved"] for row in conditions):
            more["Height /\ntarget"] = lambda row: _share(row["achieved"])
    if any(row["left_out"] for row in conditions):
        more["Left out of\nthe means"] = lambda row: _left_out(row, brief=brief)
    keys = [key for key in _SHOWN if any(row[key] is not None for row in conditions)]

    def cells(row: Row) -> tuple[str, ...]:
        plain = (format_number(row[key], 1 if _SHOWN[key][1] > 1 else 3, _SHOWN[key][1]) for key in keys)
        values = plain if brief else (_value(row, key) for key in keys)
        words = str(row["condition"]), _set_up(row), *(row[name] or "" for name in labels)
        in_the_means = row["count"] - row["left_out"].count(f" ({OUTLIER})")
        return *words, str(in_the_means), *values, *(cell(row) for cell in more.values())

    header = ("No.", "Set-up", *labels, "Runs", *(_SHOWN[key][0] for key in keys), *more)
    return TextTable("Conditions", header, list(map(cells, conditions)), words=2 + len(labels))


def warning_codes(row: Row) -> list[str]:
    """A run's warning codes, as far as they cast doubt on it."""
    return [code for code in row["warnings"].split() if needs_review(code)]


def distinguishing_labels(conditions: Sequence[Row]) -> list[str]:
    """Those that are needed to tell the conditions apart."""
    labels = [column for column in (conditions[0] if conditions else ()) if not described(column)]
    return [label for label in labels if len({row[label] for row in conditions}) > 1]


def _models_table(models: Sequence[Row]) -> TextTable:
    names = {
        "kr": "Kr",
        "kt": "Kt",
        "kt_corrected": "Kt, corrected",
        "celerity": "celerity, m/s",
        "wavelength": "wavelength, m",
    }
    rows = []
    for row in models:
        counts = (str(row[key]) for key in ("count", "in_range", "doubtful"))
        errors = f"{row['bias']:+.3f}", f"{row['rms_error']:.3f}"
        rows.append((row["set_up"], names[row["quantity"]], row["model"], *counts, *errors))
    header = ("Set-up", "Quantity", "Model", "Runs", "In model's\nrange", "With\nwarnings", "Bias", "RMS\nerror")
    return TextTable("Models", header, rows, words=3)


def _run_lines(runs: Sequence[Row], *, reports: bool) -> list[dict[str, Any]]:
    """The doubtful first."""
    again = Counter(row["run"] for row in runs)
    return [
        {
            "name": row["file"] if again[row["run"]] > 1 else row["run"],
            "link": row["result"] and quote(row["result"].removesuffix(".json") + (".html" if reports else ".json")),
            "status": row["status"],
            "words": [_set_up(row), str(row["condition"] or "")],
            "numbers": [_value(row, key) for key in _SHOWN],
            "left_out": row["left_out"],
            "codes": warning_codes(row),
            "said": [row["reason"]] if row["reason"] else row["messages"].split(" | "),
        }
        for row in sorted(runs, key=lambda row: _DOUBT[row["status"]] - row["outlier"])
    ]


def _wave_series(document: Mapping[str, Any], flumes: Sequence[SetUp]) -> _WaveSeries:
    by_set_up: _WaveSeries = {}
    for row, flume in zip(document["conditions"], flumes, strict=True):
        if row["period"] and row["kind"] in _KINDS and flume.depth:
            by_set_up.setdefault((row["group"], flume, row["kind"]), []).append(row)
    return by_set_up


def _of_the_waves(document: Mapping[str, Any], by_set_up: _WaveSeries) -> Drawings:
    if not by_set_up:
        return {}
    from ..figures.campaign import quantities_figure, series_of

    periods = [row["period"] for rows in by_set_up.values() for row in rows]
    series, mixed, names = [], len({kind for *_, kind in by_set_up}) > 1, series_names(key[:2] for key in by_set_up)
    for (group, flume, kind), rows in by_set_up.items():
        name = names[group, flume] + f": {_KINDS[kind]}" * mixed
        series.append(series_of(len(series), name, rows, flume, (min(periods), max(periods))))
    against = document["against"]
    drawings: Drawings = {}
    for kind in _KINDS:  # each has its own theory, and so its own figure
        if own := [each for each in series if each.kind == kind]:
            name = f"coefficients-{kind}" if drawings else "coefficients"
            caption = _MEANS if kind == "regular" else f"{_KINDS[kind].capitalize()}. {_MEANS} {_OVER_THE_SPECTRUM}"
            drawings[name] = caption, partial(quantities_figure, own, ("kt", "kr", "loss"), against)
    drawings["dispersion"] = _DISPERSION, partial(quantities_figure, series, ("celerity", "wavelength"), against)
    return drawings


def _of_the_channels(document: Mapping[str, Any], runs: Sequence[Run], waves: _WaveSeries) -> Drawings:
    if not (rows := [row for row in document["responses"] if row["value"] is not None and row["period"]]):
        return {}
    from ..figures.campaign import drawn_pairs, responses_figure, responses_of

    measured, by_set_up = {row["file"] for row in rows}, dict[tuple[str, SetUp], list[Run]]()
    for run in (run for run in runs if run.listed.file in measured and run.set_up.depth):
        by_set_up.setdefault((run.listed.group, run.set_up), []).append(run)
    names, periods, series = series_names(by_set_up), [row["period"] for row in rows], []
    for key, own in by_set_up.items():
        files = {run.listed.file for run in own}
        mine = [row for row in rows if row["file"] in files]
        series.append(responses_of(names[key], own, mine, (min(periods), max(periods))))
    order = [*(key[:2] for key in waves), *by_set_up]
    draw = partial(responses_figure, series, list(map(order.index, by_set_up)), document["against"], document["scale"])
    return {"responses": (_RESPONSES, draw)} if series and drawn_pairs(rows) else {}


def _of_the_structures(runs: Sequence[Run]) -> Drawings:
    if not (own := [run for run in runs if run.condition and run.set_up.structure]):
        return {}
    from ..figures.campaign import panels_for, structures_figure

    caption = (
        "Each run, with its 95 % interval. A model is shown for each run's own waves, where it is within its range."
    )
    return {"structures": (caption, partial(structures_figure, panels))} if (panels := panels_for(own)) else {}


def drawings_of(document: Mapping[str, Any], flumes: Sequence[SetUp], runs: Sequence[Run]) -> Drawings:
    """Each figure's caption, and what draws it."""
    waves = _wave_series(document, flumes)
    return _of_the_structures(runs) | _of_the_waves(document, waves) | _of_the_channels(document, runs, waves)


def _size(runs: Sequence[Row], conditions: Sequence[Row]) -> str:
    return f"{format_count(len(runs), 'run')} in {format_count(len(conditions), 'condition')}"


def batch_heading(runs: Sequence[Row], conditions: Sequence[Row]) -> str:
    """For the terminal and for a notebook, with no full stop."""
    return "SIMULATED. " * any(row["simulated"] for row in runs) + _size(runs, conditions)


def batch_html(runs: Sequence[Row], conditions: Sequence[Row], notices: Sequence[Notice]) -> str:
    """For a notebook: the conditions, and the runs that need a look."""
    doubtful = [
        (row["run"], row["status"], row["reason"] or ", ".join(warning_codes(row)))
        for row in runs
        if row["status"] != OK
    ]
    heading = f"{batch_heading(runs, conditions)}."
    to_check = TextTable("Runs to check", ("Run", "Status", "Why"), doubtful, words=3)
    return notebook_html(
        heading, [conditions_table(conditions, distinguishing_labels(conditions), brief=True), to_check], notices
    )


def write_figures(
    document: Mapping[str, Any], flumes: Sequence[SetUp], runs: Sequence[Run], out: Path, format: str
) -> dict[str, tuple[str, bytes]]:
    """By name: each one's caption, and its SVG for the page. `flumes` has each condition's."""
    figures = {}
    for name, (caption, draw) in drawings_of(document, flumes, runs).items():
        from ..figures.style import render

        figures[name] = caption, render(draw, "svg", document["simulated"])
        content = figures[name][1] if format == "svg" else render(draw, format, document["simulated"])
        write_file(out / "figures" / f"{name}.{format}", content)
    return figures


def write_campaign_page(
    document: Mapping[str, Any], figures: Mapping[str, tuple[str, bytes]], out: Path, *, reports: bool
) -> None:
    """With `reports`, each run's name leads to its report."""
    from ..pages import write_page

    counts = Counter(row["status"] for row in document["runs"])
    write_page(
        out / "index.html",
        "campaign.html",
        figures,
        title=document["title"],
        campaign=document,
        size=_size(document["runs"], document["conditions"]),
        counts=", ".join(f"{counts[status]} {status}" for status in (OK, WARNING, FAILED, REJECTED) if counts[status]),
        conditions=conditions_table(document["conditions"], document["labels"]),
        models=_models_table(document["models"]),
        responses=responses_table(document["responses"], document["scale"]),
        headers=[header for header, _ in _SHOWN.values()],
        lines=_run_lines(document["runs"], reports=reports),
        reports=reports,
    )
