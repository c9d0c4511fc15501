"""Finding the runs without the model that may give each run with it its undisturbed wave.

This only narrows the choice down. The analysis of the pair then shows whether the two had the same waves.
"""

from collections.abc import Sequence

from ...plumbing import InputError
from .labels import comparable_value, is_seed_label
from .runs import CampaignRun, relative_difference

# A probe stood in the model's place if it was within this share of the depth of the model's faces.
MAX_DISTANCE_IN_DEPTHS = 0.5
# No more than this many runs are tried as the reference of one.
MAX_CANDIDATES = 8


def _has_use_for_one(run: CampaignRun) -> bool:
    """Return whether a run has a model with channels, or a structure with a toe."""
    structure = run.setup.structure
    if not structure or run.summary.kind in ("decay", "forced") or run.listing.options.reference == "none":
        return False
    return bool(run.summary.channel_kinds or run.setup.bed) or structure.kind in ("wall", "mound")


def _had_probe_in_place(empty: CampaignRun, run: CampaignRun) -> bool:
    assert run.setup.structure
    start, end = run.setup.structure.faces
    reach = MAX_DISTANCE_IN_DEPTHS * run.setup.depth
    return any(probe.hm0 and start - reach <= probe.x <= end + reach for probe in empty.summary.probes.values())


def _seeds(run: CampaignRun) -> list[str | float]:
    return [comparable_value(text) for label, text in run.labels.items() if is_seed_label(label)]


def _may_have_same_waves(empty: CampaignRun, run: CampaignRun) -> bool:
    """Return whether something says that the waves were the same, and nothing says that they were not."""
    if run.summary.signal and empty.summary.signal:
        return run.summary.signal == empty.summary.signal
    if _seeds(run) and _seeds(empty) and _seeds(run) != _seeds(empty):
        return False
    shared_targets = run.targets.keys() & empty.targets.keys()
    if any(relative_difference(run.targets[name], empty.targets[name]) > 1e-6 for name in shared_targets):
        return False
    ours = run.wave("period")
    theirs = empty.wave("period")
    if not (ours and theirs):
        return "period" in shared_targets
    # A single probe in front of the model sees a standing wave, so its height says little.
    if "kr" in run.values:
        return run.has_wave_of(empty)
    return relative_difference(ours, theirs) <= run.tolerance("period", labelled=True)


def _likeliest_first(empties: Sequence[CampaignRun], run: CampaignRun) -> list[CampaignRun]:
    """Return the runs by how many labels they share with this one, and then by their warnings and their names."""

    def rank(empty: CampaignRun) -> tuple[int, int, str]:
        shared_labels = sum(empty.labels.get(label) == text for label, text in run.labels.items())
        return -shared_labels, len(empty.warnings), empty.listing.file

    return sorted(empties, key=rank)


def find_references(runs: Sequence[CampaignRun]) -> dict[CampaignRun, list[CampaignRun]]:
    """Return the candidates for each run that has a result, the likeliest first. A named reference is the only one."""
    analysed = {run.listing.slug: run for run in runs if run.has_result}
    empties = [run for run in analysed.values() if not run.setup.structure and run.wave("period")]
    references: dict[CampaignRun, list[CampaignRun]] = {run: [] for run in analysed.values()}
    for run in references:
        if named := run.listing.reference:
            if named not in analysed:
                cause = f"The reference of {run.name} is {run.listing.options.reference}, which failed or is rejected."
                raise InputError(f"{cause} Mend that run, or name another in the campaign file.")
            references[run] = [analysed[named]] if run.setup.structure or run.summary.channel_kinds else []
        elif _has_use_for_one(run):
            in_place = [empty for empty in empties if empty.has_water_of(run) and _had_probe_in_place(empty, run)]
            same_waves = [empty for empty in in_place if _may_have_same_waves(empty, run)]
            references[run] = _likeliest_first(same_waves, run)[:MAX_CANDIDATES]
    return references
