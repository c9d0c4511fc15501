"""Importing polars without two of its side effects.

On Windows, polars crashes once the thread that first imported it has ended. So a thread that never ends imports it.
On Linux and macOS, its handler for Ctrl+C makes an interrupted system call start again. Ctrl+C would then not end a
wait, such as the wait for an answer at a prompt.
"""

import signal
import sys
from contextlib import suppress
from importlib import import_module
from threading import Event, Thread


def _import_and_stay(imported: Event) -> None:
    with suppress(Exception):  # The import below raises it again, where it can be reported.
        import_module("polars")
    imported.set()
    Event().wait()


if sys.platform == "win32" and "polars" not in sys.modules:
    _imported = Event()
    Thread(target=_import_and_stay, args=[_imported], name="polars", daemon=True).start()
    _imported.wait()

import polars  # noqa: E402

__all__ = ["polars"]

if sys.platform != "win32":
    signal.siginterrupt(signal.SIGINT, True)
