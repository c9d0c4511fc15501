"""Handling Ctrl-C and other requests to stop, so that they never fall between two steps that must both be taken."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .windows import on_shutdown


def _available_signals(*names: str) -> list[int]:
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


# Like Ctrl-C, a request to terminate or a closed terminal ends a run in good order.
STOP_SIGNALS = _available_signals("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGQUIT")
# While a paddle moves, Ctrl-Z ends the run too. Otherwise the card would play on, with no program to stop it.
SUSPEND_SIGNALS = _available_signals("SIGTSTP")


class InterruptFlag:
    """A flag that is set by an interrupt. Any thread may call it to ask whether to stop."""

    def __init__(self, signals: Sequence[int] = ()) -> None:
        """`signals` is a list to which a signal handler appends."""
        self._signals = signals
        self._is_set = False

    def __call__(self) -> bool:
        """Return whether an interrupt has arrived."""
        return bool(self._signals) or self._is_set

    def note(self) -> None:
        """Set the flag, as an interrupt would."""
        self._is_set = True


def _is_main_thread() -> bool:
    """Return whether this is the main thread, which is the only one that may set signal handlers."""
    return threading.current_thread() is threading.main_thread()


def _stopping_signals(paddle_moves: bool) -> list[int]:
    return STOP_SIGNALS + SUSPEND_SIGNALS if paddle_moves else STOP_SIGNALS


@contextmanager
def _collect_signals(numbers: list[int]) -> Iterator[list[int]]:
    """Yield a list to which these signals are appended when they arrive. They have no other effect."""
    received: list[int] = []
    earlier_handlers = {}
    if _is_main_thread():
        for number in numbers:
            earlier_handlers[number] = signal.signal(number, lambda number, _: received.append(number))
    try:
        yield received
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)


@contextmanager
def treat_termination_as_interrupt() -> Iterator[None]:
    """Make a request to terminate raise KeyboardInterrupt, as Ctrl-C does, so that partial files are removed."""
    fatal_signals = []
    if _is_main_thread():
        fatal_signals = [number for number in STOP_SIGNALS if signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal_signals:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in fatal_signals:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def catch_interrupts(*, moving: bool = False) -> Iterator[InterruptFlag]:
    """Let an interrupt only set the flag that is yielded. This is for commands. `moving` says that a paddle moves."""
    numbers = [
        number
        for number in _stopping_signals(moving)
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    ]
    with _collect_signals(numbers) as received:
        interrupted = InterruptFlag(received)
        with on_shutdown(interrupted.note):
            yield interrupted


@contextmanager
def defer_interrupts(*, moving: bool = False) -> Iterator[InterruptFlag]:
    """Act like `catch_interrupts`, but let the first interrupt take effect when the block ends.

    This is for functions that a user's script calls. Signal handlers that the script has set are left in place.
    """
    default_handlers = (signal.SIG_DFL, signal.default_int_handler)
    numbers = []
    if _is_main_thread():
        numbers = [number for number in _stopping_signals(moving) if signal.getsignal(number) in default_handlers]
    with _collect_signals(numbers) as received:
        interrupted = InterruptFlag(received)
        with on_shutdown(interrupted.note, keys=signal.SIGINT in numbers):
            yield interrupted
    if interrupted():
        signal.raise_signal(received[0] if received else signal.SIGTERM)
