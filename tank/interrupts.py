"""Ctrl-C and its kin, kept from landing between two steps that must both be taken."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A request to terminate, or a terminal that goes away, ends a run in good order too.
SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
# Windows ends a process five seconds after its console is closed, or its user logs off, or it shuts down.
_CLOSING_EVENTS, _GRACE_SECONDS = (2, 5, 6), 4.5


@contextmanager
def on_closing_console(stop: Callable[[], object]) -> Iterator[None]:
    """Windows calls `stop` on a thread of its own, and is then held off for as long as this lasts, or it allows."""
    if sys.platform != "win32":
        yield
        return
    import ctypes

    over = threading.Event()

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if closing := event in _CLOSING_EVENTS:
            stop()
            over.wait(_GRACE_SECONDS)
        return closing

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, 1)
    try:
        yield
    finally:
        over.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, 0)


@contextmanager
def _noted(numbers: list[int]) -> Iterator[list[int]]:
    noted: list[int] = []
    wanted = numbers if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, lambda number, _: noted.append(number)) for number in wanted}
    try:
        with on_closing_console(lambda: noted.append(signal.SIGTERM)):
            yield noted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def interrupts_noted() -> Iterator[list[int]]:
    """For a command: within this, an interrupt only adds to the list."""
    with _noted([n for n in SIGNALS if signal.getsignal(n) != signal.SIG_IGN or n == signal.SIGINT]) as noted:
        yield noted


@contextmanager
def interrupts_put_off() -> Iterator[list[int]]:
    """For a script: the same, and the first takes effect at the end. Handlers of the script's own are left alone."""
    with _noted([n for n in SIGNALS if signal.getsignal(n) in (signal.SIG_DFL, signal.default_int_handler)]) as noted:
        yield noted
    if noted:
        signal.raise_signal(noted[0])
