"""Other people's instruments, against values that were computed apart from wavetank."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from synthetic import codes

from wavetank.analysis import InputError, analyse, write_report
from wavetank.tank import make_tank, read_record

PRESSURE = {"name": "p", "column": 1, "kind": "pressure", "unit": "Pa", "above_bed": 0.05}
read = cache(read_record)


def burst(data, **options):
    return analyse(
        read(data / "sensors/pressure/waterpressure_1burst.csv", rate=10), make_tank(channel=[PRESSURE]), **options
    )


def profiled(data, band=None, ranges=(1.1, 8.6), **tank):
    tank = make_tank(density=1025, profiler={"above_bed": 0.5, "ranges": ranges}, **tank)
    return analyse(read(data / "sensors/adcp/BBASIT_0078_burst2.mat"), tank, band=band)


@pytest.mark.parametrize(("band", "hm0"), [((0.05, 0.6), 0.293), ((0.05, 0.8), 0.318), (None, 0.318)])
def test_a_pressure_burst(data, band, hm0):
    result = burst(data, band=band)
    found, probe = result.channels["p"], result.probes["p"]
    assert (found.depth.value, found.tp.value) == (approx(1.126, abs=0.001), approx(2.8, abs=0.15))
    assert (found.hm0.value, probe.hm0, probe.spectrum.hm0) == approx([hm0] * 3, rel=0.03)
    assert probe.height_significant == approx(0.95 * hm0, rel=0.05)


@pytest.mark.parametrize("high", [1.2, 1.5, 4.0])
def test_a_band_into_the_noise_is_cut(data, high):
    result = burst(data, band=(0.05, high))
    assert result.channels["p"].hm0.value < 0.34
    assert "band_cut" in codes(result)


def test_a_vectrino(data):
    result = analyse(data / "sensors/velocimeter/vectrino.vna", make_tank())
    u, w = result.channels["u"], result.channels["w"]
    assert (u.dropped, u.current.value) == (13, approx(0.126, abs=0.0005))
    assert w.plot_data.values.std() == approx(0.0276, rel=0.03)
    assert abs(w.plot_data.values[np.argmin(np.abs(w.plot_data.time - 554.530))]) < 0.1


def test_a_vector_on_a_swaying_mooring(data, tmp_path):
    tank = make_tank(density=1025, channel=[{"name": "pressure", "kind": "pressure", "above_bed": 10}])
    assert analyse(data / "sensors/velocimeter/vector.nc", tank).turbulence.dissipation.value == approx(
        2.0e-6, rel=0.25
    )
    result = analyse(data / "sensors/velocimeter/vector.nc", tank, inertial=(0.1, 1))
    found = result.turbulence
    assert (found.speed.value, found.dissipation.value) == (approx(0.928, abs=0.001), approx(2.0e-6, rel=0.25))
    assert (found.components["w"].slope, found.components["v"].dissipation) == (
        approx(-1.67, abs=found.components["w"].slope_u95),
        None,
    )
    assert (result.channels["pressure"].hm0, result.incident_height) == (None, None)
    assert "sensor_too_deep" in codes(result)
    assert "inertial range is shaded" in write_report(result, tmp_path / "r.html").read_text("utf-8")


def test_a_profiler(data, tmp_path):
    result = profiled(data)
    found = result.profiler
    assert (found.depth.value, found.direction.value) == (approx(13.01, abs=0.01), approx(22, abs=3))
    wanted = {"current": -0.107, "frequency": 0.235, "hm0_by_decay": 0.97, "hm0_by_slanted_beams": 0.86}
    wanted |= {f"wavenumber_by_{way}": k for way, k in (("dispersion", 0.231), ("decay", 0.232), ("lag", 0.229))}
    wanted |= {"wavenumber_by_slanted_beams": 0.19}
    assert {name: getattr(found, name).value for name in wanted} == approx(wanted, rel=0.05)
    assert found.lags == approx((1.72, 0.71), rel=0.05)
    assert found.agreement["wavenumber_by_decay"].slope == approx(1, abs=0.05)
    assert (result.turbulence.dissipation, "orbital" in result.unmeasured["turbulence.dissipation"]) == (None, True)
    assert "decay with depth" in write_report(result, tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(("tank", "heights"), [({}, (0.87, 0.85)), ({"current": 0}, (0.86, 0.78))])
def test_a_profilers_heights_with_its_current_and_without(data, tank, heights):
    found = profiled(data, (0.1, 0.28), **tank).profiler
    assert (found.hm0.value, found.hm0_by_pressure.value) == approx(heights, rel=0.05)


def test_less_pressure_gives_lower_waves(data):
    lower, usual = (profiled(data, (0.1, 0.28), atmosphere=air).profiler.hm0.value for air in (6000, 0))
    assert lower / usual == approx(0.88, abs=0.03)


def test_cells_among_the_side_lobes_are_left_out(data):
    result = profiled(data, ranges=(1.1, 14))
    assert result.profiler.ranges[1] < 10.5
    assert result.profiler.wavenumber_by_decay.value == approx(0.232, rel=0.05)
    assert "side_lobes" in codes(result)


@pytest.mark.parametrize(
    ("name", "code", "cells"), [("Sig1000_tidal", "wrong_axes", 28), ("RDI_test01", "too_short", 36)]
)
def test_dolfyns_profilers_are_read_and_refused(data, name, code, cells):
    record = read_record(data / "sensors" / "adcp" / f"{name}.nc")
    result = analyse(record, make_tank(profiler={"above_bed": 0.5}))
    assert (len(record.meter.ranges), result.profiler.hm0) == (cells, None)
    assert code in codes(result)


def test_a_vectors_text_is_split_by_its_bursts(data, command):
    Path("a.hdr").write_bytes((data / "sensors/velocimeter/ALQ102.hdr").read_bytes())
    rows = np.zeros((3 * 3200, 18))
    rows[:, 0], rows[:, 1], rows[:, 11:15] = (
        np.repeat([1, 2, 4], 3200),
        np.tile(np.arange(3200) + 1, 3),
        [95, 95, 95, 0.5],
    )
    rows[:, 2:5] = np.random.default_rng(0).normal(0, 0.004, (9600, 3)) + np.outer(rows[:, 0], [0.03, 0.04, 0])
    rows[100:110, 17], rows[200:205, 12], rows[100:110, 2] = 1, 40, 3
    np.savetxt("a.dat", np.delete(rows, [4000, 4001], axis=0), "%9.4f")
    Path("tank.toml").write_text("[tank]")
    result = json.loads(command("analyse", "a.dat", "--json", "--windows", "w.csv", "--figures", "f")[1])
    assert [row["window"] for row in result["windows"]] == [[0, 100], [900, 1000], [2700, 2800]]
    speeds = [row["values"]["turbulence.speed"]["value"] for row in result["windows"]]
    assert (speeds, result["channels"]["u"]["dropped"]) == (approx([0.05, 0.1, 0.2], abs=0.001), 17)
    assert (result["turbulence"]["dissipation"], len(Path("w.csv").read_text().splitlines())) == (None, 4)
    with pytest.raises(InputError, match=r"Give a\.dat"):
        read_record("a.hdr")
    Path("a.hdr").write_text(Path("a.hdr").read_text().replace("ENU", "BEAM"))
    assert "wrong_axes" in codes(analyse("a.dat"))
