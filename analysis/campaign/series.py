"""Any variable of a campaign against any other: the series, the panels that they go in, and theory's curves.

Two conditions are in one series only if they differ in nothing but the horizontal axis. Of the other things that the
campaign varied, one tells the series apart, and the rest get a panel for each value. A thing that follows from those
already chosen, such as a group's name from its structure, is left out. So a legend names only what differs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, Notice, join_names
from .campaign_file import FigureOptions
from .theory_curves import FULL_THEORY, broken_at_wraps, response_theory, theory_against_dimension, wave_theory
from .variables import NOMINAL_HEIGHT, NOMINAL_PERIOD, CampaignValues, Condition, Setting, Variable, with_structures

# Up to this many series share one panel, even if they differ in several things.
MAX_SERIES_IN_ONE_PANEL = 4
MAX_PANELS = 9
# An axis of one of these variables stands for the period of the waves, or for their height.
_OF_THE_PERIOD = (NOMINAL_PERIOD, "period", "kh", "te", "wavelength", "celerity", "relative_length")
_OF_THE_HEIGHT = (NOMINAL_HEIGHT, "incident_height", "incident_height_at_toe", "height_significant", "steepness")
# These settings only restate others.
_RESTATEMENTS = ("group", "set_up", "blockage")
_COEFFICIENTS = ("kr", "kt", "kt_corrected", "loss")
_DIMENSIONS = ("structure.height", "structure.draft", "structure.length", "blockage")


class Point(NamedTuple):
    """The mean of one `condition`. The `x` is a text if the axis is one of names."""

    x: Setting
    y: float
    u95: float
    condition: Condition


class Curve(NamedTuple):
    """What a `model` predicts. One that is `at_points` is known only for each condition's own waves."""

    model: str
    x: Sequence[Setting] | Floats
    y: Floats
    at_points: bool
    valid: bool = True


@dataclass(frozen=True, eq=False)
class Series:
    """Points that belong together. `rank` is its place among the figure's series, and is None for the empty flume."""

    name: str
    rank: int | None
    points: list[Point]
    curves: list[Curve]


@dataclass(frozen=True, eq=False)
class Chart:
    """`y` against `x`. `panels` has the series of each panel by its title, which is empty if there is only one.

    The series are `ordered` if they differ in one number, so that their ranks follow its size.
    """

    x: Variable
    y: Variable
    panels: Mapping[str, list[Series]]
    ordered: bool


def _key(condition: Condition, names: Sequence[str]) -> tuple[Setting | None, ...]:
    return tuple(condition.get(name) for name in names)


def _count_groups(conditions: Sequence[Condition], names: Sequence[str]) -> int:
    return len({_key(condition, names) for condition in conditions})


def _sort_key(key: Sequence[Setting | None]) -> list[tuple[bool, float]]:
    """Sort numbers by their size. Texts keep the order in which they come."""
    return [(value is not None, value if isinstance(value, int | float) else 0.0) for value in key]


def _further_factors(conditions: Sequence[Condition], known: Sequence[str], candidates: Sequence[str]) -> list[str]:
    """Return those of the candidates that each tell more conditions apart than all before them do."""
    chosen: list[str] = []
    for name in candidates:
        if _count_groups(conditions, [*known, *chosen, name]) > _count_groups(conditions, [*known, *chosen]):
            chosen.append(name)
    return chosen


def setup_factors(values: CampaignValues, conditions: Sequence[Condition], known: Sequence[str] = ()) -> list[str]:
    """Return the fewest settings that tell the set-ups of these conditions apart, beyond those that are `known`."""
    settings = [name for name, variable in values.variables.items() if variable.is_setting]
    candidates = [name for name in settings if name not in (NOMINAL_PERIOD, NOMINAL_HEIGHT, *_RESTATEMENTS)]
    return _further_factors(conditions, known, [*candidates, "group"])


def _as_factor(variable: Variable) -> str:
    """Return the setting that a variable stands for, or else its own name."""
    if variable.name in _OF_THE_PERIOD:
        return NOMINAL_PERIOD
    return NOMINAL_HEIGHT if variable.name in _OF_THE_HEIGHT else variable.name


def _factors(values: CampaignValues, conditions: Sequence[Condition], x: Variable, by: Sequence[str]) -> list[str]:
    """Return what the conditions differ in, besides x and the factors that the user has split them `by`."""
    along_x = _as_factor(x)
    is_of_the_waves = along_x in (NOMINAL_PERIOD, NOMINAL_HEIGHT)
    if not (is_of_the_waves or x.is_setting):
        return setup_factors(values, conditions, by)
    factors = setup_factors(values, conditions, by if is_of_the_waves else [along_x, *by])
    if not is_of_the_waves:  # Other periods never make one series along a dimension, even if no two share a set-up.
        factors += _further_factors(conditions, by, [NOMINAL_PERIOD])
    return factors + _further_factors(conditions, [along_x, *by, *factors], [NOMINAL_PERIOD, NOMINAL_HEIGHT])


def _describe_setting(variable: Variable, condition: Condition) -> str:
    """Return one setting of a condition in words, such as `block height 0.2 m` or `T 1.25 s`."""
    value = condition.get(variable.name)
    structure = condition.setup.structure
    label = variable.label
    if structure and structure.kind != "other" and variable.name.startswith("structure."):
        label = label.replace("structure", structure.kind)
    if value is None:
        return ""
    if isinstance(value, str):
        return f"{label} {value}".strip()
    if variable.name == NOMINAL_HEIGHT and value < 1:
        return f"{'Hm0' if condition.kind == 'irregular' else label} {1000 * value:.4g} mm"
    label = "Tp" if variable.name == NOMINAL_PERIOD and condition.kind == "irregular" else label
    return f"{label} {value:{'.2g' if variable.name == 'blockage' else '.4g'}} {variable.unit}".strip()


def describe_settings(values: CampaignValues, condition: Condition, names: Sequence[str]) -> str:
    """Return these settings of a condition in words."""
    first, *others = [text for name in names if (text := _describe_setting(values.variables[name], condition))] or [""]
    structure = f"{_structure_name(condition)} "
    if first.startswith(structure) or first == structure.strip():  # The structure is named only once.
        others = [text.removeprefix(structure) for text in others]
    return ", ".join([first, *others])


def describe_waves(values: CampaignValues, condition: Condition, among: Sequence[Condition]) -> str:
    """Return the period and the height of a condition, as far as they are needed to tell it from others."""
    factors = _further_factors(among, setup_factors(values, among), [NOMINAL_PERIOD, NOMINAL_HEIGHT])
    return describe_settings(values, condition, factors[::-1])


def _names(values: CampaignValues, conditions: Sequence[Condition], factors: Sequence[str]) -> dict[tuple, str]:
    """Return the name of each combination of these factors, in their order. A group that is just one has its own."""
    examples = {_key(condition, factors): condition for condition in reversed(conditions)}
    keys = sorted(dict.fromkeys(_key(condition, factors) for condition in conditions), key=_sort_key)
    has_groups = all(condition.get("group") for condition in conditions)
    is_one_to_one = len(keys) == _count_groups(conditions, ["group"]) == _count_groups(conditions, [*factors, "group"])
    shown = ["group"] if has_groups and is_one_to_one else factors
    return {key: describe_settings(values, examples[key], shown) for key in keys}


def setup_names(values: CampaignValues) -> dict[Condition, str]:
    """Return how each condition's set-up differs from the others. The names are empty if there is only one."""
    tested = with_structures(values.conditions)
    empties = [each for each in values.conditions if each not in tested]
    names = {}
    for conditions in (tested, empties):
        factors = setup_factors(values, conditions)
        by_key = _names(values, conditions, factors)
        for condition in conditions:
            name = by_key[_key(condition, factors)]
            if conditions is empties:
                name = _empty_flume_name(name, condition)
            elif empties:
                name = name or _structure_name(condition)
            names[condition] = name
    return names


def _empty_flume_name(name: str, condition: Condition) -> str:
    return name if name and name == condition.get("group") else f"empty flume, {name}".strip(", ")


def _structure_name(condition: Condition) -> str:
    """Return a name for the only set-up with a structure, to tell it from the empty flume."""
    kind = str(condition.get("structure.kind"))
    return "structure" if kind == "other" else kind


def _split_factors(
    conditions: Sequence[Condition], by: Sequence[str], factors: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Return the factors of the series, and those of the panels."""
    if not by and (len(factors) < 2 or _count_groups(conditions, factors) <= MAX_SERIES_IN_ONE_PANEL):
        return list(factors), []
    of_series = list(by) or [max(factors, key=lambda name: _count_groups(conditions, [name]))]
    of_panels = [name for name in factors if name not in of_series]
    while _count_groups(conditions, of_panels) > MAX_PANELS:
        of_series.append(of_panels.pop())
    return of_series, of_panels


def _theory_at_points(points: Sequence[Point], y: Variable) -> Iterator[Curve]:
    """Yield each model's predictions for these conditions. If it is valid for some, the others are left out."""
    by_model = defaultdict(list)
    for point in points:
        for model, predicted in point.condition.theory.get(y.name, {}).items():
            by_model[model].append((point.x, predicted))
    for model, predictions in by_model.items():
        valid = [(x, predicted) for x, predicted in predictions if predicted.valid]
        shown = valid or predictions
        yield Curve(model, [x for x, _ in shown], np.array([each.value for _, each in shown]), True, bool(valid))


class _Theory:
    """Finds the curves of a figure's series. Each set-up is solved once, over the periods of the whole figure."""

    def __init__(self, conditions: Sequence[Condition]) -> None:
        periods = [each.values["period"].value for each in conditions if "period" in each.values]
        self._waves = cache(lambda setup, depth, regular: wave_theory(setup, periods, depth, regular=regular))
        self._responses = cache(lambda setup, channels: response_theory(setup, periods, dict(channels)))

    def _against_period(self, condition: Condition, x: Variable, y: Variable) -> list[Curve]:
        summary = condition.runs[0].summary
        against = "kh" if x.name == "kh" else "period"
        if y.quantity in ("rao", "phase") and y.owner in summary.body_channels:
            theory = self._responses(condition.setup, tuple(summary.body_channels.items()))
            response = theory.curves.get(y.owner)
            if response is None:
                return []
            curve = np.abs(response) if y.quantity == "rao" else broken_at_wraps(np.angle(response, deg=True))
            return [Curve(FULL_THEORY, theory.axis(against), curve, False)]
        if y.owner or not summary.depth:
            return []
        theory = self._waves(condition.setup, summary.depth, condition.kind == "regular" and y.name in _COEFFICIENTS)
        by_model = theory.curves.get(y.name.removesuffix("_corrected"), {})
        return [Curve(model, theory.axis(against), curve, False, valid) for model, (curve, valid) in by_model.items()]

    def curves(self, points: Sequence[Point], x: Variable, y: Variable) -> list[Curve]:
        """Return smooth curves if theory has them for this series, and else its values at the points."""
        first = points[0].condition
        is_dispersion = y.name in ("celerity", "wavelength")
        cases = {point.condition.runs[0].summary.depth if is_dispersion else point.condition.setup for point in points}
        is_one_curve = len(cases) == 1
        curves = []
        if first.setup.depth and "period" in first.values:
            if x.name in (NOMINAL_PERIOD, "period", "kh") and is_one_curve:
                curves = self._against_period(first, x, y)
            elif x.name in _DIMENSIONS and first.kind == "regular" and y.name in ("kr", "kt", "kt_corrected"):
                sizes = np.linspace(min(float(p.x) for p in points), max(float(p.x) for p in points), 13)
                period = float(np.mean([point.condition.values["period"].value for point in points]))
                by_model = theory_against_dimension(first.setup, period, x.name, sizes, y.name[:2])
                curves = [Curve(model, sizes, curve, False, valid) for model, (curve, valid) in by_model.items()]
        return curves or list(_theory_at_points(points, y))


def _points(conditions: Sequence[Condition], x: Variable, y: Variable) -> list[Point]:
    points = []
    for condition in conditions:
        along, value = condition.get(x.name), condition.get(y.name)
        if along is not None and isinstance(value, int | float):
            points.append(
                Point(along, value, condition.values[y.name].u95 if y.name in condition.values else 0.0, condition)
            )
    if any(isinstance(point.x, str) for point in points):
        return [point._replace(x=point.x if isinstance(point.x, str) else f"{point.x:g}") for point in points]
    return sorted(points, key=lambda point: point.x)


def make_charts(
    values: CampaignValues,
    x: Variable,
    ys: Sequence[Variable],
    by: Sequence[Variable] = (),
    conditions: Sequence[Condition] | None = None,
) -> list[Chart]:
    """Return a chart of each of the `ys` that has any point, for all the conditions or for some.

    The charts have the same series. If some conditions have a structure, those without one are in every panel.
    """
    among = [
        condition
        for condition in (values.conditions if conditions is None else conditions)
        if any(_points([condition], x, y) for y in ys)
    ]
    split_by = [_as_factor(variable) for variable in by]
    tested = with_structures(among)
    if x.is_setting and _as_factor(x) not in (NOMINAL_PERIOD, NOMINAL_HEIGHT):
        tested = among
    empties = [condition for condition in among if condition not in tested]
    of_series, of_panels = _split_factors(tested, split_by, _factors(values, tested, x, split_by))
    of_empties = _factors(values, empties, x, [])
    series_names = _names(values, tested, of_series)
    if split_by:
        series_names = {_key(each, of_series): describe_settings(values, each, of_series) for each in tested}
        series_names = dict(sorted(series_names.items(), key=lambda item: _sort_key(item[0])))
    if empties:
        series_names = {key: name or _structure_name(tested[0]) for key, name in series_names.items()}
    theory = _Theory(among)

    def series_of(conditions: Sequence[Condition], y: Variable, name: str, rank: int | None) -> list[Series]:
        points = _points(conditions, x, y)
        return [Series(name, rank, points, theory.curves(points, x, y))] if points else []

    charts = []
    for y in ys:
        baselines = []
        # In an empty flume, Kr and the loss are those of the beach.
        for key, name in _names(values, [] if y.name in ("kr", "loss") else empties, of_empties).items():
            members = [each for each in empties if _key(each, of_empties) == key]
            baselines += series_of(members, y, _empty_flume_name(name, members[0]), None)
        panels = {}
        for panel_key, title in _names(values, tested, of_panels).items():
            in_panel = [each for each in tested if _key(each, of_panels) == panel_key]
            series = []
            for rank, (key, name) in enumerate(series_names.items()):
                series += series_of([each for each in in_panel if _key(each, of_series) == key], y, name, rank)
            if series:
                panels[title if of_panels else ""] = series + baselines
        if panels:
            is_one_number = len(of_series) == 1 and all(isinstance(key[0], int | float) for key in series_names)
            charts.append(Chart(x, y, panels, is_one_number))
    return charts


def charts_of(values: CampaignValues, figure: FigureOptions) -> list[Chart]:
    """Return the charts of a `[[figure]]`. An unknown name raises InputError."""
    x = values.find(figure.x)
    ys = [variable for name in figure.y if (variable := values.find(name))]
    by = [variable for name in figure.by if (variable := values.find(name))]
    for variable in by:
        if not values.variables.get(_as_factor(variable), variable).is_setting:
            raise InputError(f"{variable.name} is a result. Split a figure by a label, a dimension, period or height.")
    return make_charts(values, x, ys, by) if x else []


def figure_notices(values: CampaignValues, figures: Sequence[FigureOptions]) -> list[Notice]:
    """Return a warning for each figure that would be empty. A name that the campaign cannot have raises InputError."""
    notices = []
    for number, figure in enumerate(figures if values.conditions else (), start=1):
        try:
            x, *ys = (values.find(name) for name in (figure.x, *figure.y))
            charts_of(replace(values, conditions=values.conditions[:0]), figure)
        except InputError as error:
            raise InputError(f"[[figure]] {number}: {error} The runs' results are kept for the next try.") from None
        if not (x and any(y and _points(values.conditions, x, y) for y in ys)):
            cause = f"No condition has {join_names(figure.y)} together with {figure.x}, so figure {number} is left out."
            notices.append(Notice("empty_figure", f"{cause} The runs' own results say why a value is missing."))
    return notices
