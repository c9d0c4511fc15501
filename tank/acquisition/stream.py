"""The latest samples, in memory of a fixed size.

A device that is read on a thread of its own, whatever anyone else is doing.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from ...plumbing import Floats, InputError, Notice
from ..drivers.interface import Block, DeviceError, Sampling, broken
from ..drivers.registry import make_driver
from ..drivers.simulated.flume import SimulatedFlume
from ..drivers.timing import HostClock
from ..records.record import Record
from ..records.run_log import SIMULATED
from ..setup.model import Tank
from ..wavemaker.playback.checks import make_playable
from ..wavemaker.signal import Signal
from .paddle_output import PaddleOutput


class RingBuffer:
    """One thread adds; any may take copies. Gaps are NaN."""

    def __init__(self, channels: int, size: int) -> None:
        self._values, self._lock = np.full((channels, size), np.nan), threading.Lock()
        self.size, self.end = size, 0

    def _parts(self, first: int, end: int) -> list[tuple[slice, slice]]:
        """Where these samples are in the ring and in a straight array: in two parts, as the ring goes round."""
        start = first % self.size
        count = min(end - first, self.size - start)
        return [(slice(start, start + count), slice(count)), (slice(end - first - count), slice(count, None))]

    def add(self, block: Block) -> None:
        """Put in the next block."""
        volts = block.volts[:, -self.size :]
        with self._lock:
            for ring, _ in self._parts(max(self.end, block.first - self.size), block.first):
                self._values[:, ring] = np.nan
            for ring, straight in self._parts(block.end - volts.shape[1], block.end):
                self._values[:, ring] = volts[:, straight]
            self.end = block.end

    def take(self, first: int, end: int) -> tuple[int, Floats]:
        """Those of the samples from `first` up to `end` that it holds, and the number of the first."""
        with self._lock:
            first = min(max(first, self.end - self.size, 0), self.end)
            parts = self._parts(first, max(min(end, self.end), first))
            return first, np.concatenate([self._values[:, ring] for ring, _ in parts], axis=1)


# It is given each block, and None when there will be no more. It runs on the reading thread, so it must be quick.
Listener = Callable[[Block | None], None]
# What is kept for looking back never has more values than this (256 MB).
MOST_KEPT = 32_000_000


class Stream:
    """Starts the tank's device and keeps its last `keep` seconds. Whoever shows them copies them, and holds up nothing.

    Reading begins when samples are first wanted. A source with no clock of its own goes only as far as they are.
    A signal to `play` starts with the first sample; whoever gives one has the operator's word for it. It is halted once
    `stop` says so. The reading thread asks that itself, and waits for no screen, log or disk while a signal plays.
    """

    def __init__(
        self, tank: Tank, *, keep: float = 30.0, play: Signal | None = None, stop: Callable[[], bool] = lambda: False
    ) -> None:
        self.tank, self.signal, self._driver = tank, play and make_playable(play, tank), make_driver(tank)
        self._output: PaddleOutput | None = None
        self._halting, self._stop = False, stop
        try:
            if self.signal:
                self._output = PaddleOutput(self._driver, self.signal, tank)
                if stop():
                    raise InputError("The run was stopped before its signal began.")
            self.sampling = self._checked(self._driver.start())
        except BaseException:
            self._close_driver()
            raise
        self.rate, channels = self.sampling.rate, len(self.sampling.channels)
        self.flume = self._driver if isinstance(self._driver, SimulatedFlume) else None
        self.real_time = self.sampling.paced and not (self.flume and self.flume.settings.speed != 1)
        self.clock, self.lost, self.ended = HostClock(self.rate), 0, False
        self.failure: DeviceError | None = None
        self._ring = RingBuffer(channels, max(min(round(keep * self.rate), MOST_KEPT // channels), 2))
        self._listeners: tuple[Listener, ...] = ()
        self._wanted, self._closing, self._changed = 0.0, False, threading.Condition()
        self._thread = threading.Thread(target=self._run, name="wavetank device", daemon=True)

    def _checked(self, sampling: Sampling) -> Sampling:
        names = [sensor.name for sensor in self.tank.sensors]
        if [channel.name for channel in sampling.channels] != names or not 0 < sampling.rate < np.inf:
            raise DeviceError(self._broken("does not report a rate and a channel for each probe, in order"))
        channels = tuple(replace(channel, column=n) for n, channel in enumerate(sampling.channels, start=2))
        return replace(sampling, channels=channels, device={"driver": self.tank.device.driver, **sampling.device})

    def _broken(self, how: str) -> str:
        return broken(self.tank, how)

    @property
    def output_failure(self) -> Notice | None:
        """What went wrong with the signal, if anything."""
        return self._output and self._output.failure

    @property
    def position(self) -> int:
        """The number of the next sample to come."""
        return self._ring.end

    @property
    def playing(self) -> bool:
        """Whether the signal is still going out, or the paddle is on its way back."""
        return bool(self._output and self._output.playing) or self._halting

    def halt(self) -> None:
        """Have the paddle led back to rest, if a signal is playing. Samples go on coming."""
        with self._changed:
            self._halting = self.playing and not self.ended
            if self._halting:
                self._wake()

    def now(self) -> datetime:
        """The time of day, with its zone."""
        return (datetime.now() + timedelta(seconds=self.sampling.ahead)).astimezone()

    def want(self, until: float = 0.0) -> None:
        """Have the device read: a paced one from now on, any other up to sample number `until`."""
        with self._changed:
            self._wanted = np.inf if self.sampling.paced else until
            self._wake()

    def _wake(self) -> None:
        if not self._thread.ident and not self._closing:
            self._thread.start()
        self._changed.notify_all()

    def listen(self, listener: Listener) -> None:
        """Give `listener` every block from now on."""
        with self._changed:
            self._listeners += (listener,)
            if self.ended:
                listener(None)

    def ignore(self, listener: Listener) -> None:
        """Give it no more."""
        with self._changed:
            self._listeners = tuple(each for each in self._listeners if each != listener)

    def wait(self, seconds: float) -> None:
        """Return once `seconds` more of samples have come. Raises DeviceError if they never will."""
        until = self.position + max(round(seconds * self.rate), 1)
        self.want(until)
        with self._changed:
            while self.position < until and not self.ended:
                self._changed.wait(0.2)  # on Windows, Ctrl-C is seen only between waits
        if self.position < until:
            raise self.failure or DeviceError("The source has no more samples. Give a longer record to replay.")

    @property
    def oldest(self) -> int:
        """The number of the first sample that is still kept."""
        return max(self.position - self._ring.size, 0)

    def samples(self, first: int, end: int) -> Record:
        """As much from sample `first` up to `end` as is still kept, on the stream's own clock."""
        first, values = self._ring.take(first, end)
        return Record(
            channels=self.sampling.channels,
            values=values,
            rate=self.rate,
            start=first / self.rate,
            source="the live signal",
            warnings=(SIMULATED,) if self.sampling.simulated else (),
        )

    def recent(self, seconds: float) -> Record:
        """The last `seconds`, or as many as there are."""
        end = self.position
        return self.samples(end - round(seconds * self.rate), end)

    def _run(self) -> None:
        try:
            while self._may_read():
                if self._halting or (self.playing and self._stop()):
                    self._bring_to_rest()
                elif block := self._driver.read():
                    self._hand_on(block)
                else:
                    break
        except DeviceError as error:
            self.failure = error
        except Exception as error:  # a lab's own driver may fail in any way, and the run must still be closed
            self.failure = DeviceError(self._broken(f"failed with {error!r}"))
        finally:
            self._bring_to_rest()
            with self._changed:
                self.ended, self._halting, listeners = True, False, self._listeners
                self._changed.notify_all()
            for listener in listeners:
                listener(None)

    def _bring_to_rest(self) -> None:
        if notice := self._output and self._output.bring_to_rest():
            self._tell(Block(self.position, np.empty((len(self.sampling.channels), 0)), (notice,)))
        self._halting = False

    def _may_read(self) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._closing or self.position < self._wanted or self._halting)
            return not self._closing

    def _hand_on(self, block: Block) -> None:
        if block.first < self.position or block.volts.shape[:-1] != (len(self.sampling.channels),):
            raise DeviceError(self._broken("gave a block out of order, or without a row for each channel"))
        if block.volts.size and self.real_time:
            self.clock.note(time.perf_counter(), block.end)
        if self._output and self._output.heed(block.warnings):
            self.halt()
        self._tell(block)
        if block.volts.size:
            self.lost += block.first - self.position
            self._ring.add(block)
            with self._changed:
                self._changed.notify_all()

    def _tell(self, block: Block) -> None:
        for listener in self._listeners:
            listener(block)

    def _close_driver(self) -> None:
        if self._output:
            self._output.close()
        try:
            self._driver.close()
        except DeviceError as error:  # as one that was unplugged may; what went wrong first is what matters
            self.failure = getattr(self, "failure", None) or error

    def close(self) -> None:
        """Stop reading and release the device."""
        with self._changed:
            closed, self._closing = self._closing, True
            self._changed.notify_all()
        if self._thread.ident:
            self._thread.join()
        if not closed:
            self._close_driver()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
