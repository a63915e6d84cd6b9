"""Turn the signals that end a process into a flag, so that it can finish what it must."""

import signal


class StopSignal:
    """True once SIGINT, SIGTERM or SIGHUP has come."""

    def __init__(self) -> None:
        self.number = 0
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._catch)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Respect nohup.
            signal.signal(signal.SIGHUP, self._catch)

    def __bool__(self) -> bool:
        return bool(self.number)

    def _catch(self, number: int, _: object) -> None:
        self.number = number
