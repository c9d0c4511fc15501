"""The light and the dark colours. The hues are Okabe and Ito's, and no meaning rests on colour alone."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QGuiApplication, QPalette

from ...analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ...tank.setup.geometry import DOWNSTREAM, OVER, UPSTREAM

IDLE = "idle"
SIGNS = {GOOD: "●", DOUBTFUL: "▲", BAD: "■", IDLE: "○"}
_DISABLED = "#868f97"
# This part of a style sheet outlines an empty tick box, which would not show on the dark theme.
TICK_BOXES = "::indicator:unchecked {border: 1px solid #868f97}"
# This part draws the grid of a table that is typed in, which would not show on the dark theme either.
GRID_LINES = "{gridline-color: #70868f97}"
# Each state has a background, and a colour for the text on it.
FILLS = {
    GOOD: ("#00795a", "white"),
    DOUBTFUL: ("#f0b030", "black"),
    BAD: ("#c24a00", "white"),
    IDLE: ("#68727b", "white"),
}


def fill_style(state: str) -> str:
    """Return the part of a style sheet that fills a widget with the colour of this state."""
    background, text = FILLS[state]
    return f"background: {background}; color: {text}"


def translucent(colour: str, opacity: int) -> QColor:
    """Return the colour with an opacity from 0 to 255."""
    result = QColor(colour)
    result.setAlpha(opacity)
    return result


@dataclass(frozen=True, kw_only=True)
class Theme:
    """A set of colours. `base` is the paper of plots and tables, and each hue can be seen on it."""

    window: str
    base: str
    button: str
    text: str
    quiet: str
    line: str
    water: str
    blue: str
    green: str
    purple: str
    orange: str
    red: str

    @property
    def series(self) -> tuple[str, ...]:
        """The colours for the curves of one plot, in order."""
        return self.blue, self.green, self.purple, self.orange, self.red, self.quiet

    def group_colour(self, group: str | None) -> str:
        """Return the colour of a group of probes, which has the same hue as in the reports."""
        return {UPSTREAM: self.blue, DOWNSTREAM: self.green, OVER: self.purple}.get(group or "", self.quiet)

    def state_colour(self, state: str) -> str:
        """Return the colour for a text or a sign in this state."""
        return {GOOD: self.green, DOUBTFUL: self.orange, BAD: self.red}.get(state, self.quiet)

    def tab_style(self) -> str:
        """Return the style sheet of a row of tabs. The active one is filled and underlined."""
        tab = f"color: {self.quiet}; background: {self.window}; border-bottom: 3px solid {self.line}; padding: 3px 7px"
        active = f"color: {self.text}; background: {self.water}; border-bottom-color: {self.blue}"
        states = f"QTabBar::tab:hover {{color: {self.text}}} QTabBar::tab:disabled {{color: {_DISABLED}}}"
        return f"QTabBar::tab {{{tab}}} QTabBar::tab:selected {{{active}}} {states}"

    def palette(self) -> QPalette:
        """Return the colours for Qt's own widgets."""
        palette = QPalette(QColor(self.button), QColor(self.window))
        roles = QPalette.ColorRole
        text_roles = (roles.WindowText, roles.Text, roles.ButtonText, roles.ToolTipText)
        colours = {
            **dict.fromkeys(text_roles, self.text),
            roles.PlaceholderText: self.quiet,
            roles.Mid: self.line,
            roles.Base: self.base,
            roles.Link: self.blue,
            roles.ToolTipBase: self.base,
            roles.AlternateBase: self.window,
            roles.Highlight: "#0072b2",
            roles.HighlightedText: "white",
        }
        for role, colour in colours.items():
            palette.setColor(role, QColor(colour))
        for role in text_roles:
            palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(_DISABLED))
        return palette


LIGHT = Theme(
    window="#eef1f3",
    base="#ffffff",
    button="#f4f6f7",
    text="#1c2329",
    quiet="#56616a",
    line="#d0d6db",
    water="#dcecf7",
    blue="#0072b2",
    green="#00855f",
    purple="#b5568c",
    orange="#a86f00",
    red="#c24a00",
)
DARK = Theme(
    window="#23292f",
    base="#14181c",
    button="#39424a",
    text="#e8ecef",
    quiet="#a5afb8",
    line="#39424a",
    water="#1b3547",
    blue="#56b4e9",
    green="#2fc79c",
    purple="#e39bc4",
    orange="#f0b030",
    red="#ff8544",
)


def current_theme() -> Theme:
    """Return the theme that the window has now."""
    return DARK if QGuiApplication.palette().base().color() == QColor(DARK.base) else LIGHT
