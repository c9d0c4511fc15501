"""What the operator must not miss. Banners have a strip of their own beside the menus, so no control ever moves."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QBoxLayout, QFrame, QMenuBar, QPushButton, QSizePolicy, QWidget

from ...analysis.live.probe_health import BAD, DOUBTFUL
from .theme import FILLS, LIGHT, SIGNS
from .widgets import Label, as_widget, button, row, set_tip
from .wording import for_window

_STRIP_LINES = 2
_MARGIN = 2
# This much room (pixels) is left between the last menu and the strip.
_GAP = 12


class Remedy(NamedTuple):
    """A button on a banner. Pressing it also takes the banner down."""

    text: str
    action: Callable[[], object]


class _Banner(QFrame):
    """One message, with its buttons."""

    def __init__(self, state: str, text: str, buttons: list[QPushButton]) -> None:
        super().__init__()
        self.state = state
        self._label = Label(f"{SIGNS[state]}  {text}", wrap=True)
        set_tip(self._label, text)
        layout = row((self._label, 1), *buttons)
        layout.setContentsMargins(8, 0, 4, 0)
        self.setLayout(layout)
        background, colour = FILLS[state]
        fill = f"_Banner {{background: {background}; border-radius: 4px}} QLabel {{color: {colour}}}"
        self.setStyleSheet(f"{fill} QPushButton {{background: {LIGHT.button}; color: {LIGHT.text}}}")

    def take_room(self, least_height: int, *, whole: bool) -> None:
        """Ask for the room that the `whole` text needs, or else make do with the strip."""
        self.setMinimumHeight(least_height)
        policy = self._label.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        policy.setVerticalPolicy(QSizePolicy.Policy.Preferred if whole else QSizePolicy.Policy.Ignored)
        policy.setHeightForWidth(whole)
        self._label.setSizePolicy(policy)

    def align_text(self) -> bool:
        """Keep the start of the text in sight, and return whether its end is cut off."""
        is_cut = self._label.heightForWidth(self._label.width()) > self._label.height()
        self._label.setAlignment(Qt.AlignmentFlag.AlignTop if is_cut else Qt.AlignmentFlag.AlignVCenter)
        return is_cut


class Banners(QWidget):
    """The banners, in the free part of a menu bar. `texts` has each banner's text by its key.

    The strip shows the newest banner, and beside it the gravest of the others. The button `more` unfolds all of
    them in full, over the top of the window.
    """

    def __init__(self, menus: QMenuBar) -> None:
        super().__init__(menus.window())
        self._menus = menus
        self._banner_height = _STRIP_LINES * self.fontMetrics().lineSpacing() + _MARGIN
        self._banners: dict[str, _Banner] = {}
        self.texts: dict[str, str] = {}
        self._list = row()
        self._list.setSpacing(_MARGIN)
        self.more = button("", self._arrange, "Show every message in full", toggles=True)
        self.more.setFixedWidth(self.fontMetrics().horizontalAdvance("00 more  ▾") + 16)
        layout = row((as_widget(self._list), 1))
        layout.addWidget(self.more, alignment=Qt.AlignmentFlag.AlignTop)
        layout.setContentsMargins(_MARGIN, _MARGIN, _MARGIN, _MARGIN)
        layout.setSizeConstraint(QBoxLayout.SizeConstraint.SetNoConstraint)
        self.setLayout(layout)
        self.setAutoFillBackground(True)
        menus.setNativeMenuBar(False)
        menus.setFixedHeight(self._banner_height + 2 * _MARGIN + 1)
        menus.installEventFilter(self)
        self.hide()

    def post(self, key: str, state: str, text: str, remedy: Remedy | None = None) -> None:
        """Show a banner in place of any other with this key."""
        self._remove(key)
        text = for_window(text)
        dismiss = button("✕", lambda: self.clear(key), "Dismiss")
        dismiss.setFixedWidth(2 * self.fontMetrics().height())
        buttons = [button(remedy.text, lambda: self._apply(key, remedy)), dismiss] if remedy else [dismiss]
        banner = _Banner(state, text, buttons)
        banner.setObjectName(key)
        self._list.addWidget(banner, 1)
        self._banners[key] = banner
        self.texts[key] = text
        self._arrange()

    def _apply(self, key: str, remedy: Remedy) -> None:
        self.clear(key)
        remedy.action()

    def clear(self, key: str) -> None:
        """Take down the banner with this key, if there is one."""
        if key in self._banners:
            self._remove(key)
            self._arrange()

    def _remove(self, key: str) -> None:
        if banner := self._banners.pop(key, None):
            del self.texts[key]
            banner.setObjectName("")
            banner.hide()
            banner.deleteLater()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Show):
            self._arrange()
        return False

    def _arrange(self) -> None:
        """Choose the banners that are in sight, and give them their place."""
        banners = list(self._banners.values())
        if not banners:
            self.more.setChecked(False)
            self.hide()
            return
        is_unfolded = self.more.isChecked()
        *older, newest = banners
        older.sort(key=lambda banner: (banner.state == BAD, banner.state == DOUBTFUL))
        shown = banners if is_unfolded else [*older[-1:], newest]
        for banner in banners:
            banner.take_room(self._banner_height, whole=is_unfolded)
            banner.setVisible(banner in shown)
        directions = QBoxLayout.Direction
        self._list.setDirection(directions.BottomToTop if is_unfolded else directions.LeftToRight)
        self.more.show()
        self._place(is_unfolded)

        cut_count = sum(banner.align_text() for banner in shown)
        hidden_count = len(banners) - len(shown)
        folded_text = f"{hidden_count} more  ▾" if hidden_count else "More  ▾"
        self.more.setText("Less  ▴" if is_unfolded else folded_text)
        self.more.setVisible(bool(is_unfolded or hidden_count or cut_count))

    def _place(self, is_unfolded: bool) -> None:
        layout = self.layout()
        assert layout
        menus = self._menus
        left = max((menus.actionGeometry(menu).right() for menu in menus.actions()), default=0) + _GAP
        width = menus.width() - left
        self.show()
        self.raise_()
        self._list.invalidate()
        layout.invalidate()
        height = menus.height() - 1
        if is_unfolded:  # The lower half of the window, where Stop is, is never covered.
            height = min(max(layout.totalHeightForWidth(width), height), self.window().height() // 2)
        self.setGeometry(left, 0, width, height)
        for each in (layout, self._list, *(banner.layout() for banner in self._banners.values())):
            assert each
            each.activate()
