"""Serial instruments on a pseudo-terminal. They keep their own time, and break up what they send."""

import contextlib
import os
import select
import threading
import time

import numpy as np
import pytest

tty = pytest.importorskip("tty", reason="the emulators need a pseudo-terminal, which Windows lacks")


class Instrument:
    """Sends `sample(n)` at `rate` while `running`. It is unplugged after sample `unplug_at`."""

    def __init__(self, rate=0.0, sample=None, unplug_at=None):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.rate = rate
        self.unplug_at = unplug_at
        self.sample = sample or self.sample
        self.running = bool(sample)
        self.sent = 0
        self.heard = b""
        self.began = time.perf_counter()
        self._random = np.random.default_rng(0)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()
        os.close(self._slave)

    def send(self, data):
        while data:
            size = int(self._random.integers(1, 40))
            with contextlib.suppress(BlockingIOError):  # nobody is listening
                os.write(self._master, data[:size])
            data = data[size:]

    def hear(self):
        pass

    def _run(self):
        while not self._done.is_set():
            if select.select([self._master], [], [], 0.003)[0]:
                self.heard += os.read(self._master, 999)
                self.hear()
            due = int((time.perf_counter() - self.began) * self.rate) if self.running else self.sent
            due = min(due, self.unplug_at or due)
            self.send(b"".join(map(self.sample, range(self.sent, due))))
            self.sent = due
            if due == self.unplug_at:
                self._done.wait(0.1)  # closing a pty discards what is still in it
                break
        if select.select([self._master], [], [], 0)[0]:  # what was written just before the end
            self.heard += os.read(self._master, 999)
            self.hear()
        os.close(self._master)


class Dataq(Instrument):
    """Commands are echoed only while it is idle. Input i of scan n reads `counts(i, n)`.

    `left` are another program's settings, and `stray` the bytes that come after a command's echo or before a scan.
    """

    def __init__(self, model, *, slower=1, overflow_at=None, lose=(), left=(), stray=(), **more):
        super().__init__(**more)
        self.model = model
        self.slower = slower
        self.overflow_at = overflow_at
        self.lose = lose
        self.stray = dict(stray)
        self.commands = []
        self.scan = {}
        self.settings = {"dec": 1, "deca": 1, "filter": 0} | dict(left)

    @staticmethod
    def counts(number, n):
        return 4 * ((1000 * number + 7 * n) % 16384) - 32768

    def sample(self, n):
        if self.overflow_at and n >= self.overflow_at:
            return b"stop 01" if n == self.overflow_at else b""
        counts = np.array([self.counts(self.scan[place], n) for place in sorted(self.scan)], "<i2")
        if self.model == "1100":
            counts[0] |= 3  # These two bits are its digital inputs.
        if self.settings["filter"]:
            counts[:] = 32000  # A filter that takes the maximum would give this.
        return self.stray.get(n, b"") + counts.tobytes()[: 1 if n in self.lose else None]

    def hear(self):
        *commands, self.heard = self.heard.split(b"\r")
        for command in map(bytes.decode, commands):
            self.commands.append(command)
            word, *numbers = command.split()
            if word == "start":
                self.rate = 60e6 / self.settings["srate"] / self.settings["dec"] / self.settings["deca"] / self.slower
                self.running = True
                self.sent = 0
                self.began = time.perf_counter()
            elif word == "stop":
                self.running = False
            elif word == "slist":
                self.scan[int(numbers[0])] = int(numbers[1])
            elif word != "info":
                assert word in ("encode", "ps", "srate", "deca") or (word in ("dec", "filter") and self.model == "2108")
                self.settings[word] = int(numbers[-1])
            if not self.running:
                reply = f"{command} {self.model}" if word == "info" else command
                self.send(f"{reply}\r".encode())
                if word in self.stray:
                    time.sleep(0.01)
                    self.send(self.stray[word])
