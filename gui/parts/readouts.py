"""What the operator reads: the headline values in large type, the warnings that go with them, and the banners."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QVBoxLayout, QWidget

from ...analysis.live.probe_health import DOUBTFUL
from ...analysis.report.tables.summary import Headline, headlines
from .theme import FILLS, SIGNS
from .widgets import Label, button, column, row, set_tip
from .wording import for_window

# More banners than this would push the traces off a small screen, so the oldest wait until there is room.
MAX_BANNERS_SHOWN = 3


class _Tile(QFrame):
    """One headline value, with its name above it and its uncertainty below it."""

    def __init__(self, size: float) -> None:
        super().__init__()
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self._name = Label(size=1.1, quiet=True, shorten=True)
        self._value = Label(size=size, bold=True, shorten=True)
        self._detail = Label(size=1.1, shorten=True)
        layout = column(self._name, self._value, self._detail)
        layout.setContentsMargins(10, 3, 4, 3)
        layout.setSpacing(0)
        self.setLayout(layout)

    def show_headline(self, line: Headline) -> None:
        self._name.setText(f"{line.label}, {line.unit}" if line.unit else line.label)
        self._value.setText(line.value or "–")
        self._detail.setText(f"± {line.u95}   {line.theory}" if line.value else line.instead)
        set_tip(self, for_window(line.about))


class Tiles(QWidget):
    """The headline values side by side. Each has its method, or the reason why it is missing, as a tip."""

    def __init__(self, size: float) -> None:
        super().__init__()
        blanks = headlines(None)
        self._tiles = [_Tile(size) for _ in blanks]
        self.setLayout(row(*[(tile, 1) for tile in self._tiles]))
        self.show_headlines(blanks)

    def show_headlines(self, lines: Sequence[Headline]) -> None:
        """Show these values. `lines` then has them by their labels."""
        self.lines = {line.label: line for line in lines}
        for tile, line in zip(self._tiles, lines, strict=True):
            tile.show_headline(line)


class WarningsBox(QPlainTextEdit):
    """A box that shows every warning in full."""

    def __init__(self) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setPlaceholderText("No warnings.")

    def show_messages(self, messages: Iterable[str], state: str = DOUBTFUL) -> None:
        """Show each message after the sign of this state. The box stays scrolled to where the reader is."""
        position = self.verticalScrollBar().value()
        self.setPlainText("\n".join(f"{SIGNS[state]} {for_window(message)}" for message in messages))
        self.verticalScrollBar().setValue(position)


class Remedy(NamedTuple):
    """A button on a banner. Pressing it also takes the banner down."""

    text: str
    action: Callable[[], object]


class Banners(QWidget):
    """What the operator must not miss, across the top of the window. `texts` has each banner's text by its key."""

    def __init__(self) -> None:
        super().__init__()
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(2)
        self._frames: dict[str, QFrame] = {}
        self.texts: dict[str, str] = {}
        self.hide()

    def post(self, key: str, state: str, text: str, remedy: Remedy | None = None) -> None:
        """Show a banner in place of any other with this key."""
        self.clear(key)
        text = for_window(text)
        layout = row((Label(f"{SIGNS[state]}  {text}", 1.15, wrap=True), 1))
        layout.setContentsMargins(10, 4, 6, 4)
        if remedy:
            layout.addWidget(button(remedy.text, lambda: self._apply(key, remedy)))
        layout.addWidget(button("Dismiss", lambda: self.clear(key)))
        frame = QFrame()
        frame.setObjectName(key)
        background, colour = FILLS[state]
        frame.setStyleSheet(f".QFrame {{background: {background}; border-radius: 4px}} QLabel {{color: {colour}}}")
        frame.setLayout(layout)
        self._layout.addWidget(frame)
        self._frames[key] = frame
        self.texts[key] = text
        self._show_latest()

    def _apply(self, key: str, remedy: Remedy) -> None:
        self.clear(key)
        remedy.action()

    def clear(self, key: str) -> None:
        """Take down the banner with this key, if there is one."""
        if frame := self._frames.pop(key, None):
            del self.texts[key]
            frame.setObjectName("")
            frame.hide()
            frame.deleteLater()
            self._show_latest()

    def _show_latest(self) -> None:
        for age, frame in enumerate(reversed(self._frames.values())):
            frame.setVisible(age < MAX_BANNERS_SHOWN)
        self.setVisible(bool(self._frames))
