"""Correcting Kt and Kd for the flume's own damping, with empty-flume runs of the same wave as baselines.

    Kt corrected = Kt / mean(Kt of the baselines, between the same probes)
    Kd corrected = Kd / mean(Kd of the baselines, at the same probe)

The errors of a run and of its baselines are taken to be independent.
"""

from collections.abc import Mapping, Sequence

from ...plumbing import Notice, join_names
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..results.notices import needs_review
from ..signal.uncertainty import Measured
from .conditions import Repeats, counted_runs, find_copies, is_copy, mean_over_runs
from .run_summary import RunSummary
from .runs import OK, CampaignRun, ProbeGroups, ProbePositions

# More baselines than this do not improve the correction.
MAX_BASELINES = 20


def _is_baseline_for(empty: CampaignRun, run: CampaignRun) -> bool:
    """Return whether an empty-flume run had the same wave in the same water."""
    return not empty.setup.structure and empty.has_water_of(run) and run.has_wave_of(empty)


def _positions_in(summary: RunSummary, group: str) -> ProbePositions:
    """Return the probes of a group that had waves. The others had no part in Kt."""
    working = [(name, probe.x) for name, probe in summary.probes.items() if probe.group == group and probe.hm0]
    return tuple(sorted(working))


def _probe_groups(summary: RunSummary) -> ProbeGroups:
    return _positions_in(summary, UPSTREAM), _positions_in(summary, DOWNSTREAM)


def _empty_conditions(conditions: Sequence[Repeats]) -> list[Repeats]:
    return [repeats for repeats in conditions if not repeats[0].setup.structure]


def regroupings_needed(conditions: Sequence[Repeats]) -> list[tuple[CampaignRun, ProbeGroups]]:
    """Return the empty-flume runs that must be analysed again, each with the probe groups to use.

    Kt and the transmission that it is divided by must be measured between the same probes, and in the same way.
    """
    needed = []
    for empties in _empty_conditions(conditions):
        to_correct = [run for repeats in conditions if _is_baseline_for(empties[0], repeats[0]) for run in repeats]
        all_groups = dict.fromkeys(_probe_groups(run.summary) for run in to_correct)
        copies = find_copies(empties)
        for empty in empties:
            if empty in copies:
                continue
            positions = {(name, probe.x) for name, probe in empty.summary.probes.items()}
            for groups in all_groups:
                upstream, downstream = groups
                if upstream and groups != _probe_groups(empty.summary) and positions.issuperset(upstream + downstream):
                    needed.append((empty, groups))
    return needed


def _with_groups_of(run: CampaignRun, empty: CampaignRun) -> RunSummary | None:
    """Return the empty run's result with the probe groups of this run, or None if it lacks one of those probes."""
    groups = _probe_groups(run.summary)
    summary = empty.regrouped.get(groups, empty.summary)
    return summary if _probe_groups(summary) == groups else None


def _divide_by_baselines(value: Measured, in_empty_flume: Sequence[Measured | None]) -> Measured | None:
    """Return a value divided by its mean in the empty flume, or None if no baseline has it."""
    baselines = [each for each in in_empty_flume if each and each.value]
    if not baselines:
        return None
    ratio = value / mean_over_runs(baselines, coverage_factor=2)
    return ratio.measured("1", "divided by the value in the empty flume")


def _apply_correction(run: CampaignRun, baselines: Mapping[CampaignRun, RunSummary]) -> None:
    run.baselines = [empty.listing.slug for empty in baselines]
    upstream, downstream = (join_names(name for name, _ in positions) for positions in _probe_groups(run.summary))
    transmissions = [summary.values.get("kt") for summary in baselines.values()]
    if "kt" not in run.values:
        run.correction = "This run has no Kt."
    elif kt := _divide_by_baselines(run.values["kt"], transmissions):
        run.values["kt_corrected"] = kt
        run.correction = f"Kt divided by the empty flume's transmission from {upstream} to {downstream}"
    else:
        run.correction = f"The empty-flume runs give no transmission from {upstream} to {downstream}."
    for name, probe in run.summary.probes.items():
        same_name = [summary.probes[name] for summary in baselines.values() if name in summary.probes]
        in_empty_flume = [other.kd for other in same_name if other.x == probe.x]
        if probe.kd and (kd := _divide_by_baselines(probe.kd, in_empty_flume)):
            run.corrected_kd[name] = kd


def _explain_missing_baseline(run: CampaignRun, empties: Sequence[CampaignRun]) -> None:
    """Record why there is no baseline. Warn if an empty run seems to have been meant as one."""
    unsuitable = [empty for empty in empties if run.has_wave_of(empty) and not _is_baseline_for(empty, run)]
    if not unsuitable:
        run.correction = "There is no other empty-flume run of this wave."
        return
    run.correction = (
        f"The empty-flume run of this wave, {unsuitable[0].name}, has a different depth, current or bed, "
        "or only one of the two runs is simulated."
    )
    if run.setup.structure:
        run.warnings.append(Notice("no_baseline", f"Kt is not corrected. {run.correction}"))


def _correct_run(run: CampaignRun, candidates: Sequence[CampaignRun], sound_runs: set[CampaignRun]) -> None:
    """Correct a run with the candidates that have its probes. If some of them have no warnings, only those are used."""
    usable = {empty: summary for empty in candidates if (summary := _with_groups_of(run, empty))}
    if not usable:
        run.correction = "The empty-flume runs do not have all these probes working at the same positions."
        return
    trusted = [
        empty
        for empty, summary in usable.items()
        if empty in sound_runs and not any(needs_review(warning.code) for warning in summary.warnings)
    ]
    baselines = (trusted or list(usable))[:MAX_BASELINES]
    _apply_correction(run, {empty: usable[empty] for empty in baselines})
    if not trusted and "kt_corrected" in run.values and run.setup.structure:
        names = join_names(empty.name for empty in baselines)
        message = f"Kt was corrected with empty-flume runs that have warnings. Check {names}."
        run.warnings.append(Notice("doubtful_baseline", message))


def correct_by_baselines(conditions: Sequence[Repeats]) -> None:
    """Add the corrected Kt and Kd to each run. An empty-flume run is corrected by the others, never by itself."""
    sound_runs = {run for repeats in conditions for run in repeats if run.status == OK}
    empty_conditions = _empty_conditions(conditions)
    for repeats in conditions:
        matching = []
        for empties in empty_conditions:
            if _is_baseline_for(empties[0], repeats[0]):
                matching += counted_runs(empties)
        # One more than the limit is kept, because the run itself may be among them.
        sound_first = sorted(matching, key=lambda empty: empty not in sound_runs)[: MAX_BASELINES + 1]
        for run in repeats:
            candidates = [empty for empty in sound_first if not is_copy(empty, run)]
            if candidates:
                _correct_run(run, candidates, sound_runs)
            else:
                _explain_missing_baseline(run, [empties[0] for empties in empty_conditions if empties is not repeats])
