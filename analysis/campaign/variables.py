"""All that was set and all that was measured in each condition of a campaign, by the names that a figure can use."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from math import pi
from typing import Self

import numpy as np

from ...plumbing import InputError, join_names
from ...tank.setup.units import split_unit
from ...theory.waves.froude import froude_factor
from ..prediction import full_model_name
from ..results.channels import ChannelResult
from ..results.quantities import quantities_of
from ..results.result import MEASURED, PARTS
from ..results.sea import IncidentWaves
from ..signal.directional_spectra import wrap_degrees
from ..signal.uncertainty import Measured
from .campaign_file import Campaign
from .conditions import Repeats, counted_runs, mean_over_runs
from .labels import comparable_value, defines_condition, target_of
from .quantities import CAMPAIGN_QUANTITIES
from .rows import Row
from .run_summary import FlumeSetup
from .runs import WARNING, CampaignRun, describe_setup, relative_difference
from .theory_curves import FULL_THEORY

Setting = float | str
# These are the period and the height that were asked for or, with no target, the measured ones without their scatter.
NOMINAL_PERIOD = "target_period"
NOMINAL_HEIGHT = "target_height"
# This is the owner of a label, whose unit is the user's own and need not be SI.
LABEL = "a label"
WAVE_KINDS = {"regular": "regular waves", "irregular": "irregular waves", "burst": "bursts"}
_IN_METRES = (
    "x",
    "length",
    "height",
    "draft",
    "bilge",
    "freeboard",
    "grain",
    "stem_width",
    "base",
    "width",
    "gyration",
)
# Of the keys of a structure, these are the first to be chosen to tell two set-ups apart.
_MAIN_KEYS = ("kind", "height", "draft", "length")
# A label with one of these names, or with that of a result, has `label` in front of it.
_TAKEN_NAMES = ("kind", "simulated", "depth", "current", "bed", "group", "set_up", "blockage", "kh", "te", "steepness")
_EXTREME_OF = {"maximum": max, "height_max": max, "crest_max": max, "largest": max, "minimum": min}
_ALIASES = {"discharge": "overtopping.discharge", "hm0": "incident_height", "tp": "period"}


@dataclass(frozen=True)
class Variable:
    """Something that was measured or, if it `is_setting`, chosen by the user. The `unit` is in SI, and empty if none.

    The `owner` of a value is its channel, its probe, or a part of the result such as `power`.
    """

    name: str
    label: str
    unit: str = ""
    is_setting: bool = False
    owner: str = ""

    @property
    def quantity(self) -> str:
        """The name without its owner."""
        return self.name.rpartition(".")[2]


@dataclass(frozen=True)
class Scaling:
    """Froude's law for a model of 1:`scale`, whose prototype is in water of this `sea_density` (kg/m³)."""

    scale: float
    sea_density: float

    @classmethod
    def of(cls, campaign: Campaign) -> Self | None:
        """Return the campaign's scaling, if it has a scale."""
        return cls(campaign.scale, campaign.sea_density) if campaign.scale else None

    def factor(self, unit: str, setup: FlumeSetup) -> float:
        """Return the prototype's value over the model's, for a value in this SI unit."""
        return froude_factor(unit, self.scale, self.sea_density / setup.density)


@dataclass(frozen=True)
class Predicted:
    """What a model predicts for a condition's own waves, and whether they are within its range.

    `u95` is what the errors of the set-up, and of the damping by the walls, may do to it.
    """

    value: float
    valid: bool = True
    u95: float = 0.0


@dataclass(frozen=True, eq=False)
class Condition:
    """One test condition. `values` are the means over its `runs`, and `theory` has each model's prediction of some.

    The values that are named in `lower_bounds` come from a saturated sensor.
    """

    number: int
    runs: Sequence[CampaignRun]
    settings: Mapping[str, Setting]
    values: Mapping[str, Measured]
    theory: Mapping[str, Mapping[str, Predicted]]
    lower_bounds: frozenset[str]

    @property
    def setup(self) -> FlumeSetup:
        """The structure and the water."""
        return self.runs[0].setup

    @property
    def kind(self) -> str | None:
        """The kind of its runs."""
        return self.runs[0].summary.kind

    @property
    def doubtful(self) -> bool:
        """Whether any of its runs has a warning."""
        return any(run.status == WARNING for run in self.runs)

    def get(self, name: str) -> Setting | None:
        """Return the setting or the mean value of this name, if the condition has it."""
        return self.values[name].value if name in self.values else self.settings.get(name)


@dataclass(frozen=True, eq=False)
class CampaignValues:
    """The `conditions` of a campaign, and the `variables` that any of them has. The settings come first."""

    conditions: Sequence[Condition]
    variables: Mapping[str, Variable] = field(repr=False)

    def find(self, name: str) -> Variable | None:
        """Return the variable that a user has named, or None if it is a result that no condition has.

        A name may lack its first parts, as `heave.rao` does, if only one variable ends in that way.
        """
        wanted = name.strip().casefold()
        by_name = {key.casefold(): variable for key, variable in self.variables.items()}
        by_label = {split_unit(key)[0]: variable for key, variable in by_name.items() if variable.is_setting}
        if found := by_name.get(wanted) or by_label.get(wanted) or by_name.get(_ALIASES.get(wanted, "")):
            return found
        endings = [variable for key, variable in by_name.items() if key.endswith(f".{wanted}")]
        settings = [variable for variable in endings if variable.is_setting]
        target = target_of(name.strip())
        is_label = any(
            name.strip() == split_unit(label)[0] for each in self.conditions for label in each.runs[0].labels
        )
        if target and (is_label or not settings):
            return self.variables.get(f"target_{target}")
        if len(settings) == 1 or len(endings) == 1:
            return (settings or endings)[0]
        if endings:
            raise InputError(f"{name} could be {join_names(each.name for each in endings)}. Give one of those names.")
        if wanted in (*MEASURED, *CAMPAIGN_QUANTITIES, *_ALIASES):
            return None
        similar = get_close_matches(wanted, self.variables, n=1)
        hint = f"Did you mean {similar[0]}?" if similar else f"It has {join_names(self.variables, most=40)}."
        raise InputError(f"The campaign has no result, label or dimension that is called {name}. {hint}")


def with_structures(conditions: Sequence[Condition]) -> Sequence[Condition]:
    """Return the conditions that have a structure or, if none has, all of them."""
    return [condition for condition in conditions if "structure.kind" in condition.settings] or conditions


def _as_setting(value: object, others: list[object]) -> Setting:
    """Return a number or a word as it is. Anything longer, such as a bed, is numbered among the `others`."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float | str):
        return value
    if isinstance(value, tuple) and len(value) <= 3 and not any(isinstance(item, tuple) for item in value):
        return ", ".join(item if isinstance(item, str) else f"{item:g}" for item in value) or "none"
    if value not in others:
        others.append(value)
    return f"no. {others.index(value) + 1}"


def _blockage(setup: FlumeSetup) -> float | None:
    """Return the share of the depth that a structure fills."""
    structure = setup.structure
    if not (structure and setup.depth) or structure.kind in ("wall", "mound") or setup.bed:
        return None
    extent = structure.draft or structure.height
    return round(extent / setup.depth, 6) if extent else None


def _settings_of(run: CampaignRun, condition_labels: tuple[str, ...] | None) -> Iterator[tuple[Variable, object]]:
    """Yield all that may differ between set-ups, in the order in which it is chosen to tell them apart."""
    setup = run.setup
    kind = run.summary.kind or ""
    yield Variable("kind", ""), WAVE_KINDS.get(kind, kind)
    yield Variable("simulated", ""), "simulated" if run.summary.simulated else "measured"
    yield Variable("depth", "depth", "m"), setup.depth or None
    yield Variable("current", "current", "m/s"), setup.current
    yield Variable("bed", "bed"), setup.bed or "level"
    for table, keys in (("structure", setup.structure), ("body", setup.body)):
        for key in sorted(type(keys).model_fields if keys else (), key=lambda key: (*_MAIN_KEYS, key).index(key)):
            label = "" if key == "kind" else f"{table} {key.replace('_', ' ')}"
            yield Variable(f"{table}.{key}", label, "m" if key in _IN_METRES else ""), getattr(keys, key)
    for label, text in run.labels.items():
        if text and defines_condition(label, condition_labels):
            name, unit = split_unit(label)
            value = comparable_value(text)
            own_name = f"label {label}" if label in _TAKEN_NAMES or label in MEASURED else label
            yield Variable(own_name, name, unit or "", owner=LABEL), value if isinstance(value, float) else text
    yield Variable("group", ""), run.listing.group or None
    yield Variable("set_up", ""), describe_setup(setup)
    yield Variable("blockage", "blockage"), _blockage(setup)


def _plain(value: float | None) -> Measured | None:
    return None if value is None else Measured(value, 0.0, "", "")


def _values_of(run: CampaignRun) -> Iterator[tuple[Variable, Measured | None]]:
    """Yield all that a run has measured, and the usual ratios that follow by linear theory."""
    summary = run.summary
    for name, quantity in {**MEASURED, **CAMPAIGN_QUANTITIES}.items():
        if name in run.values:
            yield Variable(name, quantity.label, quantity.unit or ""), run.values[name]
    for name, value in summary.incident_waves.items():
        yield Variable(name, quantities_of(IncidentWaves)[name].label, value.unit), value
    yield Variable("te", "Tm-1,0", "s"), _plain(summary.sea.te if summary.sea else None)
    yield Variable("kh", "kh"), _plain(summary.kh)
    if summary.kh and summary.depth:
        wavelength = 2 * pi * summary.depth / summary.kh
        height = run.wave("height")
        length = run.setup.structure.length if run.setup.structure else None
        yield Variable("steepness", "Steepness H/L"), _plain(height and height / wavelength)
        yield Variable("relative_length", "Length / wavelength"), _plain(length and length / wavelength)
    for name, probe in summary.probes.items():
        yield Variable(f"probes.{name}.kd", "Kd", owner=name), probe.kd
        yield Variable(f"probes.{name}.kd_corrected", "Kd, corrected", owner=name), run.corrected_kd.get(name)
    for response in summary.responses:
        part = ChannelResult if response.channel in summary.channel_kinds else PARTS[response.channel]
        quantity = quantities_of(part).get(response.quantity)
        if quantity and response.value:
            unit = "" if response.value.unit == "1" else response.value.unit
            name = _response_name(run, response.channel, response.quantity)
            yield Variable(name, quantity.label, unit, owner=response.channel), response.value


def _response_name(run: CampaignRun, owner: str, quantity: str) -> str:
    return f"channels.{owner}.{quantity}" if owner in run.summary.channel_kinds else f"{owner}.{quantity}"


def _theory_of(run: CampaignRun) -> Iterator[tuple[str, str, Predicted]]:
    """Yield the name of each value that a model predicts, the name of the model, and its prediction."""
    full_name = full_model_name(run.summary.models)
    for name, model in run.summary.models.items():
        for quantity, value in model.predicted.items():
            if value is not None:
                shown = FULL_THEORY if name in (full_name, "linear") else name
                yield quantity, shown, Predicted(value, model.valid, model.u95.get(quantity, 0.0))
                if quantity == "kt" and run.setup.structure and model.without_damping is not None:
                    yield "kt_corrected", shown, Predicted(model.without_damping, model.valid)
    for response in run.summary.responses:
        if response.theory is not None:
            model = {"wall": "Goda's formula", "overtopping": "EurOtop's mean"}.get(response.channel, FULL_THEORY)
            model = "EurOtop's mean" if response.quantity == "peak_2pc" else model
            yield _response_name(run, response.channel, response.quantity), model, Predicted(response.theory)


def _mean(values: Sequence[Measured]) -> Measured:
    """Return the mean over the repeats. Angles are first brought to the same side of ±180°."""
    if values[0].unit != "deg":
        return mean_over_runs(values)
    first = values[0].value
    mean = mean_over_runs([replace(each, value=first + float(wrap_degrees(each.value - first))) for each in values])
    return replace(mean, value=float(wrap_degrees(mean.value)))


def _over_repeats(runs: Sequence[CampaignRun]) -> dict[Variable, Measured]:
    """Return the mean of each value over the runs. Of a maximum or a minimum, it is the most extreme one."""
    by_variable = defaultdict(list)
    for run in runs:
        for variable, value in _values_of(run):
            if value:
                by_variable[variable].append(value)
    combined = {}
    for variable, values in by_variable.items():
        extreme = _EXTREME_OF.get(variable.quantity)
        combined[variable] = extreme(values, key=float) if extreme else _mean(values)
    return combined


def _pooled_value(extreme: Row) -> tuple[Variable, Measured]:
    """Return a row of the table of extremes as a variable and its value."""
    quantity = {**quantities_of(ChannelResult), **CAMPAIGN_QUANTITIES}[extreme["quantity"]]
    name = f"channels.{extreme['channel']}.{extreme['quantity']}"
    value = Measured(extreme["value"], extreme["u95"], extreme["unit"], "the peaks of all the seeds")
    return Variable(name, quantity.label, extreme["unit"], owner=extreme["channel"]), value


def _mean_theory(runs: Sequence[CampaignRun]) -> dict[str, dict[str, Predicted]]:
    """Return each model's mean prediction over the runs, by the name of the value."""
    predictions = defaultdict(list)
    for run in runs:
        for name, model, predicted in _theory_of(run):
            predictions[name, model].append(predicted)
    theory: dict[str, dict[str, Predicted]] = defaultdict(dict)
    for (name, model), repeats in predictions.items():
        theory[name][model] = replace(repeats[0], value=float(np.mean([each.value for each in repeats])))
    return dict(theory)


def _lower_bounds(runs: Sequence[CampaignRun]) -> frozenset[str]:
    bounds = ((run, response) for run in runs for response in run.summary.responses if response.is_lower_bound)
    return frozenset(_response_name(run, response.channel, response.quantity) for run, response in bounds)


def _nominal_values(conditions: Sequence[Sequence[CampaignRun]], wave_property: str) -> list[float | None]:
    """Return each condition's target `period` or `height`. Without one, measured values that agree get one value."""
    targets = [runs[0].targets.get(wave_property) or runs[0].played_target(wave_property) for runs in conditions]
    measured = [
        (float(np.mean(values)), index)
        for index, runs in enumerate(conditions)
        if not targets[index] and (values := [value for run in runs if (value := run.wave(wave_property))])
    ]
    levels: list[list[tuple[float, int]]] = []
    for value, index in sorted(measured):
        tolerance = conditions[index][0].tolerance(wave_property, labelled=False)
        if levels and relative_difference(value, levels[-1][0][0]) <= tolerance:
            levels[-1].append((value, index))
        else:
            levels.append([(value, index)])
    for level in levels:
        for _, index in level:
            targets[index] = float(f"{np.mean([value for value, _ in level]):.3g}")
    return targets


def campaign_values(
    conditions: Sequence[Repeats], condition_labels: tuple[str, ...] | None, extremes: Sequence[Row]
) -> CampaignValues:
    """Return the settings and the values of these conditions. The pooled `extremes` take the place of mean peaks."""
    counted = [counted_runs(repeats) for repeats in conditions]
    nominal = {
        Variable(NOMINAL_PERIOD, "T", "s", is_setting=True): _nominal_values(counted, "period"),
        Variable(NOMINAL_HEIGHT, "H", "m", is_setting=True): _nominal_values(counted, "height"),
    }
    pooled = defaultdict(list)
    for row in extremes:
        if row["value"] is not None and (row["seeds"] > 1 or row["quantity"] in CAMPAIGN_QUANTITIES):
            pooled[row["condition"]].append(_pooled_value(row))

    of_settings: dict[str, Variable] = {}
    of_values: dict[str, Variable] = {}
    long_values: dict[str, list[object]] = defaultdict(list)
    described = []
    for number, runs in enumerate(counted, start=1):
        waves = ((variable, each[number - 1]) for variable, each in nominal.items())
        settings = {}
        for variable, setting in (*_settings_of(runs[0], condition_labels), *waves):
            if setting is not None:
                of_settings.setdefault(variable.name, replace(variable, is_setting=True))
                settings[variable.name] = _as_setting(setting, long_values[variable.name])
        values = _over_repeats(runs) | dict(pooled[number])
        of_values |= {variable.name: variable for variable in values if variable.name not in of_values}
        by_name = {variable.name: value for variable, value in values.items()}
        described.append(Condition(number, runs, settings, by_name, _mean_theory(runs), _lower_bounds(runs)))
    return CampaignValues(described, of_settings | of_values)
