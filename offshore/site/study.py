"""From a buoy's files and a seabed grid to the seas of a site."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import Floats, Indices, InputError, Notice, WithNotices
from ...plumbing.files.paths import PathLike
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON, to_jsonable
from ...tank import Tank
from ...tank.setup.tank_file import require_depth
from ...tank.setup.toml_table import validate_options
from ..buoys.buoy import Buoy, read_buoy
from .cases import SeaCase, TankRun, cases_of, scatter_table, tank_runs, write_runs
from .near_buoy import Confirmation, confirm
from .options import SiteOptions
from .seabed_cut import Place, SeabedCut, cut_through, site_depth
from .seabed_grid import Grid, read_grid
from .swell import Swell, find_swell

Files = PathLike | Iterable[PathLike]
SHOALING_ONLY = (
    "Heights are carried from the buoy to the site by shoaling alone. This ignores refraction, sheltering by land, "
    "friction and currents, which can change a height by a third or more."
)


@dataclass(frozen=True, kw_only=True)
class Site:
    """What `site` finds. A part that was not asked for is None; `unmeasured` says why any other is.

    `scatter` counts the chosen records, with a row for each 0.5 m and a column for each 2 s, both from zero.
    """

    sources: tuple[str, ...] = ()
    start: str | None = None
    end: str | None = None
    rows: int = 0
    with_waves: int = 0
    hm0_mean: float | None = None
    te_mean: float | None = None
    swell: Swell | None = None
    near: Confirmation | None = None
    buoy_depth: float | None = None
    depth: float | None = None
    cut: SeabedCut | None = None
    scatter: Indices | None = field(default=None, repr=False)
    cases: tuple[SeaCase, ...] = ()
    scale: float | None = None
    tests: tuple[TankRun, ...] = ()
    unmeasured: dict[str, str] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    _choices: SiteOptions = field(default_factory=SiteOptions, repr=False, metadata=NOT_IN_JSON)

    def to_dict(self) -> dict[str, Any]:
        """What `site --json` prints."""
        return {"format": JSON_FORMAT, **to_jsonable(self), "options": to_jsonable(self._choices.model_dump())}


def _mean(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def _depth_of(given: float | None, at: Place | None, grid: Grid | None) -> float | None:
    """A buoy may lie beyond the grid."""
    return given or (depth if grid and at and (depth := float(grid.depth(*at))) > 0 else None)


def _check_together(choices: SiteOptions, *, files: bool, seabed: bool, near: bool) -> None:
    if not (files or seabed):
        raise InputError("Give a buoy's files, or a grid with --seabed, or both.")
    if seabed != bool(choices.at):
        raise InputError("Give --seabed and --at LAT LON together. With no grid, give the site's --depth instead.")
    if near and not (files and choices.buoy_at and choices.near_at):
        raise InputError("A buoy's files do not say where it is. With --near, give --buoy-at and --near-at LAT LON.")
    if not near and (choices.near_at or choices.near_depth):
        raise InputError("--near-at and --near-depth describe a second buoy. Give its files with --near.")


def _with_buoy(site: Site, buoy: Buoy, grid: Grid | None) -> WithNotices[Site]:
    choices = site._choices
    depth = _depth_of(choices.buoy_depth, choices.buoy_at, grid)
    swell, notices = find_swell(buoy, choices, depth)
    reasons = {} if np.isfinite(buoy.te).any() else {"te_mean": "Te needs spectra. Add the file of spectral density."}
    found = replace(
        site,
        sources=buoy.sources,
        start=f"{buoy.time[0]}Z",
        end=f"{buoy.time[-1]}Z",
        rows=buoy.time.size,
        with_waves=int(np.isfinite(buoy.hm0).sum()),
        hm0_mean=_mean(buoy.hm0),
        te_mean=_mean(buoy.te),
        swell=swell,
        buoy_depth=depth,
        scatter=scatter_table(swell._chosen),
        unmeasured=reasons,
    )
    return found, [*buoy.warnings, *notices]


def _with_cut(site: Site, grid: Grid, at: Place) -> WithNotices[Site]:
    swell = site.swell
    directions = site._choices.towards, swell and swell.sector, swell and swell.main_direction
    if (towards := next((each for each in directions if each is not None), None)) is None:
        raise InputError("The cut needs the direction that the swell comes from. Give it with --towards DEGREES.")
    cut, notices = cut_through(grid, at, towards)
    return replace(site, cut=cut, sources=(*site.sources, grid.source)), notices


def _shallowest(site: Site) -> float | None:
    """On the swell's way in. Where the cut climbs to a far shore, that shore is not on the way."""
    if not site.cut or not site.depth:
        return site.depth
    afloat = site.cut.depth[site.cut.distance < (site.cut.land or np.inf)]
    return float(np.nanmin([site.depth, *afloat[1 : np.nanargmax(afloat)]]))


def _with_cases(site: Site, swell: Swell, tank: Tank | None) -> WithNotices[Site]:
    choices = site._choices
    cases, notices = cases_of(swell._chosen, choices.coverage, site.buoy_depth, site.depth, _shallowest(site))
    if site.depth and cases:
        unknown = "" if site.buoy_depth else " The buoy is taken to be in deep water; if it is not, give --buoy-depth."
        notices.append(Notice("shoaling_only", SHOALING_ONLY + unknown))
    scale = choices.scale or (site.depth / tank.depth if tank and site.depth else None)
    runs, more = tank_runs(cases, scale, choices.waves, site.depth, tank) if scale else ((), [])
    if runs and not (tank and site.depth):
        lacking = "the site's --depth" if tank else "a --tank" if site.depth else "the site's --depth and a --tank"
        more.append(Notice("depth_unchecked", f"The tank's depth may not be the site's, scaled. Give {lacking}."))
    return replace(site, cases=cases, scale=scale, tests=runs), notices + more


def analyse_site(
    files: Files = (),
    *,
    near: Files = (),
    seabed: PathLike | None = None,
    tank: Tank | PathLike | None = None,
    **options: Any,
) -> Site:
    """The swell in a buoy's files, carried to a site and scaled to a tank. `options` are those of `site`."""
    choices = validate_options(SiteOptions, options)
    _check_together(choices, files=bool(files), seabed=bool(seabed), near=bool(near))
    grid = read_grid(Path(seabed)) if seabed else None
    by_grid = site_depth(grid, choices.at) if grid and choices.at else None
    site, notices = Site(depth=choices.depth or by_grid, _choices=choices), list[Notice]()
    if files:
        site, notices = _with_buoy(site, read_buoy(files, anemometer=choices.anemometer), grid)
    if site.swell and choices.buoy_at and choices.near_at:
        second, places = read_buoy(near, anemometer=10.0), (choices.buoy_at, choices.near_at)  # its wind hardly matters
        depths = site.buoy_depth, _depth_of(choices.near_depth, choices.near_at, grid)
        confirmed, more = confirm(site.swell, second, places, depths)
        site = replace(site, near=confirmed, sources=site.sources + second.sources)
        notices += [*second.warnings, *more]
    if grid and choices.at:
        site, more = _with_cut(site, grid, choices.at)
        notices += more
    if by_grid and choices.depth and abs(choices.depth / by_grid - 1) > 0.1:
        message = f"The site is given a depth of {choices.depth:g} m, which is used, but the grid has {by_grid:.1f} m."
        notices.append(Notice("depth_differs", f"{message} Check the position."))
    if site.swell:
        site, more = _with_cases(site, site.swell, require_depth(tank) if tank else None)
        notices += more
    return replace(site, warnings=tuple(notices))


def write_tests(site: Site, path: PathLike) -> Path:
    """The site's cases as a list of tests, which `record --tests` runs as it is."""
    if not site.cases:
        raise InputError("There are no cases to list. Lower --longer-than, widen --half-width, or give --all-seas.")
    if not site.scale:
        raise InputError("A list of tests needs the model's scale. Give --scale, or the site's depth and a --tank.")
    return write_runs(site.cases, site.tests, site.scale, Path(path))
