import hashlib
import re
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from wavetank.tank import InputError, Record, read_record
from wavetank.tank.readers import formats
from wavetank.tank.readers.formats import parse_table
from wavetank.tank.readers.table import ReadOptions
from wavetank.tank.readers.text import text_file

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
    assert "line 12 and 14" in record.warnings[0].message
    assert "line 15" in record.warnings[1].message
    assert "last line, 63" in record.warnings[2].message


@pytest.mark.parametrize(("row", "first"), [("0.00,#VALUE!,7.000", 0), ("#REF!,0.000,7.000", 1)])
def test_a_damaged_first_row_is_not_taken_for_the_header(read, row, first):
    """With no time, it cannot be told from a row of gains, and is left out."""
    record = read("\n".join([HEADER, row, *ROWS[1:]]))
    assert ([c.name for c in record.channels], record.start) == (["WP 1", "WP 2"], approx(TIME[first]))
    assert np.array_equal(record.values[1], B[first:])
    assert ("untimed_rows" in [w.code for w in record.warnings]) == bool(first)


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
        ("\n".join([HEADER, *ROWS, "1e9,0,0\n"]), "time jumps"),
        ("time,A\n" + "".join(f"{t},1.5\n" for t in (5, 4, 6, 3, 7, 2, 5, 4)), "time.* back"),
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
    with pytest.raises(InputError, match="equal length"):
        Record.from_arrays({"A": A, "B": B[1:]}, rate=20)


def stamps(form, start=datetime(2024, 2, 1, 23, 59, 58)):
    times = [(start + timedelta(seconds=t)).strftime(form) for t in TIME]
    return [re.sub(r"(\d{3})000\b", r"\1", time) + row[4:] for time, row in zip(times, ROWS, strict=True)]


@pytest.mark.parametrize(
    "form",
    [
        "%H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f+01:00",
        "%d/%m/%Y %I:%M:%S.%f %p",
        "%M:%S.%f",
        "%H:%M:%S:%f",
        "%d.%m.%Y,%H:%M:%S.%f",
    ],
)
def test_clock_time_across_midnight(read, form):
    record = read("\n".join(["Date," * ("," in form) + "Stamp,A,B", *stamps(form)]))
    assert np.array_equal(record.values, [A, B])
    assert (record.rate, record.start, record.warnings) == (approx(20), 0, ())


def test_a_date_and_its_time_between_spaces_and_a_date_that_jumps(read):
    rows = stamps("%Y-%m-%d %H:%M:%S.%f")
    assert [c.name for c in read("\n".join(["time,A,B", *rows]).replace(",", "  ")).channels] == ["A", "B"]
    with pytest.raises(InputError, match="date jumps"):
        read("\n".join(["time,A,B", *rows[:50], *(row.replace("-02 ", "-09 ") for row in rows[50:])]))


@pytest.mark.parametrize(
    ("time", "start"),
    [(5966.11 + TIME, 5966.11), (45323.5 + TIME / 86400, 0), (739283.5 + TIME / 86400, 0), (1.7e9 + TIME, 1.7e9)],
)
def test_numeric_clocks(read, time, start):
    record = read("\n".join(["time,A", *(f"{t!r},{a}" for t, a in zip(time.tolist(), A, strict=True))]))
    assert (record.rate, record.start, record.warnings) == (approx(20, rel=1e-5), approx(start), ())


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"Setting number {n} is on\n" for n in range(900)) + PLAIN,
        "Gains\n1.0,0.031,0.029\nOffsets\n0.0,0.5,0.25\n\n" + PLAIN,
        PLAIN.replace("\n", "\r\r\n"),
        re.sub(r"-([\d.]+)", r"(\1)", PLAIN),
        re.sub(r"-([\d.]+)", r"\1-", PLAIN),
        "\n".join(["Time [s],WP 1,WP 2", *(re.sub(r"(,[^,]+)", r"\1 mm", row) for row in ROWS)]),
        "\n".join([HEADER + ",note", *(row + ",paddle on" * (n == 3) for n, row in enumerate(ROWS))]),
        PLAIN + "\x1a",
    ],
)
def test_more_ways_of_saving_it(read, text):
    test_dialects_give_the_same_record(read, text)


def test_shift_jis_and_western_text_are_told_apart(read):
    assert read(PLAIN.replace("Time", "時間").replace("WP 1", "水位1"), "cp932").channels[0].name == "水位1"
    assert read(PLAIN.replace("WP 1", "élévation"), "cp1252").channels[0].name == "élévation"


@pytest.mark.parametrize("ending", ["3.00,1.234,5.6", "3.00,1.234,-", "3.00,1.2"])
def test_a_last_line_that_is_cut_gives_no_wrong_sample(read, ending):
    record = read(PLAIN + ending)
    assert (record.samples, record.complete, record.warnings[0].code) == (60, False, "cut_off")
    assert read(PLAIN + "3.00,1.234,5.678").samples == 61


def test_fill_values_and_empty_cells(read):
    rows = [*ROWS[:5], "0.25,-9999,-999.9", "0.30,,NaN", "0.35,9.97e36,0", *ROWS[8:]]
    record = read("\n".join([HEADER, *rows]))
    assert [np.flatnonzero(np.isnan(row)).tolist() for row in record.values] == [[5, 6, 7], [5, 6]]
    assert [warning.code for warning in record.warnings] == ["fill_values"]
    assert np.isnan(read("\n".join([HEADER, *rows]), missing=[0]).values[1, 7])
    assert read("t [s],F [N]\n0,500\n1,999\n2,740\n").values.tolist() == [[500, 999, 740]]


def test_an_empty_cell_in_a_single_column_keeps_its_place(read):
    lines = [str(a) for a in A]
    assert read("\n".join([*lines[:9], "", *lines[10:]]), rate=20).values[0, 10:] == approx(A[10:])
    assert read("\n\n".join(lines), rate=20).samples == 60


def test_thousands(read):
    assert read("t [s];p\n0;1.234,5\n1;987,25\n2;1 002,0\n").values.tolist() == [[1234.5, 987.25, 1002]]
    with pytest.raises(InputError, match="may be thousands"):
        read("t [s];p\n" + "".join(f"{n};{1000 + 40 * (n % 7 - 3):,}\n" for n in range(30)))


def test_a_note_with_a_number_in_it_takes_no_samples_place(read):
    rows = [row[5:] for row in ROWS]
    record = read("\n".join(["A,B", *rows[:30], "# gain changed, 2.0, by Ana", *rows[30:]]), rate=20)
    assert (np.array_equal(record.values, [A, B]), record.warnings[0].code) == (True, "text_lines")


DIALECTS = st.fixed_dictionaries(
    {
        "marks": st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
        "ending": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp932"]),
        "form": st.sampled_from(["{:.4f}", "{:+.6e}", "{!r}"]),
        "titles": st.integers(0, 40),
        "flags": st.sets(st.sampled_from(["quoted", "index", "units", "trailing", "blank"])),
        "shape": st.tuples(st.integers(1, 5), st.integers(15, 90)),
    }
)


def written(dialect):
    """The bytes, and the numbers that they stand for."""
    (mark, point), flags = dialect["marks"], dialect["flags"]
    values = np.round(np.random.default_rng(dialect["shape"]).normal(0, 3, dialect["shape"]), 4)
    names = ["time", *(f"WP{n}" for n in range(len(values)))]
    rows = [
        [dialect["form"].format(v).replace(".", point) for v in (n / 8, *row)]
        for n, row in enumerate(values.T.tolist())
    ]
    rows = [names, *[["[s]"] + ["[mm]"] * len(values)] * ("units" in flags), *rows]
    if "index" in flags and mark != " ":
        rows = [[str(n - 1 - ("units" in flags)) * (n > ("units" in flags)), *row] for n, row in enumerate(rows)]
    lines = [
        mark.join(f'"{c}"' if "quoted" in flags else c for c in row) + mark * 2 * ("trailing" in flags) for row in rows
    ]
    lines = [f"Flume 2, run {n}: depth 0.6 m" for n in range(dialect["titles"])] + lines
    return "".join(line + dialect["ending"] * (1 + ("blank" in flags)) for line in lines).encode(
        dialect["encoding"]
    ), values


@settings(max_examples=150)
@given(DIALECTS)
@example(
    {
        "marks": "\t.",
        "ending": "\n",
        "encoding": "utf-8",
        "form": "{!r}",
        "titles": 9,
        "flags": {"index"},
        "shape": (5, 15),
    }
)
def test_any_mix_of_dialects_reads_back(tmp_path_factory, dialect):
    (content, values), path = written(dialect), tmp_path_factory.getbasetemp() / "mixed"
    path.write_bytes(content)
    record = read_record(path)
    assert np.array_equal(record.values, values)
    assert ([c.name for c in record.channels], record.rate, record.warnings) == (
        [f"WP{n}" for n in range(len(values))],
        approx(8),
        (),
    )


@settings(max_examples=200)
@given(DIALECTS, st.floats(0, 1), st.integers(0, 60), st.binary(max_size=6))
def test_random_damage_never_shifts_or_drops_samples_in_silence(tmp_path_factory, dialect, where, lost, junk):
    """Damage may turn one number into another, which nothing can see; or end a file between two lines."""
    (content, values), path = written(dialect), tmp_path_factory.getbasetemp() / "damaged"
    at = int(where * len(content))
    path.write_bytes(content[:at] + junk + content[at + lost :])
    try:
        record = read_record(path)
    except InputError as error:
        assert str(path) in str(error)
        return
    if not record.warnings and len(record.values) == len(values):
        first = round(record.start * 8)
        same = record.values == np.pad(values, ((0, 0), (0, 200)))[:, first : first + record.samples]
        assert np.count_nonzero(~same.all(axis=0)) <= 2


def test_a_file_of_many_blocks(read, monkeypatch):
    for name, size in {"_BLOCK_BYTES": 50_000, "_HEAD_BYTES": 5000, "_PIECE_BYTES": 500}.items():
        monkeypatch.setattr(text_file, name, size)
    monkeypatch.setattr(formats, "_MAX_LOADED_BYTES", 0)
    rows = [f"{n / 20};{n % 977 / 8};{-n}".replace(".", ",") for n in range(30_000)]
    text = "Title\r\nt;A;B\r\n" + "\r\n".join(rows) + "\r\n"
    assert np.array_equal(read(text).values, [np.arange(30_000) % 977 / 8, -np.arange(30_000)])
    cut = read(text + "1500,0;1")
    assert (cut.samples, "last line, 30003" in cut.warnings[0].message) == (30_000, True)
    assert "line 29003" in read(text.replace(rows[29_000], "1450,0;5")).warnings[0].message


@pytest.mark.parametrize("cell", ["NaN", "", "#DIV/0!"])
def test_a_first_sample_that_is_missing_is_no_header(read, cell):
    rows = [row.rsplit(",", 1)[0] for row in stamps("%d %b %Y %H:%M:%S.%f")]
    record = read("\n".join(["time,A", f"{rows[0].split(',')[0]},{cell}", *rows[1:], "Total,123.000"]))
    assert (record.channels[0].name, record.values[0]) == ("A", approx(np.r_[np.nan, A[1:]], nan_ok=True))
    assert record.warnings[-1].code == "text_lines"
    assert read("\n".join(["A", "NaN", *map(str, A[1:])]), rate=20).samples == 60


def test_a_sum_is_never_that_of_a_file_that_has_changed_since(read):
    assert read(PLAIN).sha256 == hashlib.sha256(PLAIN.encode()).hexdigest()
    earlier = read(PLAIN)
    read(PLAIN + "\n")
    assert earlier.sha256 is None


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("title", ["", "A setting is on\n" * 150])
def test_western_units_and_names(read, encoding, title):
    rows = "\n".join(ROWS).replace(",", ";")
    assert [c.unit for c in read(f"{title}t;A [µm];T [°C]\n{rows}", encoding).channels] == ["μm", "°C"]
    assert [c.name for c in read(f"{title}t;Höhe;débit\n{rows}", encoding).channels] == ["Höhe", "débit"]


def test_a_stated_encoding_is_used():
    content = PLAIN.replace("WP 1", "уровень").encode("cp1251")
    assert parse_table(content, "run", ReadOptions(encoding="cp1251")).channels[1].name == "уровень"


def test_a_stray_byte_costs_only_its_own_cell():
    content = PLAIN.encode().replace(ROWS[9].encode(), ROWS[9].encode() + b"\x81")
    table = parse_table(content, "run", ReadOptions())
    assert np.argwhere(np.isnan(table.values)).tolist() == [[2, 9]]


@pytest.mark.parametrize(
    ("row", "values"),
    [
        ('2.50,"1,234.5",,', [1234.5, np.nan]),
        ('2.50,1.5,2.5,"a, b"', [1.5, 2.5]),
        ('2.50,1.5,2.5,5" pipe', [1.5, 2.5]),
        ("2.50,1.5D+1,2.5 ,ok", [15, 2.5]),
        ("2.50,1.5,2.5,ok,7", [np.nan, np.nan]),
    ],
)
def test_one_irregular_line_shifts_no_cell_and_no_row(read, row, values):
    rows = [f"{line},ok" for line in ROWS]
    rows[50] = row
    record = read("\n".join([HEADER + ",note", *rows, ""]))
    assert record.values[:, 50] == approx(values, nan_ok=True)
    assert np.array_equal(record.values[:, 51:], [A[51:], B[51:]])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not restart system calls")
def test_ctrl_c_still_ends_a_wait_after_a_file_was_read(tmp_path):
    (tmp_path / "run").write_text(PLAIN)
    script = (
        "import os, signal, threading; from wavetank.tank import read_record; read_record('run'); "
        "threading.Timer(0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start(); "
        "os.read(os.pipe()[0], 1)"
    )
    ran = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "KeyboardInterrupt" in ran.stderr


def test_files_are_read_in_threads_that_end(tmp_path):
    """The window reads in such threads. On Windows, polars crashed when the thread that had imported it was gone."""
    (tmp_path / "run.csv").write_text("time [s],A [m]\n" + "".join(f"{n / 50},{n % 7}\n" for n in range(100)))
    script = """if True:
        from threading import Thread
        from wavetank.tank import read_record
        for _ in range(12):
            thread = Thread(target=lambda: print(read_record("run.csv").samples))
            thread.start()
            thread.join()
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path).split() == ["100"] * 12
