"""Taking a stream's blocks to a journal. The disk has a thread of its own, so that a slow one holds up no device."""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from datetime import timedelta

from ...plumbing import Notice
from ...plumbing.system.windows import keep_awake
from ..drivers.interface import BLOCK_SECONDS, Block
from ..records.run_log import FAILED, FINISHED, MARK, STOPPED
from ..storage.finishing import finish
from ..storage.journal import MEASURED_RATE, STATED_RATE, is_disk_full, journal_path
from .reservation import Reservation
from .stream import Stream

SYNC_SECONDS = 1.0
# Blocks wait in memory for a disk that has stalled, up to this many bytes. After that the device's buffer fills.
MOST_WAITING = 1_000_000_000
# A run goes on for this long (s) after it is stopped, for the samples that a driver holds back.
DRAIN_SECONDS = 0.25
_AFTER_TRIGGER = Notice(
    "after_trigger", "The device was triggered before this run began, so the run's time zero is not the trigger."
)


class Recorder:
    """Records from the next block on, for the reserved duration or until `stop`. `finish` must be called in the end.

    Making one touches no disk, since a signal may be playing already.
    """

    def __init__(self, stream: Stream, reservation: Reservation) -> None:
        self.path, self.stream, sampling, duration = reservation.path, stream, stream.sampling, reservation.duration
        self._length = 2**62 if duration is None else max(round(duration * stream.rate), 1)
        self.samples, self.lost = 0, 0
        self.ending: tuple[str, str] | None = None
        self._origin: int | None = None
        self._taken, self._stopping = 0, False
        self._over = threading.Event()  # a Ctrl-C inside Thread.join would make a running thread seem to have ended
        block_bytes = 8 * len(sampling.channels) * max(stream.rate * BLOCK_SECONDS, 1)
        self._waiting: queue.Queue[Block | None] = queue.Queue(
            int(MOST_WAITING / block_bytes) + 1 if sampling.paced else 8
        )
        self._marks: queue.SimpleQueue[tuple[int, Notice]] = queue.SimpleQueue()
        self._signal = signal = reservation.signal
        for notice in (*sampling.warnings, *(signal.warnings if signal else ())):
            self._marks.put((0, notice))
        if sampling.device.get("trigger") and stream.position:
            self._marks.put((0, _AFTER_TRIGGER))
        self._journal, self._claim, self._header = reservation.journal, reservation.claim, reservation.header(sampling)
        threading.Thread(target=self._write_all, name="wavetank journal", daemon=True).start()
        stream.listen(self._take)
        stream.want(stream.position + self._length)

    @property
    def seconds(self) -> float:
        """How much is in the journal."""
        return self.samples / self.stream.rate

    @property
    def failure(self) -> str:
        """What went wrong with the run or with its signal, if anything."""
        ending, reason = self.ending or ("", "")
        cut = [f"The run ended after {self.seconds:.1f} s, all of which are kept. {reason}"] if ending == FAILED else []
        output = self.stream.output_failure if self._signal else None
        return " ".join([output.message, *cut] if output else cut)

    def mark(self, text: str) -> None:
        """Note an event at the present sample."""
        self._marks.put((self._taken, Notice(MARK, text)))

    def stop(self) -> None:
        """End the run, once the paddle is at rest and what the device has taken by now has come."""
        self._stopping = True
        if not self.ending:
            self.stream.halt()

    def wait(self, seconds: float) -> bool:
        """Whether the run is over, waiting this long for it to be."""
        return self._over.wait(seconds)

    def _take(self, block: Block | None) -> None:
        if self.ending:
            return
        if block is None:
            failure = self.stream.failure
            self.ending = (FAILED, str(failure)) if failure else (FINISHED, "")
            self._wake()
            return
        for notice in block.warnings:
            self._marks.put((self._taken, notice))
        if not block.volts.size:
            return
        if self._origin is None:
            self._origin = self.stream.position
            age = (block.end - self._origin) / self.stream.rate * self.stream.real_time
            self._started = self.stream.now() - timedelta(seconds=age)
        first = min(block.first - self._origin, self._length)
        part = Block(first, block.volts[:, : self._length - first])
        if self.stream.sampling.paced and 2 * self._waiting.qsize() > self._waiting.maxsize:
            self.stream.halt()  # soon this thread must wait for the disk, and could then not stop the paddle
        while not self._over.is_set():
            with suppress(queue.Full):
                self._waiting.put(part, timeout=0.1)
                break
        self._taken = part.end
        if part.end >= self._length:
            self.ending = FINISHED, ""
            self._wake()

    def _wake(self) -> None:
        with suppress(queue.Full):  # then the writer is awake anyway
            self._waiting.put_nowait(None)

    def _write_all(self) -> None:
        try:
            with keep_awake():
                self._journal.begin(self._header)
                self._write_blocks()
        except OSError as error:
            broken = f"The disk could not be written to ({error.strerror}). Record on a local disk."
            self.ending = (
                FAILED,
                "The disk is full. Free some space, or record elsewhere." if is_disk_full(error) else broken,
            )
        finally:
            self.stream.ignore(self._take)
            if self.ending and self.ending[0] == FAILED:
                self.stream.halt()
            self.stream.want()
            # With no last word the run reads as cut off, which it then was. `ending` has the cause for the caller.
            with suppress(OSError), closing(self._journal):
                self._write_last_words()
            self._over.set()

    def _write_blocks(self) -> None:
        synced, drained = time.monotonic(), self._poll_until_drained()
        while not self.ending or not self._waiting.empty():
            if self._stopping and not self.ending and next(drained):
                self.ending = self.ending or (STOPPED, "")
            self._write_marks()
            with suppress(queue.Empty):
                if block := self._waiting.get(timeout=0.1):
                    if not self.samples:
                        self._journal.note(0, started=self._started.isoformat())
                    self._journal.samples(block.first, block.volts)
                    self.lost, self.samples = self.lost + block.first - self.samples, block.end
            if time.monotonic() > synced + SYNC_SECONDS:
                self._note_rate()
                self._journal.sync()
                synced = time.monotonic()
        self._journal.sync()

    def _note_rate(self) -> None:
        """Where the rate is only the user's word, store what the computer's clock makes of it, if that differs."""
        if STATED_RATE in self.stream.sampling.device:
            measured = self.stream.clock.other_rate(self.stream.rate)
            self._journal.note(self.samples, **{MEASURED_RATE: measured})

    def _poll_until_drained(self) -> Iterator[bool]:
        """Says whether samples have come no faster than they are taken, and so no backlog is left in the device."""
        while self.stream.playing:
            yield False
        while self.stream.real_time:
            since, taken = time.monotonic(), self._taken
            while time.monotonic() < since + DRAIN_SECONDS:
                yield False
            if self._taken - taken <= 2 * (time.monotonic() - since) * self.stream.rate + 1:
                break
        yield True

    def _write_marks(self) -> None:
        while not self._marks.empty():
            sample, notice = self._marks.get()
            self._journal.note(sample, code=notice.code, text=notice.message)

    def _write_last_words(self) -> None:
        stream, (ending, reason) = self.stream, self.ending or (FAILED, "The recorder failed.")
        if STATED_RATE not in stream.sampling.device:
            for notice in stream.clock.notices(stream.rate):
                self._marks.put((0, notice))
        self._note_rate()
        self._write_marks()
        if ending != FAILED:  # or what room is left is for the reason
            self._journal.repeat_header()
        self._journal.note(self.samples, ending=ending, reason=reason, ended=stream.now().isoformat())
        self._journal.sync()

    def see_through(self, stop: Callable[[], bool] = lambda: False, *, apart: bool = True) -> None:
        """Wait until the run is over or `stop` says so, and `finish` it whatever happens meanwhile."""
        try:
            while not self.wait(0.05) and not stop():
                pass
        finally:
            self.finish(apart=apart)

    def finish(self, *, apart: bool = True) -> None:
        """Stop, and make the run file. Raises InputError, with the journal kept, if that cannot be done."""
        self.stop()
        with self._claim:
            while not self.wait(0.2):
                pass
            finish(journal_path(self.path), self.path, apart)
