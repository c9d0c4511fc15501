"""The driver `dataq`, for DATAQ's DI-1100 and DI-2108 in their serial (CDC) mode.

The instrument takes commands as text, and then sends bare 16-bit counts. A scan is one count from each input. Nothing
marks the start of a scan, so one lost byte would spoil every later sample. The first part of this file detects that.
Real signals are smooth, and data that are cut at the wrong bytes are not: they jump from one channel to another, or
the noise of each low byte becomes 256 times as large.
"""

import math
import re
import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....plumbing import Floats, InputError, format_count
from ...records.record import Channel
from ...setup.model import Tank
from ...setup.tank_file import driver_settings
from ...setup.toml_table import Positive, TomlTable, setting
from ..interface import BLOCK_SECONDS, Block, DeviceError, Found, Sampling, rate_notices, requested_rate, sensor_inputs
from ..timing import JITTER_SECONDS, HostClock, LossDetector, check_instrument_rate
from .port import SerialPort, find_ports, refuse_fast_group

USB_VENDOR_ID = 0x0683
# The sampling rate is CLOCK_RATE / (srate × dec), where srate is the divisor and dec is the decimation.
CLOCK_RATE = 60e6
MAX_DIVISOR = 65535
MAX_DECIMATION = 512
FULL_SCALE_VOLTS = 10.0
INPUT_COUNTS = {"1100": 4, "2108": 8}
# The first samples, over this many seconds, are timed against the computer's clock before any is handed over.
RATE_CHECK_SECONDS = 1.0
_REPLY_TIMEOUT_SECONDS = 2.0
# The instrument sends this text and stops when its buffer has overflowed.
_OVERFLOW_MESSAGE = b"stop 01"

# This many earlier scans show what the signals are like.
_HISTORY_SCANS = 32
# A scan can be judged only after this many more have come.
_LOOKAHEAD_SCANS = 2
# Any reading may be out by this many counts.
_NOISE_COUNTS = 16
# The evidence of one scan for misaligned words is a logarithm, which is limited to this size.
_MAX_EVIDENCE_PER_SCAN = 3.0
# This sum of evidence is taken as proof.
_PROOF_EVIDENCE = 30.0
# A jump is a step that is this many times the usual one.
_JUMP_FACTOR = 8
# A jump is a slip if this many scans would follow smoothly when cut at some other byte.
_SMOOTH_SCANS = 8


class Framing(NamedTuple):
    """The number of `good_scans` at the start of some data, and whether the alignment `is_lost` after them."""

    good_scans: int
    is_lost: bool


def _cut_scans(data: bytes, scan_bytes: int, offset: int, count: int) -> NDArray[np.int64]:
    """Return the counts by scan and channel, if the first scan starts at the byte `offset`."""
    words = np.frombuffer(data, "<i2", count * scan_bytes // 2, offset)
    return words.reshape(count, -1).astype(np.int64)


def _find_slip(data: bytes, scan_bytes: int, count: int) -> Framing:
    """Find the first scan after which the signals jump, although they would continue smoothly from another byte.

    A jump that is too near the end to judge also ends the good scans, but the alignment is then not reported as lost.
    """
    scans = _cut_scans(data, scan_bytes, 0, count)
    steps = np.abs(scans[2:] - scans[:-2]).sum(axis=1)
    usual_step = np.median(steps[: _HISTORY_SCANS - 2]) + _NOISE_COUNTS * scan_bytes / 2
    for before_jump in np.flatnonzero(steps > _JUMP_FACTOR * usual_step).tolist():
        if before_jump + 2 + _SMOOTH_SCANS > count:
            return Framing(before_jump, is_lost=False)
        largest_steps = []
        for offset in range((before_jump + 1) * scan_bytes, (before_jump + 3) * scan_bytes):
            if offset % scan_bytes:
                realigned = np.vstack([scans[before_jump], _cut_scans(data, scan_bytes, offset, _SMOOTH_SCANS)])
                largest_steps.append(np.abs(np.diff(realigned, axis=0)).sum(axis=1).max())
        if min(largest_steps) < min(steps[before_jump] / _JUMP_FACTOR, _JUMP_FACTOR / 2 * usual_step):
            return Framing(before_jump, is_lost=True)
    return Framing(count, is_lost=False)


def _misalignment_evidence(data: bytes, scan_bytes: int, count: int) -> Floats:
    """Return, for each scan, the evidence so far that each word is made from the bytes of two different words.

    It compares the roughness of the data with their roughness when shifted by one byte. The evidence is accumulated
    as in the CUSUM test (Page, 1954): S[n] = max(0, S[n - 1] + log(ratio) - 1).
    """

    def roughness(offset: int) -> Floats:
        curvature = np.diff(_cut_scans(data, scan_bytes, offset, count), 2, axis=0)
        return np.abs(curvature).sum(axis=1) + _NOISE_COUNTS * scan_bytes / 2

    log_ratio = np.clip(np.log(roughness(0) / roughness(1)), -_MAX_EVIDENCE_PER_SCAN, _MAX_EVIDENCE_PER_SCAN)
    total = np.cumsum(np.concatenate([[0.0, 0.0], log_ratio - 1]))
    return total - np.minimum.accumulate(total)


def check_framing(data: bytes, scan_bytes: int) -> Framing:
    """Return how many scans are known to be cut at the right bytes, and whether the alignment is lost after them."""
    count = len(data) // scan_bytes - 1
    if count <= _LOOKAHEAD_SCANS:
        return Framing(0, is_lost=False)
    evidence = _misalignment_evidence(data, scan_bytes, count)
    slip = _find_slip(data, scan_bytes, count)
    proven = np.flatnonzero(evidence > _PROOF_EVIDENCE)
    before_proof = evidence[: proven[0]] if proven.size else evidence
    last_without_evidence = int(np.flatnonzero(before_proof == 0)[-1])
    return Framing(min(slip.good_scans, last_without_evidence - 1), slip.is_lost or bool(proven.size))


def _rate_settings(model: str, rate: float, channels: int) -> tuple[int, int]:
    """Return the divisor and the decimation that come nearest to a rate (Hz).

    The DI-1100 has no decimation, so it runs at a multiple of a low rate.
    """
    ticks = CLOCK_RATE / rate
    decimation = math.ceil(ticks / MAX_DIVISOR)
    if model == "1100":
        min_divisor = 1000 + 500 * channels
        return max(round(ticks / decimation), min_divisor), 1
    decimation = min(decimation, MAX_DECIMATION)
    min_divisor = 375 * channels
    return min(max(round(ticks / decimation), min_divisor), MAX_DIVISOR), decimation


def _lost_samples_error(samples: int) -> DeviceError:
    return DeviceError(
        f"The DATAQ lost about {format_count(samples, 'sample')}. The data have no channel markers, "
        "so later samples could be mixed up and are not kept. Lower the rate, or use another USB port."
    )


def _possible_overflow_bytes(data: bytearray) -> int:
    """Return how many of the last bytes could be the start of the overflow message, and not samples."""
    message = _OVERFLOW_MESSAGE + b"\r"
    for size in range(len(message), 0, -1):
        if data.endswith(message[:size]):
            return size
    return 0


class DataqSettings(TomlTable):
    """The table [device.dataq]."""

    port: str | None = setting(
        "the serial port, such as COM3", default=None, unset="found, if only one instrument is connected"
    )
    timeout: Positive = setting("the time without data after which the run ends", default=5.0, unit="s")


class _Checkpoint(NamedTuple):
    """At this `time`, the `total_bytes` since the start had arrived without a sign of loss."""

    time: float
    total_bytes: int


class Dataq:
    """The driver `dataq`. A sensor's `channel` is its input, from ai0."""

    # This has the driver shown a fast group, so that it can refuse one.
    gives_fast_group = True

    def __init__(self, tank: Tank) -> None:
        refuse_fast_group(tank)
        self._tank = tank
        self._settings = driver_settings(tank, DataqSettings)
        names = sensor_inputs(tank, [f"ai{number}" for number in range(len(tank.sensors))], '"ai0"')
        for name in names:
            # The terminals are labelled from 1 and the protocol counts from 0, so a bare number could mean either.
            if not re.fullmatch(r"ai\d+", name, re.IGNORECASE):
                raise InputError(f'{tank.source}: channel {name} is not a DATAQ input. The first input is "ai0".')
        self._inputs = [int(name[2:]) for name in names]
        self._port: SerialPort | None = None
        self._position = 0
        self._failure: DeviceError | None = None
        # These bytes have arrived and have not been handed over yet.
        self._pending = bytearray()
        # These are the last scans that were handed over.
        self._history = b""
        # This many bytes since the start are known to come before any loss.
        self._confirmed_bytes = 0
        self._checkpoints: deque[_Checkpoint] = deque()

    @staticmethod
    def find() -> list[Found]:
        """Return the ports of DATAQ's instruments."""
        return find_ports(USB_VENDOR_ID)

    def start(self) -> Sampling:
        """Set the instrument up, start it, and check its rate against the computer's clock."""
        port = self._port = SerialPort(self._port_name(), 115200, self._settings.timeout)
        self._send_command("stop")
        model = self._model = self._send_command("info 1")
        if max(self._inputs) >= INPUT_COUNTS.get(model, 0):
            raise DeviceError(
                f"The instrument on {port.name} is a DI-{model}, "
                f"on which wavetank knows no input ai{max(self._inputs)}. "
                f"It supports the DI-1100 (ai0 to ai3) and the DI-2108 (ai0 to ai7). Check {self._tank.source}."
            )
        scan_list = self._scan_list()
        divisor, decimation = _rate_settings(model, requested_rate(self._tank), len(scan_list))
        self._configure(scan_list, divisor, decimation)
        rate = CLOCK_RATE / (divisor * decimation)
        self._scan_bytes = 2 * len(scan_list)
        self._loss_detector = LossDetector(rate)
        port.drain()  # One stray byte before the first scan would shift all of them.
        port.write(b"start\r")
        self._check_rate(rate)
        channels = [
            Channel(sensor.name, "V", input=f"ai{number}", range=(-FULL_SCALE_VOLTS, FULL_SCALE_VOLTS))
            for sensor, number in zip(self._tank.sensors, self._inputs, strict=True)
        ]
        return Sampling(
            rate=rate,
            channels=tuple(channels),
            device={"model": f"DI-{model}", "port": port.name, "srate": divisor, "dec": decimation},
            warnings=rate_notices(self._tank, rate),
        )

    def _port_name(self) -> str:
        if self._settings.port:
            return self._settings.port
        instruments = self.find()
        if len(instruments) != 1:
            raise DeviceError(
                f"{len(instruments) or 'No'} DATAQ instruments were found. "
                f"Connect exactly one, in CDC mode, or give its port under [device.dataq] in {self._tank.source}."
            )
        return instruments[0].address

    def _scan_list(self) -> list[int]:
        """Return the inputs to scan: those of the sensors, and spare ones to make a total of 1, 2, 4 or 8.

        A USB packet of 16 bytes then holds whole scans, so its unnoticed loss cannot mix up the channels.
        """
        spare = [number for number in range(INPUT_COUNTS[self._model]) if number not in self._inputs]
        total = 2 ** math.ceil(math.log2(len(self._inputs)))
        return [*self._inputs, *spare][:total]

    def _configure(self, scan_list: list[int], divisor: int, decimation: int) -> None:
        has_filter = self._model != "1100"
        # The instrument keeps what other programs have set: a second divisor of the rate, and a filter for each input.
        self._send_command("deca 1", required=False)
        if has_filter:
            self._send_command("filter * 0", required=False)
        self._send_command("encode 0")
        self._send_command("ps 0")
        for place, number in enumerate(scan_list):
            self._send_command(f"slist {place} {number}")
        if has_filter:
            self._send_command(f"dec {decimation}")
        self._send_command(f"srate {divisor}")

    def _send_command(self, command: str, *, required: bool = True) -> str:
        """Send a command, and return the text that follows its echo. Samples of an earlier scan may come first.

        Old firmware does not answer a command that it lacks. That is no fault if the command is not `required`.
        """
        assert self._port
        self._port.write(command.encode() + b"\r")
        echo = re.compile(re.escape(command.encode()) + rb"([ -~]*)\r")
        timeout = _REPLY_TIMEOUT_SECONDS if required else _REPLY_TIMEOUT_SECONDS / 4
        deadline = time.perf_counter() + timeout
        received = b""
        while not (reply := echo.search(received)):
            if time.perf_counter() > deadline:
                if not required:
                    return ""
                raise DeviceError(
                    f"The instrument on {self._port.name} does not answer {command!r}. Check that it is a DATAQ in "
                    "its CDC mode, and plug it in again."
                )
            received = received[-256:] + self._port.read()
        return reply[1].decode().strip()

    def _check_rate(self, rate: float) -> None:
        """Collect the first samples, and raise DeviceError if they come at another rate or if some are lost."""
        assert self._port
        clock = HostClock(rate, RATE_CHECK_SECONDS / 10)
        deadline = time.perf_counter() + RATE_CHECK_SECONDS
        lost = 0
        while time.perf_counter() < deadline or not clock.measured():
            data = self._port.read()
            if data:
                self._pending += data
                scans = len(self._pending) // self._scan_bytes
                clock.note(self._port.last_arrival, scans)
                lost += self._loss_detector.lost_samples(self._port.last_arrival, scans) or 0
        remedy = "wavetank does not know how this model sets its sampling rate. Please report this."
        check_instrument_rate(clock, rate, self._port.name, remedy)
        if lost:
            raise _lost_samples_error(lost)

    def read(self) -> Block:
        """Return the scans that are known to be good. Those from before a fault are returned before it is raised."""
        if self._failure:
            raise self._failure
        try:
            self._receive_block()
        except DeviceError as error:
            self._failure = error
        confirmed_scans = self._confirmed_bytes // self._scan_bytes - self._position
        scans = max(min(confirmed_scans, self._aligned_scans()), 0)
        data = bytes(self._pending[: scans * self._scan_bytes])
        self._history = (self._history + data)[-_HISTORY_SCANS * self._scan_bytes :]
        del self._pending[: len(data)]

        by_scan = np.frombuffer(data, "<i2").reshape(-1, self._scan_bytes // 2)
        counts = by_scan.T[: len(self._inputs)].copy()
        if self._model == "1100":
            counts[0] &= ~3  # These two bits are its digital inputs.
        block = Block(self._position, counts * (FULL_SCALE_VOLTS / 32768))
        self._position += scans
        return block

    def _receive_block(self) -> None:
        """Read for the length of one block, and note how many bytes are known to come before any loss."""
        assert self._port
        deadline = time.perf_counter() + BLOCK_SECONDS
        while time.perf_counter() < deadline:
            if not self._receive_bytes():
                continue
            now = self._port.last_arrival
            total_bytes = self._position * self._scan_bytes + len(self._pending)
            lost = self._loss_detector.lost_samples(now, total_bytes // self._scan_bytes)
            if lost:
                raise _lost_samples_error(lost)
            if lost == 0:
                self._checkpoints.append(_Checkpoint(now, total_bytes - _possible_overflow_bytes(self._pending)))
                # A loss takes this long to show, so more recent bytes are not confirmed yet.
                while self._checkpoints[0].time < now - 2 * JITTER_SECONDS:
                    self._confirmed_bytes = self._checkpoints.popleft().total_bytes

    def _receive_bytes(self) -> bool:
        """Read from the port once, and return whether anything came. At a fault, confirm all that came on time."""
        assert self._port
        try:
            data = self._port.read()
            if not data and self._pending.rstrip(b"\r").endswith(_OVERFLOW_MESSAGE):
                before_message = self._position * self._scan_bytes + self._pending.rindex(_OVERFLOW_MESSAGE)
                self._checkpoints.append(_Checkpoint(0.0, before_message))
                raise DeviceError("The DATAQ's buffer overran and it stopped. Lower the rate.")
        except DeviceError:
            if self._checkpoints:
                self._confirmed_bytes = self._checkpoints[-1].total_bytes
            raise
        self._pending += data
        return bool(data)

    def _aligned_scans(self) -> int:
        """Return how many pending scans are cut at the right bytes. Note a fault if the alignment is lost."""
        data = self._history + self._pending
        framing = check_framing(data[: len(data) - _possible_overflow_bytes(self._pending)], self._scan_bytes)
        good_scans = framing.good_scans
        if framing.is_lost:
            self._failure = self._failure or DeviceError(
                "A byte from the DATAQ was lost or added. The data have no channel markers, "
                "so later samples would be wrong and are not kept. Use another USB cable or port."
            )
        elif self._failure:
            # No more scans will come by which to judge the last ones.
            good_scans += _LOOKAHEAD_SCANS + 1
        return good_scans - len(self._history) // self._scan_bytes

    def close(self) -> None:
        """Stop the scan and release the port."""
        if self._port:
            with suppress(DeviceError):  # An instrument that is unplugged has stopped already.
                self._port.write(b"stop\r")
            self._port.close()
