"""A whole record's traces, with the windows to drag."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtGui import QColor

from ...analysis import Result
from ...analysis.probes.groups import display_groups
from ...analysis.probes.traces import Trace
from ...analysis.user_windows import NO_WINDOWS, Windows
from ...tank.records.run_log import MARK
from ...tank.setup.geometry import DOWNSTREAM
from ..parts.lanes import Lane, Lanes
from .controller import Opened
from .faults import FaultMarks

# More waves than this in sight are too close together to mark.
MOST_WAVES_MARKED = 150
_FEWEST_SAMPLES = 16


class ReviewTraces(Lanes):
    """A regular run has one window for the probes behind, and one for the others. Any other run has one for all."""

    dragged = Signal(object, bool)  # the windows, and whether the drag is over

    def __init__(self) -> None:
        super().__init__()
        self._opened: Opened | None = None
        self._result: Result | None = None
        self.regions: dict[str, Any] = {}
        self._shapes: list[Any] = []
        self.faults = FaultMarks(self)
        self._predicted: Mapping[str, Trace] = {}
        self.all_lanes: list[Lane] = []
        self._placing = False
        self._by_hand: Windows | None = None
        self._valid: Windows | None = None
        self.box.sigXRangeChanged.connect(self.redraw)
        self.box.sigResized.connect(self.redraw)

    def show_record(self, opened: Opened) -> None:
        """Probes by group and x, then the other channels. The view stays if it is the same file."""
        same, self._opened, self._result = self._opened and self._opened.path == opened.path, opened, None
        record, groups = opened.overview.record, display_groups(opened.tank)
        places = {probe.name: (groups[probe.name] == DOWNSTREAM, probe.x) for probe in opened.tank.probes}
        lanes = []
        for row, c in enumerate(record.channels):
            if record.meter and " cell " in c.name and not c.name.endswith(f" cell {len(record.meter.ranges) // 2}"):
                continue  # of a profiler's many cells, the middle one of each beam will do
            unit, factor = ("mm", 1000.0) if c.name in groups and c.unit == "m" else (c.unit or "", 1.0)
            lanes.append(Lane(row, c.name or f"column {c.column}", unit, groups.get(c.name), factor))
        self.all_lanes = sorted(lanes, key=lambda lane: places.get(lane.name, (2, 0)))
        self.set_lanes(self.all_lanes)
        start, end = record.start, record.start + max(record.samples, 20) / record.rate
        self.box.setLimits(xMin=start, xMax=end, minXRange=10 / record.rate)
        if not same:
            self.show_all()
        self.show_result(None, None, {})

    def show_lanes(self, lanes: list[Lane]) -> None:
        """Only these, as the user has scaled them."""
        self.set_lanes(lanes)
        self._shade()
        self.redraw()
        self._frame(self._by_hand)

    def show_all(self) -> None:
        """Zoom out to the whole record."""
        if self._opened:
            self.box.setXRange(*self.box.state["limits"]["xLimits"], padding=0)

    def redraw(self) -> None:
        """What is in sight."""
        if not self._opened:
            return
        (start, end), marks = self.box.viewRange()[0], {}
        record = self._opened.overview.record
        for lane in (lane for lane in self.lanes if self._result and lane.name in self._result.probes):
            waves = self._result.probes[lane.name].wave_table  # type: ignore[union-attr]
            seen = [times[(times > start) & (times < end)] for times in (waves.crest_time, waves.trough_time)]
            if seen[0].size <= MOST_WAVES_MARKED:
                at = (np.rint((times - record.start) * record.rate).astype(int) for times in seen)
                levels = (record.values[lane.row, np.clip(n, 0, record.samples - 1)] for n in at)
                marks[lane.name] = tuple(np.array(pair) for pair in zip(seen, levels, strict=True))
        self.mark(marks)
        self.draw(*self._opened.overview.points(start, end, self.pixels))
        self.faults.redraw()

    def show_result(self, result: Result | None, by_hand: Windows | None, predicted: Mapping[str, Trace]) -> None:
        """Shade each probe's window and faults. The frames to drag stay as they are while a hand is on one."""
        if result is not self._result or not result:
            self._result = result
            self._predicted = predicted
            self._shade()
            self.redraw()
        if not any(region.moving or any(line.moving for line in region.lines) for region in self.regions.values()):
            self._frame(by_hand)

    def restyle(self) -> None:
        """The shading too."""
        super().restyle()
        self._shade()
        self.faults.redraw()

    def _shade(self) -> None:
        while self._shapes:
            self.item.removeItem(self._shapes.pop())
        probes = self._result.probes if self._result else {}
        self.faults.show(probes, self._predicted)
        fill = QColor(self.theme.series[3])
        spans = [
            (*w, -n) for n, lane in enumerate(self.lanes) if lane.name in probes and (w := probes[lane.name].window)
        ]
        fill.setAlpha(60)
        if spans:
            starts, ends, middles = np.transpose(spans)
            bars = pg.BarGraphItem(x0=starts, x1=ends, y0=middles - 0.5, height=1, brush=fill, pen=(0, 0, 0, 0))
            self._shapes.append(bars)
        log = self._opened and self._opened.record.run
        for event in (event for event in (log.events if log else ()) if event.code == MARK):
            words = event.text[:40].replace("{", "{{").replace("}", "}}")  # pyqtgraph formats a label
            look = {"position": 0.97, "color": self.theme.text, "fill": self.theme.base}
            pen = pg.mkPen(self.theme.quiet, dash=[4, 4])
            self._shapes.append(pg.InfiniteLine(event.time, pen=pen, label=words, labelOpts=look))
        for shape in self._shapes:
            shape.setZValue(-2 if isinstance(shape, pg.BarGraphItem) else 2)
            self.item.addItem(shape, ignoreBounds=True)

    def _frame(self, by_hand: Windows | None) -> None:
        result, count, wanted = self._result, len(self.lanes), {}
        two = result.kind == "regular" if result and result.kind else bool(by_hand and by_hand["downstream_window"])
        self._by_hand = by_hand
        probes = [(n, lane) for n, lane in enumerate(self.lanes) if lane.group]
        two = two and any(lane.group not in (None, DOWNSTREAM) for lane in self.all_lanes)
        for behind, together in groupby(probes, lambda pair: two and pair[1].group == DOWNSTREAM):
            key, members = "downstream_window" if behind else "window", list(together)
            found = [w for _, lane in members if result and (w := result.probes[lane.name].window)]
            chosen = by_hand and (by_hand[key] or by_hand["window"])
            window = chosen or (found and max(found, key=found.count)) or self.box.viewRange()[0]
            wanted[key] = window, (1 - (members[-1][0] + 1) / count, 1 - members[0][0] / count)
        for key in set(self.regions) - set(wanted if result or by_hand else ()):
            self.item.removeItem(self.regions.pop(key))
        self._placing = True
        for key, (window, span) in wanted.items() if result or by_hand else ():
            region = self.regions.get(key) or self._new_region(key)
            region.setSpan(*span)
            region.setRegion(window)
        self._placing = False

    def _new_region(self, key: str) -> Any:
        pens: dict[str, Any] = {"pen": pg.mkPen("#e69f00", width=3), "hoverPen": pg.mkPen("#d55e00", width=5)}
        region = self.regions[key] = pg.LinearRegionItem(brush=(0, 0, 0, 0), hoverBrush=(230, 159, 0, 30), **pens)
        region.sigRegionChanged.connect(lambda: self._moved(key, over=False))
        region.sigRegionChangeFinished.connect(lambda: self._moved(key, over=True))
        self.item.addItem(region, ignoreBounds=True)
        return region

    def _moved(self, key: str, *, over: bool) -> None:
        """The windows in front stay automatic while only the one behind is moved."""
        if self._placing or not self._opened:
            return
        (first, last), windows = self.box.state["limits"]["xLimits"], {}
        for own, region in self.regions.items():
            start, end = region.getRegion()
            if own == key or key == "window" or (self._by_hand and self._by_hand[own]):
                windows[own] = round(max(start, first), 3), round(min(end, last), 3)
        if all((end - start) * self._opened.record.rate >= _FEWEST_SAMPLES for start, end in windows.values()):
            self._valid = dict(NO_WINDOWS) | windows
        if self._valid:  # a frame that is dragged off the record, or to nothing, stays where it last made sense
            self.dragged.emit(self._valid, over)
        if over:
            self._valid = None
