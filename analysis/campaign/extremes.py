"""The extreme loads of a sea state, from the peaks of all the seeds with which it was run.

The most probable maximum in a storm of N waves is the level that one of them exceeds on average (Ochi, 1981). It is
read from a tail that is fitted to the pooled peaks. By Froude's law, three hours at a scale of 1:λ last 3/√λ hours.
"""

from collections.abc import Sequence
from math import hypot, sqrt

import numpy as np

from ...theory.waves.froude import froude_factor
from ..loads.tails import MIN_TAIL_PEAKS, Estimate, fit_tail, mean_of_highest, peak_exceeded_by
from .campaign_file import Campaign
from .conditions import Repeats, counted_runs
from .rows import Row
from .run_summary import PeakSample
from .runs import CampaignRun, describe_setup

STORM_SECONDS = 3 * 3600.0
# Two runs had the same seed if this share of their highest waves came at the same times, after one shift.
SAME_SEED_SHARE = 0.7


def _is_same_seed(run: CampaignRun, other: CampaignRun) -> bool:
    times = np.array(run.summary.highest_wave_times)
    shifts = np.sort(np.subtract.outer(times, other.summary.highest_wave_times).ravel())
    if not shifts.size:
        return False
    half_period = (run.wave("period") or 0.0) / 2
    coinciding = np.searchsorted(shifts, shifts + half_period) - np.arange(shifts.size)
    return bool(coinciding.max() >= SAME_SEED_SHARE * times.size)


def _one_run_for_each_seed(runs: Sequence[CampaignRun]) -> list[CampaignRun]:
    """Return the first run of each seed. The same waves again would make the extremes seem better known."""
    different: list[CampaignRun] = []
    for run in runs:
        if not any(_is_same_seed(run, other) for other in different):
            different.append(run)
    return different


def repeats_of_one_seed(runs: Sequence[CampaignRun]) -> list[CampaignRun]:
    """Return the runs of the seed that was repeated most often. Only a sea has seeds, so other runs all count."""
    if not all(run.summary.kind == "irregular" for run in runs):
        return list(runs)
    by_seed = ([run for run in runs if _is_same_seed(run, first)] for first in _one_run_for_each_seed(runs))
    return max(by_seed, key=len, default=[])


def _pooled_values(samples: Sequence[PeakSample], scale: float | None) -> dict[str, Estimate | str]:
    """Return each extreme value with its sampling error, or the reason why there is none."""
    peaks = np.concatenate([sample.peaks for sample in samples])
    saturated = np.concatenate([sample.saturated for sample in samples]).astype(bool)
    waves = sum(sample.waves for sample in samples)
    too_few = f"The {waves} waves and their {peaks.size} peaks are too few for this value. Run more seeds."
    values: dict[str, Estimate | str] = {
        "peak_2pc": peak_exceeded_by(0.02, peaks, waves) or too_few,
        "peak_250": mean_of_highest(1 / 250, peaks, waves) or too_few,
    }
    # These say how many of the highest peaks may be saturated before a value depends on their size.
    for name, allowed in (("peak_2pc", int(0.02 * waves) - 1), ("peak_250", 0)):
        value = values[name]
        if isinstance(value, Estimate) and np.count_nonzero(saturated) > allowed:
            values[name] = f"The sensor saturated, so {value.value:.4g} {samples[0].unit} is only a lower bound."

    tail = fit_tail(peaks, waves, saturated)
    if not scale:
        values["most_probable_maximum"] = "Three hours at full size need the model's `scale`."
    elif not tail:
        values["most_probable_maximum"] = f"A tail needs over {MIN_TAIL_PEAKS} whole peaks. Run more seeds."
    else:
        mean_period = sum(sample.waves * sample.wave_period for sample in samples) / waves
        values["most_probable_maximum"] = tail.most_probable_maximum(STORM_SECONDS / sqrt(scale) / mean_period)
    return values


def _rows_of_channel(channel: str, runs: Sequence[CampaignRun], campaign: Campaign) -> list[Row]:
    samples = [run.summary.peaks[channel] for run in runs]
    unit = samples[0].unit
    gain_u95 = max(sample.gain_u95 for sample in samples)
    to_full_size = None
    if campaign.scale:
        to_full_size = froude_factor(unit, campaign.scale, campaign.sea_density / runs[0].setup.density)
    rows = []
    for name, outcome in _pooled_values(samples, campaign.scale).items():
        value = u95 = None
        if isinstance(outcome, Estimate):
            value = outcome.value
            u95 = hypot(outcome.u95, gain_u95 * value)
        row = {
            "condition": runs[0].condition,
            "group": runs[0].listing.group,
            "set_up": describe_setup(runs[0].setup),
            "runs": " ".join(run.listing.slug for run in runs),
            "seeds": len(runs),
            "waves": sum(sample.waves for sample in samples),
            "channel": channel,
            "quantity": name,
            "value": value,
            "u95": u95,
            "unit": unit,
            "reason": outcome if isinstance(outcome, str) else "",
            "full_value": value * to_full_size if value is not None and to_full_size else None,
            "full_u95": u95 * to_full_size if u95 is not None and to_full_size else None,
            "simulated": runs[0].summary.simulated,
        }
        rows.append(row)
    return rows


def extreme_rows(repeats: Repeats, campaign: Campaign) -> list[Row]:
    """Return the pooled extremes of each channel in one sea state. They are heights above the static level."""
    runs = counted_runs(repeats)
    rows = []
    for channel in dict.fromkeys(channel for run in runs for channel in run.summary.peaks):
        seeds = _one_run_for_each_seed([run for run in runs if channel in run.summary.peaks])
        rows += _rows_of_channel(channel, seeds, campaign)
    return rows
