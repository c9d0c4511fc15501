"""A spreadsheet's totals and means are never played, and tests that only look like them can be."""

from pathlib import Path

import pytest
import xlsxwriter

from wavetank.tank import InputError
from wavetank.tank.io.lists_of_tests import parse_tests as rows_read
from wavetank.tank.io.lists_of_tests import read_list, read_tests, write_tests

HEADER = "name,period,height,duration,repeats"
TWO = f"{HEADER}|short,1.0,0.04,8,1|long,1.25,0.05,8,1"


def refused_rows(text):
    Path("list.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    _, faults = rows_read(read_list(Path("list.csv")))
    assert all("sums up other rows" in cause for cause in faults.values()), faults
    return [int(place.rpartition(" ")[2]) for place in faults]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        *((f"{TWO}|{name},2.25,0.09,16,2", [4]) for name in ("Total", "Summe", "合计", "", "2", "Kokku", "all runs")),
        (f"{TWO}|Kokku,2.25,0.09,,", [4]),
        (f"{TWO}|Grand Total:,2,0.07,,", [4]),  # typed by hand, and out of date
        (f"{TWO}|,,,,|Total,,,16,2", [5]),
        (f"{TWO}|Average,1.13,0.05,8,1", [4]),
        (f"{TWO}|Keskmine,1.125,0.045,8,1", [4]),
        (f"{TWO}|,1.125,0.045,16,2", [4]),
        (f"{TWO}|Count,2,2,2,2|Max,1.25,0.05,8,1|Итого,2.25,0.09,16,2|Среднее,1.125,0.045,8,1", [4, 5, 6, 7]),
        (f"{TWO}|,2.25,0.09,16,2|c,1.5,0.02,8,1|d,0.8,0.02,8,1|,2.3,0.04,16,2|,4.55,0.13,32,4", [4, 7, 8]),
        (f"{TWO}|A Total,2.25,0.09,16,2|c,1.5,0.02,8,1|B Total,1.5,0.02,8,1|Kokku,7.5,0.22,48,6", [4, 6, 7]),
        (f"{HEADER}|Kokku,2.25,0.09,16,2|short,1.0,0.04,8,1|long,1.25,0.05,8,1", [2]),
        ("T;H [mm]|1,0;40|1,25;40|2,25;80", [4]),
        ("series,period,height|A,1,0.04|A,1.2,0.04|A Ergebnis,2.2,0.04", [4]),
        ("name,waves,period,height|a,regular,1,0.04|b,regular,1.2,0.04|,regular,2.2,0.08", [4]),
        ("name,waves,period,height|a,regular,1,0.04|b,regular,1.2,0.04|Kokku,,2.2,0.04", [4]),
    ],
)
def test_a_row_that_sums_up_others_is_refused(command, text, rows):
    assert refused_rows(text) == rows


@pytest.mark.parametrize(
    "text",
    [
        "name,period,height|T1,1,0.02|T2,2,0.04|T3,3,0.06",
        "name,period,height|a,1,0.02|b,2,0.04|c,1.5,0.03",
        "name,period,height,repeats|short,1,0.02,1|medium,2,0.04,1|long,3,0.06,1|longest,4,0.06,1",
        "period,height|0.5,0.04|1.0,0.04|1.5,0.04",
        "period,height|1,0.02|1,0.04|1,0.06",
        "period,height|1,0.04|1,0.04|1,0.04",
        "name,period,height|min,1,0.02|mean,1.5,0.03|max,2,0.04",
        "name,period,height|beach,1,0.04|block,1.2,0.04|total reflection,1.4,0.04",
        "name,period,height|max_1,1,0.04|max_2,1,0.04|max_3,1,0.04",
        "name,waves,period,height|short,regular,1,0.02|medium,regular,2,0.04|long,regular,3,0.06",
        f"{TWO}|#Total,2.25,0.09,16,2",
        f"{TWO}|Total,2.25,0.09,16,0",
        f"{HEADER},is_test|short,1.0,0.04,8,1|long,1.25,0.05,8,1|Total,2.25,0.09,16,2,yes",
    ],
)
def test_a_test_is_not_taken_for_a_summary(command, text):
    assert refused_rows(text) == []


def test_a_planned_list_has_no_summaries(tmp_path):
    waves = [(1, 0.02), (2, 0.04), (3, 0.06), (2, 0.04)]
    assert len(read_tests(write_tests(waves, tmp_path / "list.csv"))) == 4


def test_the_formulas_of_a_workbook_are_not_played(command):
    with xlsxwriter.Workbook("list.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([("name", "period", "height"), ("short", 1.1, 0.01), ("long", 1.2, 0.02)]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("B4", "=SUBTOTAL(109,B2:B3)", value=1.1 + 1.2)
        sheet.write_formula("C4", "=SUBTOTAL(109,C2:C3)", value=0.01 + 0.02)
    with pytest.raises(InputError, match=r"row 4: .*sums up other rows.*is_test"):
        read_tests(Path("list.xlsx"))
    assert command("record", "--tests", "list.xlsx", "--yes", "--fast", "--out", "runs")[0] == 2
    assert not Path("runs").exists()
