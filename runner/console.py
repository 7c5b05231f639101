"""Ctrl-C and SIGTERM both stop a study in good order."""

import signal

_STOPPING = (signal.SIGINT, signal.SIGTERM)


class StopSignals:
    """Turns the first signal into a `KeyboardInterrupt`."""

    received: int = signal.SIGINT

    def listen(self) -> None:
        for number in _STOPPING:
            signal.signal(number, self._stop)

    def ignore(self) -> None:
        for number in _STOPPING:
            signal.signal(number, signal.SIG_IGN)

    def _stop(self, number: int, _: object) -> None:
        self.ignore()  # so that saving is not cut short
        self.received = number
        raise KeyboardInterrupt
