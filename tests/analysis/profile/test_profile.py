"""Surveys with known areas, as people save them, and what `wavetank profile` makes of them."""

import json
from pathlib import Path

import numpy as np
import pytest
from synthetic import sea

from wavetank.analysis import analyse
from wavetank.analysis.profile.compare import compare_profiles
from wavetank.analysis.report.figures.profile import lines_figure, profiles_figure
from wavetank.plumbing import InputError
from wavetank.tank import Record, read_tank

X = np.linspace(0, 2, 201)
AREA = 0.03 * 0.4 * 2 / np.pi  # This is the area of each half of the sine in `moved`.


def slope(x):
    return np.clip(x / 2 - 0.5, -0.4, 0.4)


def moved(x):
    return np.where(abs(x - 1) < 0.4, -0.03 * np.sin(np.pi * (x - 1) / 0.4), 0)


def surveys(change=moved, noise=0.001, seed=0, x=X, later_x=X):
    random = np.random.default_rng(seed)
    before = slope(x) + random.normal(0, noise, x.size)
    after = slope(later_x) + change(later_x) + random.normal(0, noise, later_x.size)
    return np.array([x, before]), np.array([later_x, after])


def codes(change):
    return [notice.code for notice in change.warnings]


def holds(measured, truth):
    return abs(measured.value - truth) <= measured.u95


def save(name, columns, header="", separator=","):
    np.savetxt(name, np.transpose(columns), "%.5f", separator, header=header, comments="")
    return name


@pytest.mark.parametrize("later_x", [X, np.linspace(0.003, 2, 731)])
def test_noise_does_not_bias_the_area_and_u95_covers(later_x):
    found = [compare_profiles(*surveys(noise=0.003, seed=seed, later_x=later_x)) for seed in range(30)]
    areas = [change.eroded_area for change in found]
    assert np.mean([area.value for area in areas]) == pytest.approx(AREA, rel=0.02)
    assert np.mean([holds(area, AREA) for area in areas]) >= 0.9
    assert np.median([area.u95 for area in areas]) < 0.15 * AREA
    assert not any(change.warnings for change in found)


def test_noise_alone_is_no_erosion():
    found = [compare_profiles(*surveys(np.zeros_like, 0.003, seed), stone=0.03) for seed in range(15)]
    assert max(change.damage.value for change in found) < 0.2  # Summing every fall would give 3.8.
    assert not any(change.warnings for change in found)


def test_spikes_are_left_out_and_a_missing_stone_is_not():
    before, after = surveys(lambda x: 0.03 * (abs(x - 0.5) < 0.016) - 0.03 * (abs(x - 1.2) < 0.016))
    before[1, [0, 30]] += 0.2
    after[1, [80, 81, 150]] -= 0.06
    change = compare_profiles(before, after, 0.03)
    assert change.spikes == 5
    assert change.damage.value == pytest.approx(1, abs=0.15)


def test_a_drawing_of_the_slope_serves_as_the_first_survey():
    corners = np.array([0, 0.2, 1.8, 2])
    assert holds(compare_profiles((corners, slope(corners)), surveys()[1]).eroded_area, AREA)


def test_a_gap_is_reported_and_widens_u95():
    before, after = surveys()
    after[1, 112:127] = np.nan
    change = compare_profiles(before, after)
    assert codes(change) == ["survey_gaps"]
    assert holds(change.eroded_area, AREA)


def in_three_lines(layout, x, z, depths):
    lines = [z + depth * moved(x) for depth in depths]
    points = [np.tile(x, 3), np.repeat([0.1, 0.3, 0.5], x.size), np.concatenate(lines)]
    shuffled = np.array(points)[:, np.random.default_rng(1).permutation(3 * x.size)]
    return {
        "columns": ([x, *lines], "x,z1,z2,z3"),
        "bare columns": ([x, *lines], ""),
        "named lines": ([x, *lines], "distance (m),left,middle,right"),
        "pairs": ([x, lines[0], x, lines[1], x, lines[2]], "x1,z1,x2,z2,x3,z3"),
        "points": (np.multiply(points, 1000), "X [mm],Y [mm],Z [mm]"),
        "bare points": (shuffled, ""),
        "numbered points": ([np.arange(3 * x.size), *points, np.cos(points[0])], "point,x,y,z,intensity"),
    }[layout]


@pytest.mark.parametrize(
    "layout", ["columns", "bare columns", "named lines", "pairs", "points", "bare points", "numbered points"]
)
def test_several_lines(layout, tmp_path):
    before, after = surveys(np.zeros_like, 0.0003)
    first = save(tmp_path / "a.csv", *in_three_lines(layout, *before, (0, 0, 0)))
    second = save(tmp_path / "b.csv", *in_three_lines(layout, *after, (0.5, 1, 1.5)))
    change = compare_profiles(first, second, 0.03)
    assert change.eroded_area.value == pytest.approx(AREA, rel=0.02)
    assert [line.eroded_area.value / AREA for line in change.lines] == pytest.approx([0.5, 1, 1.5], abs=0.03)
    assert "lines" in change.eroded_area.budget
    assert not change.warnings
    drawn = lines_figure(change).axes[0].lines[0].get_ydata()
    assert list(drawn) == pytest.approx(np.array([0.5, 1, 1.5]) * AREA / 0.03**2, rel=0.06)


@pytest.mark.parametrize(
    ("header", "factors", "separator", "warned"),
    [
        ("x [cm];z [cm]", (100, 100), ";", []),
        ("x_m\tz_mm", (1, 1000), "\t", []),
        ("chainage (m),depth (m)", (1, -1), ",", []),
        ("x y", (1, 1), " ", []),
        ("", (1000, 1000), ",", ["survey_units"]),
        ("x,z", (1, 100), ",", ["survey_units"]),
    ],
)
def test_units_and_headers(header, factors, separator, warned, tmp_path):
    before, after = surveys() - np.array([[0], [0.5]])
    later = save(tmp_path / "b.txt", after[:, ::-1] * np.array(factors)[:, None], header, separator)
    change = compare_profiles(save(tmp_path / "a.csv", before), later)
    assert holds(change.eroded_area, AREA)
    assert codes(change) == warned


def test_units_that_cannot_be_known(tmp_path):
    before, after = surveys()
    files = save(tmp_path / "a.csv", 1000 * before), save(tmp_path / "b.csv", 1000 * after)
    with pytest.raises(InputError, match="--unit"):
        compare_profiles(*files, 0.03)
    assert holds(compare_profiles(*files, unit="mm").eroded_area, AREA)
    mislabelled = compare_profiles(before, save(tmp_path / "c.csv", 1000 * after, "x [m],z [m]"))
    assert (mislabelled.eroded_area, codes(mislabelled)) == (None, ["survey_units"])
    stone_in_mm = compare_profiles(before, after, 30)
    assert (stone_in_mm.damage, codes(stone_in_mm)) == (None, ["survey_units"])
    assert holds(stone_in_mm.eroded_area, AREA)


@pytest.mark.parametrize("shift", [0.004, -0.02, 1.5])
def test_a_datum_is_found_and_taken_out(shift):
    pair = surveys(lambda x: moved(x) + shift)
    change = compare_profiles(*pair)
    assert codes(change) == ["survey_datum"]
    assert holds(change.datum_shift, shift)
    assert holds(change.eroded_area, AREA)
    assert not compare_profiles(*pair, datum_shift=shift).warnings


@pytest.mark.parametrize(
    ("change", "later_x", "code"),
    [
        (lambda x: 0.1 + 0.03 * np.sin(np.pi * x), X, "survey_datum"),
        (lambda x: moved(x) + 0.01 * x, X, "survey_datum"),
        (lambda x: moved(x) + slope(x - 0.03) - slope(x), X, "survey_datum"),
        (moved, X + 5, "no_overlap"),
        (lambda x: -2 * slope(x), X, "surveys_unlike"),
    ],
)
def test_surveys_that_cannot_be_compared(change, later_x, code):
    found = compare_profiles(*surveys(change, later_x=later_x), 0.03)
    assert codes(found) == [code]
    assert found.eroded_area is found.damage is None
    assert found.unmeasured["damage"] == found.warnings[0].message


def test_a_wide_level_hole_is_no_datum_and_does_not_balance():
    change = compare_profiles(*surveys(lambda x: -0.02 * (abs(x - 1) < 0.705)))
    assert codes(change) == ["areas_unbalanced"]
    assert holds(change.eroded_area, 0.02 * 1.41)
    assert change.deposited_area.value == 0


@pytest.mark.parametrize("seaward", [1, -1])
def test_a_beach(seaward):
    def beach(y):
        return 0.6 + np.where(y > 0, -np.minimum(0.1 * abs(y) ** (2 / 3), 0.3), -0.15 * y)

    y = np.linspace(-1.5, 7, 600)
    noise = np.random.default_rng(0).normal(0, 0.0005, (2, y.size))
    barred = beach(y + 0.2 * np.exp(-((y / 0.8) ** 4))) + 0.04 * np.exp(-(((y - 2.5) / 0.35) ** 2))
    change = compare_profiles((seaward * y, beach(y) + noise[0]), (seaward * y, barred + noise[1]), water_level=0.6)
    assert change.shoreline_shift.value == pytest.approx(-0.2, abs=0.01)
    assert holds(change.shoreline_shift, -0.1992)
    assert change.dean_a_before.value == pytest.approx(0.1, rel=0.005)
    assert holds(change.shoreline_before, 0)
    assert holds(change.bar_x, seaward * 2.5)
    assert holds(change.bar_height, 0.04)
    assert holds(change.bar_depth, 0.1 * 2.5 ** (2 / 3) - 0.04)
    drawn = {line.get_label(): line for line in profiles_figure(change).axes[0].lines}
    assert drawn["bar"].get_xdata() == pytest.approx([seaward * 2.5], abs=0.02)


def test_van_der_meer_for_a_run(tmp_path):
    probes = {"A": 6.45, "B": 6.7, "C": 7.1}
    tables = "".join(f'[[probe]]\nname = "{name}"\nx = {x}\n' for name, x in probes.items())
    mound = '[structure]\nkind = "mound"\nx = 12.0\nlength = 0.2\nheight = 0.9\nslope = 2\n'
    (tmp_path / "tank.toml").write_text(f"[tank]\ndepth = 0.6\n{mound}{tables}")
    waves, _ = sea(probes, hm0=0.1, duration=400, kr=0.3)
    run = analyse(Record.from_arrays(waves, rate=20, unit="m"), read_tank(tmp_path / "tank.toml"))
    height, period = run.sea.incident_waves.height_significant.value, run.sea.incident_waves.period_mean.value
    iribarren = 0.5 / np.sqrt(height / (1.5613 * period**2))
    expected = np.sqrt(2000) * (height / (1.65 * 0.025) * np.sqrt(iribarren) / (6.2 * 0.4**0.18)) ** 5

    change = compare_profiles(*surveys(), 0.025, run=run, permeability=0.4, waves=2000)
    assert change.damage_van_der_meer.value == pytest.approx(expected, rel=0.02)
    for options, cause in (({}, "--permeability"), ({"permeability": 0.4, "waves": 9000}, "above 7500")):
        change = compare_profiles(*surveys(), 0.025, run=run, **options)
        assert change.damage and change.damage_van_der_meer is None
        assert cause in change.unmeasured["damage_van_der_meer"]


def test_the_command(command):
    for name, survey in zip(("a.csv", "b.csv"), surveys(), strict=True):
        save(name, survey, "x,z")
    code, output, _ = command("profile", "a.csv", "b.csv", "--stone", 0.03, "--json", "--report", "damage.html")
    document = json.loads(output)
    assert (code, document["warnings"]) == (0, [])
    assert set(document["damage"]) == {"value", "u95", "unit", "method"}
    assert document["damage"]["value"] == pytest.approx(AREA / 0.03**2, rel=0.03)
    assert "Damage S" in Path("damage.html").read_text("utf-8")
    code, output, _ = command("profile", "a.csv", "b.csv")
    assert code == 0 and "Eroded area" in output and "Damage S" not in output
    for wrong in (["--stone", -1], ["--waves", 1000], ["--unit", "kg"], ["--between", 5, 6]):
        code, _, errors = command("profile", "a.csv", "b.csv", *wrong)
        assert code == 2 and wrong[0] in errors
