import pytest
from conftest import STORED
from pytest import approx

from wavetank.calibration import calibrated
from wavetank.tank import InputError, make_tank, read_tank
from wavetank.tank.setup.units import parse_unit

SMALL = '[tank]\ndepth = 0.6\n\n[[probe]]\nname = "A"\nx = 7.0\n\n[[probe]]\nname = "B"\nx = 7.3\n'


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "tank.toml").write_bytes(text.encode(encoding))
    return read_tank(tmp_path / "tank.toml")


def test_a_stored_file_of_format_1_opens_whole():
    tank = read_tank(STORED / "tank-1.toml")
    assert (tank.depth, tank.length, tank.width, tank.current, tank.gravity) == (0.6, 21.6, 1.6, 0.01, 9.82)
    assert tank.depth_at([0, 9.05, 13, 20]) == approx([0.6, 0.3, 0.5, 0.4])
    a, b = tank.probes
    assert (a.name, a.x, a.y, a.column, a.unit, a.channel) == ("A", 7.0, 0.1, 2, "mm", "Dev1/ai0")
    assert (b.column, b.unit, b.gain, b.offset) == ("gauge 2", "V", 0.02, -0.1)
    assert (tank.record.rate, tank.device.driver, tank.uncertainty.gain) == (100, "simulated", 0.01)
    settings = tank.analysis
    assert (settings.upstream, settings.window, settings.band) == (("A",), (30, 40), (0.5, 2))
    assert (b.reversed, settings.kind, settings.repeat_period, settings.target) == (
        True,
        "irregular",
        128,
        (0.08, 1.5, 3.3),
    )
    assert (settings.crossing, settings.lowpass, settings.highpass, settings.resample) == ("down", 10, 0.1, 50)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_as_windows_saves_it(tmp_path, encoding):
    tank = read(tmp_path, SMALL.replace('"A"', '\xa0"Sønde"').replace("\n", "\r\n"), encoding)
    assert [probe.name for probe in tank.probes] == ["Sønde", "B"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("depth", "dept", r"line 2, \[tank\]: unknown key 'dept'\. Did you mean 'depth'"),
        ("x = 7.3", "x = 7.3\ncolum = 2", r"line 11, \[\[probe\]\] number 2: .*'column'"),
        ("[tank]", "[tanks]", r"line 1: .*Did you mean 'tank'"),
        ("[tank]\n", "", r"line 1: .*Put it under \[tank\]"),
        ("depth = 0.6", "depth = 0.6\nrate = 100", r"Put it under \[\[channel\]\] or \[record\]"),
        ("depth = 0.6", "depth = 0,6", "line 2.*decimal point"),
        ("0.6", "-0.6", "line 2.*depth.*greater than 0"),
        ("0.6", "nan", "line 2.*finite"),
        ("0.6", "true", "line 2.*number"),
        ("0.6", '"60 cm"', "line 2.*number"),
        ("depth = 0.6", "", r"\[tank\] needs the water's depth\. Add depth"),
        ("x = 7.3", "", r"line 8, \[\[probe\]\] number 2: x: this key is missing"),
        ('"B"', '" a"', "two probes or channels are named"),
        ("x = 7.3", 'x = 7.3\nunit = "furlong"', "line 11.*m, cm, mm"),
        ("x = 7.3", "x = 7.3\ncolumn = 0", "counted from 1"),
        ("depth = 0.6", "depth = 0.6\nlength = 7.1", "probe B .* outside"),
        ("depth = 0.6", "depth = 0.6\nbed = [[1, 0.0], [2, 0.3]]", "line 3.*bed.*greater than 0"),
        ("depth = 0.6", "depth = 0.6\nbed = [[3, 0.6], [2, 0.3]]", "increasing x"),
        ("depth = 0.6", "depth = 0.6\nbed = [[1, 0.5], [2, 0.3]]", "starts 0.5 m deep"),
        (
            "x = 7.3",
            'x = 7.3\n[structure]\nkind = "block"\nx = 9\nlength = 1\nheight = 0.7',
            "no wave can pass",
        ),
        ("x = 7.3", 'x = 7.3\n[structure]\nkind = "barrier"\nx = 9\nlength = 1', "needs its draft"),
        ("x = 7.3", "x = 7.3\n[analysis]\nwindow = [40, 30]", "line 12.*smaller number first"),
        ("x = 7.3", "x = 7.3\n[analysis]\nwindow = [40]", "line 12.*two numbers"),
        ("x = 7.3", 'x = 7.3\n[record]\nencoding = "klingon"', "line 12.*not a known text encoding"),
        ("x = 7.3", 'x = 7.3\n[record]\nencoding = "hex"', "line 12.*not a known text encoding"),
        ("[tank]", "format = 2\n[tank]", "Upgrade"),
        ("[tank]", "[[tank]]", r"write this heading as \[tank\]"),
    ],
)
def test_a_mistake_names_its_place_and_remedy(tmp_path, old, new, message):
    with pytest.raises(InputError, match=r"tank\.toml.*" + message):
        read(tmp_path, SMALL.replace(old, new, 1))


def test_make_tank_is_checked_like_a_file():
    tank = make_tank(
        depth=0.6,
        probes={"A": 7, "B": {"x": 8, "unit": "cm"}},
        structure={"kind": "step", "x": 9, "height": 0.2},
    )
    assert (tank.probes[1].unit, tank.depth_at(20)) == ("cm", approx(0.4))
    with pytest.raises(InputError, match="Did you mean 'length'"):
        make_tank(depth=0.6, lenght=20)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["Küste", "Größe 1", "sonde été", "señal µ", "20 °C – A"])
def test_a_western_name_survives_every_encoding_of_notepad(tmp_path, encoding, name):
    assert read(tmp_path, SMALL.replace('"A"', f'"{name}"'), encoding).probes[0].name == name


def test_western_capitals_in_a_row_are_not_taken_for_japanese(tmp_path):
    assert read(tmp_path, SMALL.replace('"A"', '"Pegel ÄÖÜ"'), "cp1252").probes[0].name == "Pegel ÄÖÜ"


def test_the_tank_file_names_the_encoding_of_a_record(tmp_path):
    tank = make_tank(depth=0.6, probes={"Датчик": 7.0}, record={"encoding": "cp1251"})
    (tmp_path / "run.csv").write_bytes("t [s],Датчик [mm]\n0,1\n0.5,2\n1,3\n".encode("cp1251"))
    assert calibrated(tmp_path / "run.csv", tank).values[0] == approx([0.001, 0.002, 0.003])


WALL = f"""{SMALL}
[record]
rate = 50

[structure]
kind = "wall"
x = 12
height = 0.9

[loads]
pressures = ["high", "low"]

[[channel]]
name = "high"
kind = "pressure"
above_bed = 0.7
rate = 1000

[[channel]]
name = "low"
kind = "pressure"
above_bed = 0.2
rate = 1000.0

[[channel]]
name = "wire"
kind = "runup"
angle = 30
"""


def test_a_wall_has_its_sensors_in_the_order_of_their_heights(tmp_path):
    tank = read(tmp_path, WALL)
    assert [sensor.name for sensor in tank.wall_sensors] == ["low", "high"]
    assert (tank.fast_rate, tank.channels[2].angle, tank.loads.fatigue_slope) == (1000, 30, 3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate = 1000.0", "rate = 2000", "one fast rate"),
        ("rate = 50", "rate = 60", "no whole multiple of the probes' 60 Hz. Give them rate = 1020"),
        ("rate = 50", "rate = 4000", "no whole multiple"),
        ("angle = 30", "angle = 120", "angle.*90"),
        ("angle = 30", "angle = true", "angle.*number"),
        ('"runup"', '"level"', 'Add kind = "runup"'),
        ('"high", "low"', '"high"', r"line 21, \[loads\].*two or more"),
        ('"high", "low"', '"high", "lo"', "needs 'lo'"),
        ('"high", "low"', '"high", "wire"', 'kind = "pressure"'),
        ('"high", "low"', '"high", "low", "HIGH"', "lists high twice"),
        ("above_bed = 0.2", "", "needs the height of low"),
        ("above_bed = 0.2", "above_bed = 0.7", "same height"),
        ("above_bed = 0.2", "above_bed = 200", "only 0.9 m high"),
        ('"wire"', '"Wall_Force"', "another name"),
    ],
)
def test_a_mistake_about_loads_names_its_remedy(tmp_path, old, new, message):
    with pytest.raises(InputError, match=r"tank\.toml.*" + message):
        read(tmp_path, WALL.replace(old, new, 1))


@pytest.mark.parametrize(("text", "unit"), [("kN/m", (1e3, "N/m", 0)), ("N·m/m", (1, "N m/m", 0))])
def test_a_load_may_be_for_a_metre_of_wall(text, unit):
    assert parse_unit(text) == unit
