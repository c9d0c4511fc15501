"""A sketch of the flume from the side, with its probes and its structure."""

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
# These heights are shares of the greatest depth.
_PROBE_TOP = 0.1
_LABEL_HEIGHT = 0.25
_GROUND_DEPTH = 1.1


class FlumeSketch(Plot):
    """The sketch. Its heights are stretched to fill the plot."""

    def __init__(self) -> None:
        super().__init__("x from the wavemaker (m)", "z (m)")
        self._tank: Tank | None = None
        self._groups: Mapping[str, str] = {}
        self._states: Mapping[str, str] = {}
        self.setMinimumHeight(95)
        self.box.sigResized.connect(self.restyle)

    def show_tank(self, tank: Tank, groups: Mapping[str, str], states: Mapping[str, str] = {}) -> None:
        """Draw this tank. Each probe has its group's colour, unless its state is bad."""
        if (tank, groups, states) != (self._tank, self._groups, self._states):
            self._tank = tank
            self._groups = groups
            self._states = states
            self.restyle()

    def restyle(self) -> None:
        """Draw the whole sketch again."""
        self.item.clear()
        tank = self._tank
        if not (tank and tank.has_depth):
            return
        extent = flume_extent(tank)
        max_depth = self._draw_water(tank, extent)
        self._draw_structure(tank, max_depth)
        self._draw_probes(tank, max_depth, extent)
        self.item.getAxis("left").setTicks([[(0, "0"), (-max_depth, f"{-max_depth:.3g}")]])
        self.box.setRange(xRange=extent, yRange=(-_GROUND_DEPTH * max_depth, 0.9 * max_depth), padding=0.01)

    def _draw_water(self, tank: Tank, extent: tuple[float, float]) -> float:
        """Draw the water and the bed, and return the greatest depth (m)."""
        edges = np.array(obstacle_span(tank) or ())
        # A point on each side of an obstacle's face keeps that face upright.
        x = np.sort(np.concatenate([np.linspace(*extent, 300), edges - 1e-6, edges + 1e-6]))
        bed = -tank.depth_at(x)
        max_depth = float(-bed.min())
        ground = self.theme.quiet
        self.item.addItem(pg.PlotCurveItem(x, bed, pen=None, fillLevel=0, brush=self.theme.water))
        self.item.addItem(pg.PlotCurveItem(x, bed, pen=ground, fillLevel=-_GROUND_DEPTH * max_depth, brush=ground))
        return max_depth

    def _draw_structure(self, tank: Tank, max_depth: float) -> None:
        """Draw a structure that is not a part of the bed: by its outline if it has one, and else as a box."""
        structure = tank.structure
        grey = self.theme.quiet
        outline = structure_outline(tank)
        if outline is not None:
            kind = structure.kind if structure else ""
            colour = self.theme.green if kind == "vegetation" else grey
            brush = QBrush(QColor(colour), _PATTERNS.get(kind, Qt.BrushStyle.SolidPattern))
            x, z = np.column_stack([outline, outline[:, 0]])
            self.item.addItem(pg.PlotCurveItem(x, z, pen=grey, fillLevel="enclosed", brush=brush))
        elif structure and structure.kind in ("barrier", "wall", "other"):
            front, back = structure.faces
            bottom = -(structure.draft or max_depth)
            fill = grey if structure.draft else (0, 0, 0, 0)
            box = pg.BarGraphItem(x0=[front], x1=[back], y0=[bottom], y1=[0.15 * max_depth], pen=grey, brush=fill)
            self.item.addItem(box)

    def _draw_probes(self, tank: Tank, max_depth: float, extent: tuple[float, float]) -> None:
        """Draw the probes. The names of close probes step aside; with no room for all, only faulty ones are named."""
        probes = sorted(tank.probes, key=lambda probe: probe.x)
        is_faulty = np.array([self._states.get(probe.name) == BAD for probe in probes], dtype=bool)
        names = [probe.name[:8] + ("!" if faulty else "") for probe, faulty in zip(probes, is_faulty, strict=True)]

        length = extent[1] - extent[0]
        metres_per_pixel = length / max(self.box.width(), 1)
        widths = metres_per_pixel * np.array([self.fontMetrics().horizontalAdvance(name) + 6 for name in names])
        has_room_for_all = widths.sum() < 0.9 * length
        is_named = is_faulty | has_room_for_all
        is_named &= np.cumsum(np.where(is_named, widths, 0)) < length
        positions = np.array([probe.x for probe in probes])
        label_positions = iter(spread_labels(positions[is_named], widths[is_named], extent))

        top = _PROBE_TOP * max_depth
        label_height = _LABEL_HEIGHT * max_depth
        for index, probe in enumerate(probes):
            colour = self.theme.red if is_faulty[index] else self.theme.group_colour(self._groups.get(probe.name))
            tip = -min(0.4 * max_depth, 0.8 * float(tank.depth_at(probe.x)))
            self.item.addItem(pg.PlotCurveItem([probe.x, probe.x], [tip, top], pen=pg.mkPen(colour, width=2)))
            if is_named[index]:
                label_x = next(label_positions)
                label = pg.TextItem(names[index], colour, anchor=(0.5, 0.85))
                label.setPos(label_x, label_height)
                self.item.addItem(pg.PlotCurveItem([probe.x, label_x], [top, label_height], pen=colour))
                self.item.addItem(label)
