"""Work that is repeated in the background."""

import logging
import os
import threading
import weakref
from collections.abc import Callable

log = logging.getLogger("bundid_gate")


class Repeater:
    """Calls a method again and again on a thread; the method returns the seconds to wait.

    Threads do not survive a fork (gunicorn's --preload), so each process starts its own, on
    first use. The thread ends when the method's object is gone.
    """

    def __init__(self, method: Callable[[], float], first_wait: float) -> None:
        self._method = weakref.WeakMethod(method)
        self._first_wait = first_wait
        self._stopped = threading.Event()
        self._starting = threading.Lock()
        self.running = False
        _repeaters.add(self)

    def start(self) -> None:
        with self._starting:
            if not self.running:
                self.running = True
                threading.Thread(target=self._repeat, name="bundid-gate", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _repeat(self) -> None:
        wait = self._first_wait
        while not self._stopped.wait(wait) and (method := self._method()):
            try:
                wait = method()
            except Exception:
                log.exception("background work failed")
            del method


_repeaters: weakref.WeakSet[Repeater] = weakref.WeakSet()


def _forget_threads() -> None:
    for repeater in _repeaters:
        repeater.running = False


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)
