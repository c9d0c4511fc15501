import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray
from buoys import spectral, stamps, standard

from wavetank.offshore import InputError, analyse_site, read_buoy
from wavetank.offshore.buoys.buoy import nearest_times
from wavetank.offshore.buoys.spectra import STEEPNESS, steepness_class


@pytest.fixture
def real(data):
    return data / "site" / "buoys"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, name="buoy.txt"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_buoy(name)


@pytest.mark.parametrize(
    ("name", "rows", "with_waves", "mean"),
    [
        ("46035h1994", 8584, 5907, 2.957),
        ("46035h2000", 8781, 6495, 2.516),
        ("46035h2005", 8746, 8726, 2.709),
        ("46225h2017", 17350, 17350, 1.078),
        ("44013", 6508, 1717, 0.847),
        ("46042w1996", 8712, 8600, 2.193),
        ("41010w2019part", 99, 99, 1.311),
    ],
)
def test_real_files_of_every_era(real, name, rows, with_waves, mean):
    site = analyse_site(real / f"{name}.txt.gz")
    assert (site.rows, site.with_waves, site.hm0_mean) == (rows, with_waves, pytest.approx(mean, abs=1e-3))
    assert (site.te_mean is None) == ("w" not in name) == ("te_mean" in site.unmeasured)
    assert "unreadable_lines" not in [notice.code for notice in site.warnings]


def test_several_years_and_all_kinds_at_once(real):
    assert analyse_site(real.glob("46035h[12][09][09]*")).rows == 8584 + 8781 + 8746
    five = read_buoy(str(real / "41010*"))
    assert (five.time.size, five.tp[0], five.direction[0]) == (99, pytest.approx(1 / 0.11), 29)
    assert five.spread[0] == pytest.approx(np.degrees(np.sqrt(2 * (1 - 0.88))))
    assert (read_buoy(real / "44013.txt.gz").direction == 99).sum() == 38
    assert analyse_site([real / "44013.txt.gz", real / "44013.spec"]).swell.with_period < 1090
    every = read_buoy(real.glob("44013.*"))
    hours = every.time[np.isfinite(every.hm0)].astype("M8[h]")
    assert np.isfinite(every.te).sum() == 1075
    assert hours.size < np.unique(hours).size + 10  # each hour's measurement counts once


def test_against_ndbcs_own_results(real):
    ours = read_buoy([real / f"44013.{end}.gz" for end in ("data_spec", "swdir", "txt")], anemometer=5)
    theirs, spectra = read_buoy(real / "44013.spec"), np.flatnonzero(np.isfinite(ours.te))
    twin = nearest_times(ours.time[spectra], theirs.time, 10)
    at, shared = spectra[twin[twin >= 0]], twin >= 0
    assert shared.sum() >= 1067
    assert np.sqrt(np.mean((ours.hm0[at] - theirs.hm0[shared]) ** 2)) < 0.05
    off = np.abs((ours.direction[at] - theirs.direction[shared] + 180) % 360 - 180)
    assert np.mean(off[np.isfinite(off)] <= 5) > 0.99
    assert np.mean(np.abs(ours.swell_hm0[at] - theirs.swell_hm0[shared]) <= 0.1) > 0.93
    assert theirs.swell_direction[-2:].tolist() == [112.5, 90]
    stated = np.array([line.split()[12] for line in (real / "44013.spec").read_text().splitlines()[:1:-1]])
    classes = steepness_class(theirs.hm0, ours.tp[spectra[twin]], theirs.swell_hm0 >= theirs.wind_sea_hm0)
    both = (stated != "N/A") & np.isfinite(classes)
    names = np.array([name.upper().replace(" ", "_") for name in STEEPNESS])
    assert both.sum() > 390
    assert np.mean(names[classes[both].astype(int)] == stated[both]) > 0.97


PLAIN = standard([1.0, 99, 3.0], [8.0, 99, 0.0], [99, 999, 360], wind=[5, 99, 7])


@pytest.mark.parametrize(
    "changed",
    [
        lambda text: text,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: "\n".join(";".join(line.split()).replace(".", ",") for line in text.split("\n")),
        lambda text: "\n".join(",".join(line.split()) for line in text.split("\n")).replace(",999,", ",,"),
        lambda text: text.replace(" 99.00\n", "\n", 1),
        lambda text: "".join([*text.splitlines(True)[:2], *text.splitlines(True)[:1:-1]]).replace("99.00", "MM"),
        lambda text: "".join([*text.splitlines(True)[:3], *text.splitlines(True)[:2], *text.splitlines(True)[3:]]),
    ],
)
def test_the_same_rows_however_they_are_saved(changed):
    buoy = read(changed(PLAIN))
    assert buoy.time.astype(str).tolist() == [f"2020-01-01T0{hour}:00" for hour in range(3)]
    np.testing.assert_equal([buoy.hm0, buoy.tp, buoy.direction], [[1, np.nan, 3], [8, np.nan, np.nan], [99, np.nan, 0]])
    assert buoy.wind[0] == pytest.approx(5 * np.log(10 / 2e-4) / np.log(5 / 2e-4))
    assert [notice.code for notice in buoy.warnings] == ["anemometer_assumed"]


def test_an_archive_whose_years_overlap():
    with zipfile.ZipFile("years.zip", "w") as archive:
        archive.writestr("a.txt", standard([1, 99], 10))
        archive.writestr("b.txt.gz", gzip.compress(standard([2, 3], 10, start="2020-01-01T01:00").encode()))
    buoy = read_buoy("years.zip")
    assert (buoy.hm0.tolist(), buoy.warnings[0].code) == ([1, 2, 3], "repeated_times")


@pytest.mark.parametrize("fault", ["2020 02 30 00 00 1 1 1 5 9 1 1 1 1", "2020 03 01 00 00 1 1 1 5", "<html>"])
def test_a_line_at_fault_is_named_and_never_read_in_part(fault):
    buoy = read(standard([1, 2], 10) + fault)
    assert buoy.hm0.tolist() == [1, 2]
    assert "line 5" in buoy.warnings[0].message


@pytest.mark.parametrize("seed", range(5))
def test_a_swell_and_a_wind_sea_are_told_apart(seed):
    random, frequency = np.random.default_rng(seed), np.linspace(0.03, 0.4, 38)
    heights, peaks = random.uniform([0.8, 0.8], [1.5, 1.5]), random.choice([[0.07, 0.24], [0.08, 0.28]])
    parts = [
        h**2 / 16 * np.exp(-0.5 * ((frequency - f) / 0.01) ** 2) / 0.01 / 2.5066
        for h, f in zip(heights, peaks, strict=True)
    ]
    Path("12345w2020.txt").write_text(spectral(frequency, [sum(parts), 999 + 0 * frequency]))
    Path("12345d2020.txt").write_text(spectral(frequency, [np.where(frequency < 0.15, 280, 45)] * 2, 0))
    Path("12345h2020.txt").write_text(standard([99, 99], 99, 999, wind=9))
    buoy = read_buoy("12345*")
    assert [buoy.swell_hm0[0], buoy.wind_sea_hm0[0]] == pytest.approx(heights, rel=0.002)
    assert (buoy.swell_tp[0], buoy.swell_direction[0]) == (pytest.approx(1 / peaks[0]), 280)
    assert buoy.te[0] == pytest.approx(np.average((1 + (0.01 / peaks) ** 2) / peaks, weights=heights**2), rel=0.003)
    assert np.isnan(buoy.hm0[1])


@pytest.mark.parametrize(("hm0", "tp", "is_swell"), [(1, 14, True), (3, 15, True), (2.4, 7.2, False), (6, 10, False)])
def test_with_no_wind_a_lone_peak_is_judged_by_its_steepness(hm0, tp, is_swell):
    ratio = (frequency := np.linspace(0.03, 0.4, 38)) * tp
    buoy = read(spectral(frequency, [5 / 16 * hm0**2 * tp * ratio**-5 * np.exp(-1.25 * ratio**-4)]))
    assert (buoy.swell_hm0[0] > buoy.wind_sea_hm0[0]) == is_swell


def test_the_true_bands_of_a_realtime_file():
    centres = [*np.arange(0.0325, 0.095, 0.005), *np.arange(0.1, 0.355, 0.01), *np.arange(0.365, 0.49, 0.02)]
    pairs = " ".join(f"1.000 ({f + 1e-6:.3f})" for f in centres)
    buoy = read(f"#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) ... >\n{stamps(1)[0]} 9.999 {pairs}\n")
    assert buoy.hm0[0] == pytest.approx(4 * np.sqrt(13 * 0.005 + 26 * 0.01 + 7 * 0.02))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", standard([99, 99], 99), "no row has a wave height"),
        ("a.txt", "#YY MM DD hh mm WDIR WSPD\n2020 01 01 00 00 1 2\n", "no WVHT"),
        ("a.txt", "time,A\n0,1\n", "not a buoy file"),
        ("a.txt", standard([1], 10) + "a\nb\nc\n", "line 4"),
        ("a.txt", spectral([0.1, 0.2, 0.3], [[1, 2, 3]], 0), "only its name"),
        ("12345d2020.txt", spectral([0.1, 0.2, 0.3], [[1, 2, 3]], 0), "spectral density too"),
        ("a.gz", gzip.compress(PLAIN.encode())[:40], "cannot be unpacked"),
    ],
    ids=range(7),
)
def test_bad_files(name, text, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_two_stations_are_not_mixed():
    with pytest.raises(InputError, match="46225 and 46254"):
        read_buoy(["46225h2017.txt", "46254a2017.txt"])


def write_netcdf(name, engine, variables, frequency=None):
    """Write two hours in the layout of NDBC's server. Each variable is its values, its unit and its fill value."""
    axes = {"time": ("time", np.int32([1577836800, 1577840400]), {"units": "seconds since 1970-01-01 00:00:00 UTC"})}
    if frequency is not None:
        axes["frequency"] = ("frequency", np.float32(frequency), {"units": "Hz"})
    axes |= {"latitude": [33.0], "longitude": [-118.0]}
    arrays = {
        key: (list(axes), np.float32(values)[..., None, None], {"units": unit, "_FillValue": np.float32(fill)})
        for key, (values, unit, fill) in variables.items()
    }
    xarray.Dataset(arrays, axes).to_netcdf(name, engine=engine)
    return name


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_standard_file_as_netcdf(engine):
    variables = {
        "wave_height": ([1.21, 99], "meters", 99),
        "dominant_wpd": ([13.33, 99], "seconds", 99),
        "mean_wave_dir": ([99, 999], "degrees_true", 999),
        "wind_spd": ([6.5, 7.5], "meters/second", 99),
    }
    buoy = read_buoy(write_netcdf("46225h2020.nc", engine, variables), anemometer=10)
    assert buoy.time.astype(str).tolist() == ["2020-01-01T00:00", "2020-01-01T01:00"]
    np.testing.assert_equal([buoy.hm0, buoy.tp, buoy.direction], [[1.21, np.nan], [13.33, np.nan], [99, np.nan]])
    assert buoy.wind == pytest.approx([6.5, 7.5])


@pytest.mark.parametrize(("engine", "r1"), [("scipy", 0.875), ("h5netcdf", 87.5)])
def test_spectra_as_netcdf(engine, r1):
    frequency = np.linspace(0.03, 0.4, 38)
    density = np.where(np.arange(38) == 5, 25.0, 0.0)
    variables = {
        "spectral_wave_density": ([density, 999 + 0 * density], "(meter * meter)/Hz", 999),
        "mean_wave_dir": (np.full((2, 38), 280), "degrees_true", 999),
        "wave_spectrum_r1": (np.full((2, 38), r1), "", 999),
    }
    buoy = read_buoy(write_netcdf("46225w2020.nc", engine, variables, frequency))
    assert [buoy.hm0[0], buoy.tp[0], buoy.direction[0], buoy.spread[0]] == pytest.approx(
        [2, 12.5, 280, np.degrees(0.5)]
    )
    assert np.isnan(buoy.hm0[1])


@pytest.mark.parametrize(
    ("variables", "frequency", "message"),
    [
        ({"wave_height": ([4, 5], "feet", 99)}, None, "in 'feet'.*text files"),
        ({"waveHs": ([1, 2], "meter", -999)}, None, "only .*waveHs.*stdmet or swden"),
        ({"spectral_wave_density": (np.ones((2, 5)), "", 999)}, [0.02, 0.03, 0.04, 0.0425, 0.05], "several buoys"),
    ],
    ids=range(3),
)
def test_other_netcdf_files_are_refused_with_a_remedy(variables, frequency, message):
    with pytest.raises(InputError, match=message):
        read_buoy(write_netcdf("buoy.nc", "scipy", variables, frequency))
