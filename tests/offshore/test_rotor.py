import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import raschii
from buoys import a_site
from scipy.optimize import brentq

from wavetank.offshore import InputError, analyse_rotor
from wavetank.offshore.rotor.file import read_rotor
from wavetank.offshore.rotor.screening import outputs_at
from wavetank.tank.io.opening import bundled_config
from wavetank.theory.rotor.elements import look_up, solve
from wavetank.theory.rotor.flow import ShearedCurrent, wave_velocity
from wavetank.theory.rotor.morris import elementary_effects, trajectories

STORED = Path(__file__).parents[1] / "stored"
SITE = {"hub_height": 10, "current": 2.6, "doppler": False}
RANGES = {"period": [6.97, 14.1], "height": [0.4, 1.1], "depth": [28, 42], "current": [1.5, 3.5]}


@pytest.fixture(autouse=True)
def own(command):
    assert command("init", "--example", "rotor")[0] == 0


def write(blades, hub, radius, blade, polars, more=""):
    files = json.dumps([str(each) for each in polars])
    text = f"[rotor]\nblades = {blades}\nhub = {hub}\nradius = {radius}\nblade = '{blade}'\npolars = {files}\n{more}"
    Path("other.toml").write_text(text)
    return "other.toml"


@pytest.fixture
def real(data):
    folder = data / "site" / "rotors"
    rm1 = sorted((folder / "rm1" / "Airfoils").iterdir(), reverse=True)
    files = {
        "bahaj": (3, 0.02, 0.4, folder / "bahaj/blade.csv", [folder / "bahaj/NACA_63815.dat"]),
        "rm1": (2, 1, 10, folder / "rm1/MHK_RM1_AeroDyn15_Blade.dat", rm1),
        "main": (2, 1, 10, folder / "rm1/MHK_RM1_AeroDyn15_Blade.dat", [folder / "rm1/MHK_RM1_Floating_AeroDyn15.dat"]),
        "tgl": (3, 1.25, 9, folder / "tgl/turbine_TGL.csv", [folder / "tgl/static_aerofoil_S814.csv"]),
    }
    return lambda name, more='angles = "radians"': write(*files[name], more)


@pytest.fixture
def smaller(data):
    """TGL's rotor, with its lengths times 8/9."""
    folder = data / "site" / "rotors" / "tgl"
    rows = np.loadtxt(folder / "turbine_TGL.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4)) * [8 / 9, 1, 8 / 9]
    np.savetxt("blade.csv", rows, header="r twist chord")
    more = 'angles = "radians"\n[screening]\n' + "".join(f"{key} = {value}\n" for key, value in RANGES.items())
    return write(3, 10 / 9, 8, "blade.csv", [folder / "static_aerofoil_S814.csv"], more)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("bahaj", [(4, 0.4039, 0.5884), (6, 0.4829, 0.8263)]),
        ("rm1", [(3, 0.1960, 0.2940), (7, 0.4480, 0.7619), (10, 0.3967, 0.8499)]),
        ("main", [(7, 0.4480, 0.7619)]),
        ("tgl", [(4.5, 0.4528, 0.7867)]),
    ],
)
def test_steady_against_ccblade(real, command, name, rows):
    points = json.loads(command("rotor", real(name), "--json", "--tsr", *(row[0] for row in rows))[1])["points"]
    assert np.array([[point[key] for key in ("tsr", "cp", "ct")] for point in points]) == pytest.approx(
        np.array(rows), abs=1e-3
    )


@pytest.mark.parametrize(("name", "within"), [("cp", 0.05), ("ct", 0.04)])
def test_against_bahajs_measurements(real, data, name, within):
    tsr, measured = np.loadtxt(data / f"site/rotors/bahaj/measured_{name}.csv", delimiter=",", skiprows=1).T
    assert [getattr(point, name) for point in analyse_rotor(real("bahaj"), tsr).points] == pytest.approx(
        measured, abs=within
    )


def test_against_nrels_table(real, data):
    table = np.loadtxt(data / "site/rotors/rm1/MHK_RM1_Cp_Ct_Cq.txt", skiprows=11)[:, 5].reshape(3, 49)[:, 5:20]
    study = analyse_rotor(real("rm1", "reynolds = 8e6"), np.arange(3, 10.1, 0.5))
    assert {polar.reynolds for polar in study.polars} == {8e6}
    assert [point.cp for point in study.points] == pytest.approx(table[0], abs=0.01)
    assert [point.ct for point in study.points] == pytest.approx(table[1], abs=0.02)


def test_radians_are_never_guessed(real):
    with pytest.raises(InputError, match=r"largest twist is 0\.567.*radians"):
        analyse_rotor(real("tgl", ""))
    with pytest.raises(InputError, match="cannot be degrees"):
        analyse_rotor(real("tgl", 'angles = "degrees"'))


@pytest.mark.parametrize(
    ("flow", "expected"),
    [
        ({"depth": 42}, [357.5, 2.5, 363.6, 3.5, 185.5]),
        ({"depth": 42, "height": 1.2, "period": 6.97}, [357.5, 29.2, 363.8, 51.1, 232.5]),
        ({"depth": 42, "height": 1.2, "period": 6.97, "doppler": True}, [357.5, 52.7, 364.3, 92.4, 271.3]),
        ({"depth": 28, "height": 3.5, "period": 14.1}, [377.9, 380.6, 438.1, 742.4, 819.4]),
        ({"depth": 28, "height": 3.5, "period": 14.1, "waves": "stokes"}, [375.8, 370.4, 434.1, 741.8, 814.0]),
    ],
)
def test_loads_in_waves(smaller, flow, expected):
    loads = analyse_rotor(smaller, 4.5, **SITE | flow).loads
    found = [loads.thrust.mean, loads.thrust.range, loads.torque.mean, loads.torque.range, loads.blade_moment.range]
    assert np.divide(found, 1000) == pytest.approx(expected, rel=0.01, abs=0.2)


def test_screening_over_the_whole_grid_and_by_fifty_trajectories(smaller):
    options = SITE | {"depth": 42, "depth_before": 42}
    file, (low, high) = read_rotor(Path(smaller), options | {"tsr": 4.5})[0], np.transpose([*RANGES.values()])
    points = low + np.array([*itertools.product(range(4), repeat=4)]) / 3 * (high - low)
    grid = np.reshape([outputs_at(file.rotor, file.flow, point)[0][:2] for point in points], (4, 4, 4, 4, 2)) / 1000
    whole = np.transpose(
        [np.abs(grid.take([2, 3], n) - grid.take([0, 1], n)).mean(axis=(0, 1, 2, 3)) * 1.5 for n in range(4)]
    )
    assert (whole[0, :2] < 1).all()
    expected = [43.9, 559.5, 56.7, 59.6, 36.9, 56.8]
    assert whole.flat[2:] == pytest.approx(expected, rel=0.03)
    found = analyse_rotor(smaller, 4.5, screen=True, **options).screening
    sampled = [
        effect.mu_star / 1000 for name in ("thrust_mean", "thrust_range") for effect in found.effects[name].values()
    ]
    assert (found.runs, sampled[2:]) == (250, pytest.approx(expected, rel=0.25))


@pytest.mark.parametrize("levels", [2, 4, 20])
def test_the_effects_of_a_known_function(levels):
    points = trajectories(3, 200, levels, seed=1)
    assert np.abs(np.diff(points, axis=1)).sum(axis=1) == pytest.approx(levels / (2 * (levels - 1)))
    assert np.unique(points).size == levels
    a, b, c = np.moveaxis(points, -1, 0)
    effects = elementary_effects(points, np.stack([3 * a - 2 * b, c**2], axis=-1))
    assert effects[..., 0] == pytest.approx(np.tile([3, -2, 0], (200, 1)))
    assert effects[:, 2, 1] == pytest.approx(c[:, 0] + c[:, -1])


def by_the_book(rotor, n, vx, vy):
    """One element, as Ning's paper writes it."""
    r, chord, polar, b = rotor.r[n], rotor.chord[n], rotor.polars[0], rotor.blades

    def at(phi):
        cl, cd = (np.interp(phi - rotor.twist[n], polar.alpha, each) for each in (polar.lift, polar.drag))
        s, c = np.sin(phi), np.cos(phi)
        cn, ct = cl * c + cd * s, cl * s - cd * c
        f = 4 / np.pi**2 * np.arccos(np.exp(-b * (rotor.radius - r) / (2 * r * s)))
        f *= np.arccos(np.exp(-b * (r - rotor.hub) / (2 * rotor.hub * s)))
        k, kp = b * chord / (8 * np.pi * r * f * s) * np.array([cn / s, ct / c])
        g1, g2, g3 = 2 * f * k + np.array([f - 10 / 9, -f * (4 / 3 - f), 2 * f - 25 / 9])
        a = k / (1 + k) if k <= 2 / 3 else (g1 - np.sqrt(g2)) / g3
        return s / (1 - a) - vx / vy * (1 - kp) * c, (vx**2 * (1 - a) ** 2 + (vy / (1 - kp)) ** 2) * chord * np.array(
            [cn, ct]
        )

    return at(brentq(lambda phi: at(phi)[0], 1e-6, np.pi / 2))[1]


@pytest.mark.parametrize("seed", range(6))
def test_random_rotors_against_a_scalar_solver(seed):
    random, rotor = np.random.default_rng(seed), read_rotor(Path("rotor.toml"), {})[0].rotor
    changes = {"chord": rotor.chord * random.uniform(0.5, 1.2), "twist": rotor.twist + random.uniform(0, 0.05)}
    rotor = replace(rotor, blades=int(random.integers(2, 5)), **changes)
    vx, vy = random.uniform(1, 2, rotor.r.size), random.uniform(1.5, 2.2) * rotor.r
    expected = np.transpose([by_the_book(rotor, n, vx[n], vy[n]) for n in range(rotor.r.size)])
    for way, share in ((solve, 1e-7), (look_up, 1e-3)):
        forces = way(rotor, vx, vy)
        assert np.array([forces.normal, forces.tangential]) == pytest.approx(expected, abs=share * expected.max())


def test_stokes_velocities_against_raschii():
    (k, _), y = ShearedCurrent(28, 0).wave(2 * np.pi / 14.1), np.array([2.0, 10, 20])
    wave = raschii.StokesWave(height=3.5, depth=28, length=2 * np.pi / k, N=2, g=9.81)
    ours = wave_velocity(ShearedCurrent(28, 0), 3.5, 14.1, y, np.array(0.7), stokes=True)
    assert np.transpose(ours) == pytest.approx(wave.velocity(0.7 / k + 0 * y, y), abs=2e-3)


def test_a_low_sea_is_the_sum_of_its_waves():
    calm, frequency = {"shear": 0.0, "depth_before": 45.0}, np.linspace(0.05, 0.3, 26)
    density = frequency**-5 * np.exp(-1.25 * (0.1 / frequency) ** 4) * 5 * 0.1**4 * 0.2**2 / 16
    each = [
        analyse_rotor("rotor.toml", 5, period=1 / f, height=0.02, **calm).loads.thrust.deviation for f in frequency[::5]
    ]
    variance = np.trapezoid(
        np.exp(2 * np.polyval(np.polyfit(frequency[::5], np.log(each), 5), frequency)) / (0.01**2 / 2) * density,
        frequency,
    )
    sea = analyse_rotor("rotor.toml", 5, waves="irregular", period=10, height=0.2, gamma=1, **calm).loads
    assert sea.thrust.deviation == pytest.approx(np.sqrt(variance), rel=0.02)
    assert np.corrcoef(sea.history.elevation, sea.history.loads["thrust"])[0, 1] > 0.9


@pytest.mark.parametrize(
    ("model", "heights"), [("exact", [1.19, 3.53, 1.17, 3.59]), ("naghdi_marshall", [1.10, 3.61, 1.07, 3.75])]
)
def test_over_a_step(model, heights):
    cases = [{"depth": depth, "height": h, "period": t} for depth in (35, 28) for h, t in ((1.2, 6.97), (3.5, 14.1))]
    found = [analyse_rotor("rotor.toml", 5, depth_before=42, kt_model=model, **case).loads.height for case in cases]
    assert found == pytest.approx(heights, abs=0.006)


def test_continuity_and_the_model_in_the_tank():
    Path("tank.toml").write_text(bundled_config("simulated.toml"))
    step = {"depth": 28, "depth_before": 42, "height": 0}
    kept, faster = (analyse_rotor("rotor.toml", 5, continuity=each, tank="tank.toml", **step) for each in (False, True))
    assert faster.loads.thrust.mean / kept.loads.thrust.mean == pytest.approx(2.25)
    model, full = kept.model, kept.loads
    ratios = [full.thrust.mean / model.thrust.mean, full.torque.mean / model.torque.mean, model.rpm / full.rpm]
    assert [model.scale, *ratios] == pytest.approx([70, 1.025 * 70**3, 1.025 * 70**4, 70**0.5])
    assert [model.blockage, model.full_reynolds / model.reynolds] == pytest.approx(
        [np.pi * (8 / 70) ** 2 / 0.64, 70**1.5]
    )
    assert [notice.code for notice in kept.warnings] == ["blockage", "low_reynolds"]


def test_a_parked_rotor_is_a_set_of_plates():
    Path("blade.csv").write_text("r/R;c (mm);twist_deg\n0,25;500;0\n0,5;500;0\n0,75;500;0\n1;500;0\n")
    Path("polar.csv").write_text("alpha,cl,cd\n-20,0,1.2\n20,0,1.2\n")
    study = analyse_rotor(write(2, 0, 4, "blade.csv", ["polar.csv"]), 0)
    # The load rises over the first metre, and falls over the last 0.1 m.
    span = 4 - 1 / 2 - 0.1 / 2
    assert study.points[0].ct == pytest.approx(2 * span * 0.5 * 1.2 / (16 * np.pi))
    assert [notice.code for notice in study.warnings] == ["few_stations", "no_induction", "beyond_polar"]
    loads = analyse_rotor("other.toml", 0, depth=20, hub_height=9, current=2, shear=0.0, period=9, height=0.01).loads
    assert (loads.thrust.mean, loads.no_induction) == (pytest.approx(1025 / 2 * 4 * 1.2 * span, rel=1e-3), 1)


@pytest.mark.parametrize("radii", [(0, 2, 5, 7, 9.5), (1, 2, 3, 4, 5)], ids=["from the root", "half of the blade"])
def test_stations_that_do_not_describe_the_blade_are_refused(radii):
    Path("blade.csv").write_text("r,chord,twist\n" + "".join(f"{r},0.5,10\n" for r in radii))
    Path("polar.csv").write_text("alpha,cl,cd\n-20,0,1.2\n20,0,1.2\n")
    with pytest.raises(InputError, match="Give radii from the rotor's axis"):
        analyse_rotor(write(2, 0.5, 10, "blade.csv", ["polar.csv"]), 5)


def test_polars_in_the_older_layout_of_aerodyn():
    def polar(text, more=""):
        Path("foil.dat").write_text("A section\nfrom a test\n" + text)
        file, _ = read_rotor(Path(write(2, 0, 4, "blade.csv", ["foil.dat"], more)), {})
        return file.rotor.polars[0].lift.tolist()

    Path("blade.csv").write_text("r,chord,twist\n1,0.5,10\n2,0.5,10\n3.9,0.5,10\n")
    count = "{} Number of airfoil tables in this file\n"
    table = "{0} Reynolds number in millions\n12.0 Stall angle (deg)\n-20 -{0} 0.3 0\n20 {0} 0.4 0\n"
    assert polar(count.format(1) + table.format(1)) == [-1, 1]
    assert polar(count.format(2) + table.format(1) + "EOT\n" + table.format(2) + "EOT\n", "reynolds = 2e6") == [-2, 2]
    with pytest.raises(InputError, match=r"promises 2 tables.*AeroDyn 15"):
        polar(count.format(2) + "-20 -1 0.3 -2 0.3\n20 1 0.4 2 0.4\n")


def test_aerodyns_main_file_says_which_column_is_which():
    Path("blade.csv").write_text("r,chord,twist\n1,0.5,10\n2,0.5,10\n3.9,0.5,10\n")
    Path("foil.dat").write_text("2 NumAlf\n-20 0.05 -1 0.3\n20 0.05 1 0.4\n")
    Path("main.dat").write_text('1 InCol_Alfa\n3 InCol_Cl\n4 InCol_Cd\n2 InCol_Cm\n1 NumAFfiles\n"foil.dat"\n')
    file, _ = read_rotor(Path(write(2, 0, 4, "blade.csv", ["main.dat"])), {})
    _, lift, drag = vars(file.rotor.polars[0]).values()
    assert (lift.tolist(), drag.tolist()) == ([-1, 1], [0.3, 0.4])


@pytest.mark.parametrize(
    "text",
    [
        "XFOIL\n\n alpha CL CD CM\n ------ --- --- ---\n -90 -1 0.1 0\n 10 1 0.1 0\n 90 0 1 0\n",
        "α;C_L;C_D\n(deg);-;-\n10;1;0,1\n90;0;1\n270;-1;0,1\n",
    ],
)
def test_polars_as_programs_and_people_write_them(text):
    Path("rotor-polar.csv").write_text(text, "utf-8")
    (polar,) = read_rotor(Path("rotor.toml"), {})[0].rotor.polars
    assert np.array([np.degrees(polar.alpha), polar.lift]) == pytest.approx(np.array([[-90, 10, 90], [-1, 1, 0]]))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("rotor.toml", "hub_height = 12.0", "hub_height = 7.9", "touches the bed"),
        ("rotor.toml", "hub_height = 12.0", "hub_height = 21.5", "lowest trough is 29.25 m"),
        ("rotor.toml", "hub_height = 12.0", "hub_height = 23.0", "in 30 m of water"),
        ("rotor.toml", "blades", "blaeds", "line 7, [rotor] blaeds: unknown key"),
        ("rotor.toml", "radius = 8.0", "radius = 4.0", "reach 7.75 m"),
        ("rotor.toml", "format = 1", "format = 2", "Upgrade"),
        ("rotor.toml", '.csv"]', '.csv", "rotor-polar.csv"]', "which polar"),
        ("rotor.toml", "current = 2.5", "", "--current"),
        ("rotor-blade.csv", "[deg]", "[rad]", "over a right angle"),
        ("rotor-blade.csv", "1.75,", "1.75,x", "line 4, chord"),
        ("rotor-polar.csv", "cl,cd", "cd,cl", "Cd runs from -"),
        ("rotor-blade.csv", "7.75,", "#REF!,", "line 16, radius"),
        ("rotor-polar.csv", "alpha", "a", "no header"),
    ],
)
def test_bad_files(command, name, old, new, message):
    Path(name).write_text(Path(name).read_text().replace(old, new, 1))
    code, _, errors = command("rotor", "rotor.toml")
    assert (code, message in errors) == (2, True), errors


def test_a_stored_rotor_file_opens():
    study = analyse_rotor(STORED / "rotor-1.toml", screen=False)
    assert 0.4 < max(point.cp for point in study.points) < 16 / 27
    assert study.loads.hub_current == pytest.approx(2.5 * 0.4 ** (1 / 7))


@pytest.mark.parametrize("waves", ["stokes", "irregular"])
def test_the_report(command, waves):
    Path("rotor.toml").write_text(bundled_config("rotor.toml").replace("The example", "<b>") + "trajectories = 2\n")
    assert command("rotor", "rotor.toml", "--waves", waves, "--screen", "--scale", 40, "--report", "r.html")[0] == 0
    page = Path("r.html").read_text("utf-8")
    assert all(f'alt="{name}"' in page for name in ("curves", "loads", "screening"))
    assert ("<b>" in page, "steady flow only" in page) == (False, True)


def test_from_a_buoy_to_the_loads_with_a_measured_kt(command, quick, converting_here):
    a_site()
    step = 'kind = "step"\nx = 9.05\nheight = 0.2'
    tank = bundled_config("simulated.toml").replace('kind = "block"\nx = 9.05\nlength = 0.1\nheight = 0.3', step)
    Path("tank.toml").write_text(tank.replace("length = 21.6", "length = 40.0"))
    code, output, errors = command(
        "site", "far.txt", "--depth", 42, "--waves", "regular", "--out", "tests.csv", "--json"
    )
    assert (code, json.loads(output)["scale"]) == (0, 70), errors
    assert command("calibrate", "run", "--fast", "--levels", 5, 0, -5, "--unit", "cm")[0] == 0
    assert command("record", "--tests", "tests.csv", "--out", "runs", "--yes", "--fast")[0] == 0
    assert command("batch", "runs")[0] == 0
    wave = {"depth_before": 42, "depth": 28, "period": 12, "height": 1.3}
    measured, theory = (
        analyse_rotor("rotor.toml", 5, campaign="results", **wave),
        analyse_rotor("rotor.toml", 5, **wave),
    )
    kt, thrust = measured.loads.kt, measured.loads.thrust
    assert (kt.scale, "measured" in kt.method, 0 < kt.u95 < 0.05) == (pytest.approx(70), True, True)
    assert kt.value == pytest.approx(theory.loads.kt.value, abs=kt.u95)
    assert thrust.range == pytest.approx(theory.loads.thrust.range, abs=thrust.range_u95)
    assert "simulated" in [notice.code for notice in measured.warnings]
    for change, message in (
        ({"period": 20}, "miss 20 s"),
        ({"depth": 35}, "42 to 28 m"),
        ({"waves": "irregular"}, "no test"),
    ):
        with pytest.raises(InputError, match=message):
            analyse_rotor("rotor.toml", 5, campaign="results", **wave | change)
