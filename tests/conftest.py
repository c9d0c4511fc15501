import ctypes
import gc
import os
import signal
import threading
import uuid
from pathlib import Path

import nicaiu
import pytest
from campaigns import TANK, write_run
from hypothesis import settings

from wavetank.cli import main
from wavetank.tank.storage import convert, finishing

os.environ["QT_QPA_PLATFORM"] = "offscreen"
if "WINDIR" in os.environ:  # offscreen, Qt does not look for Windows' fonts by itself
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the processes that tests start; they share the cores
# For the processes that run the tests: glibc would hand every large array back to the system, and fault it in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
gc.set_threshold(20_000)  # each full collection walks through every library that has been loaded
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# A suite that is started as a background job ignores Ctrl-C, and so would every process that it starts.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

UNDER_WINE = os.name == "nt" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
ROOT = Path(__file__).resolve().parents[1]
STORED = ROOT / "tests" / "stored"
DATA = ROOT.parent / "shared" / "data"

try:
    from PySide6 import QtWidgets
except ImportError as error:  # as on a Linux server, which lacks the libraries that Qt draws with
    QtWidgets, WHY_NO_QT = (
        None,
        f"the window is NOT tested, since Qt cannot be loaded ({error}); see docs/tasks/monitor.md",
    )
    collect_ignore = ["gui"]


def pytest_addoption(pluginmanager):
    if not QtWidgets:
        pluginmanager.set_blocked("pytest-qt")


def pytest_terminal_summary(terminalreporter):
    if not QtWidgets:
        terminalreporter.write_line(WHY_NO_QT, yellow=True)


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the real records are not beside this checkout; docs/validation.md says where they are from")
    return DATA


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs wavetank in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def converting_here(monkeypatch):
    """Run files are made by the same code as ever, but without the second that a child process takes to start."""
    monkeypatch.setattr(finishing, "_convert_in_child_process", convert.convert)


@pytest.fixture(autouse=True)
def own_marks(tmp_path_factory, monkeypatch):
    """No test sees the mark of a real paddle, or leaves one."""
    folder = str(tmp_path_factory.getbasetemp() / "state" / uuid.uuid4().hex)
    for name in ("XDG_STATE_HOME", "LOCALAPPDATA", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, folder)


@pytest.fixture(autouse=True)
def no_thread_is_left_running():
    yield
    for thread in (thread for thread in threading.enumerate() if thread.name.startswith("wavetank")):
        thread.join(1)
        assert not thread.is_alive(), thread.name


@pytest.fixture
def quick(monkeypatch):
    """Runs are done in this process and no figure is drawn, for the tests that are about neither."""
    from wavetank.analysis.batch import one_run, summary, whole_campaign

    monkeypatch.setattr(whole_campaign, "run_locally", lambda jobs, *_: ((job, *one_run.process(job)) for job in jobs))
    monkeypatch.setattr(summary, "write_campaign_figures", lambda *_: {})


@pytest.fixture
def folder(command):
    Path("tank.toml").write_text(TANK)
    for seed, name in enumerate(["day1/a", "day2/a", "=1+1", "b"]):
        write_run(f"runs/{name}.csv", period=1.0 if name == "b" else 1.2, seed=seed)
    Path("runs/broken.csv").write_text("nothing to see")
    Path("runs/notes.md").write_text("no record")


@pytest.fixture
def card(monkeypatch):
    from nidaqmx import _lib, _library_interpreter

    library = nicaiu.Library()
    # Its samples come faster than time passes, which a test that lasts over three seconds would be warned of.
    monkeypatch.setattr("wavetank.tank.drivers.timing.HostClock.notices", lambda *_: [])
    for name, value in (("_windll", library), ("_cdll", library), ("_encoding", "utf-8")):
        monkeypatch.setattr(_lib.lib_importer, name, value)
    monkeypatch.setattr(_library_interpreter, "_was_runtime_environment_set", None)
    yield library
    assert not library.tasks, "a task was left open, and would keep the card reserved"


@pytest.fixture
def monitor(qtbot, tmp_path, monkeypatch):
    import windows

    yield from windows.opened(qtbot, tmp_path, monkeypatch)
