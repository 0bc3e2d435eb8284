"""A GPIO line that is active while an alarm sounds, for a buzzer, a lamp or a relay."""

import threading
from contextlib import suppress

from cotside_edge.errors import CotsideError

_RETRY_S = 1.0


class AlarmLine:
    """Driven from a thread of its own, since a line on an I2C or USB expander can stall."""

    def __init__(self, pin: int, *, chip: str | None, active_low: bool) -> None:
        import gpiod
        from gpiod.line import Direction, Value

        from cotside_bridge.spi.header import header_chip

        self._pin, self._values = pin, (Value.INACTIVE, Value.ACTIVE)
        settings = gpiod.LineSettings(
            direction=Direction.OUTPUT, active_low=active_low, output_value=Value.INACTIVE
        )
        try:
            self._request = gpiod.request_lines(
                header_chip(chip), consumer="cotside-alarm", config={pin: settings}
            )
        except (OSError, ValueError, CotsideError) as error:
            raise CotsideError(
                f"the alarm's GPIO line {pin} cannot be had: {str(error).rstrip('.')}. Check "
                "gpio_pin and gpio_chip under [alarms], and that this user is in the group gpio."
            ) from None
        self._changed = threading.Condition()
        self._wanted = self._closing = False
        self.fault: str | None = None
        self._thread = threading.Thread(target=self._work, name="alarm line", daemon=True)
        self._thread.start()

    def set(self, active: bool) -> None:
        """Never waits."""
        with self._changed:
            if active != self._wanted:
                self._wanted = active
                self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(2)

    def _work(self) -> None:
        written = False
        while True:
            with self._changed:
                if not self._closing and (self.fault or written == self._wanted):
                    self._changed.wait(_RETRY_S if self.fault else None)
                if self._closing:
                    break
                written = self._wanted
            try:
                self._request.set_value(self._pin, self._values[written])
                self.fault = None
            except OSError as error:
                self.fault = f"the alarm's GPIO line cannot be set ({error.strerror})"
        with suppress(OSError):
            self._request.set_value(self._pin, self._values[False])
            self._request.release()
