"""Ctrl-C and its kin, kept from landing between two steps that must both be taken."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .windows import on_shutdown


def _known(*names: str) -> list[int]:
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


# A request to terminate, or a terminal that goes away, ends a run in good order too.
STOP_SIGNALS = _known("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGQUIT")
# Beside a paddle, so does Ctrl-Z: the card would go on, with nobody to stop it.
SUSPEND_SIGNALS = _known("SIGTSTP")


@contextmanager
def _noted(numbers: list[int]) -> Iterator[list[int]]:
    noted: list[int] = []
    wanted = numbers if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, lambda number, _: noted.append(number)) for number in wanted}
    try:
        yield noted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def treat_termination_as_interrupt() -> Iterator[None]:
    """Within this, a request to end raises KeyboardInterrupt as Ctrl-C does, so that half-written files are removed."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    fatal = [number for number in STOP_SIGNALS if on_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


class InterruptFlag:
    """Calling it tells whether one has come. Any thread may ask."""

    def __init__(self, signals: Sequence[int] = ()) -> None:
        self._signals, self._ending = signals, False

    def __call__(self) -> bool:
        """Whether to stop."""
        return bool(self._signals) or self._ending

    def note(self) -> None:
        """Count as interrupted from now on."""
        self._ending = True


@contextmanager
def catch_interrupts(*, moving: bool = False) -> Iterator[InterruptFlag]:
    """For a command: within this, an interrupt is only noted."""
    heard = [
        n
        for n in STOP_SIGNALS + SUSPEND_SIGNALS * moving
        if signal.getsignal(n) != signal.SIG_IGN or n == signal.SIGINT
    ]
    with _noted(heard) as noted, on_shutdown((interrupted := InterruptFlag(noted)).note):
        yield interrupted


@contextmanager
def defer_interrupts(*, moving: bool = False) -> Iterator[InterruptFlag]:
    """For a script: the same, and the first takes effect at the end. Handlers of the script's own are left alone."""
    usual = (signal.SIG_DFL, signal.default_int_handler)
    heard = [n for n in STOP_SIGNALS + SUSPEND_SIGNALS * moving if signal.getsignal(n) in usual]
    heard *= threading.current_thread() is threading.main_thread()
    with _noted(heard) as noted, on_shutdown((interrupted := InterruptFlag(noted)).note, keys=signal.SIGINT in heard):
        yield interrupted
    if interrupted():
        signal.raise_signal(noted[0] if noted else signal.SIGTERM)
