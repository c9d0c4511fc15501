"""What the operator must not miss, across the top of the window, with the button that mends it."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame, QVBoxLayout, QWidget

from .theme import FILLS, SIGNS
from .widgets import Label, button, row
from .wording import for_window

# More than this would push the traces off a small screen, so the oldest wait their turn.
MOST_SHOWN = 3


class Banners(QWidget):
    """One for each key."""

    def __init__(self) -> None:
        super().__init__()
        self._layout, self._frames = QVBoxLayout(self), dict[str, QFrame]()
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(2)
        self.texts: dict[str, str] = {}
        self.hide()

    def post(self, key: str, state: str, text: str, remedy: tuple[str, Callable[[], object]] | None = None) -> None:
        """Show it in place of any with this key. `remedy` is a button's words and action."""
        self.clear(key)
        frame = self._frames[key] = QFrame()
        frame.setObjectName(key)
        frame.setStyleSheet(".QFrame {{background: {}; border-radius: 4px}} QLabel {{color: {}}}".format(*FILLS[state]))
        buttons = [button(remedy[0], lambda: (self.clear(key), remedy[1]()))] if remedy else []
        label = Label(f"{SIGNS[state]}  {(text := for_window(text))}", 1.15, wrap=True)
        layout = row((label, 1), *buttons, button("Dismiss", lambda: self.clear(key)))
        layout.setContentsMargins(10, 4, 6, 4)
        frame.setLayout(layout)
        self._layout.addWidget(frame)
        self.texts[key] = text
        self._show_latest()

    def clear(self, key: str) -> None:
        """Take it down, if it is up."""
        if frame := self._frames.pop(key, None):
            del self.texts[key]
            frame.setObjectName("")
            frame.hide()
            frame.deleteLater()
            self._show_latest()

    def _show_latest(self) -> None:
        for age, frame in enumerate(reversed(self._frames.values())):
            frame.setVisible(age < MOST_SHOWN)
        self.setVisible(bool(self._frames))
