"""Running `monitor` or `review` with no terminal, as a desktop shortcut does. An error is then shown in a box."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout

from .main import main


def main_with_no_terminal() -> int:
    """Run the command on the command line, and return its exit code."""
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        exit_code = main()
    if exit_code:
        from ..gui.app import show_failure

        show_failure(printed.getvalue())
    return exit_code


if __name__ == "__main__":
    sys.exit(main_with_no_terminal())
