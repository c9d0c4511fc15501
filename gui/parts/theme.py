"""Light and dark colours. The hues are Okabe and Ito's, and no meaning rests on colour alone."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QGuiApplication, QPalette

from ...analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ...tank.setup.geometry import DOWNSTREAM, OVER, UPSTREAM

IDLE = "idle"
SIGNS = {GOOD: "●", DOUBTFUL: "▲", BAD: "■", IDLE: "○"}
# An empty tick box would not show on the dark theme.
TICK_BOXES = "::indicator:unchecked {border: 1px solid #868f97}"
# Fills, with the colour of the text on each.
FILLS = {
    GOOD: ("#00795a", "white"),
    DOUBTFUL: ("#f0b030", "black"),
    BAD: ("#c24a00", "white"),
    IDLE: ("#68727b", "white"),
}


@dataclass(frozen=True)
class Theme:
    """`series` are blue, green, purple, orange, vermilion and a neutral, each to be seen on `base`."""

    window: str
    base: str
    button: str
    text: str
    quiet: str
    line: str
    water: str
    series: tuple[str, ...]

    def of_group(self, group: str | None) -> str:
        """As in the reports."""
        return self.series[{UPSTREAM: 0, DOWNSTREAM: 1, OVER: 2}.get(group or "", 5)]

    def of_state(self, state: str) -> str:
        """For text and signs."""
        return self.series[{GOOD: 1, DOUBTFUL: 3, BAD: 4}.get(state, 5)]

    def palette(self) -> QPalette:
        """For Qt's own widgets."""
        palette, role = QPalette(QColor(self.button), QColor(self.window)), QPalette.ColorRole
        texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
        colours = dict.fromkeys(texts, self.text) | {role.PlaceholderText: self.quiet, role.Mid: self.line}
        colours |= {role.Base: self.base, role.ToolTipBase: self.base, role.AlternateBase: self.window}
        for each, colour in (colours | {role.Highlight: "#0072b2", role.HighlightedText: "white"}).items():
            palette.setColor(each, QColor(colour))
        for each in texts:
            palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#868f97"))
        return palette


LIGHT = Theme(
    "#eef1f3", "#ffffff", "#f4f6f7", "#1c2329", "#56616a", "#d0d6db", "#dcecf7",
    ("#0072b2", "#00855f", "#b5568c", "#a86f00", "#c24a00", "#56616a"),
)  # fmt: skip
DARK = Theme(
    "#23292f", "#14181c", "#39424a", "#e8ecef", "#a5afb8", "#39424a", "#1b3547",
    ("#56b4e9", "#2fc79c", "#e39bc4", "#f0b030", "#ff8544", "#a5afb8"),
)  # fmt: skip


def theme_now() -> Theme:
    """The one that the window has."""
    return DARK if QGuiApplication.palette().base().color() == QColor(DARK.base) else LIGHT
