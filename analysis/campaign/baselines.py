"""Taking the flume's own damping out of Kt and Kd, by the empty-flume runs of the same wave."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import hypot

import numpy as np

from ...plumbing import Notice, join_names
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..batch.jobs import Job, digest
from ..results.notices import needs_review
from .conditions import copies_among, counted_runs, is_copy
from .run_summary import Entry
from .runs import OK, Groups, Places, Run, Value

# Of the empty runs of one wave, no more are needed than these.
MOST_BASELINES = 20


def _is_baseline_for(empty: Run, run: Run) -> bool:
    """The same water, with no structure. The bed stays if there was a structure; else it is what is being tested."""
    ours, theirs = run.set_up, empty.set_up
    same = (ours.depth, ours.current, run.entry.simulated) == (theirs.depth, theirs.current, empty.entry.simulated)
    bed = ours.bed if ours.structure else ()
    return same and not theirs.structure and theirs.bed == bed and run.has_wave_of(empty)


def _places(entry: Entry, group: str) -> Places:
    """A probe that gave no waves had no part in Kt."""
    return tuple(sorted((name, probe.x) for name, probe in entry.probes.items() if probe.group == group and probe.hm0))


def _groups(entry: Entry) -> Groups:
    return _places(entry, UPSTREAM), _places(entry, DOWNSTREAM)


def _empty_conditions(conditions: Sequence[Sequence[Run]]) -> list[Sequence[Run]]:
    return [repeats for repeats in conditions if not repeats[0].set_up.structure]


def _regrouping(job: Job, groups: Groups) -> Job:
    upstream, downstream = ([name for name, _ in places] for places in groups)
    return replace(
        job,
        slug=f"{job.slug}~{digest(groups)[:8]}",
        settings=job.settings | {"upstream": upstream, "downstream": downstream},
        only_a_baseline=True,
    )


def baseline_jobs(conditions: Sequence[Sequence[Run]], jobs: Mapping[str, Job]) -> dict[tuple[Run, Groups], Job]:
    """Return the further analyses that are needed of empty-flume runs, by the run and the probe groups to use.

    Kt and the transmission that it is divided by must be measured between the same probes, and in the same way.
    """
    wanted = {}
    for empties in _empty_conditions(conditions):
        corrected = [run for repeats in conditions if _is_baseline_for(empties[0], repeats[0]) for run in repeats]
        all_groups = dict.fromkeys(_groups(run.entry) for run in corrected)
        copies = copies_among(empties)
        for empty in (run for run in empties if run not in copies):
            places = {(name, probe.x) for name, probe in empty.entry.probes.items()}
            for groups in all_groups:
                upstream, downstream = groups
                if upstream and groups != _groups(empty.entry) and places.issuperset(upstream + downstream):
                    wanted[empty, groups] = _regrouping(jobs[empty.listed.slug], groups)
    return wanted


def _measured_alike(empty: Run, run: Run) -> Entry | None:
    """Return what the empty run gives with the same probes in the same groups as this run, if it has them all."""
    groups = _groups(run.entry)
    entry = empty.regrouped.get(groups, empty.entry)
    return entry if _groups(entry) == groups else None


def _ratio(top: Value, bottom: Value) -> Value:
    return top[0] / bottom[0], hypot(top[1], top[0] * bottom[1] / bottom[0]) / bottom[0]


def _corrected(value: Value, in_empty_flume: Iterable[tuple[float | None, float | None]]) -> Value | None:
    known = np.array([(each, u95 or 0.0) for each, u95 in in_empty_flume if each]).reshape(-1, 2)
    if not len(known):
        return None
    chance = 2 * known[:, 0].std(ddof=1) / np.sqrt(len(known)) if len(known) > 1 else 0.0
    return _ratio(value, (float(known[:, 0].mean()), hypot(known[:, 1].mean(), chance)))


def _correct(run: Run, baselines: Mapping[Run, Entry]) -> None:
    run.baselines = [empty.listed.slug for empty in baselines]
    upstream, downstream = (join_names(name for name, _ in places) for places in _groups(run.entry))
    transmissions = [entry.values["kt"] for entry in baselines.values() if "kt" in entry.values]
    if "kt" not in run.values:
        run.correction = "This run has no Kt."
    elif kt := _corrected(run.values["kt"], transmissions):
        run.values["kt_corrected"] = kt
        run.correction = f"Kt divided by the empty flume's transmission from {upstream} to {downstream}"
    else:
        run.correction = f"The empty-flume runs give no transmission from {upstream} to {downstream}."
    for name, probe in run.entry.probes.items():
        namesakes = [entry.probes[name] for entry in baselines.values() if name in entry.probes]
        in_empty_flume = [(own.kd, own.kd_u95) for own in namesakes if own.x == probe.x]
        if probe.kd and (kd := _corrected((probe.kd, probe.kd_u95 or 0.0), in_empty_flume)):
            run.corrected_kd[name] = kd


def _leave_uncorrected(run: Run, empties: Sequence[Run]) -> None:
    """With the reason; and a warning, if an empty run seems to have been meant as its baseline."""
    if unlike := [empty for empty in empties if run.has_wave_of(empty) and not _is_baseline_for(empty, run)]:
        cause = "has a different depth, current or bed, or only one of the two runs is simulated"
        why = f"The empty-flume run of this wave, {unlike[0].name}, {cause}."
        if run.set_up.structure:
            run.warnings.append(Notice("no_baseline", f"Kt is not corrected. {why}"))
    else:
        why = "There is no other empty-flume run of this wave."
    run.correction = why


def _is_doubted(entry: Entry) -> bool:
    return any(needs_review(warning.code) for warning in entry.warnings)


def correct_by_baselines(conditions: Sequence[Sequence[Run]]) -> None:
    """An empty run is corrected by the others of its wave, never by itself. Sound baselines come first."""
    sound = {run for repeats in conditions for run in repeats if run.status == OK}
    empty = _empty_conditions(conditions)
    for repeats in conditions:
        matching = [run for others in empty if _is_baseline_for(others[0], repeats[0]) for run in counted_runs(others)]
        best = sorted(matching, key=lambda run: run not in sound)[: MOST_BASELINES + 1]
        for run in repeats:
            others = [each for each in best if not is_copy(each, run)]
            if not others:
                _leave_uncorrected(run, [each[0] for each in empty if each is not repeats])
                continue
            alike = {each: entry for each in others if (entry := _measured_alike(each, run))}
            if not alike:
                run.correction = "The empty-flume runs do not have all these probes working at the same positions."
                continue
            trusted = [each for each, entry in alike.items() if each in sound and not _is_doubted(entry)]
            baselines = {each: alike[each] for each in (trusted or list(alike))[:MOST_BASELINES]}
            _correct(run, baselines)
            if not trusted and "kt_corrected" in run.values and repeats not in empty:
                names = join_names(each.name for each in baselines)
                message = f"Kt was corrected with empty-flume runs that have warnings. Check {names}."
                run.warnings.append(Notice("doubtful_baseline", message))
