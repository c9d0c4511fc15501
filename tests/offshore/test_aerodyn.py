"""The files of AeroDyn 13, 14 and 15, in the layouts that those programs read and that their tools write."""

from pathlib import Path

import numpy as np
import pytest

from wavetank.offshore import InputError
from wavetank.offshore.rotor.file import read_rotor

ALPHA, LIFT, DRAG, MOMENT = [-180, -10, 12, 180], [0, -0.6, 1.4, 0], [0.1, 0.02, 0.03, 0.1], [0, 0.05, 0.06, 0]
DOUBLE_LIFT = [2 * value for value in LIFT]
OLD_SETTINGS = [
    "Stall angle (deg)",
    *["No longer used, enter zero"] * 3,
    "Zero Cn angle of attack (deg)",
    "Cn slope for zero lift (dimensionless)",
    "Cn extrapolated to value at positive stall angle of attack",
    "Cn at stall value for negative angle of attack",
    "Angle of attack for minimum CD (deg)",
    "Minimum CD value",
]


def rows(*columns, separator="   "):
    return "".join(separator.join(f"{value:.4f}" for value in row) + "\n" for row in zip(*columns, strict=True))


def version_14(body, identifiers=(0.0,), described=True):
    """Two titles, the number of tables, and eleven settings that each have a value for every table."""
    count = len(identifiers)
    lines = [([count], "Number of airfoil tables in this file"), (identifiers, "Table ID parameter")]
    lines += [([0.0 if "used" in text else 1.5] * count, text) for text in OLD_SETTINGS]
    settings = "".join(f"  {'  '.join(map(str, values))}   {text if described else ''}\n" for values, text in lines)
    return "S809 airfoil, OSU data at Re = 0.75 million\nNREL/TP-442-7817, Appendix B\n" + settings + body


def version_15(body, reynolds=0.75, headings="Alpha Cl Cd Cm"):
    return (
        f"{reynolds} Re ! Reynolds number in millions\n0 UserProp ! User property\nFalse InclUAdata ! No data\n"
        f"! Table of aerodynamics coefficients\n4 NumAlf ! Number of data lines\n! {headings}\n! (deg) (-) (-)\n{body}"
    )


HEAD_15 = '! AirfoilInfo v1.01.x\n"DEFAULT" InterpOrd\n@"absent.txt" NumCoords\n1 NumTabs ! Number of airfoil tables\n'
PLAIN = rows(ALPHA, LIFT, DRAG, MOMENT)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("blade.csv").write_text("r,chord,twist\n2,0.5,10\n3,0.5,10\n4.9,0.5,10\n")
    Path("rows.txt").write_text(PLAIN)


def read(blade="blade.csv", polars="foil.dat", more=""):
    Path("rotor.toml").write_text(
        f"[rotor]\nblades = 2\nhub = 1\nradius = 5\nblade = '{blade}'\npolars = '{polars}'\n{more}"
    )
    file, notices = read_rotor(Path("rotor.toml"), {})
    return file.rotor, [notice.code for notice in notices]


def polar_of(text, more=""):
    Path("foil.dat").write_text(text)
    rotor, codes = read(more=more)
    (polar,) = rotor.polars
    return [np.degrees(polar.alpha).round(9).tolist(), polar.lift.tolist(), polar.drag.tolist()], codes


LAYOUTS = {
    "14": version_14(PLAIN),
    "14 without Cm": version_14(rows(ALPHA, LIFT, DRAG)),
    "14 without descriptions": version_14(PLAIN, described=False),
    "14 with descriptions as comments": version_14(PLAIN).replace("Number of", "! Number of"),
    "14 with a remark below": version_14(PLAIN + "\nMeasured in 1995 at 3 speeds.\n"),
    "14 with a repeated row": version_14(PLAIN + PLAIN.splitlines()[-1]),
    "14 with commas": version_14(rows(ALPHA, LIFT, DRAG, separator=",")),
    "14 with decimal commas": version_14(PLAIN.replace(".", ",")),
    "13 with EOT": "a\nb\nc\n1 Number of airfoil tables in this file\n0.75 Reynolds numbers in millions\n"
    + PLAIN
    + "EOT",
    "15": HEAD_15 + version_15(PLAIN),
    "15 with Cm before Cd": HEAD_15 + version_15(rows(ALPHA, LIFT, MOMENT, DRAG), headings="Alfa(deg) Cl Cm Cd"),
    "15 with a sentence above": HEAD_15 + version_15(PLAIN, headings="Alpha from tests; Cd corrected, Cl not"),
    "15 with other comments": HEAD_15.replace("!", "#") + version_15(PLAIN).replace("!", "%"),
    "15 with the keyword first": HEAD_15 + version_15(PLAIN).replace("4 NumAlf", "NumAlf 4"),
    "15 with included rows": HEAD_15 + version_15('@"rows.txt"\n'),
    "15 with Fortran's exponents": HEAD_15 + version_15(PLAIN.replace("1.4000", "14.D-01")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_polar_in_every_layout(layout):
    assert polar_of(LAYOUTS[layout]) == ([ALPHA, LIFT, DRAG], [])


SEVERAL = {
    "side by side": version_14(rows(ALPHA, LIFT, DRAG, DOUBLE_LIFT, DRAG), (0.5, 2.0)),
    "side by side with Cm": version_14(rows(ALPHA, LIFT, DRAG, MOMENT, DOUBLE_LIFT, DRAG, MOMENT), (0.5, 2.0)),
    "three side by side": version_14(rows(ALPHA, LIFT, DRAG, DOUBLE_LIFT, DRAG, LIFT, DRAG), (0.5, 2.0, 9.0)),
    "one below another": "a\nb\n2 Number of airfoil tables in this file\n0.5 Reynolds number in millions\n"
    + f"{PLAIN}2.0 Reynolds number in millions\n{rows(ALPHA, DOUBLE_LIFT, DRAG)}",
    "15": HEAD_15 + version_15(PLAIN, 0.5) + version_15(rows(ALPHA, DOUBLE_LIFT, DRAG), 2.0),
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_the_reynolds_number_chooses_among_several_tables(layout):
    assert polar_of(SEVERAL[layout]) == ([ALPHA, LIFT, DRAG], ["first_polar"])
    assert polar_of(SEVERAL[layout], "reynolds = 1.8e6") == ([ALPHA, DOUBLE_LIFT, DRAG], [])


@pytest.mark.parametrize(
    "text",
    [
        version_14(rows(ALPHA, LIFT, DRAG, DOUBLE_LIFT, DRAG), (0.0, 10.0)),
        HEAD_15 + version_15(PLAIN) + version_15(rows(ALPHA, DOUBLE_LIFT, DRAG)),
    ],
    ids=["14", "15"],
)
def test_tables_for_the_angles_of_a_flap_get_a_warning(text):
    assert polar_of(text, "reynolds = 8e6") == ([ALPHA, LIFT, DRAG], ["first_polar"])


@pytest.mark.parametrize("text", [version_14("0.0 0.0 0.5 0.0\n"), "1 NumAlf\n0.0 0.0 0.5 0.0\n"], ids=["14", "15"])
def test_a_round_root_may_have_one_row(text):
    assert polar_of(text) == ([[-180, 180], [0, 0], [0.5, 0.5]], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (version_14(PLAIN.replace("1.4000", "1.4OOO")), "line 17: '1.4OOO' is not a number"),
        (version_14(PLAIN + "170.0 0.1\n"), "line 19: this row has too few"),
        (version_14(rows(ALPHA, LIFT, DRAG, MOMENT, LIFT, DRAG), (1, 2)), "for each of 2 tables"),
        (HEAD_15 + version_15(PLAIN).replace("4 NumAlf", "9 NumAlf"), "promises 9 lines, and 4 follow"),
    ],
    ids=range(4),
)
def test_a_damaged_table_is_never_read_in_part(text, message):
    with pytest.raises(InputError, match=message):
        polar_of(text)


def main_14(first_radius, units="SI"):
    elements = "".join(
        f"{first_radius + n} {12 - 2 * n} 1.0 {0.9 - 0.1 * n:.1f} {1 + n // 2} NOPRINT\n" for n in range(4)
    )
    Path("Aero Data").mkdir()
    Path("Aero Data/root.dat").write_text(version_14(PLAIN))
    Path("Aero Data/tip.dat").write_text(version_14(rows(ALPHA, DOUBLE_LIFT, DRAG)))
    Path("main.ipt").write_text(
        f"A rotor's input for FAST\n{units} SysUnits - System of units\n2 NumFoil - Number of airfoil files (-)\n"
        '"Aero Data\\root.dat" FoilNm - Names of the airfoil files [NumFoil lines]\n"Aero Data\\tip.dat"\n'
        f"4 BldNodes - Number of blade nodes (-)\nRNodes AeroTwst DRNodes Chord NFoil PrnElm\n{elements}SINGLE\n"
    )
    return read("main.ipt", "main.ipt")[0]


@pytest.mark.parametrize("first_radius", [1.5, 0.5], ids=["from the axis", "from the root"])
def test_the_main_file_of_version_14_has_the_blade_and_lists_the_polars(first_radius):
    rotor = main_14(first_radius)
    stations = np.array([rotor.r, np.degrees(rotor.twist), rotor.chord, rotor.polar])[:, :4]
    assert stations == pytest.approx(
        np.array([[1.5, 2.5, 3.5, 4.5], [12, 10, 8, 6], [0.9, 0.8, 0.7, 0.6], [0, 0, 1, 1]])
    )
    assert [polar.lift.tolist() for polar in rotor.polars] == [LIFT, DOUBLE_LIFT]


@pytest.mark.parametrize(("arguments", "message"), [((1.5, "ENG"), "not in SI units"), ((1.2,), "end 4.7 m from")])
def test_a_main_file_of_another_rotor_or_in_feet_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        main_14(*arguments)


def test_the_main_file_of_version_15_lists_the_blade_and_outranks_the_headings():
    Path("foil.dat").write_text(HEAD_15 + version_15(rows(DRAG, ALPHA, MOMENT, LIFT)))
    Path("blade.dat").write_text(
        "AERODYN v15 BLADE\nA blade\n==== Blade Properties ====\n4 NumBlNds - Number of blade nodes (-)\n"
        "! BlSpn BlCrvAC BlSwpAC BlCrvAng BlTwist BlChord BlAFID\n! (m) (m) (m) (deg) (deg) (m) (-)\n"
        + "".join(f"{span} 0 0 0 7.0 0.4 1\n" for span in (0.5, 2, 3.9, 4))
    )
    Path("main.dat").write_text(
        "2 InCol_Alfa - a\n4 InCol_Cl - b\n1 InCol_Cd - c\n1 NumAFfiles - d\n'foil.dat' AFNames - e\n"
        '"blade.dat" ADBlFile(1) - Name of the file for Blade #1\n'
    )
    rotor, _ = read("main.dat", "main.dat")
    assert rotor.r == pytest.approx([1.5, 3, 4.9])
    assert (rotor.polars[0].lift.tolist(), rotor.polars[0].drag.tolist()) == (LIFT, DRAG)
