"""Progress and live levels in the terminal. Nothing here can hold up the recording: it only looks on."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from ...calibration.history import History, live_gains
from ...plumbing import InputError, format_count
from ...tank.acquisition.calm import CALM_SECONDS, COUNTDOWN_SECONDS, wait_for_calm
from ...tank.acquisition.recorder import Recorder
from ...tank.acquisition.stream import Stream
from ...tank.setup.units import METRES_PER
from ..common.terminal import plain_console, warn

REFRESH_SECONDS, LEVEL_SECONDS = 0.5, 3.0


def _levels(stream: Stream, gains: Mapping[str, float]) -> RenderableType:
    """Each channel's present value, and its swing from trough to crest."""
    recent, cells = stream.recent(LEVEL_SECONDS), []
    for channel, values in zip(recent.channels, recent.values, strict=True):
        known = values[np.isfinite(values)]
        if not known.size:
            cells.append((f"{channel.name}: no signal", "red"))
            continue
        lowest = known.min()
        highest = known.max()
        (low, high) = channel.range or (-np.inf, np.inf)
        factor = METRES_PER.get(channel.unit or "") or abs(gains.get(channel.name, 0))
        swing = f"{1000 * factor * (highest - lowest):5.1f} mm" if factor else f"{highest - lowest:6.3f} {channel.unit}"
        clips = channel.range and max(low - lowest, highest - high) > -0.001 * (high - low)
        text = f"{channel.name}: {known[-1]:+6.3f} {channel.unit}, swing {swing}{' CLIPPING' if clips else ''}"
        cells.append((text, "red" if clips else ""))
    size = max(len(text) for text, _ in cells) + 3
    across = max(shutil.get_terminal_size().columns // size, 1)
    levels = Text(no_wrap=True)
    for index, (text, style) in enumerate(cells, start=1):
        levels.append(text.ljust(size) if index % across else text + "\n", style)
    return levels


def await_calm(stream: Stream, gains: Mapping[str, float], longest: float = np.inf) -> None:
    """Wait, showing how far from calm the water is. A simulated paddle waits too."""
    console, limit = plain_console(stderr=True), 1000 * stream.tank.record.calm
    console.print(f"Waiting until the water has moved by less than {limit:g} mm for {CALM_SECONDS:g} s.")
    if stream.flume:
        stream.flume.stop_paddle()
    with Live(console=console, auto_refresh=False, transient=True) as live:

        def show(motion: float, probe: str) -> None:
            if console.is_terminal:
                line = Text(f"The water moves by {1000 * motion:.1f} mm at probe {probe}")
                live.update(Group(line, _levels(stream, gains)), refresh=True)

        wait_for_calm(stream, gains, show, longest)
    if stream.flume:
        stream.flume.start_paddle()


def count_down() -> None:
    """Seen and heard, for a signal that starts long after it was agreed to."""
    for left in range(COUNTDOWN_SECONDS, 0, -1):
        print(f"\aTHE PADDLE STARTS IN {left} s. Ctrl-C cancels.", file=sys.stderr, flush=True)
        time.sleep(1)


@contextmanager
def shown(recorder: Recorder, duration: float | None, history: History) -> Iterator[None]:
    """Show the run from a thread of its own, so that a terminal which is paused or gone holds up nothing else."""
    faults: list[BaseException] = []

    def follow() -> None:
        try:
            _follow(recorder, duration, history)
        except BaseException as error:
            faults.append(error)
            recorder.stop()  # nobody can see it any more

    (thread := threading.Thread(target=follow, name="wavetank display", daemon=True)).start()
    try:
        yield
    finally:
        recorder.stream.close()
        thread.join()
    if faults:
        raise faults[0]


def _follow(recorder: Recorder, duration: float | None, history: History) -> None:
    console, stream, sampling = plain_console(stderr=True), recorder.stream, recorder.stream.sampling
    channels = format_count(len(sampling.channels), "SIMULATED channel" if sampling.simulated else "channel")
    source = f"{channels} at {sampling.rate:.6g} Hz from {sampling.device.get('model', sampling.device['driver'])}"
    console.print(f"Recording {recorder.path}: {source}. Ctrl-C ends the run.", soft_wrap=True)
    warn((*sampling.warnings, *history.warnings), console)
    gains = live_gains(stream, history)
    with Live(console=console, auto_refresh=False, transient=True) as live:
        while not recorder.wait(0):
            if console.is_terminal:
                live.update(Group(*_progress(recorder, duration), _levels(stream, gains)), refresh=True)
            recorder.wait(REFRESH_SECONDS)


def _progress(recorder: Recorder, duration: float | None) -> list[RenderableType]:
    if not recorder.samples:
        return [Text("Waiting for the first sample, or the trigger")]
    line = Text(f"{recorder.seconds:.0f} s" + (f" of {duration or 0:g} s" if duration else ""))
    if recorder.lost:
        line.append(f"   {format_count(recorder.lost, 'sample')} lost", style="bold red")
    return [ProgressBar(duration, recorder.seconds, width=60), Text(), line] if duration else [line]


def see_through(recorder: Recorder, duration: float | None, history: History, stop: Callable[[], bool]) -> str | None:
    """Why its file could not be finished, if so."""
    try:
        with shown(recorder, duration, history):
            recorder.see_through(stop)
    except InputError as error:
        return str(error)
    return None
