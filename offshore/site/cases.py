"""The scatter table of the chosen seas, and the cases that stand for it at the site.

A site's cases at the tank's scale, as a list of tests.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...plumbing import Flags, Indices, InputError, Notice, WithNotices, join_names
from ...tank import Tank
from ...tank.io.lists_of_tests import ListedTest, write_new_list
from ...theory.waves.froude import to_model_scale
from ...theory.waves.linear import shoaling
from ...theory.waves.regime import breaking_height
from .swell import DEEP, Seas

HEIGHT_BIN, PERIOD_BIN = 0.5, 2.0
# In a Rayleigh sea, the mean of the highest hundredth of the waves is this many times Hm0.
HIGHEST_WAVES = 1.67
# Breaking keeps Hm0 under about this share of the breaking height, which in shallow water is 0.6 of the depth.
SATURATED = 0.75


@dataclass(frozen=True)
class SeaCase:
    """A bin of the table, by its rms `hm0` and mean `tp` at the buoy; or the `highest` single record.

    `share` is of the chosen records. `site_hm0` is after shoaling. `breaks` says whether the highest waves break at the
    site or on their way to it. If so many break that shoaling does not hold, `site_hm0` is None. `spread` (deg) is the
    median of the bin's records.
    """

    name: str
    count: int
    share: float
    hm0: float
    tp: float
    spread: float | None
    site_hm0: float | None
    breaks: bool | None

    @property
    def is_broken(self) -> bool:
        """Whether breaking, and not shoaling, decides the height at the site."""
        return bool(self.breaks) and self.site_hm0 is None


def _bins(seas: Seas) -> tuple[Indices, Indices]:
    """A bin includes its lower edges."""
    return np.floor(seas.hm0 / HEIGHT_BIN + 1e-9).astype(int), np.floor(seas.tp / PERIOD_BIN + 1e-9).astype(int)


def scatter_table(seas: Seas) -> Indices:
    """Counts, with a row for each 0.5 m and a column for each 2 s, both from zero."""
    rows, columns = _bins(seas)
    counts = np.zeros((rows.max(initial=-1) + 1, columns.max(initial=-1) + 1), dtype=np.intp)
    np.add.at(counts, (rows, columns), 1)
    return counts


def cases_of(
    seas: Seas, coverage: float, buoy_depth: float | None, site_depth: float | None, shallowest: float | None
) -> WithNotices[tuple[SeaCase, ...]]:
    """The commonest bins, until they hold the `coverage`; then the highest sea."""
    if not seas.time.size:
        return (), []

    def case(name: str, which: Flags) -> SeaCase:
        own = seas.only(which)
        hm0, tp, spreads = float(np.sqrt(np.mean(own.hm0**2))), float(own.tp.mean()), own.spread[own.spread >= 0]
        at_site, least = (
            depth and hm0 * float(shoaling(tp, buoy_depth or DEEP, depth)) for depth in (site_depth, shallowest)
        )
        breaks = None
        if least and shallowest:
            limit = breaking_height(tp, shallowest)
            breaks = bool(HIGHEST_WAVES * least > limit)
            if least > SATURATED * limit:
                at_site = None
        spread = float(np.median(spreads)) if spreads.size else None
        return SeaCase(name, own.time.size, float(which.mean()), hm0, tp, spread, at_site, breaks)

    counts, (rows, columns) = scatter_table(seas), _bins(seas)
    order = np.argsort(-counts, axis=None, kind="stable")
    needed = int(np.searchsorted(np.cumsum(counts.flat[order]), coverage * seas.time.size - 1e-9)) + 1
    cases = [
        case(f"sea{number:02d}", rows * counts.shape[1] + columns == cell)
        for number, cell in enumerate(order[:needed], start=1)
    ]
    cases.append(case("highest", np.arange(seas.time.size) == seas.hm0.argmax()))
    breaking = [each.name for each in cases if each.breaks]
    message = f"The highest waves of {join_names(breaking)} break in {shallowest or 0:.1f} m, at the site or on the way to it."
    if broken := [each.name for each in cases if each.is_broken]:
        message += f" So many waves of {join_names(broken)} break that their height at the site cannot be given."
    return tuple(cases), [Notice("breaking", message)] * bool(breaking)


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
    from ...analysis.programme.schedule import signal_for_test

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
