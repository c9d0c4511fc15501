"""Writing a stream's blocks to a journal, and turning the journal into a run file at the end.

The stream's reading thread puts blocks in a queue, and a writing thread takes them to the disk. A slow disk therefore
does not hold up the device.
"""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from datetime import timedelta
from typing import NamedTuple

from ...plumbing import Notice
from ...plumbing.system.windows import keep_awake
from ..drivers.interface import BLOCK_SECONDS, Block
from ..records.run_log import FAILED, FINISHED, MARK, STOPPED
from ..storage.finishing import finish
from ..storage.journal import MEASURED_RATE, STATED_RATE, is_disk_full, journal_path
from .reservation import Reservation, journal_bytes_per_second
from .stream import Stream

# The journal is flushed to the disk at this interval (s).
SYNC_SECONDS = 1.0
# It is flushed sooner after this many bytes, because they stay in memory until then.
_MAX_UNSYNCED_BYTES = 32_000_000
# Blocks wait in memory for a disk that has stalled, up to this many bytes. After that the device's buffer fills.
MAX_QUEUED_BYTES = 1_000_000_000
# A source with no clock of its own can wait for the disk, so only this many of its blocks are queued.
_MAX_UNPACED_BLOCKS = 8
# After it is stopped, a run continues for at least this long (s), for the samples that a driver holds back.
DRAIN_SECONDS = 0.25
_UNLIMITED_SAMPLES = 2**62
_AFTER_TRIGGER = Notice(
    "after_trigger", "The device was triggered before this run began, so the run's time zero is not the trigger."
)


class RunEnding(NamedTuple):
    """How a run ended: its `state` is FINISHED, STOPPED or FAILED. A failure has a `reason`."""

    state: str
    reason: str = ""


class Recorder:
    """Records a stream from its next block on, for the reserved duration or until `stop` is called.

    `finish` must be called in the end. Making a Recorder touches no disk, because a signal may be playing already.

    Attributes
    ----------
    samples : int
        The length of the run in the journal so far, including any gaps.
    lost : int
        The number of samples in those gaps.
    ending : RunEnding or None
        How the run ended, once it has.
    """

    def __init__(self, stream: Stream, reservation: Reservation) -> None:
        sampling = stream.sampling
        self.path = reservation.path
        self.stream = stream
        self.samples = 0
        self.lost = 0
        self.ending: RunEnding | None = None
        self._signal = reservation.signal
        duration = reservation.duration
        self._max_samples = _UNLIMITED_SAMPLES if duration is None else max(round(duration * stream.rate), 1)
        # This is the stream's number for the run's first sample.
        self._first_stream_sample: int | None = None
        self._queued_samples = 0
        self._stopping = False
        # Thread.join is not used, because a Ctrl-C inside it makes a running thread seem to have ended.
        self._writer_done = threading.Event()

        block_bytes = journal_bytes_per_second(sampling) * max(BLOCK_SECONDS, 1 / stream.rate)
        max_blocks = int(MAX_QUEUED_BYTES / block_bytes) + 1 if sampling.paced else _MAX_UNPACED_BLOCKS
        self._blocks: queue.Queue[Block | None] = queue.Queue(max_blocks)
        # Each event is a sample number and a notice.
        self._events: queue.SimpleQueue[tuple[int, Notice]] = queue.SimpleQueue()
        signal_warnings = self._signal.warnings if self._signal else ()
        for notice in (*sampling.warnings, *signal_warnings):
            self._events.put((0, notice))
        if sampling.device.get("trigger") and stream.position:
            self._events.put((0, _AFTER_TRIGGER))

        self._journal = reservation.journal
        self._claim = reservation.claim
        self._header = reservation.header(sampling)
        threading.Thread(target=self._write_journal, name="wavetank journal", daemon=True).start()
        stream.listen(self._queue_block)
        stream.want(stream.position + self._max_samples)

    @property
    def seconds(self) -> float:
        """The length (s) of the run in the journal so far."""
        return self.samples / self.stream.rate

    @property
    def failure(self) -> str:
        """What went wrong with the run or with its signal. It is empty if nothing did."""
        messages = []
        ending = self.ending
        output_failure = self.stream.output_failure if self._signal else None
        if output_failure:
            messages.append(output_failure.message)
        if ending and ending.state == FAILED:
            messages.append(f"The run ended after {self.seconds:.1f} s, all of which are kept. {ending.reason}")
        return " ".join(messages)

    def mark(self, text: str) -> None:
        """Store the operator's note of an event at the present sample."""
        self._events.put((self._queued_samples, Notice(MARK, text)))

    def stop(self) -> None:
        """End the run, once the paddle is at rest and the samples that the device has taken by now have come."""
        self._stopping = True
        if not self.ending:
            self.stream.halt()

    def wait(self, seconds: float) -> bool:
        """Wait up to so many seconds for the run to be over, and return whether it is."""
        return self._writer_done.wait(seconds)

    def wait_and_finish(self, stop: Callable[[], bool] = lambda: False, *, apart: bool = True) -> None:
        """Wait until the run is over or `stop` returns true. Then `finish` it, whatever has happened meanwhile."""
        try:
            while not self.wait(0.05) and not stop():
                pass
        finally:
            self.finish(apart=apart)

    def finish(self, *, apart: bool = True) -> None:
        """Stop the run and make its run file, in a separate process if `apart`.

        If that cannot be done, the journal is kept and InputError is raised.
        """
        self.stop()
        with self._claim:
            while not self.wait(0.2):
                pass
            finish(journal_path(self.path), self.path, apart)

    # The next two methods run on the stream's reading thread.

    def _queue_block(self, block: Block | None) -> None:
        """Queue the part of a block that belongs to the run, numbered from the run's start."""
        if self.ending:
            return
        stream = self.stream
        if block is None:
            failure = stream.failure
            self._end_run(RunEnding(FAILED, str(failure)) if failure else RunEnding(FINISHED))
            return
        for notice in block.warnings:
            self._events.put((self._queued_samples, notice))
        if not block.volts.size:
            return
        if self._first_stream_sample is None:
            self._first_stream_sample = stream.position
            # The first sample was taken one block before it arrived.
            age = (block.end - self._first_stream_sample) / stream.rate if stream.real_time else 0.0
            self._start_time = stream.now() - timedelta(seconds=age)

        first = min(block.first - self._first_stream_sample, self._max_samples)
        wanted = self._max_samples - first
        fast = None if block.fast is None else block.fast[:, : wanted * stream.sampling.fast_factor]
        part = Block(first, block.volts[:, :wanted], fast=fast)
        if stream.sampling.paced and 2 * self._blocks.qsize() > self._blocks.maxsize:
            # This thread will soon have to wait for the disk, and could then no longer stop the paddle.
            stream.halt()
        while not self._writer_done.is_set():
            with suppress(queue.Full):
                self._blocks.put(part, timeout=0.1)
                break
        self._queued_samples = part.end
        if part.end >= self._max_samples:
            self._end_run(RunEnding(FINISHED))

    def _end_run(self, ending: RunEnding) -> None:
        """Set the ending, and wake the writing thread."""
        self.ending = ending
        with suppress(queue.Full):  # The writing thread is then awake already.
            self._blocks.put_nowait(None)

    # The methods below run on the writing thread.

    def _write_journal(self) -> None:
        """Write the whole journal. Whatever happens, leave the stream and close the journal afterwards."""
        try:
            with keep_awake():
                self._journal.begin(self._header)
                self._write_blocks()
        except OSError as error:
            if is_disk_full(error):
                reason = "The disk is full. Free some space, or record elsewhere."
            else:
                reason = f"The disk could not be written to ({error.strerror}). Record on a local disk."
            self.ending = RunEnding(FAILED, reason)
        finally:
            self.stream.ignore(self._queue_block)
            if self.ending and self.ending.state == FAILED:
                self.stream.halt()
            self.stream.want()
            # If the ending cannot be written, the run reads as cut off, which it then was. `ending` has the cause.
            with suppress(OSError), closing(self._journal):
                self._write_ending()
            self._writer_done.set()

    def _write_blocks(self) -> None:
        """Write blocks and events until the run has ended and the queue is empty."""
        last_sync = time.monotonic()
        drained = self._poll_until_drained()
        while not self.ending or not self._blocks.empty():
            if self._stopping and not self.ending and next(drained):
                # The reading thread may have set an ending since the line above.
                self.ending = self.ending or RunEnding(STOPPED)
            self._write_events()
            with suppress(queue.Empty):
                block = self._blocks.get(timeout=0.1)
                if block:
                    self._write_block(block)
            if time.monotonic() > last_sync + SYNC_SECONDS or self._journal.unsynced_bytes > _MAX_UNSYNCED_BYTES:
                self._write_measured_rate()
                self._journal.sync()
                last_sync = time.monotonic()
        self._journal.sync()

    def _write_block(self, block: Block) -> None:
        if not self.samples:
            self._journal.note(0, started=self._start_time.isoformat())
        arrays = [block.volts] if block.fast is None else [block.volts, block.fast]
        self._journal.samples(block.first, *arrays)
        self.lost += block.first - self.samples
        self.samples = block.end

    def _poll_until_drained(self) -> Iterator[bool]:
        """Yield False until the paddle is at rest and the device has no backlog left, and then True.

        The backlog is gone once samples arrive at no more than twice the sampling rate.
        """
        while self.stream.playing:
            yield False
        while self.stream.real_time:
            start_time = time.monotonic()
            start_count = self._queued_samples
            while time.monotonic() < start_time + DRAIN_SECONDS:
                yield False
            arrived = self._queued_samples - start_count
            if arrived <= 2 * (time.monotonic() - start_time) * self.stream.rate + 1:
                break
        yield True

    def _write_measured_rate(self) -> None:
        """If the rate is only what the user stated, store the rate by the computer's clock where that differs."""
        if STATED_RATE in self.stream.sampling.device:
            measured = self.stream.clock.rate_if_different(self.stream.rate)
            self._journal.note(self.samples, **{MEASURED_RATE: measured})

    def _write_events(self) -> None:
        while not self._events.empty():
            sample, notice = self._events.get()
            self._journal.note(sample, code=notice.code, text=notice.message)

    def _write_ending(self) -> None:
        """Write the last events, and how and when the run ended."""
        stream = self.stream
        ending = self.ending or RunEnding(FAILED, "The recorder failed.")
        if STATED_RATE not in stream.sampling.device:
            for notice in stream.clock.notices(stream.rate):
                self._events.put((0, notice))
        self._write_measured_rate()
        self._write_events()
        if ending.state != FAILED:  # After a failure, any room that is left is needed for the reason.
            self._journal.repeat_header()
        self._journal.note(self.samples, ending=ending.state, reason=ending.reason, ended=stream.now().isoformat())
        self._journal.sync()
