"""A site's cases at the tank's scale, as a list of tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...plumbing import InputError, Notice, WithNotices, join_names
from ...tank import Tank
from ...tank.exchange.lists_of_tests import ListedTest, write_new_list
from ...theory.waves.froude import to_model_scale
from .cases import SeaCase

# A tank's depth is warned of if it differs from the site's, scaled, by more than this share.
DEPTH_DIFFERS = 0.02
_BROKEN = "This sea breaks before it reaches the site. The height is that at the buoy."


@dataclass(frozen=True)
class TankRun:
    """A case in the tank, in seconds and metres. `refused` is why it cannot be run, if it cannot."""

    name: str
    waves: str
    period: float
    height: float
    refused: str | None = None


def _tried(run: TankRun, tank: Tank) -> TankRun:
    from ...analysis.series.schedule import signal_for_test

    try:
        signal_for_test(
            ListedTest(run.name, "", {"waves": run.waves, "period": run.period, "height": run.height}), tank
        )
    except InputError as error:
        return replace(run, refused=str(error))
    return run


def tank_runs(
    cases: Sequence[SeaCase], scale: float, waves: str, depth: float | None, tank: Tank | None
) -> WithNotices[tuple[TankRun, ...]]:
    """A regular wave has the sea's peak period and its energy. `depth` is the site's."""
    per_hm0, notices = float(to_model_scale(0.5**0.5 if waves == "regular" else 1.0, "height", scale)), []
    runs = [
        TankRun(
            case.name,
            waves,
            float(f"{to_model_scale(case.tp, 'period', scale):.4g}"),
            float(f"{per_hm0 * (case.site_hm0 or case.hm0):.4g}"),
            _BROKEN if case.is_broken else None,
        )
        for case in cases
    ]
    if tank and tank.wavemaker:
        runs = [run if run.refused else _tried(run, tank) for run in runs]
    if refused := [run for run in runs if run.refused not in (None, _BROKEN)]:
        message = f"The wavemaker cannot make {join_names(run.name for run in refused)}, so their repeats are 0."
        notices.append(Notice("beyond_wavemaker", f"{message} {refused[0].name}: {refused[0].refused}"))
    if tank and depth and abs(tank.depth * scale / depth - 1) > DEPTH_DIFFERS:
        message = f"At 1:{scale:.4g}, the site's {depth:.4g} m of water are {depth / scale:.3g} m, but the tank has"
        remedy = f"The wavelengths will not be to scale. Change the depth, or use --scale {depth / tank.depth:.4g}."
        notices.append(Notice("depth_differs", f"{message} {tank.depth:g} m. {remedy}"))
    return tuple(runs), notices


def write_runs(cases: Sequence[SeaCase], runs: Sequence[TankRun], scale: float, path: Path) -> Path:
    """The sea that each test stands for becomes its labels."""
    rows = [
        {"name": run.name, "waves": run.waves, "period": run.period, "height": run.height}
        | {"repeats": int(not run.refused), "share": f"{case.share:.4f}", "model_scale": f"{scale:.6g}"}
        | {"site_hm0": "" if case.is_broken else f"{case.site_hm0 or case.hm0:.3f}"}
        | {"site_tp": f"{case.tp:.2f}", "notes": run.refused or ""}
        for case, run in zip(cases, runs, strict=True)
    ]
    return write_new_list(rows, path)
