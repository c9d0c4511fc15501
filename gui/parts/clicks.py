"""The guard against double-clicks. Many people double-click everything, and the first click changes what is there.

The second click is dropped if it would press a button, or if it lands on another widget than the first did. So it never
presses the Stop that Record has become, or the Yes of a question that has opened under the pointer. A first click is
never dropped, and neither is a third, so Stop always works. A button with Qt's `autoRepeat` takes every click.

A click beside an open menu or list only closes it. If that click is on Stop, the guard makes it count.
"""

from functools import cache
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, QTimer
from PySide6.QtGui import QMouseEvent, QWindow
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget

_POPUP_MILLISECONDS = 100


class _Click(NamedTuple):
    milliseconds: int
    place: QPointF
    widget: QWidget | None


def _takes_one_click(widget: QObject | None) -> bool:
    return isinstance(widget, QAbstractButton) and not widget.autoRepeat()


def _is_double_click(first: _Click, second: _Click) -> bool:
    """Return whether two clicks are as close in time and place as the user's system asks of a double-click."""
    hints = QApplication.styleHints()
    is_soon = 0 < second.milliseconds - first.milliseconds < hints.mouseDoubleClickInterval()
    return is_soon and (second.place - first.place).manhattanLength() <= hints.startDragDistance()


class DoubleClickGuard(QObject):
    """Filters the mouse events of the windows and the buttons that it is told to `watch`."""

    def __init__(self) -> None:
        super().__init__()
        self._first: _Click | None = None
        self._is_dropping = False
        self._stop_button: QAbstractButton | None = None
        self._popup_timer = QTimer(self, interval=_POPUP_MILLISECONDS)  # Qt has no signal for a popup that opens.
        self._popup_timer.timeout.connect(self._watch_popup)

    def keep_in_reach(self, stop_button: QAbstractButton | None) -> None:
        """Make a click on this button count even while a menu is open. None ends that."""
        self._stop_button = stop_button
        if not stop_button:
            self._popup_timer.stop()
        elif not self._popup_timer.isActive():
            self._popup_timer.start()

    def _watch_popup(self) -> None:
        if popup := QApplication.activePopupWidget():
            self.watch(popup.windowHandle())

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
            self._is_dropping = self._is_second_click(event) or self._press_stop_beside_popup(event)
        return self._is_dropping  # The events that follow a press share its fate.

    def _press_stop_beside_popup(self, press: QMouseEvent) -> bool:
        """Press Stop if the pointer is on it while a popup has taken the mouse, and return whether that was so."""
        stop = self._stop_button
        is_on_stop = stop and QApplication.widgetAt(press.globalPosition().toPoint()) is stop
        if not (stop and is_on_stop and QApplication.activePopupWidget()):
            return False
        stop.click()
        while (popup := QApplication.activePopupWidget()) and popup.close():
            pass
        return True

    def _is_second_click(self, press: QMouseEvent) -> bool:
        """Return whether this press ends a double-click, and would do what the user cannot have meant."""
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
