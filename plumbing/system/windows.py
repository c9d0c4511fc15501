"""What only Windows needs: hearing that the process is about to be ended, and keeping the computer awake."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Ctrl-C and Ctrl-Break; then a console that is closed, a log-off and a shut-down, five seconds after which it all ends.
_KEYS, _CLOSING, _CONSOLE_GRACE = (0, 1), (2, 5, 6), 4.5
# A window that says why it cannot close yet is waited for. This is as long (s) as ours asks for.
_SESSION_GRACE = 60.0
_WM_DESTROY, _WM_CLOSE, _WM_QUERYENDSESSION, _WM_ENDSESSION = 0x02, 0x10, 0x11, 0x16
_GWLP_WNDPROC = -4
_CONTINUOUS, _SYSTEM_REQUIRED, _DISPLAY_REQUIRED = 0x80000000, 0x1, 0x2
WATCHER = "wavetank session watcher"


@contextmanager
def keep_awake() -> Iterator[None]:
    """Keep the computer from sleeping, and its screen on: a screen that goes dark may lock, with Stop behind it."""
    if sys.platform != "win32":
        yield
        return
    import ctypes

    require = ctypes.WinDLL("kernel32").SetThreadExecutionState
    before = (_SYSTEM_REQUIRED | _DISPLAY_REQUIRED) & require(
        ctypes.c_uint(_CONTINUOUS | _SYSTEM_REQUIRED | _DISPLAY_REQUIRED)
    )
    try:
        yield
    finally:
        require(ctypes.c_uint(_CONTINUOUS | before))


@contextmanager
def _console_watched(stop: Callable[[], object], hold: Callable[[float], None], keys: bool) -> Iterator[None]:
    """Python hears Ctrl-C only once its main thread is free, which a console with selected text does not leave it."""
    assert sys.platform == "win32"
    import ctypes

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    def handler(event: int) -> bool:
        if event in _CLOSING or (keys and event in _KEYS):
            stop()
        if event in _CLOSING:
            hold(_CONSOLE_GRACE)
        return event in _CLOSING

    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, 1)
    try:
        yield
    finally:
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, 0)


@contextmanager
def _session_watched(stop: Callable[[], object], hold: Callable[[float], None]) -> Iterator[None]:
    """A process that has loaded a window library hears of a log-off only through a window. Ours is never shown."""
    assert sys.platform == "win32"
    import ctypes
    from ctypes.wintypes import DWORD, HWND, INT, LPARAM, LPCWSTR, LPVOID, MSG, UINT, WPARAM

    user, windows, made = ctypes.WinDLL("user32"), list[int](), threading.Event()
    procedure = ctypes.WINFUNCTYPE(LPARAM, HWND, UINT, WPARAM, LPARAM)
    user.DefWindowProcW.argtypes = user.PostMessageW.argtypes = HWND, UINT, WPARAM, LPARAM
    user.CreateWindowExW.argtypes = DWORD, LPCWSTR, LPCWSTR, DWORD, *[INT] * 4, *[LPVOID] * 4
    user.DefWindowProcW.restype, user.CreateWindowExW.restype = LPARAM, HWND
    set_long = getattr(user, "SetWindowLongPtrW", None) or user.SetWindowLongW  # the first is 64-bit Windows' alone

    @procedure
    def heard(window: int, message: int, first: int, second: int) -> int:
        if message == _WM_QUERYENDSESSION or (message == _WM_ENDSESSION and first):
            stop()
            if message == _WM_ENDSESSION:
                user.ShutdownBlockReasonCreate(HWND(window), "wavetank is stopping the paddle and saving the run.")
                hold(_SESSION_GRACE)
                user.ShutdownBlockReasonDestroy(HWND(window))
        elif message == _WM_DESTROY:
            user.PostQuitMessage(0)
        return user.DefWindowProcW(window, message, first, second)

    def watch() -> None:
        try:
            # With no desktop there is no window, and the console's own events come instead.
            if window := user.CreateWindowExW(0, "STATIC", WATCHER, *[0] * 5, *[None] * 4):
                set_long(HWND(window), _GWLP_WNDPROC, heard)
                windows.append(window)
        finally:
            made.set()
        message = MSG()
        while windows and user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            user.DispatchMessageW(ctypes.byref(message))

    (thread := threading.Thread(target=watch, name=WATCHER, daemon=True)).start()
    made.wait()
    try:
        yield
    finally:
        for window in windows:
            user.PostMessageW(window, _WM_CLOSE, 0, 0)
        thread.join(1)


@contextmanager
def on_shutdown(
    stop: Callable[[], object], busy: Callable[[], bool] = lambda: True, *, keys: bool = True
) -> Iterator[None]:
    """Calls `stop`, on another thread, when the console, the session or Windows is ending; with `keys`, at Ctrl-C too.

    The end is then held off for as long as this lasts and we are `busy`, or Windows allows.
    """
    if sys.platform != "win32":
        yield
        return
    over = threading.Event()

    def hold(seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while busy() and time.monotonic() < deadline and not over.wait(0.05):
            pass

    with _console_watched(stop, hold, keys), _session_watched(stop, hold):
        try:
            yield
        finally:
            over.set()
