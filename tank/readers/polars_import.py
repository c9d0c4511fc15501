"""Importing polars so that Ctrl+C still ends a wait, such as the wait for an answer at a prompt.

polars installs its own handler for Ctrl+C, which on Linux and macOS makes an interrupted system call start again.
"""

import signal
import sys

import polars

__all__ = ["polars"]

if sys.platform != "win32":
    signal.siginterrupt(signal.SIGINT, True)
