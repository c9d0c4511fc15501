"""Supervising a driver while it plays a signal, until the paddle is known to be at rest, or known not to be."""

import logging
import threading
from collections.abc import Iterable

from ...plumbing import InputError, Notice
from ..drivers.interface import OUTPUT_FAILED, DeviceError, Driver, Player, faulty_driver_error, not_at_rest_notice
from ..setup.model import Tank
from ..wavemaker.playback.position_lock import PositionLock, check_parked
from ..wavemaker.signal import Signal

# On closing, a log that is held up is waited for this long (s).
_LOG_TIMEOUT_SECONDS = 2.0


class PaddleOutput:
    """Loads a signal into a driver that has not started yet, and holds the position lock while it plays.

    Once it is made, only `close` waits for a disk or a log. `failure` says what went wrong with the output, if
    anything did.
    """

    def __init__(self, driver: Driver, signal: Signal, tank: Tank) -> None:
        if not isinstance(driver, Player):
            raise InputError(
                f"The driver {tank.device.driver} has no output. "
                "Load the signal into the wavemaker's controller, and record without playing it."
            )
        check_parked(tank)
        driver.load(signal)
        self._player = driver
        self._tank = tank
        self._driver_failed = False
        self._may_be_off_rest = False
        self.failure: Notice | None = None
        self._log_threads: list[threading.Thread] = []
        self._lock = PositionLock(tank, signal.source, getattr(driver, "live_position", None))

    @property
    def playing(self) -> bool:
        """Whether the signal is still going out."""
        return not self._driver_failed and self._player.playing

    def update(self, notices: Iterable[Notice]) -> bool:
        """Take in the driver's latest warnings, and return whether they say that the output has failed.

        If the signal is over, this also ends the position lock.
        """
        failures = [notice for notice in notices if notice.code == OUTPUT_FAILED]
        for notice in failures:
            earlier = f"{self.failure.message} " if self.failure else ""
            self.failure = Notice(OUTPUT_FAILED, earlier + notice.message)
            self._may_be_off_rest = True
            self._log_in_background(notice.message)
        if not self.playing:
            self._lock.end(at_rest=not self._may_be_off_rest)
        return bool(failures)

    def _log_in_background(self, message: str) -> None:
        """Log an error now, because the people at the tank must hear of it before the run is over."""
        thread = threading.Thread(target=logging.getLogger("wavetank").error, args=("%s", message), daemon=True)
        self._log_threads.append(thread)
        thread.start()

    def bring_to_rest(self) -> Notice | None:
        """Have the driver lead the paddle to rest. Return its report, or None if it was no longer playing."""
        try:
            notice = None if self._driver_failed else self._player.bring_to_rest()
        except Exception as error:
            # Such a driver would claim to be playing for ever, and the run would wait for it.
            self._driver_failed = True
            if isinstance(error, DeviceError):
                notice = not_at_rest_notice(error)
            else:
                notice = not_at_rest_notice(faulty_driver_error(self._tank, f"failed with {error!r}"))
        if notice:
            # This report replaces any earlier failure. If it is a failure itself, `update` sets the flag again.
            self._may_be_off_rest = False
        self.update([notice] if notice else [])
        return notice

    def close(self) -> None:
        """Bring the paddle to rest, and wait for the lock and the log. Call this before the driver is closed."""
        self.bring_to_rest()
        self._lock.end(at_rest=False)  # This has no effect if the lock has already been ended.
        self._lock.wait()
        for thread in self._log_threads:
            thread.join(_LOG_TIMEOUT_SECONDS)
