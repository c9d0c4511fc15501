"""The study of a site, step by step: from the files of a buoy and a seabed grid to the seas that a tank should make."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import Floats, Indices, InputError, Notice
from ...plumbing.files.paths import PathLike
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON, to_jsonable
from ...tank import Tank
from ...tank.setup.tank_file import require_depth
from ...tank.setup.toml_table import validate_options
from ..buoys.buoy import Buoy, read_buoy
from .cases import (
    HEIGHT_BIN,
    PERIOD_BIN,
    SeaCase,
    SiteDepths,
    TankRun,
    choose_cases,
    scale_to_tank,
    scatter_table,
    write_test_list,
)
from .near_buoy import BuoyStation, Confirmation, confirm_swell
from .options import SiteOptions
from .seabed_cut import Position, SeabedCut, cut_seabed, site_depth
from .seabed_grid import SeabedGrid, read_grid
from .swell import Swell, find_swell

Files = PathLike | Iterable[PathLike]
SHOALING_ONLY = (
    "Heights are carried from the buoy to the site by shoaling alone. This ignores refraction, sheltering by land, "
    "friction and currents, which can change a height by a third or more."
)
# There is a warning if the depth that the user gives differs from the grid's by more than this fraction.
_GRID_DEPTH_TOLERANCE = 0.1


@dataclass(frozen=True, kw_only=True)
class Site:
    """The result of `analyse_site`. A part that was not asked for is None, and `unmeasured` says why any other is.

    Attributes
    ----------
    sources
        The files that were read.
    start, end
        Times of the buoy's first and last record.
    rows, with_waves
        Number of distinct times, and how many of them have a wave height.
    hm0_mean, te_mean
        Mean height (m) and mean energy period (s) of those records.
    swell, near
        The swell at the buoy, and how much of it is found at a second buoy.
    buoy_depth, depth
        Water depths at the buoy and at the site (m).
    cut
        The seabed from the site towards the swell.
    scatter, scatter_bins
        Numbers of chosen records, with a row for each 0.5 m and a column for each 2 s, both from zero; and those sizes.
    cases, scale, tests
        The seas that stand for the chosen records, the model's scale, and the same seas at that scale.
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
    scatter_bins: tuple[float, float] = (HEIGHT_BIN, PERIOD_BIN)
    cases: tuple[SeaCase, ...] = ()
    scale: float | None = None
    tests: tuple[TankRun, ...] = ()
    unmeasured: dict[str, str] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    options: SiteOptions = field(default_factory=SiteOptions, repr=False, metadata=NOT_IN_JSON)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `wavetank site --json` prints."""
        return {"format": JSON_FORMAT, **to_jsonable(self), "options": to_jsonable(self.options.model_dump())}


def _mean(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def _buoy_depth(given: float | None, position: Position | None, grid: SeabedGrid | None) -> float | None:
    """Return the depth (m) that the user gave, or else the grid's. A buoy may lie beyond the grid."""
    if given or not (grid and position):
        return given
    depth = float(grid.depth(*position))
    return depth if depth > 0 else None


def _check_inputs(options: SiteOptions, *, has_files: bool, has_seabed: bool, has_near: bool) -> None:
    if not (has_files or has_seabed):
        raise InputError("Give a buoy's files, or a grid with --seabed, or both.")
    if has_seabed != bool(options.at):
        raise InputError("Give --seabed and --at LAT LON together. With no grid, give the site's --depth instead.")
    if has_near and not (has_files and options.buoy_at and options.near_at):
        raise InputError("A buoy's files do not say where it is. With --near, give --buoy-at and --near-at LAT LON.")
    if not has_near and (options.near_at or options.near_depth):
        raise InputError("--near-at and --near-depth describe a second buoy. Give its files with --near.")


def _with_swell(site: Site, buoy: Buoy, grid: SeabedGrid | None) -> Site:
    """Add what the buoy measured, and the swell in it."""
    buoy_depth = _buoy_depth(site.options.buoy_depth, site.options.buoy_at, grid)
    swell, notices = find_swell(buoy, site.options, buoy_depth)
    te_mean = _mean(buoy.te)
    return replace(
        site,
        sources=buoy.sources,
        start=f"{buoy.time[0]}Z",
        end=f"{buoy.time[-1]}Z",
        rows=buoy.time.size,
        with_waves=int(np.isfinite(buoy.hm0).sum()),
        hm0_mean=_mean(buoy.hm0),
        te_mean=te_mean,
        swell=swell,
        buoy_depth=buoy_depth,
        scatter=scatter_table(swell.chosen_records),
        unmeasured={} if te_mean else {"te_mean": "Te needs spectra. Add the file of spectral density."},
        warnings=(*site.warnings, *buoy.warnings, *notices),
    )


def _with_near_buoy(site: Site, files: Files, grid: SeabedGrid | None) -> Site:
    """Add how much of the swell is found at the near buoy, if there is one."""
    options = site.options
    if not (site.swell and options.buoy_at and options.near_at):
        return site
    # The wind at this buoy hardly matters, so it is used as it was measured.
    near_buoy = read_buoy(files, anemometer=10.0)
    far_station = BuoyStation(options.buoy_at, site.buoy_depth)
    near_station = BuoyStation(options.near_at, _buoy_depth(options.near_depth, options.near_at, grid))
    confirmation, notices = confirm_swell(site.swell, near_buoy, far_station, near_station)
    return replace(
        site,
        near=confirmation,
        sources=site.sources + near_buoy.sources,
        warnings=(*site.warnings, *near_buoy.warnings, *notices),
    )


def _with_cut(site: Site, grid: SeabedGrid, position: Position) -> Site:
    """Add the seabed from the site towards the swell."""
    bearings = [site.options.towards]
    if site.swell:
        bearings += [site.swell.sector, site.swell.main_direction]
    towards = next((bearing for bearing in bearings if bearing is not None), None)
    if towards is None:
        raise InputError("The cut needs the direction that the swell comes from. Give it with --towards DEGREES.")
    cut, notices = cut_seabed(grid, position, towards)
    given_depth = site.options.depth
    grid_depth = site_depth(grid, position)
    if given_depth and abs(given_depth / grid_depth - 1) > _GRID_DEPTH_TOLERANCE:
        message = (
            f"The site is given a depth of {given_depth:g} m, which is used, but the grid has {grid_depth:.1f} m. "
            "Check the position."
        )
        notices.append(Notice("depth_differs", message))
    return replace(site, cut=cut, sources=(*site.sources, grid.source), warnings=(*site.warnings, *notices))


def _shallowest_depth(site: Site) -> float | None:
    """Return the least depth (m) on the swell's way in, from the deepest point of the cut to the site.

    Where the cut climbs to a far shore, that shore is not on the way.
    """
    if not site.cut or not site.depth:
        return site.depth
    before_land = site.cut.depth[site.cut.distance < (site.cut.land or np.inf)]
    on_the_way = before_land[1 : np.nanargmax(before_land)]
    return float(np.nanmin([site.depth, *on_the_way]))


def _with_cases(site: Site, swell: Swell) -> Site:
    """Add the seas that stand for the chosen records."""
    depths = SiteDepths(site.buoy_depth, site.depth, _shallowest_depth(site))
    cases, notices = choose_cases(swell.chosen_records, site.options.coverage, depths)
    if site.depth and cases:
        message = SHOALING_ONLY
        if not site.buoy_depth:
            message += " The buoy is taken to be in deep water; if it is not, give --buoy-depth."
        notices.append(Notice("shoaling_only", message))
    return replace(site, cases=cases, warnings=(*site.warnings, *notices))


def _with_tests(site: Site, tank: Tank | None) -> Site:
    """Add the cases at the model's scale, if that is given or follows from the two depths."""
    scale = site.options.scale
    if not scale and tank and site.depth:
        scale = site.depth / tank.depth
    if not scale:
        return site
    runs, notices = scale_to_tank(site.cases, scale, site.options.waves, site.depth, tank)
    lacking = [name for name, value in (("the site's --depth", site.depth), ("a --tank", tank)) if not value]
    if runs and lacking:
        message = f"The tank's depth may not be the site's, scaled. Give {' and '.join(lacking)}."
        notices.append(Notice("depth_unchecked", message))
    return replace(site, scale=scale, tests=runs, warnings=(*site.warnings, *notices))


def analyse_site(
    files: Files = (),
    *,
    near: Files = (),
    seabed: PathLike | None = None,
    tank: Tank | PathLike | None = None,
    **options: Any,
) -> Site:
    r"""Find the swell in the files of a buoy, carry it to a site, and scale it to a tank.

    The method follows Rivera Camacho (2022). Records of long, gentle swell from one sector are counted in bins of 0.5 m
    and 2 s. The commonest bins and the highest record become the cases. Linear shoaling carries them to the site's
    depth, and Froude's law to the tank.

    Parameters
    ----------
    files : path or iterable of paths, optional
        Files of one buoy, as `read_buoy` takes them.
    near : path or iterable of paths, optional
        Files of a second buoy, nearer to the site. It needs the options `buoy_at` and `near_at`.
    seabed : path, optional
        Grid of elevations (m) in longitude and latitude, as ESRI ASCII, netCDF or XYZ text. It needs the option `at`.
    tank : Tank or path, optional
        The tank, for its depth and for the limits of its wavemaker.
    **options
        The options of `wavetank site`, with underscores. The main ones are the site's `depth` (m), its position `at`
        (latitude and longitude in degrees), the period `longer_than` (s), the `sector` and its `half_width` (degrees),
        and the model's `scale` (50 for 1:50).

    Returns
    -------
    Site
        The counts in `swell`, the seabed in `cut`, the `cases` at the site, the `tests` in the tank, and `warnings`.

    Notes
    -----
    Shoaling ignores refraction, sheltering by land, friction and currents. These can change a height by a third or
    more. The highest sea of a few years is not a design wave.

    Examples
    --------
    At 1:25, a swell of 1.5 m and 12.5 s becomes one of 0.06 m and 2.5 s.

    >>> from pathlib import Path
    >>> from wavetank.offshore import analyse_site
    >>> _ = Path("buoy.txt").write_text("#YY MM DD hh mm WVHT DPD MWD\n2020 01 01 00 00 1.5 12.5 270\n")
    >>> test = analyse_site("buoy.txt", scale=25).tests[0]
    >>> test.height, test.period
    (0.06, 2.5)
    """
    checked = validate_options(SiteOptions, options)
    _check_inputs(checked, has_files=bool(files), has_seabed=bool(seabed), has_near=bool(near))
    grid = read_grid(Path(seabed)) if seabed else None
    grid_depth = site_depth(grid, checked.at) if grid and checked.at else None
    site = Site(depth=checked.depth or grid_depth, options=checked)
    if files:
        site = _with_swell(site, read_buoy(files, anemometer=checked.anemometer), grid)
    if near:
        site = _with_near_buoy(site, near, grid)
    if grid and checked.at:
        site = _with_cut(site, grid, checked.at)
    if site.swell:
        site = _with_cases(site, site.swell)
        site = _with_tests(site, require_depth(tank) if tank else None)
    return site


def write_tests(site: Site, path: PathLike) -> Path:
    r"""Write the cases of a site as a list of tests, which `wavetank record --tests` runs as it is.

    Parameters
    ----------
    site : Site
        A result of `analyse_site` that has a scale.
    path : path
        Name of the CSV file. A file that exists is never replaced.

    Returns
    -------
    Path
        The file. It has each test's period (s) and height (m) in the tank. A test that cannot be made has 0 repeats.

    Examples
    --------
    >>> from pathlib import Path
    >>> from wavetank.offshore import analyse_site, write_tests
    >>> _ = Path("buoy.txt").write_text("#YY MM DD hh mm WVHT DPD MWD\n2020 01 01 00 00 1.5 12.5 270\n")
    >>> path = write_tests(analyse_site("buoy.txt", scale=25), "tests.csv")
    >>> path.read_text("utf-8-sig").splitlines()[1].split(",")[:4]
    ['sea01', 'irregular', '2.5', '0.06']
    """
    if not site.cases:
        raise InputError("There are no cases to list. Lower --longer-than, widen --half-width, or give --all-seas.")
    if not site.scale:
        raise InputError("A list of tests needs the model's scale. Give --scale, or the site's depth and a --tank.")
    return write_test_list(site.cases, site.tests, site.scale, Path(path))
