import csv
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray
from buoys import a_site, standard, xyz

from wavetank.offshore import InputError, analyse_site, write_tests
from wavetank.offshore.site.seabed_cut import distance_and_bearing
from wavetank.offshore.site.swell import wind_frequency
from wavetank.tank.io.opening import bundled_config

G, EARTH = 9.81, 6_371_009


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def codes(site):
    return [notice.code for notice in site.warnings]


def test_two_real_buoys(data):
    far, near = (data / "site" / "buoys" / f"{station}h2017.txt.gz" for station in (46225, 46254))
    places = {"buoy_at": (32.933, -117.391), "near_at": (32.868, -117.267), "buoy_depth": 550}
    places |= {"seabed": next((data / "site" / "seabed").glob("*.nc")), "at": (33.0, -117.3)}
    site = analyse_site(far, near=near, sector=270, **places)
    swell, pair, first = site.swell, site.near, site.cases[0]
    found = [swell.long, swell.chosen, swell.events, pair.distance, pair.bearing, pair.compared, pair.matched]
    assert found == pytest.approx([14749, 3568, 125, 13650, 302, 3557, 1849], rel=0.02)
    assert [pair.share, pair.chance, pair.delay / 60, pair.height_ratio] == pytest.approx(
        [0.52, 0.24, 18.6, 0.703], rel=0.02
    )
    assert (first.count, first.hm0, first.tp) == (482, pytest.approx(1.211, abs=1e-3), pytest.approx(11.18, abs=0.005))
    ratios = {ratio.direction: ratio for ratio in pair.by_sector}
    assert [ratios[270].measured, ratios[202.5].measured, ratios[270].by_shoaling] == pytest.approx(
        [0.70, 0.56, 0.94], rel=0.02
    )
    assert codes(site) == ["no_wind", "not_shoaling", "land_in_the_way", "shoaling_only"]


@pytest.mark.parametrize(
    ("pattern", "depths"),
    [
        ("*.asc", [44.5, 175.4, 388.5, 717.7]),
        ("*.nc", [45.5, 181.9, 396.1, 699.9]),
        ("*.xyz", [45.5, 181.9, 396.1, 699.9]),
    ],
)
def test_real_cuts(data, command, pattern, depths):
    grid = next((data / "site" / "seabed").glob(pattern))
    cut = json.loads(command("site", "--seabed", grid, "--at", 33.0, -117.3, "--towards", 270, "--json")[1])["cut"]
    assert np.interp([0, 2000, 5000, 20000], cut["distance"], cut["depth"]) == pytest.approx(depths, abs=0.5)
    site = analyse_site(seabed=grid, at=(32.868, -117.267), towards=270) if pattern != "*.xyz" else None
    assert not site or (site.cut.land, codes(site)) == (pytest.approx(106_000, abs=1000), ["land_in_the_way"])


def test_the_wind_frequencies_of_rivera_camacho():
    assert [wind_frequency(8.57), wind_frequency(8.57, 138e3)] == pytest.approx([0.182, 0.152], abs=1e-3)


def write_grid(form, lat, lon, elevation, random):
    z = elevation(lat[:, None], lon)
    if form == "xyz":
        lines = xyz(lat, (lon + 180) % 360 - 180, lambda y, x: elevation(y, lon[0] + (x - lon[0] + 1) % 360 - 1))
        return Path("grid").write_text("lon,lat,z\n" + "".join(random.permutation(lines.splitlines(True))))
    if form in ("corner", "center"):
        step = lat[1] - lat[0]
        x, y = (axis[0] - step / 2 * (form == "corner") for axis in (lon, lat))
        head = f"NCOLS {lon.size}\nNROWS {lat.size}\nXLL{form} {x}\nYLL{form} {y}\nCELLSIZE {step}"
        return np.savetxt("grid", z[::-1], header=head, comments="")
    grid = xarray.Dataset({"Band1": (("lat", "lon"), z)}, {"lat": lat, "lon": lon % 360})
    grid = grid.isel(lat=slice(None, None, random.choice([1, -1])), lon=slice(None, None, random.choice([1, -1])))
    return grid.transpose(*random.permutation(["lat", "lon"]).tolist()).to_netcdf("grid", engine=form)


@pytest.mark.parametrize("form", ["xyz", "corner", "center", "scipy", "h5netcdf"])
@pytest.mark.parametrize("seed", range(4))
def test_a_cut_over_a_plane_anywhere_on_earth(form, seed):
    random = np.random.default_rng(seed)
    at = round(random.uniform(-70, 70), 2), [0.05, 179.95, -60.0, 100.0][seed]
    slopes, towards = random.uniform(-200, 200, 2), random.uniform(0, 360)
    lat, lon = (centre + np.linspace(-0.3, 0.3, 31) for centre in at)
    write_grid(form, lat, lon, lambda y, x: -200 + slopes[0] * (y - at[0]) + slopes[1] * (x - at[1]), random)
    cut = analyse_site(seabed="grid", at=at, towards=towards).cut
    (phi, course), arc = np.radians([at[0], towards]), cut.distance / EARTH
    start, north = np.array([np.cos(phi), 0, np.sin(phi)]), np.array([-np.sin(phi), 0, np.cos(phi)])
    x, y, z = np.outer(start, np.cos(arc)) + np.outer(north * np.cos(course) + [0, np.sin(course), 0], np.sin(arc))
    moved = np.degrees([np.arcsin(z) - phi, np.arctan2(y, x)])
    assert cut.depth == pytest.approx(200 - slopes @ moved, abs=0.01)
    assert 0.28 < np.abs(moved[:, -1]).max() <= 0.3001
    assert distance_and_bearing(at, at + moved[:, -1]) == pytest.approx((cut.distance[-1], towards))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("latitude,longitude,altitude\ndegrees_north,degrees_east,m", "{1},{0},-30.48"),
        ("lon;lat;elevation [ft];source", "{0};{1};-100;7"),
        ("# x y depth", "{0} {1} 30.48"),
    ],
)
def test_a_grids_header_is_heeded(head, row):
    with zipfile.ZipFile("grid.zip", "w") as archive:
        archive.writestr("a.xyz", "\n".join([head, *(row.format(x, y) for x in (-117.1, -117) for y in (33, 33.1))]))
        archive.writestr("terms.pdf", "")
    assert analyse_site(seabed="grid.zip", at=(33.05, -117.05), towards=0).depth == pytest.approx(30.48)


HEAD = "ncols 2\nnrows 2\nxllcenter {}\nyllcenter {}\ncellsize {}\nNODATA_value -1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD.format(0, 0, 0.1) + "5 5\n5 5\n", "on land, 5 m above"),
        (HEAD.format(10, 0, 0.1) + "-5 -5\n-5 -5\n", "off the grid.*10.000 to 10.100"),
        (HEAD.format(0, 0, 0.1) + "-5 -1\n-5 -5\n", "no data"),
        (HEAD.format(470000, 3650000, 30) + "-5 -5\n-5 -5\n", "projected"),
        (HEAD.format(0, 0, 10) + "-5 -5\n-5 -5\n", "projected"),
        (HEAD.format(0, 0, 0.1) + "-5 -5\n-5\n", "has 3 values"),
        (HEAD.format(0, 0, 0.1) + "-5 -5\n-5 deep\n", "line 8"),
        ("470000 3650000 -5\n470030 3650030 -5\n", "projected"),
        (xyz([-117, -117.1], [33, 33.1], lambda *_: -5), "longitude first"),
        ("".join(f"{n / 99} {n * 7 % 50 / 99} -5\n" for n in range(50)), "scattered"),
        ("CDF\x01 and no more", "damaged"),
        ("a note", "not a seabed grid"),
    ],
    ids=range(12),
)
def test_bad_grids_and_sites(text, message):
    Path("grid.asc").write_text(text)
    with pytest.raises(InputError, match=message):
        analyse_site(seabed="grid.asc", at=(0.05, 0.05), towards=0)


@pytest.mark.parametrize("seed", range(5))
def test_the_filter_on_random_records(seed):
    random = np.random.default_rng(seed)
    hm0, tp, wind = (random.uniform(*limits, 2000).round(1) for limits in ((0.3, 3), (6, 18), (0, 25)))
    direction, sector = random.integers(0, 360, 2000), [0, 350, 90, 200, 10][seed]
    Path("a.txt").write_text(standard(hm0, tp, direction, wind))
    site = analyse_site("a.txt", anemometer=10, sector=sector, half_width=30.5, coverage=0.6)
    swell = G * tp / (2 * np.pi) >= wind
    chosen = swell & (tp > 10) & (np.cos(np.radians(direction - sector)) > np.cos(np.radians(30.5)))
    assert (site.swell.swell, site.swell.chosen, site.swell.by_month.sum()) == (swell.sum(), chosen.sum(), swell.sum())
    assert site.swell.by_month[0, 0] == (swell & ((direction < 11.25) | (direction > 348.75)))[:744].sum()
    assert site.swell.events == 1 + (np.diff(np.flatnonzero(chosen)) > 6).sum()
    *bins, highest = site.cases
    assert sum(case.share for case in bins[:-1]) < 0.6 <= sum(case.share for case in bins) + 1e-9
    assert highest.hm0 == hm0[chosen].max()
    for case in bins:
        own = chosen & (hm0 // 0.5 == (case.hm0 + 1e-9) // 0.5) & (tp // 2 == (case.tp + 1e-9) // 2)
        assert [case.count, case.hm0, case.tp] == pytest.approx(
            [own.sum(), np.mean(hm0[own] ** 2) ** 0.5, tp[own].mean()]
        )


def test_a_swell_is_found_again_after_its_travel_time():
    tp = np.random.default_rng(0).choice([10.5, 12.5, 15.0, 19.0], 2000)
    travel = 2 * np.pi / 360 * EARTH / (G * tp / (4 * np.pi))
    arrivals = np.datetime64("2020-01-01T00:00") + (360 * np.arange(2000) + travel / 60).astype("m8[m]")
    Path("far.txt").write_text(standard(2 + 0 * tp, tp, minutes=360))
    Path("near.txt").write_text(
        "".join(standard([1], t, start=str(when)) for t, when in zip(tp, arrivals, strict=True))
    )
    site = analyse_site("far.txt", near="near.txt", buoy_at=(0, 0), near_at=(0, 1))
    assert (site.near.matched, site.near.height_ratio, site.near.delay) == (
        2000,
        0.5,
        pytest.approx(np.median(travel), rel=1e-3),
    )
    Path("near.txt").write_text(standard(np.ones(12000), np.random.default_rng(1).choice(tp, 12000)))
    site = analyse_site("far.txt", near="near.txt", buoy_at=(0, 0), near_at=(0, 1))
    assert [site.near.share, site.near.chance] == pytest.approx([0.25, 0.25], abs=0.03)
    assert "not_confirmed" in codes(site)


def test_shoaling_breaking_and_froudes_law():
    Path("a.txt").write_text(standard([1, 1], 20))
    site = analyse_site("a.txt", depth=3, scale=16, waves="regular")
    green = np.sqrt(G * 20 / (4 * np.pi) / np.sqrt(G * 3))
    assert (site.cases[0].site_hm0, site.cases[0].breaks) == (pytest.approx(green, rel=0.01), True)
    assert [site.tests[0].period, site.tests[0].height] == pytest.approx([5, green / 16 / 2**0.5], rel=0.01)
    assert codes(site) == ["no_wind", "breaking", "shoaling_only", "depth_unchecked"]


def test_a_sea_that_is_limited_by_the_depth_gets_no_height():
    """Shoaling alone would give an Hm0 of 1.9 m in 2 m of water."""
    Path("a.txt").write_text(standard([1, 1], 20))
    site = analyse_site("a.txt", depth=2, scale=16)
    assert (site.cases[0].site_hm0, site.cases[0].breaks) == (None, True)
    rows = list(csv.DictReader(write_tests(site, "tests.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["repeats"], row["site_hm0"]) for row in rows] == [("0", "")] * 2


def test_what_the_wavemaker_cannot_make_is_skipped_in_the_list():
    Path("a.txt").write_text(standard([1, 1, 1, 1, 9], 12))
    Path("tank.toml").write_text(bundled_config("simulated.toml"))
    site = analyse_site("a.txt", depth=40, scale=25, tank="tank.toml")
    assert {"beyond_wavemaker", "depth_differs"} <= set(codes(site))
    rows = [line.split(",") for line in write_tests(site, "tests.csv").read_text("utf-8-sig").splitlines()]
    assert [(row[0], row[2], row[4]) for row in rows[1:]] == [("sea01", "2.4", "1"), ("highest", "2.4", "0")]
    with pytest.raises(InputError, match="exists already"):
        write_tests(site, "tests.csv")


def test_a_buoy_without_directions(command):
    Path("a.txt").write_text(standard([1, 2], 12, 999))
    code, output, _ = command("site", "a.txt")
    assert (code, "no wave directions" in output) == (0, True)
    for more in (["--sector", 270], ["--near", "a.txt", "--buoy-at", 0, 0, "--near-at", 0, 1]):
        code, _, errors = command("site", "a.txt", *more)
        assert (code, "direction" in errors) == (2, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give a buoy's files"),
        ("far.txt --seabed bed.xyz", "--at LAT LON"),
        ("far.txt --near near.txt", "--buoy-at"),
        ("far.txt --out tests.csv", "--scale"),
        ("far.txt --coverage 80", "--coverage"),
        ("far.txt --longer-than 30 --scale 50 --out tests.csv", "no cases"),
        ("--seabed bed.xyz --at -117.9 33 --towards 270", "--at"),
        ("--seabed bed.xyz --at 33 -117.9", "--towards"),
    ],
)
def test_bad_options(command, line, message):
    a_site(20)
    code, _, errors = command("site", *line.split())
    assert (code, message in errors) == (2, True), errors


def test_the_report_keeps_a_files_name_as_text(command):
    a_site()
    Path("far.txt").rename("a&b.txt")
    line = "site a&b.txt --near near.txt --buoy-at 33 -118 --near-at 33 -117.9 --seabed bed.xyz --at 33 -117.9"
    assert command(*line.split(), "--scale", "1:50", "--report", "site.html")[0] == 0
    page = Path("site.html").read_text("utf-8")
    assert all(f'alt="{name}"' in page for name in ("rose", "scatter", "cut"))
    assert ("a&amp;b.txt" in page, "a&b" in page, "ignores refraction" in page) == (True, False, True)
