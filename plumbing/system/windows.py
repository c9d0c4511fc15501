"""Calls that only Windows needs: keeping the computer awake, and noticing that the process is about to be ended."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# These console events are Ctrl-C and Ctrl-Break.
_KEY_EVENTS = (0, 1)
# These console events are a closed console, a log-off and a shut-down. Windows ends the process five seconds later.
_CLOSING_EVENTS = (2, 5, 6)
_CONSOLE_GRACE_S = 4.5
# Windows waits for a window that gives a reason why it cannot close yet. Ours asks for at most this long.
_SESSION_GRACE_S = 60.0
_WATCHER_NAME = "wavetank session watcher"

# These constants have their names from the Windows API.
_WM_DESTROY = 0x02
_WM_CLOSE = 0x10
_WM_QUERYENDSESSION = 0x11
_WM_ENDSESSION = 0x16
_GWLP_WNDPROC = -4
_ES_CONTINUOUS = 0x80000000
_ES_SYSTEM_REQUIRED = 0x1
_ES_DISPLAY_REQUIRED = 0x2


@contextmanager
def keep_awake() -> Iterator[None]:
    """Keep the computer awake and its screen on. A screen that goes dark may lock, and hide the Stop button."""
    if sys.platform != "win32":
        yield
        return
    import ctypes

    set_execution_state = ctypes.WinDLL("kernel32").SetThreadExecutionState
    required = _ES_SYSTEM_REQUIRED | _ES_DISPLAY_REQUIRED
    earlier_state = set_execution_state(ctypes.c_uint(_ES_CONTINUOUS | required))
    try:
        yield
    finally:
        set_execution_state(ctypes.c_uint(_ES_CONTINUOUS | (earlier_state & required)))


@contextmanager
def _watch_console(stop: Callable[[], object], delay_ending: Callable[[float], None], keys: bool) -> Iterator[None]:
    """Call `stop` when the console closes, and with `keys` also at Ctrl-C.

    Python itself notices Ctrl-C only when its main thread is free. Selected text in a console can block that thread.
    """
    assert sys.platform == "win32"
    import ctypes

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handle_event(event: int) -> bool:
        is_closing = event in _CLOSING_EVENTS
        if is_closing or (keys and event in _KEY_EVENTS):
            stop()
        if is_closing:
            delay_ending(_CONSOLE_GRACE_S)
        return is_closing

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handle_event, 1)
    try:
        yield
    finally:
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handle_event, 0)


@contextmanager
def _watch_session(stop: Callable[[], object], delay_ending: Callable[[float], None]) -> Iterator[None]:
    """Call `stop` at a log-off or a shut-down.

    A process that has loaded a window library is told of these only through a window. Ours is never shown.
    """
    assert sys.platform == "win32"
    import ctypes
    from ctypes.wintypes import DWORD, HWND, INT, LPARAM, LPCWSTR, LPVOID, MSG, UINT, WPARAM

    user32 = ctypes.WinDLL("user32")
    message_types = (HWND, UINT, WPARAM, LPARAM)
    user32.DefWindowProcW.argtypes = message_types
    user32.DefWindowProcW.restype = LPARAM
    user32.PostMessageW.argtypes = message_types
    user32.CreateWindowExW.argtypes = (DWORD, LPCWSTR, LPCWSTR, DWORD, *[INT] * 4, *[LPVOID] * 4)
    user32.CreateWindowExW.restype = HWND
    # Only 64-bit Windows has the first of these two functions.
    set_window_long = getattr(user32, "SetWindowLongPtrW", None) or user32.SetWindowLongW
    windows: list[int] = []
    is_ready = threading.Event()

    @ctypes.WINFUNCTYPE(LPARAM, *message_types)
    def handle_message(window: int, message: int, wparam: int, lparam: int) -> int:
        if message == _WM_QUERYENDSESSION:
            stop()
        elif message == _WM_ENDSESSION and wparam:
            stop()
            user32.ShutdownBlockReasonCreate(HWND(window), "wavetank is stopping the paddle and saving the run.")
            delay_ending(_SESSION_GRACE_S)
            user32.ShutdownBlockReasonDestroy(HWND(window))
        elif message == _WM_DESTROY:
            user32.PostQuitMessage(0)
        return user32.DefWindowProcW(window, message, wparam, lparam)

    def run_message_loop() -> None:
        try:
            # Without a desktop there is no window, and the console's events arrive instead.
            window = user32.CreateWindowExW(0, "STATIC", _WATCHER_NAME, *[0] * 5, *[None] * 4)
            if window:
                set_window_long(HWND(window), _GWLP_WNDPROC, handle_message)
                windows.append(window)
        finally:
            is_ready.set()
        message = MSG()
        while windows and user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            user32.DispatchMessageW(ctypes.byref(message))

    thread = threading.Thread(target=run_message_loop, name=_WATCHER_NAME, daemon=True)
    thread.start()
    is_ready.wait()
    try:
        yield
    finally:
        for window in windows:
            user32.PostMessageW(window, _WM_CLOSE, 0, 0)
        thread.join(1)


@contextmanager
def on_shutdown(
    stop: Callable[[], object], busy: Callable[[], bool] = lambda: True, *, keys: bool = True
) -> Iterator[None]:
    """Call `stop` on another thread when the console, the session or Windows ends. With `keys`, Ctrl-C counts too.

    The end of the process is then delayed while the block runs and `busy()` is true, for as long as Windows allows.
    """
    if sys.platform != "win32":
        yield
        return
    block_has_ended = threading.Event()

    def delay_ending(seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while busy() and time.monotonic() < deadline and not block_has_ended.wait(0.05):
            pass

    with _watch_console(stop, delay_ending, keys), _watch_session(stop, delay_ending):
        try:
            yield
        finally:
            block_has_ended.set()
