"""A whole record's traces, with the analysis windows as frames to drag."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from ...analysis import Result
from ...analysis.live.snapshot import WaveMarks
from ...analysis.probes.groups import display_groups
from ...analysis.probes.traces import Trace, Window
from ...analysis.user_windows import NO_WINDOWS, Windows
from ...plumbing import Floats
from ...tank import Record
from ...tank.records.run_log import MARK
from ...tank.setup.geometry import DOWNSTREAM
from ..parts.lanes import HALF_LANE, Lane, LanesPlot
from ..parts.theme import translucent
from .controller import ReviewedRecord
from .faults import FaultMarks

# More waves than this in sight are too close together to mark.
MAX_WAVES_MARKED = 150
# A frame that is dragged to fewer samples than this is no window.
_MIN_WINDOW_SAMPLES = 16
_TRANSPARENT = (0, 0, 0, 0)


class _FramePlace(NamedTuple):
    """A frame's time (s), and its bottom and top as shares of the plot's height."""

    window: Window
    span: tuple[float, float]


def _is_hidden_cell(record: Record, name: str) -> bool:
    """Return whether a channel is one of a profiler's many cells, other than the middle one of its beam."""
    return bool(record.meter and " cell " in name and not name.endswith(f" cell {len(record.meter.ranges) // 2}"))


def _lanes_of(opened: ReviewedRecord) -> list[Lane]:
    """Return a lane for each channel: the upstream probes by x, then the downstream ones, then the other channels."""
    channels = [(part, channel) for part in opened.decimator.record.parts for channel in part.channels]
    groups = display_groups(opened.tank)
    lanes = []
    for row, (part, channel) in enumerate(channels):
        if _is_hidden_cell(part, channel.name):
            continue
        name = channel.name or f"column {channel.column}"
        group = groups.get(channel.name)
        if channel.name in groups and channel.unit == "m":
            lanes.append(Lane(row, name, "mm", group, factor=1000.0))
        else:
            lanes.append(Lane(row, name, channel.unit or "", group))
    order = {probe.name: (1 if groups[probe.name] == DOWNSTREAM else 0, probe.x) for probe in opened.tank.probes}
    return sorted(lanes, key=lambda lane: order.get(lane.name, (2, 0)))


def _samples_at(record: Record, row: int, times: Floats) -> Floats:
    """Return a row of these times, and a row of the channel's nearest samples."""
    indices = np.rint((times - record.start) * record.rate).astype(int)
    return np.array([times, record.values[row, np.clip(indices, 0, record.samples - 1)]])


class ReviewTraces(LanesPlot):
    """The traces of the record under review.

    A regular run has one frame for the downstream probes, and one for the others. Any other run has one for all.
    `regions` has the frames by the names of their settings, "window" and "downstream_window".
    """

    dragged = Signal(object, bool)  # It carries the windows, and whether the drag is over.
    frames_changed = Signal(object)  # It carries the times of each frame.

    def __init__(self) -> None:
        super().__init__()
        self._opened: ReviewedRecord | None = None
        self._result: Result | None = None
        self._predicted: Mapping[str, Trace] = {}
        self._overlays: list[Any] = []
        self._is_placing_frames = False
        self._manual_windows: Windows | None = None
        self._last_valid_windows: Windows | None = None
        self.regions: dict[str, Any] = {}
        self.faults = FaultMarks(self)
        self.all_lanes: list[Lane] = []
        self.box.sigXRangeChanged.connect(self.redraw)
        self.box.sigResized.connect(self.redraw)

    def show_record(self, opened: ReviewedRecord | None) -> None:
        """Show a record that has no result yet, or none. The view stays as it is if this is the same file as before."""
        is_same_file = self._opened and opened and self._opened.path == opened.path
        self._opened = opened
        self._result = None
        self.all_lanes = _lanes_of(opened) if opened else []
        self.set_lanes(self.all_lanes)
        if not opened:
            self.box.setLimits(xMin=0, xMax=1, minXRange=1)
            self.box.setXRange(0, 1, padding=0)
            self.show_result(None, None, {})
            return
        record = opened.decimator.record
        parts = [part for part in record.parts if part is record or part.overlaps(record)]
        start = min(part.start for part in parts)
        end = max(part.start + max(part.samples, 20) / part.rate for part in parts)
        self.box.setLimits(xMin=start, xMax=end, minXRange=10 / max(part.rate for part in parts))
        if not is_same_file:
            self.show_all()
        self.show_result(None, None, {})

    def show_lanes(self, lanes: list[Lane]) -> None:
        """Show only these lanes, as the operator has scaled them."""
        self.set_lanes(lanes)
        self._draw_overlays()
        self.redraw()
        self._place_frames(self._manual_windows)

    def show_all(self) -> None:
        """Zoom out to the whole record."""
        if self._opened:
            self.box.setXRange(*self._record_time(), padding=0)

    def _record_time(self) -> tuple[float, float]:
        start, end = self.box.state["limits"]["xLimits"]
        return start, end

    def show_result(self, result: Result | None, manual: Windows | None, predicted: Mapping[str, Trace]) -> None:
        """Shade each probe's window and faults, and place the frames. `manual` are the windows set by hand."""
        if result is not self._result or not result:
            self._result = result
            self._predicted = predicted
            self._draw_overlays()
            self.redraw()
        if not self._is_being_dragged():
            self._place_frames(manual)

    def restyle(self) -> None:
        """Colour the traces and the shading in the present theme."""
        super().restyle()
        self._draw_overlays()
        self.faults.redraw()

    def redraw(self) -> None:
        """Draw the part of the record that is in sight."""
        if not self._opened:
            return
        start, end = self.x_range
        decimator = self._opened.decimator
        self.set_marks(self._marks_in_view(decimator.record))
        self.draw(*decimator.points(start, end, self.pixels))
        self.faults.redraw()

    def _marks_in_view(self, record: Record) -> dict[str, WaveMarks]:
        start, end = self.x_range
        probes = self._result.probes if self._result else {}
        marks = {}
        for lane in self.lanes:
            if lane.name not in probes:
                continue
            waves = probes[lane.name].wave_table
            crest_times = waves.crest_time[(waves.crest_time > start) & (waves.crest_time < end)]
            trough_times = waves.trough_time[(waves.trough_time > start) & (waves.trough_time < end)]
            if crest_times.size <= MAX_WAVES_MARKED:
                crests = _samples_at(record, lane.row, crest_times)
                marks[lane.name] = WaveMarks(crests, _samples_at(record, lane.row, trough_times))
        return marks

    # The shading and the marked events

    def _window_of(self, lane: Lane) -> Window | None:
        """Return the window in which a lane's probe was analysed, if it was."""
        probe = self._result.probes.get(lane.name) if self._result else None
        return probe.window if probe else None

    def _draw_overlays(self) -> None:
        while self._overlays:
            self.item.removeItem(self._overlays.pop())
        self.faults.show(self._result.probes if self._result else {}, self._predicted)
        self._shade_windows()
        self._draw_events()
        self.item.showAxes((bool(self._opened), False, False, bool(self._opened)))
        if not self._opened:
            hint = pg.TextItem("A record's traces are shown here once it is open.", self.theme.quiet, anchor=(0.5, 0.5))
            hint.setPos(0.5, 0)
            self._add_overlay(hint, layer=0)

    def _add_overlay(self, item: Any, layer: float) -> None:
        item.setZValue(layer)
        self.item.addItem(item, ignoreBounds=True)
        self._overlays.append(item)

    def _shade_windows(self) -> None:
        boxes = []
        for index, lane in enumerate(self.lanes):
            if window := self._window_of(lane):
                boxes.append((*window, -index - HALF_LANE))
        if boxes:
            starts, ends, bottoms = np.transpose(boxes)
            fill = translucent(self.theme.orange, 60)
            bars = pg.BarGraphItem(x0=starts, x1=ends, y0=bottoms, height=1, brush=fill, pen=_TRANSPARENT)
            self._add_overlay(bars, layer=-2)

    def _draw_events(self) -> None:
        log = self._opened.record.run if self._opened else None
        for event in log.events if log else ():
            if event.code != MARK:
                continue
            label = event.text[:40].replace("{", "{{").replace("}", "}}")  # pyqtgraph formats a label.
            label_style = {"position": 0.97, "color": self.theme.text, "fill": self.theme.base}
            pen = pg.mkPen(self.theme.quiet, dash=[4, 4])
            self._add_overlay(pg.InfiniteLine(event.time, pen=pen, label=label, labelOpts=label_style), layer=2)

    # The frames

    def _is_being_dragged(self) -> bool:
        return any(region.moving or any(edge.moving for edge in region.lines) for region in self.regions.values())

    def _has_two_frames(self, manual: Windows | None) -> bool:
        if all(lane.group in (None, DOWNSTREAM) for lane in self.all_lanes):
            return False
        if self._result and self._result.kind:
            return self._result.kind == "regular"
        return bool(manual and manual["downstream_window"])

    def _frame_places(self, manual: Windows | None) -> dict[str, _FramePlace]:
        """Return where each frame belongs: at its manual window, or else at the window that most of its probes have."""
        if not (self._result or manual):
            return {}
        has_two = self._has_two_frames(manual)

        def frame_of(index: int) -> str:
            return "downstream_window" if has_two and self.lanes[index].group == DOWNSTREAM else "window"

        probe_indices = [index for index, lane in enumerate(self.lanes) if lane.group]
        places = {}
        for key, members in groupby(probe_indices, frame_of):
            indices = list(members)
            window = (manual[key] or manual["window"]) if manual else None
            if not window:
                automatic = [self._window_of(self.lanes[index]) for index in indices]
                automatic = [each for each in automatic if each]
                window = max(automatic, key=automatic.count, default=self.x_range)
            bottom = 1 - (indices[-1] + 1) / len(self.lanes)
            top = 1 - indices[0] / len(self.lanes)
            places[key] = _FramePlace(window, (bottom, top))
        return places

    def _place_frames(self, manual: Windows | None) -> None:
        self._manual_windows = manual
        places = self._frame_places(manual)
        for key in self.regions.keys() - places.keys():
            self.item.removeItem(self.regions.pop(key))
        self._is_placing_frames = True
        for key, place in places.items():
            if key not in self.regions:
                self.regions[key] = self._new_frame(key)
            self.regions[key].setSpan(*place.span)
            self.regions[key].setRegion(place.window)
        self._is_placing_frames = False
        self._send_frames()

    def _send_frames(self) -> None:
        self.frames_changed.emit({key: tuple(region.getRegion()) for key, region in self.regions.items()})

    def move_frame(self, key: str, window: Window) -> bool:
        """Move a frame to these times, as a drag would. Return False if too little of the record is there."""
        record_start, record_end = self._record_time()
        start, end = max(window[0], record_start), min(window[1], record_end)
        if key not in self.regions or not self._is_long_enough((start, end)):
            return False
        self._is_placing_frames = True
        self.regions[key].setRegion((start, end))
        self._is_placing_frames = False
        self._on_frame_moved(key, is_over=True)
        return True

    def _is_long_enough(self, window: Window) -> bool:
        return bool(self._opened and (window[1] - window[0]) * self._opened.record.rate >= _MIN_WINDOW_SAMPLES)

    def _new_frame(self, key: str) -> Any:
        pens: dict[str, Any] = {"pen": pg.mkPen("#e69f00", width=3), "hoverPen": pg.mkPen("#d55e00", width=5)}
        region = pg.LinearRegionItem(brush=_TRANSPARENT, hoverBrush=(230, 159, 0, 30), **pens)
        region.sigRegionChanged.connect(lambda: self._on_frame_moved(key, is_over=False))
        region.sigRegionChangeFinished.connect(lambda: self._on_frame_moved(key, is_over=True))
        self.item.addItem(region, ignoreBounds=True)
        return region

    def _on_frame_moved(self, moved_key: str, *, is_over: bool) -> None:
        """Send the new windows. The upstream window stays automatic while only the downstream frame is moved."""
        if self._is_placing_frames or not self._opened:
            return
        record_start, record_end = self._record_time()
        windows = {}
        for key, region in self.regions.items():
            was_manual = self._manual_windows and self._manual_windows[key]
            if key == moved_key or moved_key == "window" or was_manual:
                start, end = region.getRegion()
                windows[key] = (round(max(start, record_start), 3), round(min(end, record_end), 3))
        self._send_frames()
        if all(map(self._is_long_enough, windows.values())):
            self._last_valid_windows = dict(NO_WINDOWS) | windows
        if self._last_valid_windows:  # A frame that is dragged off the record stays where it last made sense.
            self.dragged.emit(self._last_valid_windows, is_over)
        if is_over:
            self._last_valid_windows = None
