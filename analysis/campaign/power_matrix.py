"""A converter's power in each sea state, and the energy that it would absorb at a site in a year.

The annual energy follows the method of bins of IEC TS 62600-100 (2012): E = T Σ L J f. Here T is a year. Each bin of
the scatter table has its capture width L, its energy flux J, and its share f of the time. L J / Hm0² changes little
with the height, so it is that which is interpolated: first along the period at each tested height, and then between the
heights. Nothing is extrapolated. A bin that is over half a bin away from the tests counts as zero.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ..signal.uncertainty import Measured
from .rows import Row, value_and_u95
from .run_summary import FlumeSetup
from .scatter_table import HOURS_PER_YEAR, PeriodName, ScatterTable
from .series import describe_settings, setup_factors
from .variables import NOMINAL_HEIGHT, NOMINAL_PERIOD, CampaignValues, Condition, Scaling

ABSORBED = "power.absorbed"
CAPTURE_WIDTH = "power.capture_width"


@dataclass(frozen=True, eq=False)
class PowerMatrix:
    """The `seas` in which one set-up absorbed power. Its `name` says how it differs from the other set-ups."""

    name: str
    seas: Sequence[Condition]

    @property
    def setup(self) -> FlumeSetup:
        """The structure and the water."""
        return self.seas[0].setup

    def levels(self, setting: str) -> dict[float, list[Condition]]:
        """Return the seas by their nominal height or period, in rising order."""
        by_level = defaultdict(list)
        for sea in self.seas:
            by_level[float(sea.settings[setting])].append(sea)
        return dict(sorted(by_level.items()))


def sea_value(sea: Condition, name: str) -> float:
    """Return the mean over a condition's runs of one of the values in a `SeaSummary`."""
    return float(np.mean([getattr(run.summary.sea, name) or np.nan for run in sea.runs if run.summary.sea]))


def power_matrices(values: CampaignValues) -> list[PowerMatrix]:
    """Return a matrix for each set-up that absorbed power in a sea whose incident waves are known."""
    seas = [
        each
        for each in values.conditions
        if {ABSORBED, CAPTURE_WIDTH} <= each.values.keys()
        and {NOMINAL_HEIGHT, NOMINAL_PERIOD} <= each.settings.keys()
        and any(run.summary.sea for run in each.runs)
    ]
    factors = setup_factors(values, seas)
    by_name = defaultdict(list)
    for sea in seas:
        by_name[describe_settings(values, sea, factors)].append(sea)
    return [PowerMatrix(name, members) for name, members in by_name.items()]


def power_rows(matrix: PowerMatrix, scaling: Scaling | None) -> list[Row]:
    """Return a row for each sea state, in the model and at full scale."""

    def at_full_scale(value: Measured) -> Measured | None:
        return (value * scaling.factor(value.unit, matrix.setup)).measured(value.unit, "") if scaling else None

    rows = []
    for sea in matrix.seas:
        hm0, te = sea_value(sea, "hm0"), sea_value(sea, "te")
        row = {"condition": sea.number, "hm0": hm0, "te": te, "tp": sea_value(sea, "tp")}
        row |= value_and_u95("absorbed", sea.values[ABSORBED])
        row |= value_and_u95("capture_width", sea.values[CAPTURE_WIDTH])
        row["full_hm0"] = hm0 * scaling.factor("m", matrix.setup) if scaling else None
        row["full_te"] = te * scaling.factor("s", matrix.setup) if scaling else None
        row |= value_and_u95("full_absorbed", at_full_scale(sea.values[ABSORBED]))
        row |= value_and_u95("full_capture_width", at_full_scale(sea.values[CAPTURE_WIDTH]))
        rows.append(row | {"simulated": sea.runs[0].summary.simulated})
    return rows


class _TestedHeight(NamedTuple):
    """The seas of one height at full scale. `yields` has the power over Hm0² (W/m²) at each period, and its u95."""

    hm0: float
    periods: Floats
    yields: Floats


def _tested_heights(matrix: PowerMatrix, period_name: PeriodName, scaling: Scaling) -> list[_TestedHeight]:
    heights = []
    for seas in matrix.levels(NOMINAL_HEIGHT).values():
        seas = sorted(seas, key=lambda sea: sea_value(sea, period_name))
        hm0 = np.array([sea_value(sea, "hm0") for sea in seas])
        flux = np.array([sea_value(sea, "flux") for sea in seas])
        widths = np.array([(sea.values[CAPTURE_WIDTH].value, sea.values[CAPTURE_WIDTH].u95) for sea in seas]).T
        periods = np.array([sea_value(sea, period_name) for sea in seas]) * scaling.factor("s", matrix.setup)
        yields = widths * flux / hm0**2 * scaling.factor("W/m²", matrix.setup)
        heights.append(_TestedHeight(float(hm0.mean()) * scaling.factor("m", matrix.setup), periods, yields))
    return sorted(heights, key=lambda tested: tested.hm0)


def _power_in_bin(heights: Sequence[_TestedHeight], hm0: float, period: float, bins: tuple[float, float]) -> Floats:
    """Return the power (W) in a sea state and its u95. Both are NaN if the tests do not cover it."""
    height_reach, period_reach = np.array(bins) / 2
    covering = [each for each in heights if each.periods[0] - period_reach <= period <= each.periods[-1] + period_reach]
    if not covering or not covering[0].hm0 - height_reach <= hm0 <= covering[-1].hm0 + height_reach:
        return np.full(2, np.nan)
    tested = [each.hm0 for each in covering]
    at_period = np.array([[np.interp(period, each.periods, row) for row in each.yields] for each in covering])
    return hm0**2 * np.array([np.interp(hm0, tested, row) for row in at_period.T])


def annual_energy_row(matrix: PowerMatrix, scatter: ScatterTable, scaling: Scaling) -> Row:
    """Return the mean power and the energy of a year. The seas share their sensors, so their errors are added."""
    heights = _tested_heights(matrix, scatter.period_name, scaling)
    bins = zip(scatter.hm0, scatter.period, strict=True)
    powers = np.reshape([_power_in_bin(heights, hm0, period, scatter.bins) for hm0, period in bins], (-1, 2))
    share = np.array(scatter.share)
    covered = np.isfinite(powers[:, 0]) & (share > 0)
    resource = share * np.square(scatter.hm0) * scatter.period
    power = energy = None
    if covered.any():
        mean, u95 = (share[covered] @ powers[covered]).tolist()
        power = Measured(mean, u95, "W", "")
        energy = (power * (3600 * HOURS_PER_YEAR)).measured("J", "")
    return {
        "set_up": matrix.name or matrix.seas[0].settings["set_up"],
        **value_and_u95("mean_power", power),
        **value_and_u95("annual_energy", energy),
        "time_covered": float(share[covered].sum()),
        "energy_covered": float(resource[covered].sum() / resource.sum()) if resource.any() else 0.0,
        "reason": ""
        if power
        else f"No sea state of {scatter.source} is among those that were tested. Check the scale.",
        "simulated": matrix.seas[0].runs[0].summary.simulated,
    }
