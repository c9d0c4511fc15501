"""Child processes that run one of our own modules."""

import subprocess
import sys
from typing import Any

# Ctrl-C goes to a terminal's whole process group, and it is the parent that decides what it means.
_NEW_GROUP, _NO_WINDOW = 0x00000200, 0x08000000
_APART: dict[str, Any] = (
    {"creationflags": _NEW_GROUP | _NO_WINDOW} if sys.platform == "win32" else {"start_new_session": True}
)


def start_module(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """-P keeps the user's own scripts from being imported in place of a library."""
    return subprocess.Popen([sys.executable, "-P", "-m", module, *arguments], text=False, **options, **_APART)  # type: ignore[return-value]
