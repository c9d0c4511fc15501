"""Install wavetank from this folder, then run its demo or its tests. It needs nothing but Python.

It installs into the virtual environment that is active, or else into .venv here.
"""

import os
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
SCRIPTS = HERE / ".venv" / ("Scripts" if os.name == "nt" else "bin")
# For each job: what pip installs, and the module that is then run, with its arguments.
JOBS = {"demo": (".", ["wavetank.cli", "demo"]), "test": (".[dev]", ["pytest"])}


def prepare_environment() -> str:
    """Return the Python of a virtual environment that has pip. The environment is made if there is none."""
    if sys.prefix != sys.base_prefix:
        if not find_spec("pip"):  # uv makes environments without pip.
            subprocess.call([sys.executable, "-m", "ensurepip"], stdout=subprocess.DEVNULL)
        return sys.executable
    if not any(SCRIPTS.glob("pip*")):
        try:
            venv.create(SCRIPTS.parent, with_pip=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"{SCRIPTS.parent} cannot be made ({error}). On Debian or Ubuntu, install python3-venv.")
    return str(SCRIPTS / "python")


def activation() -> str:
    """Return the commands that activate .venv in a new terminal."""
    if os.name != "nt":
        return f'source "{SCRIPTS / "activate"}"'
    # PowerShell runs no activation script unless its policy is changed, so its path is set directly.
    quoted = str(SCRIPTS).replace("'", "''")
    powershell = f"$env:Path = '{quoted};' + $env:Path"
    batch_file = SCRIPTS / "activate.bat"
    return f'PowerShell:      {powershell}\n  Command Prompt:  "{batch_file}"'


def main(job: str = "", *options: str) -> int:
    """Install, run the job with these options, and return its exit code."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"wavetank needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if job not in JOBS:
        sys.exit("Give one of:  python start.py demo  |  python start.py test")
    python = prepare_environment()
    package, module = JOBS[job]
    print("Installing. The first time, this takes a few minutes.", file=sys.stderr, flush=True)
    exit_code = subprocess.call([python, "-m", "pip", "install", "--quiet", "-e", package], cwd=HERE)
    if exit_code:
        return exit_code
    exit_code = subprocess.call([python, "-P", "-m", *module, *options], cwd=HERE if job == "test" else None)
    if job == "demo" and python != sys.executable:
        print(f"\nIn each new terminal, this makes the command `wavetank` known:\n\n  {activation()}", file=sys.stderr)
    return exit_code


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
