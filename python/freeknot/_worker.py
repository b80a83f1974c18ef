"""Calls that call back. They get a thread of their own, since Python runs signal handlers on the
main thread at any point, and ctypes would swallow what one raised within a callback."""

from __future__ import annotations

import contextlib
import logging
import os
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from ._library import Handle, TextCallback, WaitCallback, decode, library
from ._progress import is_watched

Item = TypeVar("Item")
log = logging.getLogger("freeknot")

TICK_SECONDS = 0.2  # between two looks at the progress
# A thread waits so long for another call, since starting one costs as much as a small fit.
IDLE_SECONDS = 0.25

Inbox = queue.SimpleQueue[tuple[Callable[[], None], threading.Event]]
idle: list[Inbox] = []  # whoever takes one out has its thread
os.register_at_fork(after_in_child=idle.clear)


def serve(inbox: Inbox) -> None:
    while True:
        try:
            work, ended = inbox.get(timeout=IDLE_SECONDS)
        except queue.Empty:
            with contextlib.suppress(ValueError):
                idle.remove(inbox)
                return
            continue

        work()
        del work  # and with it the job
        idle.append(inbox)
        ended.set()


def find_thread() -> Inbox:
    with contextlib.suppress(IndexError):
        return idle.pop()
    inbox: Inbox = queue.SimpleQueue()
    threading.Thread(target=serve, args=[inbox], name="freeknot", daemon=True).start()
    return inbox


class Worker:
    """Carries out one call, and raises the first exception that it or its callbacks met."""

    def __init__(
        self, cancel: Callable[[], None] = lambda: None, is_held: Callable[[], bool] = lambda: False
    ) -> None:
        """`is_held` tells whether the call is within a function of the user's."""
        self.cancel = cancel
        self.is_held = is_held
        self.failures: list[BaseException] = []

    def guard(self, function: Callable[..., object]) -> Callable[..., None]:
        """A callback that keeps an exception for later. It drops the last argument, the context."""

        def guarded(*arguments: Any) -> None:
            try:
                if not self.failures:
                    function(*arguments[:-1])
            except BaseException as failure:
                self.failures.append(failure)
                self.cancel()

        return guarded

    def run(self, call: Callable[[], object], tick: Callable[[], None] = lambda: None) -> None:
        """`call` must keep alive all that it uses, as an interrupt does not wait for a slow
        function of the user's, and a second one for nothing."""
        ended = threading.Event()

        def work() -> None:
            try:
                call()
            except BaseException as failure:
                self.failures.append(failure)

        started = False
        try:
            find_thread().put((work, ended))
            started = True
            while not ended.wait(TICK_SECONDS):
                tick()
        except BaseException:
            self.failures.append(InterruptedError())  # so that no further callback starts
            self.cancel()
            while started and not ended.wait(TICK_SECONDS) and not self.is_held():
                pass
            raise

        if self.failures:
            raise self.failures[0]

    def read(self, call: Callable[[], object]) -> None:
        """Runs a call that may have to wait for a locked store."""

        def announce(notice: bytes | None) -> None:
            if notice:
                log.info("%s", decode(notice))
                if is_watched():
                    print(f"freeknot: {decode(notice)}", file=sys.stderr)

        def wait(*arguments: Any) -> bool:
            self.guard(announce)(*arguments)
            return bool(self.failures)

        def listening() -> None:
            callback = WaitCallback(wait)
            library.fk_store_set_wait_callback(callback, None)
            try:
                call()
            finally:
                library.fk_store_set_wait_callback(None, None)

        self.run(listening)


def collect(
    function: Callable[..., int], *arguments: Any, kind: Any, convert: Callable[..., Item]
) -> list[Item]:
    """What `function(*arguments, callback, context)` hands to a callback of that kind."""
    items: list[Item] = []
    worker = Worker()
    callback = kind(worker.guard(lambda *given: items.append(convert(*given))))
    worker.read(lambda: function(*arguments, callback, None))
    return items


def read_stored_result(directory: bytes, run: bytes | None) -> Handle:
    found: list[Handle] = []
    making = library.fk_result_destroy, library.fk_store_result, directory, run
    Worker().read(lambda: found.append(Handle(*making)))
    return found[0]


def collect_texts(function: Callable[..., int], *arguments: Any) -> list[bytes]:
    return collect(function, *arguments, kind=TextCallback, convert=bytes)
