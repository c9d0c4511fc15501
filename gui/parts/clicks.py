"""The guard against double-clicks. Many people double-click everything, and the first click changes what is there.

The second click is dropped if it would press a button, or if it lands on another widget than the first did. So it never
presses the Stop that Record has become, or the Yes of a question that has opened under the pointer. A first click is
never dropped, and neither is a third, so Stop always works. A button with Qt's `autoRepeat` takes every click.
"""

from functools import cache
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QWindow
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget


class _Click(NamedTuple):
    milliseconds: int
    place: QPointF
    widget: QWidget | None


def _takes_one_click(widget: QObject | None) -> bool:
    return isinstance(widget, QAbstractButton) and not widget.autoRepeat()


def _is_double_click(first: _Click, second: _Click) -> bool:
    """Return whether two clicks are as close in time and place as the user's system asks of a double-click."""
    hints = QApplication.styleHints()
    is_soon = 0 <= second.milliseconds - first.milliseconds < hints.mouseDoubleClickInterval()
    return is_soon and (second.place - first.place).manhattanLength() <= hints.startDragDistance()


class DoubleClickGuard(QObject):
    """Filters the mouse events of the windows and the buttons that it is told to `watch`."""

    def __init__(self) -> None:
        super().__init__()
        self._first: _Click | None = None
        self._is_dropping = False

    def watch(self, watched: QWindow | QAbstractButton | None) -> None:
        """Guard this window or this button. To do so twice does no harm."""
        if watched:
            watched.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if not isinstance(event, QMouseEvent) or event.button() != Qt.MouseButton.LeftButton:
            return False
        if not isinstance(watched, QWindow):
            return event.type() == QEvent.Type.MouseButtonDblClick and _takes_one_click(watched)
        if event.type() == QEvent.Type.MouseButtonPress:
            self._is_dropping = self._should_drop(event)
        return self._is_dropping  # The events that follow a press share its fate.

    def _should_drop(self, press: QMouseEvent) -> bool:
        place = press.globalPosition()
        click = _Click(press.timestamp(), place, QApplication.widgetAt(place.toPoint()))
        first = self._first
        if not (first and _is_double_click(first, click)):
            self._first = click
            return False
        self._first = None
        return click.widget is not first.widget or _takes_one_click(click.widget)


@cache
def double_click_guard() -> DoubleClickGuard:
    """Return the one guard, which watches every window from the moment that it has the focus."""
    guard = DoubleClickGuard()
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    app.focusWindowChanged.connect(guard.watch)
    return guard
