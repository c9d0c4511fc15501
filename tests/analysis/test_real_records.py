"""Other people's measurements, against harmonic fits in windows set from each flume's geometry.

docs/validation.md credits them.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx
from synthetic import codes, with_drop_outs

from wavetank.analysis import analyse
from wavetank.tank import read_record

# Nominal period (s), incident height (mm), Kr, Kt, wavelength (m).
NTNU = {
    "1062_1": (1.158, 39.5, 0.01, 1.01, 2.083),
    "1112": (0.802, 39.2, 0.01, 0.99, 1.011),
    "1134_1": (0.678, 8.2, 0.03, 0.95, 0.718),
    "1143": (0.634, 55.3, 0.03, 0.96, 0.666),
    "2022": (1.269, 40.6, 0.87, 0.47, None),
    "2062": (1.158, 39.4, 0.91, 0.34, 2.085),
    "2091": (1.036, 24.1, 0.93, 0.19, 1.679),
    "2091_1": (1.036, 24.1, 0.93, 0.20, 1.679),
    "2111": (0.802, 23.0, 0.95, 0.08, 1.005),
}
read = cache(read_record)


def ntnu(data, run, paddle=True, **options):
    record = read(data / "ntnu" / f"{run}.csv")
    if not paddle:
        assert record.channels[0].name == "WM_Position"
        record = replace(record, channels=record.channels[1:], values=record.values[1:])
    return analyse(record, data / "ntnu" / ("empty.toml" if run < "2" else "fixed-body.toml"), **options)


@pytest.mark.parametrize("paddle", [True, False])
@pytest.mark.parametrize("run", NTNU)
def test_ntnu(data, run, paddle):
    result, (period, height, kr, kt, length) = ntnu(data, run, paddle), NTNU[run]
    assert result.kind == "regular"
    assert result.period.value == approx(period, rel=0.003)
    assert result.incident_height.value == approx(height / 1000, rel=0.03)
    assert result.kr.value == approx(kr, abs=0.04)
    assert result.kt.value == approx(kt, abs=0.03)
    if length:
        assert result.wavelength.value == approx(length, rel=0.01 if run < "2" else 0.05)
    assert codes(result) <= {"secondary_crests"}


@pytest.mark.parametrize("run", ["2022", "2062"])
def test_a_reflection_that_the_tank_file_lacks_does_not_change_the_period(data, run):
    result = analyse(read(data / "ntnu" / f"{run}.csv"), data / "ntnu" / "empty.toml")
    assert result.period.value == approx(NTNU[run][0], rel=0.005)


def test_ntnu_with_barely_a_clean_period(data):
    assert ntnu(data, "1012_1").kt.value == approx(1, abs=0.05)


def test_ntnu_that_is_never_steady(data):
    assert "unsteady" in codes(ntnu(data, "2142"))


@pytest.mark.parametrize(("run", "window"), [("1062_1", (30, 36)), ("2062", (35, 41)), ("2062", (40, 46))])
def test_ntnu_windows_that_mislead_are_warned_of(data, run, window):
    assert "window_not_clean" in codes(ntnu(data, run, window=window))


def test_dingemans(data):
    result = analyse(data / "dingemans" / "Dingemans.csv", data / "dingemans" / "tank.toml")
    first = [21.2, 19.2, 25.0, 18.5, 12.1, 12.3]
    second = [1.0, 0.8, 3.9, 12.9, 19.0, 14.9]
    third = [0.2, 0.2, 0.8, 11.5, 8.5, 10.5]
    for probe, *millimetres in zip(result.probes.values(), first, second, third, strict=True):
        assert [1000 * a for a in probe.harmonics] == approx(millimetres, abs=1)
    assert (result.kind, result.period.value) == ("regular", approx(2.857, abs=0.003))
    assert "energy_in_harmonics" in codes(result)
    assert_untouched(result)
    assert not result.theory.models["exact"].valid


@pytest.mark.parametrize(
    ("run", "exact", "macagno"),
    [("2022", 0.4355, 0.7732), ("2062", 0.2976, 0.6757), ("2091", 0.1679, 0.5334), ("2111", 0.0303, 0.2229)],
)
def test_ntnu_beside_theory(data, run, exact, macagno):
    models = ntnu(data, run).theory.models
    assert abs(models["exact"].differences["kt"].difference) < 0.06
    assert (models["exact"].kt, models["macagno"].kt) == approx((exact, macagno), abs=0.003)
    assert (models["exact"].valid, models["macagno"].valid) == (True, False)


@pytest.mark.parametrize(("name", "hm0", "kr"), [("Data_W-1_a", 0.03250, 0.091), ("Data_W-1_s", 0.03418, 0.780)])
def test_jsce_reflection(data, name, hm0, kr):
    files = data / "jsce-reflection" / name, data / "jsce-reflection" / "tank.toml"
    as_published = analyse(*files, band=(0.54, 2.16), window=(70.4, 480))
    assert (as_published.kr.value, as_published.incident_height.value) == (approx(kr, abs=0.01), approx(hm0, rel=0.03))
    unaided = analyse(*files)
    assert (unaided.kind, unaided.kr.value) == ("irregular", approx(kr, abs=0.03))
    assert_untouched(unaided)


def test_jsce_crossing(data):
    result = analyse(data / "jsce-crossing" / "901.txt", data / "jsce-crossing" / "tank.toml")
    gauge = result.probes["gauge"]
    assert (result.kind, gauge.waves) == ("irregular", approx(210, abs=2))
    assert (gauge.height_significant, gauge.height_max, gauge.height_mean) == approx((2.62, 4.364, 1.621), abs=0.03)
    assert (gauge.period_mean, gauge.period_significant) == approx((5.7047, 7.613), rel=0.01)
    assert_untouched(result)


@pytest.mark.parametrize(
    ("run", "kept"), [("2111", (0, 1, 4)), ("1143", (3, 4)), ("2111", (1, 4)), ("2062", (2, 3, 4))]
)
def test_a_poor_choice_of_probes_gives_a_null_or_a_wide_uncertainty(data, run, kept):
    tank = ntnu(data, run).tank
    result = analyse(
        read(data / "ntnu" / f"{run}.csv"), tank.model_copy(update={"probes": tuple(tank.probes[i] for i in kept)})
    )
    assert (result.kind, result.period.value) == ("regular", approx(NTNU[run][0], abs=result.period.u95 + 0.002))
    assert result.kr is None or result.kr.value == approx(NTNU[run][2], abs=result.kr.u95 + 0.02)


def assert_untouched(result):
    assert {(probe.repaired, probe.lost, probe.window is None) for probe in result.probes.values()} == {(0, 0, False)}
    assert not codes(result) & {"drift", "mains_hum", "reversed_sign", "probe_order", "clipping", "dead_probe"}


@pytest.mark.parametrize("run", [*NTNU, "1012_1", "2142"])
def test_no_clean_record_is_repaired(data, run):
    result = ntnu(data, run)
    assert result.kind == "regular"
    assert_untouched(result)


@pytest.mark.parametrize("run", ["2022", "2062", "2091"])
def test_a_run_that_beats_with_its_echoes_is_regular_even_when_recorded_late(data, run):
    record = read(data / "ntnu" / f"{run}.csv")
    result = analyse(replace(record, values=record.values[:, 4400:], start=22.0), ntnu(data, run).tank)
    assert (result.kind, result.kt.value) == ("regular", approx(NTNU[run][3], abs=0.03))


@pytest.mark.parametrize("run", ["1112", "1143", "2091"])
def test_drop_outs_in_a_real_record(data, run):
    record, rng = read(data / "ntnu" / f"{run}.csv"), np.random.default_rng(1)
    values = np.array([with_drop_outs(row, -0.18, rng)[0] for row in record.values])
    clean = ntnu(data, run)
    damaged = analyse(replace(record, values=values), ntnu(data, run).tank)
    for name, probe in clean.probes.items():
        assert damaged.probes[name].height_mean == approx(probe.height_mean, rel=0.02)
    assert damaged.kt.value == approx(clean.kt.value, rel=0.02)


@pytest.mark.parametrize(
    ("run", "period", "amplitude"),
    [("3061_1", 1.158, 12.3), ("3101_3", 0.897, 12.3), ("3102_4", 0.897, 20.0), ("4081_2", 1.072, 12.0)],
)
def test_ntnu_with_a_floating_body(data, run, period, amplitude):
    result = analyse(data / "sensors" / "ntnu-floating" / f"{run}.csv", data / "ntnu" / "fixed-body.toml")
    assert (result.kind, result.period.value) == ("regular", approx(period, rel=0.003))
    assert result.incident_height.value == approx(amplitude / 500, rel=0.03)
