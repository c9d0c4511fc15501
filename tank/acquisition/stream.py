"""A device that is read on a thread of its own, whatever the rest of the program is doing."""

import threading
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Floats, InputError, Notice, format_count
from ..drivers.interface import Block, DeviceError, Sampling, faulty_driver_error
from ..drivers.simulated.flume import SimulatedFlume
from ..drivers.timing import HostClock
from ..records.record import Channel, Record
from ..records.run_log import SIMULATED
from ..setup.model import Tank
from ..wavemaker.playback.checks import make_playable
from ..wavemaker.signal import Signal
from .buffers import RecentSamples
from .fast_group import Source
from .paddle_output import PaddleOutput

# A listener is given each block, and None when there will be no more. It runs on the reading thread, so it must be
# quick.
Listener = Callable[[Block | None], None]


def device_time(sampling: Sampling) -> datetime:
    """Return the time of day with its zone. A simulation's clock may be ahead of the computer's."""
    return (datetime.now() + timedelta(seconds=sampling.ahead)).astimezone()


def describe_rates(sampling: Sampling, noun: str = "channel") -> str:
    """Return words such as "4 channels at 100 Hz and 2 at 5000 Hz"."""
    words = f"{format_count(len(sampling.other_rows), noun)} at {sampling.rate:.6g} Hz"
    return f"{words} and {len(sampling.fast_rows)} at {sampling.fast_rate:.6g} Hz" if sampling.fast_rows else words


class ChannelSamples(NamedTuple):
    """The samples of one channel, at its own `rate` (Hz)."""

    channel: Channel
    values: Floats
    rate: float


class Stream:
    """Starts the tank's device, and keeps its last `keep` seconds. Displays take copies, and so hold nothing up.

    Reading begins when samples are first wanted. A source with no clock of its own is read only as far as they are.

    Samples are always numbered at the probes' rate. Listeners get any fast group apart, in `Block.fast`.

    A signal to `play` starts with the first sample, so the caller must already have the operator's consent. The paddle
    is brought to rest once `stop` returns true. The reading thread calls `stop` itself, and it never waits for a
    screen, a log or a disk while a signal plays.

    Attributes
    ----------
    sampling : Sampling
        What the device really does. `rate` (Hz) is copied from it.
    signal : Signal or None
        The signal as it is sent.
    flume : SimulatedFlume or None
        The driver, if it is the simulated flume.
    real_time : bool
        Whether samples come at the pace of the computer's clock.
    clock : HostClock
        It measures the true sampling rate.
    lost : int
        The number of samples that never arrived.
    ended : bool
        Whether the source has ended. If that was by a fault, `failure` holds the error.
    """

    def __init__(
        self, tank: Tank, *, keep: float = 30.0, play: Signal | None = None, stop: Callable[[], bool] = lambda: False
    ) -> None:
        self.tank = tank
        self.signal = make_playable(play, tank) if play else None
        self.failure: DeviceError | None = None
        self._source = Source(tank)
        self._driver = self._source.driver
        self._output: PaddleOutput | None = None
        self._stop = stop
        self._halting = False
        try:
            if self.signal:
                self._output = PaddleOutput(self._driver, self.signal, tank)
                if stop():
                    raise InputError("The run was stopped before its signal began.")
            self.sampling = self._source.start()
        except BaseException:
            self._close_driver()
            raise
        self.rate = self.sampling.rate
        self.flume = self._driver if isinstance(self._driver, SimulatedFlume) else None
        self.real_time = self.sampling.paced and not (self.flume and self.flume.settings.speed != 1)
        self.clock = HostClock(self.rate)
        self.lost = 0
        self.ended = False

        self._buffer = RecentSamples(self.sampling, keep)
        self._listeners: tuple[Listener, ...] = ()
        self._read_until = 0.0
        self._closing = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._read_device, name="wavetank device", daemon=True)

    @property
    def position(self) -> int:
        """The number of the next sample to come."""
        return self._buffer.end

    @property
    def oldest(self) -> int:
        """The number of the first sample that is still kept."""
        return max(self.position - self._buffer.size, 0)

    @property
    def playing(self) -> bool:
        """Whether the signal is still going out, or the paddle is on its way back to rest."""
        return bool(self._output and self._output.playing) or self._halting

    @property
    def output_failure(self) -> Notice | None:
        """What went wrong with the signal, or None."""
        return self._output.failure if self._output else None

    def now(self) -> datetime:
        """Return the time of day by the device's clock, with its zone."""
        return device_time(self.sampling)

    def halt(self) -> None:
        """Have the paddle led back to rest, if a signal is playing. Samples continue to come."""
        with self._changed:
            self._halting = self.playing and not self.ended
            if self._halting:
                self._wake_reader()

    def want(self, until: float = 0.0) -> None:
        """Have the device read. A paced one is read from now on, and any other up to sample number `until`."""
        with self._changed:
            self._read_until = np.inf if self.sampling.paced else until
            self._wake_reader()

    def listen(self, listener: Listener) -> None:
        """Give every block from now on to a listener."""
        with self._changed:
            self._listeners += (listener,)
            if self.ended:
                listener(None)

    def ignore(self, listener: Listener) -> None:
        """Stop giving blocks to a listener."""
        with self._changed:
            self._listeners = tuple(each for each in self._listeners if each != listener)

    def wait(self, seconds: float) -> None:
        """Return once so many more seconds of samples have come. Raise DeviceError if they never will."""
        until = self.position + max(round(seconds * self.rate), 1)
        self.want(until)
        with self._changed:
            while self.position < until and not self.ended:
                self._changed.wait(0.2)  # On Windows, Ctrl-C is noticed only between waits.
        if self.position < until:
            raise self.failure or DeviceError("The source has no more samples. Give a longer record to replay.")

    def samples(self, first: int, end: int) -> Record:
        """Return the samples from number `first` up to `end` that are still kept. Time counts from the start.

        The record has every channel at the probes' rate, so it does not show the peaks of a fast channel.
        """
        first, values = self._buffer.copy(first, end)
        return Record(
            channels=self.sampling.channels,
            values=values,
            rate=self.rate,
            start=first / self.rate,
            source="the live signal",
            warnings=(SIMULATED,) if self.sampling.simulated else (),
        )

    def recent(self, seconds: float) -> Record:
        """Return the last `seconds` of samples, or as many as there are."""
        end = self.position
        return self.samples(end - round(seconds * self.rate), end)

    def extremes(self, first: int, end: int) -> tuple[int, Floats, Floats]:
        """Act like `samples`. Return the first number, and each channel's lowest and highest value in each interval."""
        return self._buffer.extremes(first, end)

    def fast_samples(self, first: int, end: int) -> Record:
        """Return the fast group's samples that are still kept, from the probes' sample `first` up to `end`."""
        sampling = self.sampling
        first_fast, values = self._buffer.copy_fast(first, end)
        channels = tuple(sampling.channels[row] for row in sampling.fast_rows)
        return Record(channels=channels, values=values, rate=sampling.fast_rate, start=first_fast / sampling.fast_rate)

    def recent_at_own_rates(self, seconds: float) -> list[ChannelSamples]:
        """Return the last `seconds` of each channel at its own rate, or as many as there are."""
        end = self.position
        first = end - round(seconds * self.rate)
        by_name = {}
        for record in (self.samples(first, end), self.fast_samples(first, end)):
            for channel, values in zip(record.channels, record.values, strict=True):
                by_name[channel.name] = ChannelSamples(channel, values, record.rate)
        return list(by_name.values())

    def close(self) -> None:
        """Stop reading, bring the paddle to rest, and release the device."""
        with self._changed:
            was_closing = self._closing
            self._closing = True
            self._changed.notify_all()
        if self._thread.ident:
            self._thread.join()
        if not was_closing:
            self._close_driver()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _close_driver(self) -> None:
        if self._output:
            self._output.close()
        try:
            self._driver.close()
        except DeviceError as error:
            # A device that was unplugged may fail again here. The first failure is the one that matters.
            self.failure = self.failure or error

    def _wake_reader(self) -> None:
        """Start or wake the reading thread. The caller must hold `_changed`."""
        if not self._thread.ident and not self._closing:
            self._thread.start()
        self._changed.notify_all()

    # The methods below run on the reading thread.

    def _read_device(self) -> None:
        """Read until the source ends, fails or is closed. In every case, bring the paddle to rest afterwards."""
        try:
            while self._wait_for_work():
                if self._halting or (self.playing and self._stop()):
                    self._bring_to_rest()
                    continue
                blocks = self._source.read()
                if not blocks:
                    break
                for block in blocks:
                    self._accept(block)
        except DeviceError as error:
            self.failure = error
        except Exception as error:  # A laboratory's own driver may fail in any way, and the run must still be closed.
            self.failure = faulty_driver_error(self.tank, f"failed with {error!r}")
        finally:
            self._bring_to_rest()
            if not self._closing:
                for block in self._source.remainder():
                    self._accept(block)
            with self._changed:
                self.ended = True
                self._halting = False
                listeners = self._listeners
                self._changed.notify_all()
            for listener in listeners:
                listener(None)

    def _wait_for_work(self) -> bool:
        """Wait until samples are wanted or the paddle must halt. Return False once the stream is closing."""
        with self._changed:
            self._changed.wait_for(lambda: self._closing or self.position < self._read_until or self._halting)
            return not self._closing

    def _bring_to_rest(self) -> None:
        notice = self._output.bring_to_rest() if self._output else None
        if notice:
            no_samples = np.empty((len(self.sampling.channels), 0))
            self._notify_listeners(Block(self.position, no_samples, (notice,)))
        self._halting = False

    def _accept(self, block: Block) -> None:
        """Pass a block to the listeners and the buffer. Listeners see the `position` from before it."""
        if block.volts.size and self.real_time:
            self.clock.note(time.perf_counter(), block.end)
        if self._output and self._output.update(block.warnings):
            self.halt()
        self._notify_listeners(block)
        if block.volts.size:
            self.lost += block.first - self.position
            self._buffer.add(block)
            with self._changed:
                self._changed.notify_all()

    def _notify_listeners(self, block: Block) -> None:
        for listener in self._listeners:
            listener(block)
