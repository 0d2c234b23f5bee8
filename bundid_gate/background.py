"""Work that is repeated in the background."""

import logging
import os
import threading
import weakref
from collections.abc import Callable
from typing import Protocol

log = logging.getLogger("bundid_gate")

_PAUSE_AFTER_FAULT_SECONDS = 0.5
_STOP_SECONDS = 1


class _Forkable(Protocol):
    def forget_threads(self) -> None: ...


_forkable: weakref.WeakSet[_Forkable] = weakref.WeakSet()


def renew_after_fork(owner: _Forkable) -> None:
    """No thread survives a fork (gunicorn's --preload), and a lock that one held stays shut."""
    _forkable.add(owner)


def _renew() -> None:
    for owner in _forkable:
        owner.forget_threads()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew)


class Repeater:
    """Calls a method again and again on a thread; the method returns the seconds to wait.

    Each process starts a thread of its own. The thread ends when the method's object is gone.
    """

    def __init__(self, method: Callable[[], float], first_wait: float) -> None:
        self._method = weakref.WeakMethod(method)
        self._first_wait = first_wait
        self.forget_threads()
        renew_after_fork(self)

    def forget_threads(self) -> None:
        self._stopped = threading.Event()
        self._starting = threading.Lock()
        self._thread = threading.Thread(target=self._repeat, name="bundid-gate", daemon=True)
        self.running = False

    def start(self) -> None:
        with self._starting:
            if not self.running:
                self._thread.start()
                self.running = True

    def stop(self) -> None:
        """Waits briefly for work under way, so that what it uses can be closed."""
        self._stopped.set()
        if self.running:
            self._thread.join(_STOP_SECONDS)

    def _repeat(self) -> None:
        wait = self._first_wait
        while not self._stopped.wait(wait) and (method := self._method()):
            try:
                wait = method()
            except Exception:
                log.exception("background work failed")
                wait = max(wait, _PAUSE_AFTER_FAULT_SECONDS)
            del method
