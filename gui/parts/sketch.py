"""The flume from the side, with its probes and structure."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor

from ...analysis.live.probe_health import BAD
from ...analysis.report.label_spacing import spread_labels
from ...tank import Tank
from ...tank.setup.geometry import flume_extent, obstacle_span, structure_outline
from .plots import Plot

_PATTERNS = {"porous": Qt.BrushStyle.Dense4Pattern, "vegetation": Qt.BrushStyle.Dense3Pattern}


class Sketch(Plot):
    """Heights are stretched."""

    def __init__(self) -> None:
        super().__init__("x from the wavemaker (m)", "z (m)")
        self._tank: Tank | None = None
        self._groups: Mapping[str, str] = {}
        self._states: Mapping[str, str] = {}
        self.setMinimumHeight(95)
        self.box.sigResized.connect(self.restyle)

    def show_tank(self, tank: Tank, groups: Mapping[str, str], states: Mapping[str, str] = {}) -> None:
        """Probes take their group's colour, unless their state is bad."""
        if (tank, groups, states) != (self._tank, self._groups, self._states):
            self._tank, self._groups, self._states = tank, groups, states
            self.restyle()

    def restyle(self) -> None:
        """Draw it all again."""
        self.item.clear()
        if not (tank := self._tank):
            return
        left, right = flume_extent(tank)
        edges = [edge + nudge for edge in obstacle_span(tank) or () for nudge in (-1e-6, 1e-6)]
        x = np.sort(np.r_[np.linspace(left, right, 300), edges])
        bed, theme = -tank.depth_at(x), self.theme
        deepest = float(-bed.min())
        self.item.addItem(pg.PlotCurveItem(x, bed, pen=None, fillLevel=0, brush=theme.water))
        self.item.addItem(pg.PlotCurveItem(x, bed, pen=theme.quiet, fillLevel=-1.1 * deepest, brush=theme.quiet))
        if (
            (structure := tank.structure)
            and structure.kind in ("barrier", "wall", "other")
            and structure_outline(tank) is None
        ):
            front, back = structure.faces
            look = {"pen": theme.quiet, "brush": theme.quiet if structure.draft else (0, 0, 0, 0)}
            bottom = -(structure.draft or deepest)
            self.item.addItem(pg.BarGraphItem(x0=[front], x1=[back], y0=[bottom], y1=[0.15 * deepest], **look))
        if (outline := structure_outline(tank)) is not None:
            kind = structure.kind if structure else ""
            brush = QBrush(
                QColor(theme.series[1] if kind == "vegetation" else theme.quiet),
                _PATTERNS.get(kind, Qt.BrushStyle.SolidPattern),
            )
            closed = np.column_stack([outline, outline[:, 0]])
            self.item.addItem(pg.PlotCurveItem(*closed, pen=theme.quiet, fillLevel="enclosed", brush=brush))
        self._draw_probes(tank, deepest, (left, right))
        self.item.getAxis("left").setTicks([[(0, "0"), (-deepest, f"{-deepest:.3g}")]])
        self.box.setRange(xRange=(left, right), yRange=(-1.1 * deepest, 0.9 * deepest), padding=0.01)

    def _draw_probes(self, tank: Tank, deepest: float, span: tuple[float, float]) -> None:
        """Names of close probes step aside. If there is no room for all, only faulty probes are named."""
        probes, per_pixel = sorted(tank.probes, key=lambda p: p.x), (span[1] - span[0]) / max(self.box.width(), 1)
        bad = [self._states.get(probe.name) == BAD for probe in probes]
        names = [probe.name[:8] + "!" * faulty for probe, faulty in zip(probes, bad, strict=True)]
        widths = per_pixel * np.array([self.fontMetrics().horizontalAdvance(name) + 6 for name in names])
        named = np.array(bad, dtype=bool) | (widths.sum() < 0.9 * (span[1] - span[0]))
        named &= np.cumsum(widths * named) < span[1] - span[0]
        places = iter(spread_labels(np.array([probe.x for probe in probes])[named], widths[named], span))
        for probe, faulty, name, has_name in zip(probes, bad, names, named, strict=True):
            colour = self.theme.of_state(BAD) if faulty else self.theme.of_group(self._groups.get(probe.name))
            tip = -min(0.4 * deepest, 0.8 * float(tank.depth_at(probe.x)))
            self.item.addItem(pg.PlotCurveItem([probe.x] * 2, [tip, 0.1 * deepest], pen=pg.mkPen(colour, width=2)))
            if has_name:
                label, at = pg.TextItem(name, colour, anchor=(0.5, 0.85)), next(places)
                label.setPos(at, 0.25 * deepest)
                self.item.addItem(pg.PlotCurveItem([probe.x, at], [0.1 * deepest, 0.25 * deepest], pen=colour))
                self.item.addItem(label)
