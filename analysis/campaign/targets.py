"""The sheet of the waves that were asked for against those that were achieved."""

from ..results.sea import TARGET_TOLERANCE
from .rows import Row, value_and_u95
from .runs import CampaignRun


def target_row(run: CampaignRun) -> Row | None:
    """Return a run's row, if it has a target and has measured its own incident wave.

    The target is that of the labels, or else that of the sea that was played. A run with a reference has no row,
    because the reference has it. A burst has none, because its waves are not meant to have the height of its strokes.
    """
    summary = run.summary
    sea = summary.sea
    played = sea.target if sea else None
    height = run.targets.get("height") or run.played_target("height")
    period = run.targets.get("period") or run.played_target("period")
    achieved_height = run.wave("height")
    achieved_period = run.wave("period")
    if summary.kind not in ("regular", "irregular") or summary.reference or not (height or period):
        return None
    if not (achieved_height and achieved_period):
        return None
    ratios = {
        "achieved": achieved_height / height if height else None,
        "achieved_period": achieved_period / period if period else None,
    }
    return {
        "run": run.name,
        "file": run.listing.file,
        "condition": run.condition,
        "kind": summary.kind,
        "target_height": height,
        **value_and_u95("incident_height", run.values["incident_height"]),
        "target_period": period,
        **value_and_u95("period", run.values["period"]),
        **ratios,
        "on_target": all(abs(ratio - 1) <= TARGET_TOLERANCE for ratio in ratios.values() if ratio),
        "target_gamma": played.gamma if played else None,
        "gamma": sea.gamma if sea else None,
        "misfit": played.misfit if played else None,
        "te": sea.te if sea else None,
        "waves": sea.waves if sea else None,
        **value_and_u95("height_max", summary.incident_waves.get("height_max")),
        "simulated": summary.simulated,
    }
