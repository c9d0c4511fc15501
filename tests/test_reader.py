import numpy as np
import pytest
from pytest import approx

from wavetank.tank import InputError, Record, read_record

TIME = np.arange(60) / 20
A, B = np.round(10 * np.sin(5 * TIME), 3), np.round(7 * np.cos(5 * TIME), 3)
ROWS = [f"{t:.2f},{a:.3f},{b:.3f}" for t, a, b in zip(TIME, A, B, strict=True)]
HEADER = "Time [s],WP 1 [mm],WP 2 [mm]"
PLAIN = "\n".join([HEADER, *ROWS]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "run").write_bytes(text.encode(encoding))
        return read_record(tmp_path / "run", **options)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ", "),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace(".", ","),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\r\n"),
        PLAIN.replace("\n", "\n\n"),
        PLAIN.replace("[", "(").replace("]", ")"),
        "Flume 2, run 14\nDate: 2024-01-05\n\n" + PLAIN,
        "# " + PLAIN,
        "\n".join(["Time,WP 1,WP 2", "s,mm,mm", *ROWS]),
        "\n".join('"' + row.replace(",", '","') + '"' for row in [HEADER, *ROWS]),
        "\n".join(["," + HEADER, *(f"{i},{row}" for i, row in enumerate(ROWS))]),
        "\n".join([HEADER + ",note", *(row + ",ok" for row in ROWS)]),
    ],
)
def test_dialects_give_the_same_record(read, text):
    record = read(text)
    assert [(c.name, c.unit) for c in record.channels] == [("WP 1", "mm"), ("WP 2", "mm")]
    assert np.array_equal(record.values, [A, B])
    assert (record.rate, record.start, record.warnings) == (approx(20), 0, ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert read(PLAIN.replace("WP 1", "Pégel"), encoding).channels[0].name == "Pégel"


def test_no_header_keeps_the_files_column_numbers(read):
    record = read("\n".join(ROWS))
    assert ([c.column for c in record.channels], record.rate) == ([2, 3], approx(20))


def test_no_time_column_needs_a_rate(read):
    text = "\n".join(row.split(",", 1)[1] for row in ROWS)
    with pytest.raises(InputError, match=r"no column of time.*--rate"):
        read(text)
    assert np.array_equal(read(text, rate=20).values, [A, B])


def test_a_row_count_is_not_time(read):
    text = "\n".join(f"{i},{a}" for i, a in enumerate(A))
    with pytest.raises(InputError, match="--rate"):
        read(text)
    assert read(text, rate=20).channels[0].column == 2


def test_milliseconds_are_never_guessed(read):
    rows = [f"{5000 + 50 * i},{a}" for i, a in enumerate(A)]
    record = read("\n".join(["t [ms],A", *rows]))
    assert (record.rate, record.start) == (approx(20), approx(5))
    with pytest.raises(InputError, match="milliseconds"):
        read("\n".join(["t,A", *rows]))
    assert read("\n".join(["t,A", *rows]), rate=20).start == approx(5)


@pytest.mark.parametrize(("rate", "places"), [(128, 3), (128, 2), (60, 2), (30, 2), (1000, 2), (80, 2)])
def test_rounded_time(read, rate, places):
    record = read("\n".join(["time,A", *(f"{i / rate:.{places}f},{np.sin(i):.3f}" for i in range(3000))]))
    assert (record.rate, record.samples, record.warnings) == (approx(rate, rel=2e-4), 3000, ())


def test_missing_rows_become_a_gap_and_shift_nothing(read):
    record = read("\n".join([HEADER, *ROWS[:20], *ROWS[25:]]))
    assert np.array_equal(record.values[0], np.r_[A[:20], [np.nan] * 5, A[25:]], equal_nan=True)
    assert "5 rows are missing" in record.warnings[0].message


def test_damage_is_missing_data_with_its_line(read):
    rows = [*ROWS[:10], "0.50,1.2", ROWS[11], "0.60,x3,1.0", "paddle stopped", *ROWS[13:], "3.00,4."]
    record = read("\n".join([HEADER, *rows]))
    assert record.samples == 60
    assert np.flatnonzero(np.isnan(record.values[0])).tolist() == [10, 12]
    assert record.values[0, 13:] == approx(A[13:])
    assert "line 12, 14 and 63" in record.warnings[0].message
    assert "line 15" in record.warnings[1].message


@pytest.mark.parametrize("row", ["0.00,#VALUE!,7.000", "#REF!,0.000,7.000"])
def test_a_damaged_first_row_is_not_taken_for_the_header(read, row):
    record = read("\n".join([HEADER, row, *ROWS[1:]]))
    assert ([c.name for c in record.channels], record.samples) == (["WP 1", "WP 2"], 60)


def test_probes_named_by_numbers(read):
    assert [c.name for c in read("\n".join(["time,3.04,9.44", *ROWS])).channels] == ["3.04", "9.44"]


def test_a_stated_rate_that_disagrees_is_overruled_aloud(read):
    record = read(PLAIN, rate=100)
    assert (record.rate, record.warnings[0].code) == (approx(20), "rate_differs")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,A", "no rows of numbers"),
        (HEADER, "fewer than two rows"),
        ("\x89PNG\0\0\0\r", "not a text file"),
        ("\n".join([HEADER, *ROWS, *ROWS]), "time goes back"),
        ("\n".join([HEADER, ROWS[0], ROWS[0]]), "does not advance"),
        ("\n".join([HEADER, *ROWS, "1e9,0,0"]), "time jumps"),
        ("1,5\n2,25\n0,5\n", "decimal comma"),
    ],
)
def test_unusable_files_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_arrays_are_copied_and_frozen():
    mine = A.copy()
    record = Record.from_arrays({"A [cm]": mine, "B": B}, rate=20, unit="mm")
    mine[:] = 0
    assert ([c.unit for c in record.channels], record.values[0]) == (["cm", "mm"], approx(A))
    with pytest.raises(ValueError, match="read-only"):
        record.values[0, 0] = 1
    with pytest.raises(InputError, match="one length"):
        Record.from_arrays({"A": A, "B": B[1:]}, rate=20)
