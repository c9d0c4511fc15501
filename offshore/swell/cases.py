"""The scatter table of the chosen seas, and the cases that stand for it at the site."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Flags, Indices, Notice, WithNotices, join_names
from ...theory.waves.linear import shoaling
from ...theory.waves.regime import breaking_height
from .finding import DEEP, Seas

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
