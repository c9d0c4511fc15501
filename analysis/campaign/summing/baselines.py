"""Taking the flume's own damping out of Kt and Kd, by the empty-flume runs of the same wave."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from ....plumbing import Notice, listed
from ....tank.setup.geometry import DOWNSTREAM, UPSTREAM
from .runs import OK, Run, Value

# Of the empty runs of one wave, no more are needed than these.
MOST_BASELINES = 20


def _is_baseline_for(empty: Run, run: Run) -> bool:
    """The same water, with no structure. The bed stays if there was a structure; else it is what is being tested."""
    ours, theirs = run.set_up, empty.set_up
    same = (ours.depth, ours.current, run.entry.simulated) == (theirs.depth, theirs.current, empty.entry.simulated)
    bed = ours.bed if ours.structure else ()
    return same and not theirs.structure and theirs.bed == bed and run.has_wave_of(empty)


def _places(run: Run, group: str) -> dict[str, float]:
    return {name: probe.x for name, probe in run.entry.probes.items() if probe.group == group}


def _level(empty: Run, places: dict[str, float]) -> Value | None:
    """The mean Kd in the empty flume of those of these probes that stood where they stand now."""
    probes = [own for name, x in places.items() if (own := empty.entry.probes.get(name)) and own.x == x]
    if not (found := [(own.kd, own.kd_u95 or 0.0) for own in probes if own.kd]):
        return None
    return sum(kd for kd, _ in found) / len(found), hypot(*(u95 for _, u95 in found)) / len(found)


def _ratio(top: Value, bottom: Value) -> Value:
    return top[0] / bottom[0], hypot(top[1], top[0] * bottom[1] / bottom[0]) / bottom[0]


def _damping(empty: Run, front: dict[str, float], behind: dict[str, float]) -> Value | None:
    """What the empty flume passes from the probes in front to those behind."""
    if "kt" in empty.values and (_places(empty, UPSTREAM), _places(empty, DOWNSTREAM)) == (front, behind):
        return empty.values["kt"]  # which is free of the beach's echo
    before, after = _level(empty, front), _level(empty, behind)
    return _ratio(after, before) if before and after else None


def _corrected(value: Value, dampings: list[Value | None]) -> Value | None:
    known = np.array([each for each in dampings if each and each[0] > 0]).reshape(-1, 2)
    if not len(known):
        return None
    chance = 2 * known[:, 0].std(ddof=1) / np.sqrt(len(known)) if len(known) > 1 else 0.0
    return _ratio(value, (float(known[:, 0].mean()), hypot(known[:, 1].mean(), chance)))


def _correct(run: Run, empties: list[Run]) -> None:
    front, behind = _places(run, UPSTREAM), _places(run, DOWNSTREAM)
    run.baselines = [empty.listed.slug for empty in empties]
    if "kt" not in run.values:
        run.correction = "This run has no Kt."
    elif kt := _corrected(run.values["kt"], [_damping(empty, front, behind) for empty in empties]):
        run.values["kt_corrected"] = kt
        run.correction = f"Kt divided by the empty flume's transmission from {listed(front)} to {listed(behind)}"
    else:
        run.correction = "The empty-flume runs do not have these probes at the same positions."
    for name, probe in run.entry.probes.items():
        dampings = [_damping(empty, front, {name: probe.x}) for empty in empties]
        if probe.kd and (kd := _corrected((probe.kd, probe.kd_u95 or 0.0), dampings)):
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


def correct_by_baselines(conditions: Sequence[Sequence[Run]]) -> None:
    """An empty run is corrected by the others of its wave, never by itself. Sound baselines come first."""
    sound = {run for repeats in conditions for run in repeats if run.status == OK}
    empty = [repeats for repeats in conditions if not repeats[0].set_up.structure]
    for repeats in conditions:
        matching = [run for others in empty if _is_baseline_for(others[0], repeats[0]) for run in others]
        best = sorted(matching, key=lambda run: run not in sound)[: MOST_BASELINES + 1]
        for run in repeats:
            others = [each for each in best if each.entry.key != run.entry.key]
            if not (empties := ([each for each in others if each in sound] or others)[:MOST_BASELINES]):
                _leave_uncorrected(run, [each[0] for each in empty if each is not repeats])
                continue
            _correct(run, empties)
            if empties[0] not in sound and "kt_corrected" in run.values and repeats not in empty:
                names = listed(each.name for each in empties)
                message = f"Kt was corrected with empty-flume runs that have warnings. Check {names}."
                run.warnings.append(Notice("doubtful_baseline", message))
