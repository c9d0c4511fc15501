"""From the chosen records to a list of tests: the scatter table, the cases that stand for it, and their tank runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Indices, InputError, Notice, WithNotices, join_names
from ...tank import Tank
from ...tank.io.lists_of_tests import ListedTest, write_new_list
from ...theory.waves.froude import to_model_scale
from ...theory.waves.linear import shoaling
from ...theory.waves.regime import breaking_height
from .swell import DEEP_WATER_DEPTH, SeaRecords

# These are the sizes of a bin of the scatter table (m and s).
HEIGHT_BIN = 0.5
PERIOD_BIN = 2.0
# In a Rayleigh sea, the mean of the highest hundredth of the waves is this many times Hm0.
HIGHEST_WAVES_OVER_HM0 = 1.67
# Breaking keeps Hm0 under about this fraction of the breaking height. In shallow water, that is 0.6 of the depth.
MAX_HM0_OVER_BREAKING_HEIGHT = 0.75
# There is a warning if the tank's depth differs from the site's, scaled, by more than this fraction.
DEPTH_TOLERANCE = 0.02
_BREAKS_ON_THE_WAY = "This sea breaks before it reaches the site. The height is that at the buoy."


class SiteDepths(NamedTuple):
    """The water depths (m) at the buoy, at the site, and at the shallowest place between them, if they are known."""

    buoy: float | None
    site: float | None
    shallowest: float | None


@dataclass(frozen=True)
class SeaCase:
    """A sea that stands for one bin of the scatter table, or the `highest` single record.

    Attributes
    ----------
    count, share
        Number of its records, and their fraction of the chosen records.
    hm0, tp, spread
        The rms height (m), the mean peak period (s) and the median spread (degrees) of those records, at the buoy.
    site_hm0
        Height after shoaling (m). It is None if so many waves break that shoaling does not hold.
    breaks
        Whether the highest waves break at the site or on their way to it.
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
    def is_depth_limited(self) -> bool:
        """Say whether breaking, and not shoaling, decides the height at the site."""
        return bool(self.breaks) and self.site_hm0 is None

    @property
    def test_hm0(self) -> float:
        """Return the height (m) that a test reproduces. It is that at the site if it is known, or else at the buoy."""
        return self.site_hm0 or self.hm0


@dataclass(frozen=True)
class TankRun:
    """A case at the tank's scale, in seconds and metres. If it cannot be run, `refused` says why."""

    name: str
    waves: str
    period: float
    height: float
    refused: str | None = None


def _bin_indices(records: SeaRecords) -> tuple[Indices, Indices]:
    """Return the row and the column of each record in the scatter table. A bin includes its lower edges."""
    rows = np.floor(records.hm0 / HEIGHT_BIN + 1e-9).astype(int)
    columns = np.floor(records.tp / PERIOD_BIN + 1e-9).astype(int)
    return rows, columns


def scatter_table(records: SeaRecords) -> Indices:
    """Count the records, with a row for each 0.5 m and a column for each 2 s, both from zero."""
    rows, columns = _bin_indices(records)
    counts = np.zeros((rows.max(initial=-1) + 1, columns.max(initial=-1) + 1), dtype=np.intp)
    np.add.at(counts, (rows, columns), 1)
    return counts


def _make_case(name: str, records: SeaRecords, members: Flags, depths: SiteDepths) -> SeaCase:
    """Average the `members` among the records, and carry that sea to the site by linear shoaling."""
    case_records = records.select(members)
    hm0 = float(np.sqrt(np.mean(case_records.hm0**2)))
    tp = float(case_records.tp.mean())
    spreads = case_records.spread[case_records.spread >= 0]

    def height_in(depth: float) -> float:
        return hm0 * float(shoaling(tp, depths.buoy or DEEP_WATER_DEPTH, depth))

    site_hm0 = height_in(depths.site) if depths.site else None
    breaks = None
    if depths.shallowest:
        shallowest_hm0 = height_in(depths.shallowest)
        limit = breaking_height(tp, depths.shallowest)
        breaks = bool(HIGHEST_WAVES_OVER_HM0 * shallowest_hm0 > limit)
        if shallowest_hm0 > MAX_HM0_OVER_BREAKING_HEIGHT * limit:
            site_hm0 = None
    return SeaCase(
        name=name,
        count=case_records.count,
        share=float(members.mean()),
        hm0=hm0,
        tp=tp,
        spread=float(np.median(spreads)) if spreads.size else None,
        site_hm0=site_hm0,
        breaks=breaks,
    )


def _breaking_notices(cases: Sequence[SeaCase], depths: SiteDepths) -> list[Notice]:
    breaking = [case.name for case in cases if case.breaks]
    if not breaking:
        return []
    message = (
        f"The highest waves of {join_names(breaking)} break in {depths.shallowest:.1f} m, at the site or on the way "
        "to it."
    )
    depth_limited = [case.name for case in cases if case.is_depth_limited]
    if depth_limited:
        message += f" So many waves of {join_names(depth_limited)} break that their height at the site cannot be given."
    return [Notice("breaking", message)]


def choose_cases(records: SeaRecords, coverage: float, depths: SiteDepths) -> WithNotices[tuple[SeaCase, ...]]:
    """Take the commonest bins until they hold the fraction `coverage` of the records, and then the highest sea."""
    if not records.count:
        return (), []
    counts = scatter_table(records)
    bin_of_record = np.ravel_multi_index(_bin_indices(records), counts.shape)
    commonest_first = np.argsort(-counts, axis=None, kind="stable")
    covered = np.cumsum(counts.flat[commonest_first])
    bin_count = int(np.searchsorted(covered, coverage * records.count - 1e-9)) + 1
    cases = [
        _make_case(f"sea{number:02d}", records, bin_of_record == flat_bin, depths)
        for number, flat_bin in enumerate(commonest_first[:bin_count], start=1)
    ]
    is_highest = np.arange(records.count) == records.hm0.argmax()
    cases.append(_make_case("highest", records, is_highest, depths))
    return tuple(cases), _breaking_notices(cases, depths)


def _to_four_digits(value: float) -> float:
    return float(f"{value:.4g}")


def _scale_case(case: SeaCase, scale: float, waves: str) -> TankRun:
    """Scale a case by Froude's law. A regular wave gets the sea's peak period, and Hm0/√2 for the same energy."""
    height_per_hm0 = float(to_model_scale(0.5**0.5 if waves == "regular" else 1.0, "height", scale))
    return TankRun(
        name=case.name,
        waves=waves,
        period=_to_four_digits(to_model_scale(case.tp, "period", scale)),
        height=_to_four_digits(height_per_hm0 * case.test_hm0),
        refused=_BREAKS_ON_THE_WAY if case.is_depth_limited else None,
    )


def _wavemaker_refusal(run: TankRun, tank: Tank) -> str | None:
    """Generate the signal of a run, and return why the wavemaker cannot make it, or None if it can."""
    # Generating signals needs much of the package, so this is imported only for a tank with a wavemaker.
    from ...analysis.programme.schedule import signal_for_test

    test = ListedTest(run.name, "", {"waves": run.waves, "period": run.period, "height": run.height})
    try:
        signal_for_test(test, tank)
    except InputError as error:
        return str(error)
    return None


def scale_to_tank(
    cases: Sequence[SeaCase], scale: float, waves: str, site_depth: float | None, tank: Tank | None
) -> WithNotices[tuple[TankRun, ...]]:
    """Return a run at 1:`scale` for each case, and try each against the limits of the tank's wavemaker."""
    runs = []
    beyond_wavemaker = []
    for case in cases:
        run = _scale_case(case, scale, waves)
        if tank and tank.wavemaker and not run.refused:
            run = replace(run, refused=_wavemaker_refusal(run, tank))
            if run.refused:
                beyond_wavemaker.append(run)
        runs.append(run)

    notices = []
    if beyond_wavemaker:
        first = beyond_wavemaker[0]
        names = join_names(run.name for run in beyond_wavemaker)
        message = f"The wavemaker cannot make {names}, so their repeats are 0. {first.name}: {first.refused}"
        notices.append(Notice("beyond_wavemaker", message))
    if tank and site_depth and abs(tank.depth * scale / site_depth - 1) > DEPTH_TOLERANCE:
        message = (
            f"At 1:{scale:.4g}, the site's {site_depth:.4g} m of water are {site_depth / scale:.3g} m, but the tank "
            f"has {tank.depth:g} m. The wavelengths will not be to scale. Change the depth, or use "
            f"--scale {site_depth / tank.depth:.4g}."
        )
        notices.append(Notice("depth_differs", message))
    return tuple(runs), notices


def write_test_list(cases: Sequence[SeaCase], runs: Sequence[TankRun], scale: float, path: Path) -> Path:
    """Write the runs as a list of tests. The sea that each test stands for becomes its labels."""
    rows = [
        {
            "name": run.name,
            "waves": run.waves,
            "period": run.period,
            "height": run.height,
            "repeats": 0 if run.refused else 1,
            "share": f"{case.share:.4f}",
            "model_scale": f"{scale:.6g}",
            "site_hm0": "" if case.is_depth_limited else f"{case.test_hm0:.3f}",
            "site_tp": f"{case.tp:.2f}",
            "notes": run.refused or "",
        }
        for case, run in zip(cases, runs, strict=True)
    ]
    return write_new_list(rows, path)
