"""The driver `serial`, for instruments that send a line of numbers for each sample.

Arduino boards and ultrasonic gauges do this. The first part of the file parses one line, and the second is the driver.
"""

import re
import time
from collections import Counter, deque
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from ....plumbing import InputError, Notice, format_count
from ...records.record import Channel
from ...setup.model import Tank
from ...setup.sensors import Instrument, Sensor
from ...setup.tank_file import driver_settings
from ...setup.toml_table import Count, Number, Positive, TomlTable, setting
from ...setup.units import is_raw_unit, name_key
from ...storage.journal import STATED_RATE
from ..interface import BLOCK_SECONDS, Block, DeviceError, Found, Sampling, sensor_inputs
from ..timing import HostClock, check_instrument_rate
from .line_numbering import ClockNumbering, CounterNumbering, FieldValues, NumberedRow
from .port import SerialPort, find_ports, refuse_fast_group

# At the start, the driver reads for at least this long (s), and this many lines, to learn their format and rate.
LEARNING_SECONDS = 1.0
LEARNING_LINES = 8
_MAX_LINE_BYTES = 4096

# A field is a number, which may follow a label as in `A0:512`.
_FIELD = re.compile(rb"\s*(?:([A-Za-z]\w*)[:=]\s*)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?|nan|NaN)\s*")
_ANY_SEPARATOR = re.compile(rb"\s*[,;]\s*|(?<![:=])\s+")
_SEPARATOR_OTHER_THAN_COMMA = re.compile(rb"\s*;\s*|(?<![:=])\s+")
# If something else separates two fields, a comma between digits is a decimal comma.
_FIELDS_SEPARATED_WITHOUT_COMMA = re.compile(rb";\s*\S|\d\s+[-+\w]")
_DECIMAL_COMMA = re.compile(rb"(?<=\d),(?=\d)")
_WORDS = re.compile(rb"[A-Za-z]{3}[ -~]*")

_NO_COUNTER = Notice(
    "no_counter",
    "The instrument does not number its lines, so the loss of a few lines would not be detected and would shorten the "
    "record. Make it send a counter, and give that field as `counter` under [device.serial].",
)
_Text = Annotated[str, Field(min_length=1)]


class ParsedLine(NamedTuple):
    """The label and the value of each field in a line. A field with no label has an empty one."""

    labels: tuple[str, ...]
    values: FieldValues


def _split_line(line: bytes, separator: str | None) -> list[bytes]:
    """Return the cells of a line, with decimal commas turned into points."""
    with_points = _DECIMAL_COMMA.sub(b".", line)
    if separator == ",":
        return line.split(b",")
    if separator and separator.strip():
        return with_points.split(separator.encode())
    if with_points != line and b"." not in line and _FIELDS_SEPARATED_WITHOUT_COMMA.search(line):
        return _SEPARATOR_OTHER_THAN_COMMA.split(with_points)
    return _ANY_SEPARATOR.split(line)


def parse_line(line: bytes, separator: str | None) -> ParsedLine | None:
    """Return the fields of a line, or None unless every one is a number. A line may end with a separator."""
    cells = _split_line(line.strip(), separator)
    if not cells[-1]:
        cells.pop()
    labels = []
    values = []
    for cell in cells:
        match = _FIELD.fullmatch(cell)
        if not match:
            return None
        labels.append((match[1] or b"").decode())
        values.append(float(match[2]))
    return ParsedLine(tuple(labels), values) if values else None


def _is_status_message(line: bytes, labels: tuple[str, ...]) -> bool:
    """Return whether a line is a remark such as `battery low`, which does not take the place of a sample."""
    text = line.strip().lstrip(b"#[*! ")
    has_label = any(label.encode() in line for label in labels if label)
    return bool(_WORDS.fullmatch(text)) and not has_label


def _match_fields(tank: Tank, labels: tuple[str, ...], counter: int | None, example: bytes) -> list[int]:
    """Return the index of each sensor's field, counted from zero. The `counter` field is counted from one.

    A sensor's `channel` decides first, and then a label with the sensor's name. Failing both, the fields are taken in
    order, provided that none is left over.
    """
    label_keys = [name_key(label) for label in labels]
    data_fields = [number for number in range(1, len(labels) + 1) if number != counter]
    names = [sensor.name for sensor in tank.sensors]
    description = f"The instrument sends {format_count(len(labels), 'field')}, as in {example!r}"
    if any(name_key(name) in label_keys for name in names):
        inputs = [sensor.channel or sensor.name for sensor in tank.sensors]
    else:
        inputs = sensor_inputs(tank, [], "2")
    if not inputs:
        if len(data_fields) != len(names):
            raise InputError(
                f"{description}, but {tank.source} lists {format_count(len(names), 'signal')} to record. "
                "Give the field of each probe and channel as `channel`. "
                "Under [device.serial], give any `counter` and the `separator`."
            )
        inputs = [str(number) for number in data_fields]

    def field_number(channel: str) -> int:
        """Return the number of the field that a channel names, counted from one, or zero if there is none."""
        if channel.isdecimal():
            return int(channel)
        return label_keys.index(name_key(channel)) + 1 if name_key(channel) in label_keys else 0

    numbers = [field_number(channel) for channel in inputs]
    for name, number in zip(names, numbers, strict=True):
        if number not in data_fields or numbers.count(number) > 1 or (counter or 0) > len(labels):
            raise InputError(
                f"{description}, and none is left for {name}. In {tank.source}, set its `channel` to the label of a "
                "field, or to the field's number, counted from 1 and including any counter."
            )
    return [number - 1 for number in numbers]


def _field_unit(sensor: Sensor) -> str:
    """Return the unit of a sensor's field. With a gain or points, a channel's `unit` is that of their result."""
    if not sensor.unit:
        return "V"
    if isinstance(sensor, Instrument):
        return "V" if sensor.gain or sensor.points else sensor.unit
    return "V" if sensor.gain and not is_raw_unit(sensor.unit) else sensor.unit


def _consecutive_runs(rows: list[NumberedRow]) -> list[list[NumberedRow]]:
    """Split the rows wherever a sample number is skipped."""
    runs: list[list[NumberedRow]] = []
    for row in rows:
        if runs and row.number == runs[-1][-1].number + 1:
            runs[-1].append(row)
        else:
            runs.append([row])
    return runs


class SerialSettings(TomlTable):
    """The table [device.serial]."""

    port: _Text = setting("the serial port, such as COM3")
    baud: Count = setting("the baud rate of the port", default=115200)
    terminator: _Text | None = setting("what ends a line", default=None, unset="CR or LF")
    separator: _Text | None = setting(
        "what separates the fields",
        default=None,
        unset="a comma, a semicolon or spaces",
        more="If the line has another separator, a comma between digits is read as a decimal comma.",
    )
    counter: Count | None = setting("the number of the field that increases by one with each line", default=None)
    wrap: Count | None = setting("the count at which the counter starts again, such as 65536", default=None)
    scale: Number = setting("a factor for every value, such as volts per count", default=1.0)
    send: str = setting(
        "a text that starts the instrument", default="", more="It is sent again every second until lines arrive."
    )
    timeout: Positive = setting("the time without data after which the run ends", default=5.0, unit="s")


class _ReceivedLine(NamedTuple):
    arrival: float
    text: bytes
    fields: ParsedLine


class TextLines:
    """The driver `serial`. A sensor's `channel` is the label of its field, or the number of that field."""

    # This has the driver shown a fast group, so that it can refuse one.
    gives_fast_group = True

    def __init__(self, tank: Tank) -> None:
        refuse_fast_group(tank)
        self._tank = tank
        self._settings = driver_settings(tank, SerialSettings)
        if not tank.record.rate:
            raise InputError(f"{tank.source}: the rate is missing. Give it under [record], in lines per second.")
        self._rate = tank.record.rate
        terminator = self._settings.terminator
        self._line_end = re.compile(re.escape(terminator.encode()) if terminator else rb"[\r\n]+")
        self._timeout = self._settings.timeout + 2 / self._rate
        self._port: SerialPort | None = None
        self._unfinished_line = b""
        self._blocks = deque[Block]()
        self._next_number = 0
        self._garbled_count = 0
        self._failure: DeviceError | None = None

    @staticmethod
    def find() -> list[Found]:
        """Return every serial port."""
        return find_ports()

    def start(self) -> Sampling:
        """Open the port, wait for the restart that this causes in many boards, and learn what a good line is."""
        settings = self._settings
        self._port = SerialPort(settings.port, settings.baud, self._timeout)
        lines = self._read_first_lines()
        self._labels = Counter(line.fields.labels for line in lines).most_common(1)[0][0]
        lines = [line for line in lines if line.fields.labels == self._labels]
        self._usual_length = float(np.median([len(line.text) for line in lines]))
        self._fields = _match_fields(self._tank, self._labels, settings.counter, lines[-1].text)
        self._check_rate(lines)
        self._last_good_time = time.perf_counter()
        if settings.counter:
            self._numbering = CounterNumbering(self._rate, settings.counter - 1, settings.wrap)
        else:
            self._numbering = ClockNumbering(self._rate)
        channels = [
            Channel(sensor.name, _field_unit(sensor), input=str(field + 1))
            for sensor, field in zip(self._tank.sensors, self._fields, strict=True)
        ]
        return Sampling(
            rate=self._rate,
            channels=tuple(channels),
            device={"model": "serial text", STATED_RATE: self._rate, **settings.model_dump()},
            warnings=() if settings.counter else (_NO_COUNTER,),
        )

    def _read_lines(self) -> list[bytes]:
        """Return the whole lines that have arrived, without the empty ones."""
        assert self._port
        *lines, unfinished = self._line_end.split(self._unfinished_line + self._port.read())
        self._unfinished_line = unfinished[-_MAX_LINE_BYTES:]
        return [line for line in lines if line.strip()]

    def _read_first_lines(self) -> list[_ReceivedLine]:
        """Return enough lines of numbers to learn their format and their rate."""
        assert self._port
        settings = self._settings
        received: list[_ReceivedLine] = []
        example = b""
        last_request = -np.inf
        deadline = time.perf_counter() + settings.timeout + LEARNING_SECONDS + 2 * LEARNING_LINES / self._rate
        while len(received) < LEARNING_LINES or received[-1].arrival - received[0].arrival < LEARNING_SECONDS:
            # A board that is restarting does not listen, so the request is repeated every second.
            if settings.send and not received and time.perf_counter() > last_request + 1:
                self._port.write(settings.send.encode())
                last_request = time.perf_counter()
            lines = self._read_lines()
            now = time.perf_counter()
            for line in lines:
                fields = parse_line(line, settings.separator)
                if fields:
                    received.append(_ReceivedLine(self._port.last_arrival, line, fields))
            example = lines[-1] if lines else example or self._unfinished_line
            if now > deadline:
                raise DeviceError(
                    f"The instrument on {settings.port} sends too few lines of numbers; it sent {example[:60]!r}. "
                    "Check the rate, and `baud`, `terminator` and `separator` under [device.serial]."
                )
        return received

    def _check_rate(self, lines: list[_ReceivedLine]) -> None:
        """Raise DeviceError if the counter does not count lines, or if the lines do not come at the stated rate."""
        settings = self._settings
        counts = np.arange(len(lines))
        if settings.counter:
            steps = np.diff([line.fields.values[settings.counter - 1] for line in lines])
            if np.median(steps) != 1:
                raise DeviceError(
                    f"Field {settings.counter} from {settings.port} does not increase by one per line, as in "
                    f"{lines[-2].text!r} and {lines[-1].text!r}. Correct `counter` under [device.serial], or remove it."
                )
            is_plausible = (steps > 0) & (steps < self._rate)
            counts = np.cumsum([0, *np.where(is_plausible, steps, 1)])
        clock = HostClock(self._rate, LEARNING_SECONDS / 10)
        for line, count in zip(lines, counts.tolist(), strict=True):
            clock.note(line.arrival, count)
        remedy = f"Correct the rate under [record] in {self._tank.source}."
        check_instrument_rate(clock, self._rate, settings.port, remedy)

    def read(self) -> Block:
        """Return the next unbroken run of lines. The lines from before a fault are returned before it is raised."""
        if not self._blocks and not self._failure:
            rows = self._receive_rows()
            self._queue_blocks(rows)
            self._check_lines_are_readable(bool(rows))
        if self._blocks:
            return self._blocks.popleft()
        if self._failure:
            raise self._failure
        return Block(self._next_number, np.empty((len(self._fields), 0)))

    def _receive_rows(self) -> list[NumberedRow]:
        """Read for the length of one block, and return the rows that can be placed. Remember any fault."""
        assert self._port
        numbered = []
        deadline = time.perf_counter() + BLOCK_SECONDS
        try:
            while time.perf_counter() < deadline:
                rows = self._parse_rows(self._read_lines())
                numbered += self._numbering.take(rows, self._port.last_arrival)
        except DeviceError as error:
            self._failure = error
            numbered += self._numbering.flush()
        return numbered

    def _parse_rows(self, lines: list[bytes]) -> list[FieldValues | None]:
        """Return the values of each good line. A bad line gives one None for each line that its length would make."""
        counter = self._settings.counter
        rows: list[FieldValues | None] = []
        for line in lines:
            fields = parse_line(line, self._settings.separator)
            if fields and fields.labels == self._labels and not (counter and np.isnan(fields.values[counter - 1])):
                rows.append(fields.values)
                continue
            self._garbled_count += 1
            if not _is_status_message(line, self._labels):
                rows += [None] * max(round(len(line) / self._usual_length), 1)
        return rows

    def _queue_blocks(self, rows: list[NumberedRow]) -> None:
        """Make a block of each unbroken run of rows. The first block carries any pending warnings."""
        for run in _consecutive_runs(rows):
            notices = self._numbering.notices
            self._numbering.notices = []
            if self._garbled_count:
                cause = f"wavetank left out {format_count(self._garbled_count, 'garbled or partial line')}."
                notices.append(Notice("garbled_lines", f"{cause} Check the cable and the baud rate."))
            values = np.array([row.values for row in run])
            self._blocks.append(Block(run[0].number, values[:, self._fields].T * self._settings.scale, tuple(notices)))
            self._next_number = run[-1].number + 1
            self._garbled_count = 0

    def _check_lines_are_readable(self, has_new_rows: bool) -> None:
        """Note a fault if bytes keep arriving, but no line has been usable for twice the timeout."""
        if has_new_rows:
            self._last_good_time = time.perf_counter()
        elif time.perf_counter() - self._last_good_time > 2 * self._timeout:
            self._failure = self._failure or DeviceError(
                f"The instrument on {self._settings.port} no longer sends lines that can be read. Restart it."
            )

    def close(self) -> None:
        """Release the port."""
        if self._port:
            self._port.close()
