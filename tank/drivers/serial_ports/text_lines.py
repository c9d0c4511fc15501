"""The fields of a line of text from an instrument, and which of them is which probe.

Instruments that send a line of numbers for each sample: Arduino boards, ultrasonic gauges and the like.
"""

import re
import time
from collections import Counter, deque
from dataclasses import dataclass
from itertools import groupby
from typing import Annotated

import numpy as np
from pydantic import Field

from ....plumbing import InputError, Notice, format_count
from ...records.record import Channel
from ...setup.model import Tank
from ...setup.sensors import Instrument, Sensor
from ...setup.tank_file import driver_settings
from ...setup.toml_table import Count, Number, Positive, TomlTable
from ...setup.units import is_raw_unit, name_key
from ...storage.journal import STATED_RATE
from ..interface import BLOCK_SECONDS, Block, DeviceError, Found, Sampling, inputs_of
from ..timing import HostClock, check_rate
from .line_numbering import ByClock, ByCounter, Numbered, Row
from .port import Port, find_ports

# A number, perhaps after a label as in `A0:512`.
_FIELD = re.compile(rb"\s*(?:([A-Za-z]\w*)[:=]\s*)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?|nan|NaN)\s*")
_ANY = re.compile(rb"\s*[,;]\s*|(?<![:=])\s+")
_NOT_COMMA = re.compile(rb"\s*;\s*|(?<![:=])\s+")
# Where something else parts two fields, a comma between digits is a decimal one.
_OTHER_SEPARATOR = re.compile(rb";\s*\S|\d\s+[-+\w]")
_DECIMAL_COMMA = re.compile(rb"(?<=\d),(?=\d)")
_WORDS = re.compile(rb"[A-Za-z]{3}[ -~]*")


@dataclass(frozen=True)
class ParsedLine:
    """A label is empty where the field has none."""

    labels: tuple[str, ...]
    values: list[float]


def parsed(line: bytes, separator: str | None) -> ParsedLine | None:
    """None unless every field is a number."""
    line = line.strip()
    if separator and separator.strip():
        cells = (line if separator == "," else _DECIMAL_COMMA.sub(b".", line)).split(separator.encode())
    elif _OTHER_SEPARATOR.search(line) and _DECIMAL_COMMA.search(line) and b"." not in line:
        cells = _NOT_COMMA.split(_DECIMAL_COMMA.sub(b".", line))
    else:
        cells = _ANY.split(line)
    fields = [found for cell in (cells if cells[-1] else cells[:-1]) if (found := _FIELD.fullmatch(cell))]
    if not fields or len(fields) < len(cells) - (not cells[-1]):
        return None
    return ParsedLine(tuple((field[1] or b"").decode() for field in fields), [float(field[2]) for field in fields])


def is_remark(line: bytes, labels: tuple[str, ...]) -> bool:
    """Whether it is the instrument's own words, such as `battery low`, which take no sample's place."""
    words = line.strip().lstrip(b"#[*! ")
    return bool(_WORDS.fullmatch(words)) and not any(label and label.encode() in line for label in labels)


def fields_of(tank: Tank, labels: tuple[str, ...], counter: int | None, example: bytes) -> list[int]:
    """Each sensor's field, from 0: as its channel says, or by its label, or else in order if that leaves none over."""
    keys = [name_key(label) for label in labels]
    free = [n for n in range(1, len(labels) + 1) if n != counter]
    sends = f"The instrument sends {format_count(len(labels), 'field')}, as in {example!r}"
    names = [sensor.name for sensor in tank.sensors]
    if any(name_key(name) in keys for name in names):
        inputs = [sensor.channel or sensor.name for sensor in tank.sensors]
    elif (inputs := inputs_of(tank, [], "2")) == []:
        if len(free) != len(names):
            raise InputError(
                f"{sends}, but {tank.source} lists {format_count(len(names), 'signal')} to record. Give the field of each "
                "probe and channel as `channel`. Under [device.serial], give any `counter` and the `separator`."
            )
        inputs = list(map(str, free))
    by_label = {each: keys.index(name_key(each)) + 1 for each in inputs if name_key(each) in keys}
    fields = [int(each) if each.isdecimal() else by_label.get(each, 0) for each in inputs]
    for name, field in zip(names, fields, strict=True):
        if field not in free or fields.count(field) > 1 or (counter or 0) > len(labels):
            raise InputError(
                f"{sends}, and none is left for {name}. In {tank.source}, set its `channel` to the label of a field, "
                "or to the field's number, counted from 1 and including any counter."
            )
    return [field - 1 for field in fields]


# The instrument is listened to for this long (s), and this many lines, to learn its lines and check its rate.
LISTEN_SECONDS, LISTEN_LINES = 1.0, 8
_LONGEST_LINE = 4096
_NO_COUNTER = Notice(
    "no_counter",
    "The instrument does not number its lines, so the loss of a few lines would not be detected and would shorten the "
    "record. Make it send a counter, and give that field as `counter` under [device.serial].",
)
Text = Annotated[str, Field(min_length=1)]


class _Settings(TomlTable):
    port: Text
    baud: Count = 115200
    terminator: Text | None = None
    separator: Text | None = None
    counter: Count | None = None
    wrap: Count | None = None
    scale: Number = 1.0
    send: str = ""
    timeout: Positive = 5.0


def _unit_sent(sensor: Sensor) -> str:
    """Return the unit of a sensor's field. With a gain or points, a channel's `unit` is that of their result."""
    if not sensor.unit:
        return "V"
    if isinstance(sensor, Instrument):
        return "V" if sensor.gain or sensor.points else sensor.unit
    return "V" if sensor.gain and not is_raw_unit(sensor.unit) else sensor.unit


class TextLines:
    """The driver `serial`. A sensor's `channel` is its label, or its field in the line."""

    def __init__(self, tank: Tank) -> None:
        self._tank, self._settings = tank, driver_settings(tank, _Settings)
        settings = self._settings
        if not tank.record.rate:
            raise InputError(f"{tank.source}: the rate is missing. Give it under [record], in lines per second.")
        self._rate = tank.record.rate
        self._ends = re.compile(re.escape(settings.terminator.encode()) if settings.terminator else rb"[\r\n]+")
        self._port: Port | None = None
        self._unfinished, self._blocks = b"", deque[Block]()
        self._failure: DeviceError | None = None
        self._end = self._garbled = 0

    @staticmethod
    def find() -> list[Found]:
        """Every serial port."""
        return find_ports()

    def _lines(self) -> list[bytes]:
        assert self._port
        *lines, rest = self._ends.split(self._unfinished + self._port.read())
        self._unfinished = rest[-_LONGEST_LINE:]
        return [line for line in lines if line.strip()]

    def start(self) -> Sampling:
        """Wait out the restart that opening the port gives many boards, then learn what a good line is."""
        settings = self._settings
        self._port = Port(settings.port, settings.baud, settings.timeout + 2 / self._rate)
        heard = self._listen()
        self._labels = Counter(each.labels for _, _, each in heard).most_common(1)[0][0]
        heard = [(now, line, each.values) for now, line, each in heard if each.labels == self._labels]
        self._length = float(np.median([len(line) for _, line, _ in heard]))
        self._fields = fields_of(self._tank, self._labels, settings.counter, heard[-1][1])
        self._check_pace(heard)
        counter, self._made_sense = settings.counter, time.perf_counter()
        self._numbering = ByCounter(self._rate, counter - 1, settings.wrap) if counter else ByClock(self._rate)
        units = [_unit_sent(sensor) for sensor in self._tank.sensors]
        channels = zip(self._tank.sensors, units, self._fields, strict=True)
        return Sampling(
            rate=self._rate,
            channels=tuple(Channel(sensor.name, unit, input=str(field + 1)) for sensor, unit, field in channels),
            device={"model": "serial text", STATED_RATE: self._rate, **settings.model_dump()},
            warnings=() if counter else (_NO_COUNTER,),
        )

    def _listen(self) -> list[tuple[float, bytes, ParsedLine]]:
        """Lines of numbers, with their times of arrival."""
        assert self._port
        settings, heard, other, asked = self._settings, [], b"", -np.inf
        deadline = time.perf_counter() + settings.timeout + LISTEN_SECONDS + 2 * LISTEN_LINES / self._rate
        while len(heard) < LISTEN_LINES or heard[-1][0] - heard[0][0] < LISTEN_SECONDS:
            if settings.send and not heard and time.perf_counter() > asked + 1:  # a board that is restarting is deaf
                self._port.write(settings.send.encode())
                asked = time.perf_counter()
            lines, now = self._lines(), time.perf_counter()
            heard += [(self._port.heard, line, row) for line in lines if (row := parsed(line, settings.separator))]
            other = lines[-1] if lines else other or self._unfinished
            if now > deadline:
                raise DeviceError(
                    f"The instrument on {settings.port} sends too few lines of numbers; it sent {other[:60]!r}. "
                    "Check the rate, and `baud`, `terminator` and `separator` under [device.serial]."
                )
        return heard

    def _check_pace(self, heard: list[tuple[float, bytes, Row]]) -> None:
        settings, counts = self._settings, np.arange(len(heard))
        if settings.counter:
            steps = np.diff([row[settings.counter - 1] for _, _, row in heard])
            if np.median(steps) != 1:
                raise DeviceError(
                    f"Field {settings.counter} from {settings.port} does not increase by one per line, as in "
                    f"{heard[-2][1]!r} and {heard[-1][1]!r}. Correct `counter` under [device.serial], or remove it."
                )
            counts = np.cumsum([0, *np.where((steps > 0) & (steps < self._rate), steps, 1)])
        clock = HostClock(self._rate, LISTEN_SECONDS / 10)
        for (now, _, _), count in zip(heard, counts.tolist(), strict=True):
            clock.note(now, count)
        check_rate(clock, self._rate, settings.port, f"Correct the rate under [record] in {self._tank.source}.")

    def _rows(self, lines: list[bytes]) -> list[Row | None]:
        """A row for each good line. What is left of bad ones counts for as many lines as its length would make."""
        rows, counter = [], self._settings.counter
        for line in lines:
            row = parsed(line, self._settings.separator)
            if row and row.labels == self._labels and not (counter and np.isnan(row.values[counter - 1])):
                rows.append(row.values)
            else:
                self._garbled += 1
                rows += [None] * (0 if is_remark(line, self._labels) else max(round(len(line) / self._length), 1))
        return rows

    def _queue(self, numbered: Numbered) -> None:
        for _, group in groupby(enumerate(numbered), lambda pair: pair[1][0] - pair[0]):
            numbers, rows = zip(*(pair for _, pair in group), strict=True)
            notices, self._numbering.notices = self._numbering.notices, []
            if self._garbled:
                cause = f"wavetank left out {format_count(self._garbled, 'garbled or partial line')}."
                notices.append(Notice("garbled_lines", f"{cause} Check the cable and the baud rate."))
            volts = np.array(rows)[:, self._fields].T * self._settings.scale
            self._blocks.append(Block(numbers[0], volts, tuple(notices)))
            self._end, self._garbled = numbers[-1] + 1, 0

    def read(self) -> Block:
        """The next unbroken stretch of lines. Those that came before a fault are handed over before it is raised."""
        assert self._port
        if not self._blocks and not self._failure:
            numbered, until = [], time.perf_counter() + BLOCK_SECONDS
            try:
                while time.perf_counter() < until:
                    numbered += self._numbering.take(self._rows(self._lines()), self._port.heard)
            except DeviceError as error:
                self._failure, numbered = error, numbered + self._numbering.rest()
            self._queue(numbered)
            self._check_sense(bool(numbered))
        if self._blocks:
            return self._blocks.popleft()
        if self._failure:
            raise self._failure
        return Block(self._end, np.empty((len(self._fields), 0)))

    def _check_sense(self, made_sense: bool) -> None:
        if made_sense:
            self._made_sense = time.perf_counter()
        elif time.perf_counter() - self._made_sense > 2 * (self._settings.timeout + 2 / self._rate):
            self._failure = self._failure or DeviceError(
                f"The instrument on {self._settings.port} no longer sends lines that can be read. Restart it."
            )

    def close(self) -> None:
        """Release the port."""
        if self._port:
            self._port.close()
