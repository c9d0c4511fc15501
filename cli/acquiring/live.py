"""The terminal's side of a run: its progress, the live levels, the countdown and Ctrl-C.

The display only looks on, so nothing in it can hold up the recording.
"""

import shutil
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from ...analysis.programme.playing import ShowMotion
from ...calibration.history import History, live_gains
from ...plumbing import Floats, InputError, Notice, format_count
from ...plumbing.system.interrupts import InterruptFlag, catch_interrupts
from ...tank import Channel, Signal, Tank
from ...tank.acquisition.calm import CALM_SECONDS
from ...tank.acquisition.recorder import Recorder
from ...tank.acquisition.stream import Stream, describe_rates
from ...tank.setup.units import METRES_PER
from ..common.commands import say
from ..common.terminal import plain_console, warn

REFRESH_SECONDS = 0.5
# A channel's swing is taken over this time.
SWING_SECONDS = 3.0
# A channel is clipping if it comes within this share of the input range's width of either end.
_CLIPPING_MARGIN = 0.001


class TerminalFrontEnd:
    """The `FrontEnd` of `record`. It opens the device for each step, and closes it again."""

    def __init__(self, tank: Tank) -> None:
        self._tank = tank
        self._was_interrupted = False

    def raise_if_stopped(self) -> None:
        """Pass on a Ctrl-C that came too late to cut the last run short. Between runs, Ctrl-C raises by itself."""
        if self._was_interrupted:
            raise KeyboardInterrupt

    def idle_stream(self) -> Stream:
        """Open the device without a signal."""
        return Stream(self._tank)

    @contextmanager
    def showing_wait(self, stream: Stream, gains: Mapping[str, float]) -> Iterator[ShowMotion]:
        """Show how far from calm the water is. A simulated paddle waits too."""
        if stream.sampling.device.get("trigger"):
            cause = "The card gives no samples before its trigger, so it cannot detect calm."
            raise InputError(f"{cause} Leave out --calm.")
        console = plain_console(stderr=True)
        limit = 1000 * stream.tank.record.calm
        console.print(f"Waiting until the water has moved by less than {limit:g} mm for {CALM_SECONDS:g} s.")
        if stream.flume:
            stream.flume.stop_paddle()
        with Live(console=console, auto_refresh=False, transient=True) as live:

            def show_motion(motion: float, probe: str) -> None:
                if console.is_terminal:
                    line = Text(f"The water moves by {1000 * motion:.1f} mm at probe {probe}")
                    live.update(Group(line, _levels(stream, gains)), refresh=True)

            yield show_motion
        if stream.flume:
            stream.flume.start_paddle()

    def warn(self, notices: Sequence[Notice]) -> None:
        """Print these warnings."""
        warn(notices)

    def count_down(self, seconds_left: int, stream: Stream) -> None:
        """Print a line and ring the bell. A simulation that does not run in real time endangers nobody."""
        if stream.real_time:
            say(f"\aTHE PADDLE STARTS IN {seconds_left} s. Ctrl-C cancels.")
            time.sleep(1)

    @contextmanager
    def listening_for_stop(self, *, moving: bool) -> Iterator[InterruptFlag]:
        """Let Ctrl-C end the run in good order, where it would otherwise raise an exception."""
        with catch_interrupts(moving=moving) as interrupted:
            yield interrupted
            self._was_interrupted = interrupted()

    def open_playing_stream(self, signal: Signal, stop: InterruptFlag) -> Stream:
        """Open the device with the signal. `showing_run` closes it."""
        return Stream(self._tank, play=signal, stop=stop)

    @contextmanager
    def showing_run(self, recorder: Recorder, history: History, seconds: float | None) -> Iterator[None]:
        """Show the run from a thread of its own, so that a terminal which is paused or gone holds up nothing else."""
        display_errors: list[BaseException] = []

        def display() -> None:
            try:
                _show_until_over(recorder, history, seconds)
            except BaseException as error:
                display_errors.append(error)
                recorder.stop()  # Nobody can see the run any more.

        thread = threading.Thread(target=display, name="wavetank display", daemon=True)
        try:
            with recorder.stream:
                thread.start()
                yield
        finally:
            if thread.ident:
                thread.join()
        if display_errors:
            raise display_errors[0]


def _show_until_over(recorder: Recorder, history: History, seconds: float | None) -> None:
    console = plain_console(stderr=True)
    stream = recorder.stream
    sampling = stream.sampling
    channels = describe_rates(sampling, "SIMULATED channel" if sampling.simulated else "channel")
    model = sampling.device.get("model", sampling.device["driver"])
    source = f"{channels} from {model}"
    console.print(f"Recording {recorder.path}: {source}. Ctrl-C ends the run.", soft_wrap=True)
    warn((*sampling.warnings, *history.warnings), console)
    gains = live_gains(stream, history)
    with Live(console=console, auto_refresh=False, transient=True) as live:
        while not recorder.wait(0):
            if console.is_terminal:
                live.update(Group(*_progress(recorder, seconds), _levels(stream, gains)), refresh=True)
            recorder.wait(REFRESH_SECONDS)


def _progress(recorder: Recorder, seconds: float | None) -> list[RenderableType]:
    """Return the time so far and any lost samples, with a bar if the run is to last for so many `seconds`."""
    if not recorder.samples:
        return [Text("Waiting for the first sample, or the trigger")]
    line = Text(f"{recorder.seconds:.0f} s")
    if seconds:
        line.append(f" of {seconds:g} s")
    if recorder.lost:
        line.append(f"   {format_count(recorder.lost, 'sample')} lost", style="bold red")
    if not seconds:
        return [line]
    return [ProgressBar(seconds, recorder.seconds, width=60), Text(), line]


def _channel_level(channel: Channel, values: Floats, gains: Mapping[str, float]) -> Text:
    """Return a channel's present value and its swing from trough to crest, in red if it is clipping or missing."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return Text(f"{channel.name}: no signal", "red")
    lowest = finite.min()
    highest = finite.max()
    metres_per_unit = METRES_PER.get(channel.unit or "") or abs(gains.get(channel.name, 0))
    if metres_per_unit:
        swing = f"{1000 * metres_per_unit * (highest - lowest):5.1f} mm"
    else:
        swing = f"{highest - lowest:6.3f} {channel.unit}"
    text = f"{channel.name}: {finite[-1]:+6.3f} {channel.unit}, swing {swing}"
    if channel.range:
        bottom, top = channel.range
        margin = _CLIPPING_MARGIN * (top - bottom)
        if lowest < bottom + margin or highest > top - margin:
            return Text(f"{text} CLIPPING", "red")
    return Text(text)


def _levels(stream: Stream, gains: Mapping[str, float]) -> Text:
    """Return the levels of all channels, as many in a line as the terminal has room for."""
    cells = [_channel_level(channel, values, gains) for channel, values, _ in stream.recent_at_own_rates(SWING_SECONDS)]
    cell_width = max(len(cell) for cell in cells) + 3
    cells_in_line = max(shutil.get_terminal_size().columns // cell_width, 1)
    levels = Text(no_wrap=True)
    for number, cell in enumerate(cells, start=1):
        levels.append(cell)
        levels.append(" " * (cell_width - len(cell)) if number % cells_in_line else "\n")
    return levels
