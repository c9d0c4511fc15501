"""Checking that a stream of bare 16-bit counts is still cut into words and scans at the right bytes.

Nothing in it marks a scan's start. But signals are smooth, and a cut at any other byte is not: it jumps from one
channel to another, or makes the noise of each low byte 256 times as large.

DATAQ's DI-1100 and DI-2108 in their serial (CDC) mode: commands in text, then bare 16-bit counts.
"""

import math
import re
import time
from collections import deque
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ....plumbing import InputError, format_count
from ...records.record import Channel
from ...setup.model import Tank
from ...setup.tank_file import driver_settings
from ...setup.toml_table import Positive, TomlTable
from ..interface import BLOCK_SECONDS, Block, DeviceError, Found, Sampling, inputs_of, rate_notices, wanted_rate
from ..timing import JITTER, HostClock, Punctuality, check_rate
from .port import Port, find_ports

# Scans before the new ones, to know the signals by; and scans after one, before it can be judged.
BEFORE, AFTER = 32, 2
# Counts of a channel that any reading may be out by.
_NOISE = 16
# A scan's evidence for a cut between the wrong bytes is a logarithm within this bound. Summed, this much is proof.
_MOST_EVIDENCE, _PROOF = 3.0, 30.0
# A jump is this many times the usual step. It is a slip if this many scans would follow on smoothly instead.
_JUMP, _SMOOTH = 8, 8


def _scans(data: bytes, size: int, shift: int, count: int) -> NDArray[np.int64]:
    return np.frombuffer(data, "<i2", count * size // 2, shift).reshape(count, -1).astype(np.int64)


def _first_slip(data: bytes, size: int, count: int) -> tuple[int, bool]:
    """The scan after which the signals jump, though they go on smoothly from some other byte; and whether that is sure.

    It is not, for a jump that is too near the end to judge.
    """
    scans = _scans(data, size, 0, count)
    steps = np.abs(scans[2:] - scans[:-2]).sum(axis=1)
    usual = np.median(steps[: BEFORE - 2]) + _NOISE * size / 2
    for first in np.flatnonzero(steps > _JUMP * usual).tolist():
        if first + 2 + _SMOOTH > count:
            return first, False
        starts = (start for start in range((first + 1) * size, (first + 3) * size) if start % size)
        shifted = (np.vstack([scans[first], _scans(data, size, start, _SMOOTH)]) for start in starts)
        best = min(np.abs(np.diff(each, axis=0)).sum(axis=1).max() for each in shifted)
        if best < min(steps[first] / _JUMP, _JUMP / 2 * usual):
            return first, True
    return count, False


def _evidence(data: bytes, size: int, count: int) -> NDArray[np.float64]:
    """That each word is made of two words' bytes, up to each scan. It is summed as Page (1954) does."""
    bends = (np.diff(_scans(data, size, shift, count), 2, axis=0) for shift in (0, 1))
    ours, other = (np.abs(bend).sum(axis=1) + _NOISE * size / 2 for bend in bends)
    total = np.cumsum(np.r_[0.0, 0.0, np.clip(np.log(ours / other), -_MOST_EVIDENCE, _MOST_EVIDENCE) - 1])
    return total - np.minimum.accumulate(total)


def sound_scans(data: bytes, size: int) -> tuple[int, bool]:
    """How many scans of `size` bytes can be vouched for, and whether the framing is lost after those."""
    if (count := len(data) // size - 1) <= AFTER:
        return 0, False
    evidence, (slip, sure) = _evidence(data, size, count), _first_slip(data, size, count)
    proven = np.flatnonzero(evidence > _PROOF)
    trusted = int(np.flatnonzero(evidence[: proven[0] if proven.size else count] == 0)[-1]) - 1
    return min(slip, trusted), sure or bool(proven.size)


VENDOR = 0x0683
CLOCK, MOST_DIVISOR, MOST_DECIMATION = 60e6, 65535, 512
FULL_SCALE = 10.0
INPUTS = {"1100": 4, "2108": 8}
# The samples of this long (s) are timed against the computer's clock before any is handed over.
CHECK_SECONDS = 1.0
_ANSWER_SECONDS = 2.0
# Its last words when its buffer has overflowed.
_OVERFLOW = b"stop 01"


class _Settings(TomlTable):
    port: str | None = None
    timeout: Positive = 5.0


def dividers(model: str, rate: float, channels: int) -> tuple[int, int]:
    """`srate` and `dec` nearest to this rate. The DI-1100 has no `dec`, and runs at a multiple of a low rate."""
    ticks = CLOCK / rate
    parts = math.ceil(ticks / MOST_DIVISOR)
    if model == "1100":
        return max(round(ticks / parts), 1000 + 500 * channels), 1
    parts = min(parts, MOST_DECIMATION)
    return min(max(round(ticks / parts), 375 * channels), MOST_DIVISOR), parts


class Dataq:
    """The driver `dataq`. A sensor's `channel` is its input, from ai0."""

    def __init__(self, tank: Tank) -> None:
        self._tank, self._settings = tank, driver_settings(tank, _Settings)
        inputs = inputs_of(tank, [f"ai{n}" for n in range(len(tank.sensors))], '"ai0"')
        # The terminals are printed from 1 and the protocol counts from 0, so a bare number could be either.
        if wrong := [name for name in inputs if not re.fullmatch(r"ai\d+", name, re.IGNORECASE)]:
            raise InputError(f'{tank.source}: channel {wrong[0]} is not a DATAQ input. The first input is "ai0".')
        self._inputs = [int(name[2:]) for name in inputs]
        self._port: Port | None = None
        self._bytes, self._position, self._sound = bytearray(), 0, 0
        self._before = b""
        self._on_time: deque[tuple[float, int]] = deque()
        self._failure: DeviceError | None = None

    @staticmethod
    def find() -> list[Found]:
        """The ports of DATAQ's instruments."""
        return find_ports(VENDOR)

    def _port_name(self) -> str:
        found = [self._settings.port] if self._settings.port else [each.address for each in self.find()]
        if len(found) != 1:
            raise DeviceError(
                f"{len(found) or 'No'} DATAQ instruments were found. "
                f"Connect exactly one, in CDC mode, or give its port under [device.dataq] in {self._tank.source}."
            )
        return found[0]

    def _ask(self, command: str, *, needed: bool = True) -> str:
        """What follows the command's echo. Samples of an earlier scan may come before it.

        Old firmware does not answer a command that it lacks, and such a one is not `needed`.
        """
        assert self._port
        self._port.write(command.encode() + b"\r")
        heard, deadline = b"", time.perf_counter() + (_ANSWER_SECONDS if needed else _ANSWER_SECONDS / 4)
        while not (echo := re.search(re.escape(command.encode()) + rb"([ -~]*)\r", heard)):
            if time.perf_counter() > deadline:
                if not needed:
                    return ""
                raise DeviceError(
                    f"The instrument on {self._port.name} does not answer {command!r}. Check that it is a DATAQ in "
                    "its CDC mode, and plug it in again."
                )
            heard = heard[-256:] + self._port.read()
        return echo[1].decode().strip()

    def start(self) -> Sampling:
        """Set it up and start it, then hold its rate against the computer's clock."""
        self._port = port = Port(self._port_name(), 115200, self._settings.timeout)
        self._ask("stop")
        self._model = model = self._ask("info 1")
        if max(self._inputs) >= INPUTS.get(model, 0):
            raise DeviceError(
                f"The instrument on {port.name} is a DI-{model}, "
                f"on which wavetank knows no input ai{max(self._inputs)}. "
                f"It supports the DI-1100 (ai0 to ai3) and the DI-2108 (ai0 to ai7). Check {self._tank.source}."
            )
        # With 1, 2, 4 or 8 inputs, a packet of 16 bytes that is lost unseen cannot mix the channels up.
        spare = [n for n in range(INPUTS[model]) if n not in self._inputs]
        scanned = [*self._inputs, *spare][: 2 ** math.ceil(math.log2(len(self._inputs)))]
        divisor, decimation = dividers(model, wanted_rate(self._tank), len(scanned))
        # An instrument keeps what other programs have set: a second divisor of the rate, and a filter for each input.
        for command in ("deca 1", *(["filter * 0"] if model != "1100" else [])):
            self._ask(command, needed=False)
        commands = ["encode 0", "ps 0", *(f"slist {place} {n}" for place, n in enumerate(scanned))]
        for command in (*commands, *([f"dec {decimation}"] if model != "1100" else []), f"srate {divisor}"):
            self._ask(command)
        rate, self._scan = CLOCK / (divisor * decimation), 2 * len(scanned)
        self._punctuality = Punctuality(rate)
        port.drain()  # one stray byte before the first scan would shift all of them
        port.write(b"start\r")
        self._check_pace(rate)
        wired, limits = zip(self._tank.sensors, self._inputs, strict=True), (-FULL_SCALE, FULL_SCALE)
        return Sampling(
            rate=rate,
            channels=tuple(Channel(sensor.name, "V", input=f"ai{n}", range=limits) for sensor, n in wired),
            device={"model": f"DI-{model}", "port": port.name, "srate": divisor, "dec": decimation},
            warnings=rate_notices(self._tank, rate),
        )

    def _check_pace(self, rate: float) -> None:
        assert self._port
        clock, began, lost = HostClock(rate, CHECK_SECONDS / 10), time.perf_counter(), 0
        while time.perf_counter() < began + CHECK_SECONDS or not clock.measured():
            if data := self._port.read():
                self._bytes += data
                arrival = self._port.heard, len(self._bytes) // self._scan
                clock.note(*arrival)
                lost += self._punctuality.missing(*arrival) or 0
        remedy = "wavetank does not know how this model sets its sampling rate. Please report this."
        check_rate(clock, rate, self._port.name, remedy)
        if lost:
            raise _loss(lost)

    def _listen(self) -> None:
        """Take in a block's worth of bytes, and note how many of them are known to be sound."""
        assert self._port
        until = time.perf_counter() + BLOCK_SECONDS
        while time.perf_counter() < until:
            if not self._take_bytes():
                continue
            now, end = self._port.heard, self._position * self._scan + len(self._bytes)
            if lost := self._punctuality.missing(now, end // self._scan):
                raise _loss(lost)
            if lost == 0:
                self._on_time.append((now, end - _maybe_overflow(self._bytes)))
                # A loss takes this long to show, so what came since is not vouched for yet.
                while self._on_time[0][0] < now - 2 * JITTER:
                    self._sound = self._on_time.popleft()[1]

    def _take_bytes(self) -> bool:
        assert self._port
        try:
            data = self._port.read()
            if not data and self._bytes.rstrip(b"\r").endswith(_OVERFLOW):
                self._on_time.append((0.0, self._position * self._scan + self._bytes.rindex(_OVERFLOW)))
                raise DeviceError("The DATAQ's buffer overran and it stopped. Lower the rate.")
        except DeviceError:
            self._sound = self._on_time[-1][1] if self._on_time else self._sound
            raise
        self._bytes += data
        return bool(data)

    def _framed(self) -> int:
        """How many of the waiting scans are cut at the right bytes."""
        data = self._before + self._bytes
        count, lost = sound_scans(data[: len(data) - _maybe_overflow(self._bytes)], self._scan)
        if lost:
            self._failure = self._failure or DeviceError(
                "A byte from the DATAQ was lost or added. The data have no channel markers, "
                "so later samples would be wrong and are not kept. Use another USB cable or port."
            )
        elif self._failure:  # no more will come to judge the last ones by
            count += AFTER + 1
        return count - len(self._before) // self._scan

    def read(self) -> Block:
        """The whole scans that have come. Those from before a fault are handed over before it is raised."""
        if self._failure:
            raise self._failure
        try:
            self._listen()
        except DeviceError as error:
            self._failure = error
        size = max(min(self._sound // self._scan - self._position, self._framed()), 0) * self._scan
        scans = np.frombuffer(bytes(self._bytes[:size]), "<i2").reshape(-1, self._scan // 2)
        counts = scans.T[: len(self._inputs)].copy()
        self._before = (self._before + self._bytes[:size])[-BEFORE * self._scan :]
        del self._bytes[:size]
        if self._model == "1100":
            counts[0] &= ~3  # these two bits are its digital inputs
        self._position += counts.shape[1]
        return Block(self._position - counts.shape[1], counts * (FULL_SCALE / 32768))

    def close(self) -> None:
        """Stop the scan and release the port."""
        if self._port:
            with suppress(DeviceError):  # one that is unplugged has stopped already
                self._port.write(b"stop\r")
            self._port.close()


def _loss(samples: int) -> DeviceError:
    return DeviceError(
        f"The DATAQ lost about {format_count(samples, 'sample')}. The data have no channel markers, "
        "so later samples could be mixed up and are not kept. Lower the rate, or use another USB port."
    )


def _maybe_overflow(data: bytearray) -> int:
    """How many of the last bytes could be the words of an overflow, and not samples."""
    words = _OVERFLOW + b"\r"
    return next((size for size in range(len(words), 0, -1) if data.endswith(words[:size])), 0)
