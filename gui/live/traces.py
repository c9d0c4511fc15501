"""The scrolling traces, and their controls."""

import time
from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QWidget

from ...analysis.live.snapshot import Snapshot, WaveMarks
from ...plumbing import Floats
from ...tank import Channel
from ...tank.acquisition.stream import Stream
from ...tank.setup.units import METRES_PER
from ..parts.decimation import StreamDecimator
from ..parts.lanes import Lane, LanesPlot
from ..parts.widgets import STRETCH, Label, as_widget, button, column, drop_down, row
from ..session import KEPT_SECONDS, MIN_ANALYSED_SECONDS, Session

FRAME_MILLISECONDS = 30
SPANS_SECONDS = (5, 10, 30, 60, 120, 300)
CHANNELS_PER_PAGE = 16
# Between two blocks of samples, the right edge runs on for up to this long, so that the scrolling is smooth.
_MAX_RUN_ON_SECONDS = 0.1
# Waves this near the start of a snapshot may have been cut, so the marks of earlier snapshots are kept there.
_SEAM_SECONDS = 5.0
_NO_MARKS = WaveMarks(np.empty((2, 0)), np.empty((2, 0)))


def _between(points: Floats, start: float, end: float) -> Floats:
    """Return the points whose time, which is in their first row, lies between `start` and `end`."""
    return points[:, (points[0] > start) & (points[0] < end)]


class LiveTraces(QWidget):
    """The live traces. Dragging or zooming pauses only the picture, and never the recording.

    The time axis counts back from `now`, and `newest` is the time of the last point that is drawn. Both are in seconds
    on the stream's clock. Unless it `has_controls`, it shows the last 30 s and cannot be paused.
    """

    def __init__(self, session: Session, *, has_controls: bool = True) -> None:
        super().__init__()
        self._session = session
        self._has_controls = has_controls
        self._groups: Mapping[str, str] = {}
        self._marks: dict[str, WaveMarks] = {}
        self._stream: Stream | None = None
        self._decimator: StreamDecimator | None = None
        self._last_position = 0
        self._last_arrival = 0.0
        self._last_frame: tuple[float, ...] | None = None  # It says what is drawn, so that no frame is drawn twice.
        self.now = 0.0
        self.newest = 0.0

        self.plot = LanesPlot()
        self.plot.box.setLimits(xMin=-KEPT_SECONDS, xMax=0, minXRange=0.05)
        tip = "Pause the traces (F6). Dragging or scrolling also pauses them. Recording continues."
        self.pause = button("Pause", self._show_pause, tip, toggles=True)
        self.pause.setShortcut("F6")
        self.span = drop_down([f"{seconds} s" for seconds in SPANS_SECONDS], self._apply_span)
        self.unit = drop_down(["mm", "volts"], self._set_lanes)
        self.page = drop_down([], self._set_lanes)
        self._hint = Label(quiet=True, shorten=True)
        zero = button("Zero", session.zero, "Show levels relative to the present calm water level")
        controls = as_widget(row(self.pause, self.span, self.unit, self.page, zero, (self._hint, 9), STRETCH))
        self.setLayout(column(controls, (self.plot, 1)))
        controls.setVisible(has_controls)
        self.plot.setInteractive(has_controls)

        self.span.setCurrentIndex(SPANS_SECONDS.index(30))
        self.plot.box.sigRangeChangedManually.connect(lambda _: self._set_paused(True))
        self.timer = QTimer(self, interval=FRAME_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.draw)
        self.timer.start()
        self._show_pause()

    def _set_paused(self, paused: bool) -> None:
        self.pause.setChecked(paused)
        self._show_pause()

    def _show_pause(self) -> None:
        self._last_frame = None
        if self.pause.isChecked():
            self.plot.set_label("bottom", "time from the pause (s)")
            self.pause.setText("Resume")
            self._hint.setText("PAUSED: these traces are not live.")
        else:
            self.plot.box.setXRange(-SPANS_SECONDS[self.span.currentIndex()], 0, padding=0)
            self.plot.set_label("bottom", "time from now (s)")
            self.pause.setText("Pause")
            self._hint.setText("Drag to look back; scroll to zoom.")

    def _apply_span(self) -> None:
        if self._has_controls:
            self._session.analysed_seconds = max(SPANS_SECONDS[self.span.currentIndex()], MIN_ANALYSED_SECONDS)
        self._set_paused(False)

    def refresh(self, groups: Mapping[str, str]) -> None:
        """Follow a change of the device, its calibration or its zeros. `groups` has the group of each probe."""
        self._groups = groups
        stream = self._session.stream
        if stream is not self._stream:
            self._stream = stream
            self._decimator = StreamDecimator(stream) if stream else None
            self._marks = {}
            self._offer_pages(len(stream.sampling.channels) if stream else 0)
            self._apply_span()
        self._set_lanes()

    def _offer_pages(self, channel_count: int) -> None:
        firsts = range(0, channel_count, CHANNELS_PER_PAGE)
        pages = [f"{first + 1} to {min(first + CHANNELS_PER_PAGE, channel_count)}" for first in firsts]
        self.page.clear()
        self.page.addItems(["all channels", *pages])
        self.page.setVisible(channel_count > CHANNELS_PER_PAGE)

    def _lane(self, index: int, channel: Channel) -> Lane:
        """Return a channel's lane: a probe in mm and another sensor in its own unit, as far as a gain is known."""
        session = self._session
        sensor = session.tank.sensors[index]
        name = channel.name
        group = self._groups.get(name)
        unit = channel.unit or "?"
        if self.unit.currentText() == "volts":
            return Lane(index, name, unit, group)
        if not group:
            if sensor.gain:
                return Lane(index, name, sensor.unit or "?", None, sensor.gain, sensor.offset)
            return Lane(index, name, unit, None)
        if unit in METRES_PER:
            gain = getattr(sensor, "sign", 1) * METRES_PER[unit]
            offset = 0.0
        elif name in session.gains:
            gain, offset = session.gains[name]
        else:
            return Lane(index, name, unit, group)
        offset -= session.zeros.get(name, 0.0)
        return Lane(index, name, "mm", group, 1000 * gain, 1000 * offset, zeroed=name in session.zeros)

    def _set_lanes(self) -> None:
        stream = self._session.stream
        channels = stream.sampling.channels if stream else ()
        lanes = [self._lane(index, channel) for index, channel in enumerate(channels)]
        page = self.page.currentIndex()
        if page > 0:  # The first entry shows all channels.
            lanes = lanes[(page - 1) * CHANNELS_PER_PAGE : page * CHANNELS_PER_PAGE]
        self._last_frame = None
        self.plot.set_lanes(lanes)
        self._mark_waves_in_view()

    def add_marks(self, snapshot: Snapshot) -> None:
        """Add a snapshot's crests and troughs to those that can still be scrolled back to."""
        seam = snapshot.start + _SEAM_SECONDS if snapshot.start > 0 else snapshot.start

        def join(old: Floats, new: Floats) -> Floats:
            return np.hstack([_between(old, snapshot.end - KEPT_SECONDS, seam), new[:, new[0] >= seam]])

        for name, new in snapshot.marks.items():
            old = self._marks.get(name, _NO_MARKS)
            self._marks[name] = WaveMarks(join(old.crests, new.crests), join(old.troughs, new.troughs))
        self._mark_waves_in_view()

    def _time_in_view(self) -> tuple[float, float]:
        """Return the start and the end of the view, in seconds on the stream's clock."""
        start, end = self.plot.x_range
        return self.now + start, self.now + end

    def _mark_waves_in_view(self) -> None:
        start, end = self._time_in_view()
        in_view = {}
        for name, marks in self._marks.items():
            in_view[name] = WaveMarks(_between(marks.crests, start, end), _between(marks.troughs, start, end))
        self.plot.set_marks(in_view)

    def _advance_now(self, stream: Stream) -> None:
        if stream.position != self._last_position:
            self._last_position = stream.position
            self._last_arrival = time.perf_counter()
        run_on = min(time.perf_counter() - self._last_arrival, _MAX_RUN_ON_SECONDS)
        self.now = self._last_position / stream.rate + run_on

    def draw(self) -> None:
        """Draw one frame, unless it would look like the last."""
        stream = self._stream
        if not (stream and self._decimator and self.isVisible()):
            return
        is_paused = self.pause.isChecked()
        if not is_paused:
            self._advance_now(stream)
        start, end = self._time_in_view()
        pixels = self.plot.pixels
        frame = (start, end, pixels, self.plot.height(), min(stream.position, end * stream.rate))
        if frame == self._last_frame:
            return
        self._last_frame = frame

        times, values = self._decimator.points(start, end, pixels)
        if is_paused:
            self._mark_waves_in_view()
            if stream.oldest > 0 and start * stream.rate < stream.oldest:
                self._hint.setText("PAUSED. Only the last five minutes are shown. A recorded run keeps all samples.")
        self.plot.draw(times, values, origin=self.now)
        self.newest = times[-1] if times.size else 0.0
