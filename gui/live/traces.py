"""The scrolling traces, and their controls."""

import time
from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QWidget

from ...analysis.live.snapshot import Glance
from ...plumbing import Floats
from ...tank.setup.units import METRES_PER
from ..parts.decimation import StreamExtremes
from ..parts.lanes import Lane, Lanes
from ..parts.widgets import STRETCH, Label, button, choice, column, row
from ..session import ANALYSED_SECONDS, KEPT_SECONDS, Session

FRAME_MILLISECONDS = 30
SPANS = (5, 10, 30, 60, 120, 300)
PAGE = 16
# The right edge runs on between blocks for up to this long (s), so that the scrolling is smooth.
_RUN_ON = 0.1
# Crests this near (s) the start of a glance may have been cut, so the last glance's are kept there.
_SEAM = 5.0


class LiveTraces(QWidget):
    """The axis counts back from `now`, on the stream's clock. Dragging or zooming pauses only the picture."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.plot = session, Lanes()
        self._groups: Mapping[str, str] = {}
        self._marks: dict[str, tuple[Floats, Floats]] = {}
        self._extremes: StreamExtremes | None = None
        self._shown, self._arrived, self.newest, self.now = None, (0, 0.0), 0.0, 0.0
        self.plot.box.setLimits(xMin=-KEPT_SECONDS, xMax=0, minXRange=0.05)
        tip = "Pause the traces (F6). Dragging or scrolling also pauses them. Recording continues."
        self.pause = button("Pause", self._paused, tip, toggles=True)
        self.pause.setShortcut("F6")
        self.span = choice([f"{seconds} s" for seconds in SPANS], self._span_chosen)
        self.unit = choice(["mm", "volts"], self._lay_out)
        self.page = choice([], self._lay_out)
        self._hint = Label(quiet=True, shorten=True)
        zero = button("Zero", session.zero, "Show levels relative to the present calm water level")
        controls = row(self.pause, self.span, self.unit, self.page, zero, (self._hint, 9), STRETCH)
        self.setLayout(column(controls, (self.plot, 1)))
        self.span.setCurrentIndex(SPANS.index(30))
        self.plot.box.sigRangeChangedManually.connect(lambda _: (self.pause.setChecked(True), self._paused()))
        self.timer = QTimer(self, interval=FRAME_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.draw)
        self.timer.start()
        self._paused()

    def _paused(self) -> None:
        paused, self._drawn = self.pause.isChecked(), None
        if not paused:
            self.plot.box.setXRange(-SPANS[self.span.currentIndex()], 0, padding=0)
        self.plot.set_label("bottom", f"time from {'the pause' if paused else 'now'} (s)")
        self.pause.setText("Resume" if paused else "Pause")
        self._hint.setText("PAUSED: these traces are not live." if paused else "Drag to look back; scroll to zoom.")

    def _span_chosen(self) -> None:
        self._session.analysed_seconds = max(SPANS[self.span.currentIndex()], ANALYSED_SECONDS)
        self.pause.setChecked(False)
        self._paused()

    def refresh(self, groups: Mapping[str, str]) -> None:
        """After the device, its calibration or its zeros have changed."""
        stream, self._groups = self._session.stream, groups
        if stream is not self._shown:
            self._shown, self._extremes, self._marks = stream, stream and StreamExtremes(stream), {}
            count = len(stream.sampling.channels) if stream else 0
            self.page.clear()
            self.page.addItems(["all channels", *(f"{n + 1} to {min(n + PAGE, count)}" for n in range(0, count, PAGE))])
            self.page.setVisible(count > PAGE)
            self._span_chosen()
        self._lay_out()

    def _lay_out(self) -> None:
        session, lanes, in_volts = self._session, [], self.unit.currentIndex() == 1
        for index, channel in enumerate(session.stream.sampling.channels if session.stream else ()):
            sensor, group, unit = session.tank.sensors[index], self._groups.get(channel.name), channel.unit or "?"
            sign = getattr(sensor, "sign", 1)
            gain = (sign * METRES_PER[unit], 0.0) if unit in METRES_PER else session.gains.get(channel.name)
            if group and gain and not in_volts:
                offset, zeroed = gain[1] - session.zeros.get(channel.name, 0.0), channel.name in session.zeros
                lanes.append(Lane(index, channel.name, "mm", group, 1000 * gain[0], 1000 * offset, zeroed))
            elif not group and sensor.gain and not in_volts:
                lanes.append(Lane(index, channel.name, sensor.unit or "?", None, sensor.gain, sensor.offset))
            else:
                lanes.append(Lane(index, channel.name, unit, group))
        page, self._drawn = self.page.currentIndex(), None
        self.plot.set_lanes(lanes[(page - 1) * PAGE : page * PAGE] if page > 0 else lanes)
        self._mark()

    def show_glance(self, seen: Glance) -> None:
        """Add its crests and troughs to those that can still be scrolled back to."""
        seam = seen.start + _SEAM * (seen.start > 0)
        for name, new in seen.marks.items():
            old = self._marks.get(name, (np.empty((2, 0)),) * 2)
            kept = [each[:, (each[0] < seam) & (each[0] > seen.end - KEPT_SECONDS)] for each in old]
            crests, troughs = (np.hstack([was, now[:, now[0] >= seam]]) for was, now in zip(kept, new, strict=True))
            self._marks[name] = crests, troughs
        self._mark()

    def _mark(self) -> None:
        start, end = (self.now + edge for edge in self.plot.box.viewRange()[0])

        def in_view(marks: Floats) -> Floats:
            return marks[:, (marks[0] > start) & (marks[0] < end)]

        self.plot.mark({name: (in_view(crests), in_view(troughs)) for name, (crests, troughs) in self._marks.items()})

    def draw(self) -> None:
        """One frame."""
        if not (self.isVisible() and (stream := self._shown) and self._extremes):
            return
        if not self.pause.isChecked():
            if stream.position != self._arrived[0]:
                self._arrived = stream.position, time.perf_counter()
            self.now = self._arrived[0] / stream.rate + min(time.perf_counter() - self._arrived[1], _RUN_ON)
        start, end = (self.now + edge for edge in self.plot.box.viewRange()[0])
        view = start, end, self.plot.pixels
        if (wanted := (view, self.plot.height(), min(stream.position, end * stream.rate))) != self._drawn:
            self._drawn, (times, values) = wanted, self._extremes.points(*view)
            if self.pause.isChecked():
                self._mark()
            self.plot.draw(times, values, self.now)
            if self.pause.isChecked() and start * stream.rate < stream.oldest > 0:
                self._hint.setText("PAUSED. Only the last five minutes are shown. A recorded run keeps all samples.")
            self.newest = times[-1] if times.size else 0.0
