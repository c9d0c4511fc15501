"""A signal in a driver's hands: from its mark on the disk until the paddle is known to be at rest, or not to be."""

import logging
import threading
from collections.abc import Iterable

from ...plumbing import InputError, Notice
from ..drivers.interface import OUTPUT_FAILED, DeviceError, Driver, Player, broken, not_led_back
from ..setup.model import Tank
from ..wavemaker.playback.position_lock import Mark, check_parked
from ..wavemaker.signal import Signal

# How long (s) a log that is held up is waited for in the end.
_LOG_SECONDS = 2.0


class PaddleOutput:
    """Made before the driver starts. Only `close` waits for a disk or a log."""

    def __init__(self, driver: Driver, signal: Signal, tank: Tank) -> None:
        if not isinstance(driver, Player):
            raise InputError(
                f"The driver {tank.device.driver} has no output. "
                "Load the signal into the wavemaker's controller, and record without playing it."
            )
        check_parked(tank)
        driver.load(signal)
        self._player, self._tank, self._given_up, self._astray = driver, tank, False, False
        self.failure: Notice | None = None
        self._logs: list[threading.Thread] = []
        self._mark = Mark(tank, signal.source, getattr(driver, "where", None))

    @property
    def playing(self) -> bool:
        """Whether the signal is still going out."""
        return not self._given_up and self._player.playing

    def heed(self, notices: Iterable[Notice]) -> bool:
        """Take in what came with a block, and say whether the output has failed."""
        failures = [notice for notice in notices if notice.code == OUTPUT_FAILED]
        for notice in failures:
            earlier = f"{self.failure.message} " if self.failure else ""
            self.failure, self._astray = Notice(OUTPUT_FAILED, earlier + notice.message), True
            # Someone at the tank must hear of it at once, and not when the run is over.
            log = logging.getLogger("wavetank").error
            self._logs.append(threading.Thread(target=log, args=("%s", notice.message), daemon=True))
            self._logs[-1].start()
        if not self.playing:
            self._mark.end(at_rest=not self._astray)
        return bool(failures)

    def bring_to_rest(self) -> Notice | None:
        """What there is to say, if it was still playing."""
        try:
            notice = None if self._given_up else self._player.bring_to_rest()
        except Exception as error:  # it would claim to be playing for ever, and the run would wait for it
            self._given_up = True
            notice = not_led_back(
                error if isinstance(error, DeviceError) else broken(self._tank, f"failed with {error!r}")
            )
        self._astray &= not notice
        self.heed([notice] if notice else [])
        return notice

    def close(self) -> None:
        """Before the driver is closed."""
        self.bring_to_rest()
        self._mark.end(at_rest=False)
        self._mark.wait()
        for log in self._logs:
            log.join(_LOG_SECONDS)
