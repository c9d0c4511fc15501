"""What a campaign has found, in a few sentences. Each is made only from its measured values."""

from collections.abc import Iterator, Sequence
from math import hypot

import numpy as np

from ...plumbing import format_count, join_names
from ..campaign import main_results
from ..campaign.aggregation import AggregatedCampaign
from ..campaign.runs import FAILED, WARNING, describe_setup
from ..campaign.series import describe_waves, setup_names
from ..campaign.theory_curves import FULL_THEORY
from ..campaign.variables import (
    WAVE_KINDS,
    CampaignValues,
    Condition,
    Scaling,
    Variable,
    with_structures,
)
from ..results.sea import TARGET_TOLERANCE
from ..signal.uncertainty import format_with_u95
from .tables.campaign import shown_unit, value_text
from .tables.cells import in_sentence

# No more results than this get a sentence.
_MAX_RESULTS = 6
# Up to this many set-ups are each described.
_MAX_DESCRIBED_SETUPS = 2
_JOULES_PER_MWH = 3.6e9


def _span(numbers: Sequence[float], unit: str) -> str:
    low, high = (f"{number:.3g}" for number in (min(numbers), max(numbers)))
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def _what_was_tested(values: CampaignValues, scaling: Scaling | None) -> Iterator[str]:
    parts = []
    for kind, words in WAVE_KINDS.items():
        conditions = [each for each in values.conditions if each.kind == kind]
        periods = [each.values["period"].value for each in conditions if "period" in each.values]
        heights = [
            1000 * each.values["incident_height"].value for each in conditions if "incident_height" in each.values
        ]
        period, height = ("Tp", "Hm0") if kind == "irregular" else ("periods", "heights")
        ranges = [f"{period} of {_span(periods, 's')}"] if periods else []
        ranges += [f"{height} of {_span(heights, 'mm')}"] if heights else []
        if ranges:
            parts.append(f"{words} with {' and '.join(ranges)}")
    if not parts:
        return
    setups = dict.fromkeys(describe_setup(each.setup) for each in values.conditions if each.setup.structure)
    names = set(setup_names(values).values())
    where = f" in {format_count(len(names), 'set-up')}" if len(names) > 1 else ""
    described = f" The structure: {'; '.join(setups)}." if 0 < len(setups) <= _MAX_DESCRIBED_SETUPS else ""
    at_scale = f" The scale is 1:{scaling.scale:g}." if scaling else ""
    yield f"The tests had {join_names(parts)}{',' if where else ''}{where}.{described}{at_scale}"


def _subject(variable: Variable) -> str:
    label = variable.label.replace("Peak, ", "peak ")
    if variable.name.startswith("channels."):
        label = f"{label.removeprefix('peak ')} peak" if label.startswith("peak ") else in_sentence(label)
        return f"The {label} of {variable.owner}"
    return label if label in ("Kr", "Kt") else f"The {in_sentence(label)}"


def _describe_extreme(values: CampaignValues, condition: Condition, variable: Variable, scaling: Scaling | None) -> str:
    """Return one condition's value with its unit, at full scale too, and what set that condition apart."""
    text = f"{value_text(condition, variable)} {shown_unit(variable).symbol}".strip()
    if scaling and not np.isclose(scaling.factor(variable.unit, condition.setup), 1):
        text += f", or {value_text(condition, variable, scaling)} {shown_unit(variable, scaling).symbol} at full scale"
    with_value = [each for each in values.conditions if variable.name in each.values]
    names = setup_names(values)
    setup = names[condition] if len({names[each] for each in with_value if each.setup.structure}) > 1 else ""
    place = ", ".join(filter(None, (setup, describe_waves(values, condition, with_value))))
    return f"{text} ({place})" if place else text


def _agreement_with_theory(conditions: Sequence[Condition], variable: Variable) -> str:
    """Return in how many conditions the full theory agrees with the measured value, within their uncertainty."""
    pairs = [
        (each.values[variable.name], predicted)
        for each in conditions
        if (predicted := each.theory.get(variable.name, {}).get(FULL_THEORY)) and predicted.valid
    ]
    if not pairs:
        return ""
    agreeing = sum(
        abs(measured.value - predicted.value) <= hypot(measured.u95, predicted.u95) for measured, predicted in pairs
    )
    if len(pairs) == 1:
        return f" It {'agrees' if agreeing else 'does not agree'} with linear theory within the uncertainty."
    unit = shown_unit(variable)
    largest = max(abs(measured.value - predicted.value) for measured, predicted in pairs) * unit.factor
    count = f"all {len(pairs)}" if agreeing == len(pairs) else f"{agreeing} of {len(pairs)}"
    difference = f"{largest:.2g} {unit.symbol}".strip()
    return (
        f" It agrees with linear theory in {count} conditions, within the uncertainties of both. The largest "
        f"difference is {difference}."
    )


def _describe_result(values: CampaignValues, variable: Variable, scaling: Scaling | None) -> str:
    conditions = with_structures([each for each in values.conditions if variable.name in each.values])
    by_size = sorted(conditions, key=lambda each: each.values[variable.name].value)
    lowest, highest = (_describe_extreme(values, by_size[end], variable, scaling) for end in (0, -1))
    if len(conditions) == 1:
        finding = f"is {highest}"
    else:
        finding = f"reaches {highest}" if variable.owner else f"is from {lowest} to {highest}"
    return f"{_subject(variable)} {finding}.{_agreement_with_theory(conditions, variable)}"


def _annual_energy_findings(aggregated: AggregatedCampaign) -> Iterator[str]:
    """Yield a sentence on the energy that each set-up would absorb in a year."""
    rows = aggregated.tables["annual_energy"]
    for row in rows:
        assert aggregated.scatter
        which = f" ({row['set_up']})" if len(rows) > 1 else ""
        if row["reason"]:
            yield f"There is no annual energy{which}. {row['reason']}"
            continue
        energy = format_with_u95(row["annual_energy"] / _JOULES_PER_MWH, row["annual_energy_u95"] / _JOULES_PER_MWH)
        power = format_with_u95(row["mean_power"] / 1000, row["mean_power_u95"] / 1000)
        yield (
            f"In the seas of {aggregated.scatter.source}, the prototype{which} would absorb {energy} MWh a year, which "
            f"is a mean of {power} kW. This counts only the sea states that the tests cover. They last for "
            f"{100 * row['time_covered']:.0f} % of the year, and have {100 * row['energy_covered']:.0f} % of the wave "
            "energy in that table."
        )


def _quality_findings(aggregated: AggregatedCampaign) -> Iterator[str]:
    if targets := aggregated.tables["targets"]:
        hits = sum(row["on_target"] for row in targets)
        count = f"all {len(targets)}" if hits == len(targets) > 1 else f"{hits} of {len(targets)}"
        yield f"The waves were within {100 * TARGET_TOLERANCE:g} % of their target in {count} runs that measured them."
    statuses = [run.status for run in aggregated.runs]
    problems = [f"{format_count(statuses.count(FAILED), 'run')} could not be analysed"] * (FAILED in statuses)
    if warned := statuses.count(WARNING):
        have = "has a warning" if warned == 1 else "have warnings"
        problems.append(f"{warned} of {format_count(len(statuses), 'run')} {have}")
    yield f"{', and '.join(problems)}." if problems else "No run has a warning."


def findings(aggregated: AggregatedCampaign) -> list[str]:
    """Return what was tested, the range of each main result beside theory, and how far the runs can be trusted."""
    values = aggregated.values
    scaling = Scaling.of(aggregated.campaign)
    results = main_results.leading_results(values)[:_MAX_RESULTS]
    return [
        *_what_was_tested(values, scaling),
        *_annual_energy_findings(aggregated),
        *(_describe_result(values, variable, scaling) for variable in results),
        *_quality_findings(aggregated),
    ]
