import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from instruments import Dataq, Instrument
from pytest import approx

from wavetank.calibration import calibrated
from wavetank.tank import InputError, make_tank, read_record, record_run
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.drivers.serial_ports.line_numbering import ClockNumbering, CounterNumbering
from wavetank.tank.drivers.serial_ports.text_lines import parse_line

pytestmark = pytest.mark.usefixtures("converting_here")


def tank_of(driver, port, rate=100.0, probes={"A": 5.0, "B": 6.0}, **settings):  # noqa: B006
    device = {"driver": driver, driver: {"port": port, **settings}}
    return make_tank(depth=0.6, probes=probes, record={"rate": rate}, device=device)


def recorded(tmp_path, tank, duration):
    """Return the run, and the message of the fault that ended it, if there was one."""
    try:
        return read_record(record_run(tmp_path / "r.h5", tank, duration=duration)), None
    except InputError as error:
        return read_record(tmp_path / "r.h5"), str(error)


def numbers_of(run, scale=1.0):
    """A sends each line's own number, and B its negative: so each must stand in its own place."""
    a, b = run.values / scale
    assert np.array_equal(a, -b, equal_nan=True)
    numbers = np.round(a[0]) + np.arange(run.samples)
    assert a[np.isfinite(a)] == approx(numbers[np.isfinite(a)])
    return numbers, numbers[np.isnan(a)].tolist()


def test_lost_garbled_and_partial_lines_become_gaps(tmp_path):
    spoilt = {
        150: b"",
        151: b"",
        160: b"160,1\xff0,-160\r\n",
        170: b"170,170\r\n",
        180: b"180,180,-1",
        190: b"90,190,-190\r\n",
    }

    def line(n):
        return b"Booting v2\r\n" if n < 2 else spoilt.get(n, f"{n % 200},{n},{-n}\r\n".encode())

    with Instrument(100, line, unplug_at=250) as board:
        run, message = recorded(tmp_path, tank_of("serial", board.port, counter=1, wrap=200, scale=0.5), 10)
    numbers, missing = numbers_of(run, 0.5)
    assert missing == [150, 151, 160, 170, 180, 181, 190]
    assert numbers[-1] == 249
    assert "unplugged" in message
    assert [warning.code for warning in run.warnings] == ["cut_off", "lost_samples", "garbled_lines"]
    assert "lost 7 samples in 5 gaps" in run.warnings[1].message


def test_without_a_counter_the_clock_keeps_the_time(tmp_path):
    def line(n):
        whole = f"B: {-n}\tA:{n}\r".encode()
        if n == 35:
            whole += b"battery voltage is low\r"
        return b"" if 40 <= n < 45 else {28: b"B: -28\tA:2?\r", 32: whole[:-1]}.get(n, whole)

    probes = {"A": {"x": 5.0, "unit": "mm"}, "B": 6.0}
    with Instrument(20, line) as board:
        run, message = recorded(tmp_path, tank_of("serial", board.port, 20.0, probes), 2)
    assert message is None
    assert numbers_of(run)[1] == [28, 32, 33, 40, 41, 42, 43, 44]
    assert [channel.unit for channel in run.channels] == ["mm", "V"]
    assert {"no_counter", "timed_by_clock"} <= {warning.code for warning in run.warnings}


def test_gains_and_points_apply_to_the_values_that_were_sent(tmp_path):
    probes = {"A": {"x": 5.0, "unit": "mV", "gain": 0.02}}
    channels = [{"name": "F", "kind": "force", "unit": "N", "points": [[0, 0], [1, 50]]}]
    with Instrument(100, lambda n: b"500,2\n") as board:
        device = {"driver": "serial", "serial": {"port": board.port}}
        tank = make_tank(depth=0.6, probes=probes, channel=channels, record={"rate": 100.0}, device=device)
        run, _ = recorded(tmp_path, tank, 0.2)
    assert calibrated(run).values[:, 0] == approx([0.01, 100.0])


def test_settings_that_do_not_fit_the_instrument_are_refused():
    cases = [
        (lambda n: b"1,2\n", {"rate": 50.0}, r"sends \d[\d.]+ samples per second, not 50"),
        (lambda n: b"%d,1,2\n" % n, {"counter": 2}, "does not increase by one"),
        (lambda n: b"%d,1\n" % n, {"counter": 1}, "sends 2 fields"),
        (lambda n: b"%d,1,2\n" % n, {}, "sends 3 fields.*any `counter`"),
        (lambda n: b"A:1 C:2\n", {}, "none is left for B"),
        (lambda n: b"\xfe\x80\x1c\n", {"timeout": 0.2}, "Check the rate, and `baud`"),
        (lambda n: b"", {"timeout": 0.2}, "has sent nothing"),
    ]

    def refused(line, settings, words):
        with Instrument(100, line) as board, pytest.raises(InputError, match=words):
            Stream(tank_of("serial", board.port, **settings)).close()

    with ThreadPoolExecutor(len(cases)) as pool:
        list(pool.map(refused, *zip(*cases, strict=True)))


def test_a_port_that_is_absent_or_taken(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        Stream(tank_of("serial", str(tmp_path / "absent")))
    with Instrument(100, lambda n: b"1;2|") as board:
        tank = tank_of("serial", board.port, terminator="|", separator=";", send="go\n")
        with Stream(tank), pytest.raises(InputError, match="close any other program"):
            Stream(tank)
        assert board.heard == b"go\n"


def test_a_backlog_is_no_loss_and_a_slow_clock_is_none_either():
    """The computer stalls for 2 s, and the lines then come at three times their rate. The board is 0.5 % slow."""
    numbering = ClockNumbering(100.0)
    placed = []
    for n in range(6000):
        sent = n / 99.5
        placed += numbering.take([[n]], max(sent, 12 + (sent - 10) / 3) if sent > 10 else sent)
    assert placed == [(n, [n]) for n in range(6000)]


@pytest.mark.parametrize(
    ("counters", "wrap", "numbers"),
    [
        ([5, 6, 7, 9, 11, 12], None, [0, 1, 2, 4, 6, 7]),
        ([5, 6, 7000, 8, 9], None, [0, 1, 3, 4]),
        ([5, 6, 6, 7, 8], None, [0, 1, 2, 3]),
        ([254, 255, 0, 1, 4, 5], 256, [0, 1, 2, 3, 6, 7]),
    ],
)
def test_counters(counters, wrap, numbers):
    assert [n for n, _ in CounterNumbering(100.0, 0, wrap).take([[c] for c in counters], 0.0)] == numbers


def test_the_clock_times_a_restart_and_an_outage_longer_than_the_counter():
    numbering = CounterNumbering(100.0, 0, None)
    numbering.take([[500], [501]], 0.01)
    assert [n for n, _ in numbering.take([[0], [1]], 2.02)] == [201, 202]
    assert [notice.code for notice in numbering.notices] == ["counter_jump"]
    numbering = CounterNumbering(100.0, 0, 256)
    numbering.take([[0], [1]], 0.01)
    assert [n for n, _ in numbering.take([[600 % 256], [601 % 256]], 6.03)] == [600, 601]


@pytest.mark.parametrize(
    ("line", "separator", "values"),
    [
        (b"2,503;1,977", None, [2.503, 1.977]),
        (b"2,503\t-1,977", None, [2.503, -1.977]),
        (b"2,5|1", "|", [2.5, 1]),
        (b"2,503, 1,977,", None, [2, 503, 1, 977]),
        (b"7,503,977;", None, [7, 503, 977]),
        (b"x=1.5, y=-2e-1", None, [1.5, -0.2]),
        (b"1.5,,2", None, None),
    ],
)
def test_fields(line, separator, values):
    assert getattr(parse_line(line, separator), "values", None) == values


def overflowing(rate=500, stall=(2.0, 8.0), buffer=780):
    """Yield the rows and time of each read, if the computer stalls and the port keeps only its oldest lines."""
    for n in range(6000):
        if not stall[0] * rate + buffer <= n < stall[1] * rate:
            yield [[n]], stall[1] if stall[0] <= n / rate < stall[1] else n / rate


@pytest.mark.parametrize("wrap", [None, 256])
def test_an_overflow_shifts_no_counted_line(wrap):
    numbering = CounterNumbering(500.0, 1, wrap)
    placed = [each for ((n,),), now in overflowing() for each in numbering.take([[n, n % (wrap or 10**9)]], now)]
    assert (
        [number for number, _ in placed] == [row[0] for _, row in placed] == [rows[0][0] for rows, _ in overflowing()]
    )


def test_without_a_counter_lines_from_an_overflow_are_left_out_rather_than_misplaced():
    numbering = ClockNumbering(500.0)
    placed = [each for rows, now in overflowing() for each in numbering.take(rows, now)]
    # Only lines that were within the computer's own jitter of the gap's end can still be on its wrong side.
    assert sum(number != row[0] for number, row in placed) <= 40
    assert placed[-1] == (5999, [5999])
    assert "could not be placed" in numbering.notices[0].message


def test_noise_between_lines_inserts_no_time():
    numbering = ClockNumbering(100.0)
    placed = []
    for n in range(200):
        noise = [None] * 8 if n == 100 else []
        placed += numbering.take([*noise, [n]], n / 100)
    assert placed == [(n, [n]) for n in range(200)]


def dataq_volts(inputs, samples):
    return 10 * Dataq.counts(np.array(inputs)[:, None], np.arange(samples)) / 32768


WIRED = {"A": {"x": 5.0, "channel": "ai2"}, "B": {"x": 6.0, "channel": "ai0"}}


@pytest.mark.parametrize(
    ("model", "rate", "timing"), [("2108", 100, ["dec 10", "srate 60000"]), ("1100", 1000, ["srate 60000"])]
)
def test_dataq(tmp_path, model, rate, timing):
    with Dataq(model) as dataq:
        run, message = recorded(tmp_path, tank_of("dataq", dataq.port, probes=WIRED), 1.2)
    assert message is None
    assert run.rate == rate
    assert run.run.device["model"] == f"DI-{model}"
    assert np.array_equal(run.values, dataq_volts([2, 0], round(1.2 * rate)))
    assert dataq.commands[-len(timing) - 6 :] == [
        "encode 0",
        "ps 0",
        "slist 0 2",
        "slist 1 0",
        *timing,
        "start",
        "stop",
    ]


@pytest.mark.parametrize(
    ("mishap", "words"),
    [({"unplug_at": 130}, "unplugged"), ({"overflow_at": 130}, "overran"), ({"lose": range(130, 161)}, "lost about")],
)
def test_a_dataq_fault_keeps_the_sound_samples_and_no_others(tmp_path, mishap, words):
    with Dataq("2108", **mishap) as dataq:
        run, message = recorded(tmp_path, tank_of("dataq", dataq.port), 10)
    assert words in message
    assert np.array_equal(run.values, dataq_volts([0, 1], run.samples))
    assert run.samples == 130 or ("lose" in mishap and 100 < run.samples < 130)
    assert not run.complete


def test_a_dataq_packet_that_is_lost_unseen_does_not_mix_the_channels(tmp_path):
    with Dataq("2108") as dataq:
        whole = dataq.sample
        probes = {"A": 5.0, "B": 6.0, "C": 7.0}
        dataq.sample = lambda n: whole(n)[max(16 - (n - 130) * len(whole(n)), 0) if n >= 130 else 0 :]
        run, _ = recorded(tmp_path, tank_of("dataq", dataq.port, probes=probes), 1.5)
    assert np.array_equal(run.values[:, 130:], dataq_volts([0, 1, 2], 152)[:, 132:])


def test_a_dataq_loss_before_the_first_read_is_seen():
    with Dataq("2108", lose=range(110, 161)) as dataq, Stream(tank_of("dataq", dataq.port)) as stream:
        while dataq.sent < 170:
            time.sleep(0.01)
        with pytest.raises(InputError, match="lost about"):
            stream.wait(3)
        assert stream.position <= 110


def test_a_dataq_that_shares_its_rate_among_channels_is_refused():
    with Dataq("2108", slower=2) as dataq, pytest.raises(InputError, match=r"samples per second, not 100"):
        Stream(tank_of("dataq", dataq.port))
    with Dataq("4108") as dataq, pytest.raises(InputError, match="is a DI-4108"):
        Stream(tank_of("dataq", dataq.port))


def test_a_dataq_is_rid_of_what_another_program_has_left(tmp_path):
    with Dataq("2108", left={"deca": 4, "filter": 2}, stray={"srate": b"\n"}) as dataq:
        run, message = recorded(tmp_path, tank_of("dataq", dataq.port), 1.2)
    assert message is None
    assert np.array_equal(run.values, dataq_volts([0, 1], 120))


@pytest.mark.parametrize(("at", "stray"), [(0, b"\0"), (130, b"\r"), (130, b"ab")])
def test_a_stray_byte_from_a_dataq_ends_the_run_with_only_sound_samples(tmp_path, at, stray):
    with Dataq("2108", stray={at: stray}) as dataq:
        run, message = recorded(tmp_path, tank_of("dataq", dataq.port), 3)
    assert "lost or added" in message
    assert at - 4 <= run.samples <= at + 1
    assert np.array_equal(run.values, dataq_volts([0, 1], run.samples))


def test_a_board_that_runs_slower_than_stated_gets_its_true_rate(tmp_path):
    """As one does that waits 10 ms between lines. With the stated rate, every period would be 3.5 % too short."""
    with Instrument(96.5, lambda n: b"%d,%d,%d\n" % (n, n, -n)) as board:
        run, message = recorded(tmp_path, tank_of("serial", board.port, counter=1), 4)
    assert message is None
    assert numbers_of(run)[1] == []
    assert run.rate == approx(96.5, rel=0.005)
    assert [warning.code for warning in run.warnings] == ["rate_changed"]
