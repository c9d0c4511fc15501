"""Which figures a campaign has: those that its file asks for, or else those that follow from what it varied."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ....plumbing import join_names
from ....plumbing.files.paths import safe_file_name
from ....plumbing.text_table import unique_names
from ...campaign import main_results
from ...campaign.aggregation import AggregatedCampaign
from ...campaign.campaign_file import SECTION_OF_FIGURE
from ...campaign.power_matrix import power_matrices
from ...campaign.rows import Row
from ...campaign.series import Chart, charts_of, describe_settings, make_charts, setup_factors, setup_names
from ...campaign.variables import (
    NOMINAL_HEIGHT,
    NOMINAL_PERIOD,
    WAVE_KINDS,
    CampaignValues,
    Condition,
    Scaling,
    Variable,
    with_structures,
)
from ..tables.cells import in_sentence
from .campaign_sheets import crests_figure, power_matrix_figure, rao_curves_figure, target_spectra_figure
from .campaign_structures import structure_panels, structures_figure
from .charts import charts_figure
from .style import Drawings

# A setting gets a figure of its own if it has this many values.
_MIN_LEVELS = 3
_MAX_FIGURES_OF_SETTINGS = 3
# A figure has at most this many charts, and at most this many seas have their spectra drawn.
_MAX_CHARTS = 8
_MAX_SPECTRA = 24
_MAX_NAME_LENGTH = 60
# A crest is drawn if it has this share of the highest one's height at the first probe.
_MIN_CREST_SHARE = 0.5


def _count_levels(conditions: Sequence[Condition], name: str) -> int:
    return len({value for each in conditions if (value := each.get(name)) is not None})


def _caption(charts: Sequence[Chart], opening: str = "") -> str:
    """Say what the charts show, and explain only those marks that they have."""
    all_series = [series for chart in charts for panel in chart.panels.values() for series in panel]
    points = [point for series in all_series for point in series.points]
    shown = join_names(dict.fromkeys(in_sentence(chart.y.label or chart.y.name) for chart in charts))
    x = charts[0].x
    against = {NOMINAL_PERIOD: "the period", NOMINAL_HEIGHT: "the height"}.get(x.name) or in_sentence(x.label or x.name)
    subject = f"{shown} against {against}"
    kinds = {point.condition.kind or "" for point in points}
    where = f", in {WAVE_KINDS[kind]}" if len(kinds) == 1 and (kind := kinds.pop()) in WAVE_KINDS else ""
    sentences = [opening or f"{subject[0].upper()}{subject[1:]}{where}."]
    sentences.append("Each point is the mean of one condition, with its 95 % interval.")
    if any(point.condition.doubtful for point in points):
        sentences.append("A pale point includes a run with a warning.")
    if any(curve.at_points for series in all_series for curve in series.curves):
        sentences.append("Theory is for each condition's own measured waves.")
    return " ".join(sentences)


def _figure_name(charts: Sequence[Chart]) -> str:
    y, x = charts[0].y, charts[0].x
    name = f"{y.name.removeprefix('channels.')}-{x.name.removeprefix('structure.')}"
    return safe_file_name(name).replace(".", "-").replace(" ", "_")[:_MAX_NAME_LENGTH]


def _wave_axis(values: CampaignValues, conditions: Sequence[Condition], preferred: str) -> Variable | None:
    """Return the `preferred` one of the period and the height, unless only the other was varied."""
    is_varied = {name: _count_levels(conditions, name) > 1 for name in (NOMINAL_PERIOD, NOMINAL_HEIGHT)}
    if preferred == "incident_height":
        name = "period" if is_varied[NOMINAL_PERIOD] and not is_varied[NOMINAL_HEIGHT] else preferred
    else:
        name = "incident_height" if is_varied[NOMINAL_HEIGHT] and not is_varied[NOMINAL_PERIOD] else preferred
    return values.variables.get(name) or values.variables.get("period")


def _coefficient_drawings(values: CampaignValues, against: str) -> Drawings:
    """Return a figure of Kt, Kr and the loss for each kind of waves. It has those that were measured at a structure."""
    drawings: Drawings = {}
    for kind in WAVE_KINDS:
        conditions = [each for each in values.conditions if each.kind == kind]
        tested = with_structures(conditions)
        x = _wave_axis(values, conditions, against)
        names = [name for name in ("kt", "kr", "loss") if any(name in each.values for each in tested)]
        if not (x and names):
            continue
        ys = [values.variables[name] for name in (*names, "kt_corrected") if name in values.variables]
        charts = make_charts(values, x, ys, conditions=conditions)
        corrected = [chart for chart in charts if chart.y.name == "kt_corrected"]
        charts = [chart for chart in charts if chart not in corrected]
        if charts:
            name = f"coefficients-{kind}" if drawings else "coefficients"
            drawings[name] = _caption(charts), partial(charts_figure, charts, None, corrected)
    return drawings


def _drawing(
    values: CampaignValues, x: Variable | None, ys: Sequence[Variable], scaling: Scaling | None, opening: str = ""
) -> list[tuple[str, partial]]:
    """Return the caption and the drawing of these charts in a list, which is empty if they have no points."""
    charts = make_charts(values, x, ys[:_MAX_CHARTS]) if x else []
    return [(_caption(charts, opening), partial(charts_figure, charts, scaling))] if charts else []


def _setting_drawings(values: CampaignValues, scaling: Scaling | None) -> Drawings:
    """Return the leading result against each dimension or label that was varied in steps."""
    tested = with_structures(values.conditions)
    drawings: Drawings = {}
    for name in setup_factors(values, tested):
        is_number = all(isinstance(each.get(name), int | float | None) for each in tested)
        if not is_number or _count_levels(tested, name) < _MIN_LEVELS or len(drawings) == _MAX_FIGURES_OF_SETTINGS:
            continue
        if name in ("structure.height", "structure.draft") and all(each.get("blockage") for each in tested):
            name = "blockage"
        if charts := make_charts(values, values.variables[name], main_results.leading_results(values)[:1], (), tested):
            drawings[_figure_name(charts)] = _caption(charts), partial(charts_figure, charts, scaling)
    return drawings


def _of_the_water(condition: Condition) -> Condition:
    """Return a condition with no settings but those of its water."""
    return replace(
        condition,
        settings={name: condition.settings[name] for name in ("depth", "current") if name in condition.settings},
    )


def _dispersion_drawings(values: CampaignValues, against: str) -> Drawings:
    """Return the celerity and the wavelength. Only the water tells their series apart."""
    in_water = CampaignValues(
        [_of_the_water(each) for each in values.conditions if each.kind in WAVE_KINDS], values.variables
    )
    x = values.variables.get(against)
    ys = [values.variables[name] for name in ("celerity", "wavelength") if name in values.variables]
    charts = make_charts(in_water, x, ys) if x else []
    note = "Steep waves are longer than linear theory predicts."
    return {"dispersion": (f"{_caption(charts)} {note}", partial(charts_figure, charts))} if charts else {}


def _default_drawings(aggregated: AggregatedCampaign) -> Drawings:
    """Return the figures that follow from what the campaign varied and measured, the most important first."""
    values = aggregated.values
    against = aggregated.campaign.against
    scaling = Scaling.of(aggregated.campaign)
    of_loads: Drawings = {}
    x = _wave_axis(values, values.conditions, "incident_height")
    for drawing in _drawing(
        values, x, main_results.peak_loads(values), scaling, "The peaks in each test, above the static level."
    ):
        of_loads["loads"] = drawing
    if panels := structure_panels([run for run in aggregated.runs if run.condition and run.setup.structure]):
        caption = "Each run, with its 95 % interval. A model is shown for each run's own waves, within its range."
        of_loads["structures"] = caption, partial(structures_figure, panels)

    of_responses: Drawings = {}
    responses = main_results.responses(values)
    if any(len(matrix.seas) > 1 for matrix in power_matrices(values)):  # The power then has a figure of its own.
        in_regular_waves = {name for each in values.conditions if each.kind != "irregular" for name in each.values}
        responses = [variable for variable in responses if variable.name in in_regular_waves]
    for drawing in _drawing(values, _wave_axis(values, values.conditions, against), responses, scaling):
        of_responses["responses"] = drawing
    of_responses |= _rao_curve_drawings(values)

    first, second = (of_loads, of_responses) if main_results.is_about_loads(values) else (of_responses, of_loads)
    drawings = first | _coefficient_drawings(values, against) | _setting_drawings(values, scaling) | second
    return drawings | _dispersion_drawings(values, against)


def _rao_curve_drawings(values: CampaignValues) -> Drawings:
    channels = [variable.owner for variable in main_results.responses(values) if variable.quantity == "rao"]
    names = setup_names(values)
    seas = defaultdict(list)
    for condition in values.conditions:
        if any(row["rao"] and row["channel"] in channels for run in condition.runs for row in run.summary.rao_curves):
            seas[names[condition]].append(condition)
    with_curves = {
        row["channel"] for each in seas.values() for sea in each for run in sea.runs for row in run.summary.rao_curves
    }
    channels = [channel for channel in channels if channel in with_curves][: _MAX_CHARTS // 2]
    caption = "Each channel's response, with a line for each sea or burst. Any dashed line is linear theory."
    named = seas if len(seas) > 1 else dict(zip([""], seas.values(), strict=False))
    return {"rao-curves": (caption, partial(rao_curves_figure, named, channels))} if seas and channels else {}


def _own_drawings(aggregated: AggregatedCampaign) -> Drawings:
    """Return the figures that the campaign file asks for."""
    drawings: Drawings = {}
    for figure in aggregated.campaign.figure if aggregated.conditions else ():
        if charts := charts_of(aggregated.values, figure):
            (name,) = unique_names([_figure_name(charts)], [*drawings, *SECTION_OF_FIGURE])
            title = f"{figure.title.removesuffix('.')}." if figure.title else ""
            draw = partial(charts_figure, charts, Scaling.of(aggregated.campaign), log=figure.log)
            drawings[name] = _caption(charts, title), draw
    return drawings


def _main_crests(aggregated: AggregatedCampaign) -> dict[str, list[Row]]:
    """Return the rows of the crests that are among the highest of their bursts at the first probe, by set-up."""
    rows = [row for row in aggregated.tables["crests"] if row["ratio"] is not None]
    first_heights = {(row["condition"], row["crest"]): row["height"] for row in reversed(rows)}
    highest: dict[int, float] = defaultdict(float)
    for (number, _), height in first_heights.items():
        highest[number] = max(highest[number], height)
    names = setup_names(aggregated.values)
    by_setup = defaultdict(list)
    for row in rows:
        if first_heights[row["condition"], row["crest"]] >= _MIN_CREST_SHARE * highest[row["condition"]]:
            condition = aggregated.values.conditions[row["condition"] - 1]
            by_setup[names[condition]].append(row | {"nominal_period": condition.settings[NOMINAL_PERIOD]})
    return by_setup


def _sheet_drawings(aggregated: AggregatedCampaign) -> Drawings:
    """Return the figures of the seas against their targets, of the power matrix and of the crests."""
    values = aggregated.values
    drawings: Drawings = {}
    targets = aggregated.tables["targets"]
    numbers = {row["condition"] for row in targets if row["te"] and row["target_height"] and row["target_period"]}
    seas: dict[str, Condition] = {}
    for condition in sorted(values.conditions, key=lambda each: bool(each.setup.structure)):
        if condition.number in numbers and len(seas) < _MAX_SPECTRA:
            seas.setdefault(describe_settings(values, condition, (NOMINAL_HEIGHT, NOMINAL_PERIOD)), condition)
    if seas:
        caption = (
            "The incident spectrum of each sea, and the JONSWAP target. Its γ is 3.3 unless the run says otherwise."
        )
        drawings["target-spectra"] = caption, partial(target_spectra_figure, seas)

    if matrices := [matrix for matrix in power_matrices(values) if len(matrix.seas) > 1]:
        caption = "The absorbed power and the capture width in each sea state, with their 95 % intervals."
        draw = partial(power_matrix_figure, matrices[:4], values, Scaling.of(aggregated.campaign))
        drawings["power-matrix"] = caption, draw

    crests = _main_crests(aggregated)
    if any(row["celerity"] for rows in crests.values() for row in rows):
        caption = (
            "The height of each main crest along the flume, with its scatter over the bursts. Crests outrun their "
            "group and fade, so these ratios change even in an empty flume. They are not Kt."
        )
        if len(crests) > 2:
            first, *_, last = crests
            crests = {name: crests[name] for name in (first, last)}
            caption += " The first and the last set-up are shown."
        drawings["crests"] = caption, partial(crests_figure, crests)
    return drawings


def campaign_drawings(aggregated: AggregatedCampaign) -> Drawings:
    """Return the figures of a campaign, which are not drawn yet. None of them is empty."""
    return (_own_drawings(aggregated) or _default_drawings(aggregated)) | _sheet_drawings(aggregated)
