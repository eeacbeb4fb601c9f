"""Own one nlpnet_problem, and carry exceptions out of its callbacks."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Indices, Reals
from ._library import CALLBACKS, CONSTANTS, error, library

CONTINUE, UNDEFINED, STOP, ABORT = (CONSTANTS[f"NLPNET_{name}"] for name in ("CONTINUE", "UNDEFINED", "STOP", "ABORT"))

# Only the main thread sees Ctrl-C. Solves on other threads stop when this event, if they have one, is set.
cancellation: ContextVar[threading.Event | None] = ContextVar("cancellation", default=None)

# The frame of the innermost solve, by process and thread. gevent would make a threading.local private to a greenlet.
_solving: dict[tuple[int, int], FrameType] = {}


class Handle:
    """A problem inside the library. It is valid only in the process that made it."""

    _key: int | None = None

    def __init__(self, create: str, *arguments: Any) -> None:
        """Call nlpnet_<create>, whose last argument receives the problem."""
        self._library, self._process = library(), os.getpid()
        self._callbacks: list[Any] = []
        self._failures: list[BaseException] = []
        key = ctypes.c_void_p()
        if code := getattr(self._library, "nlpnet_" + create)(*arguments, ctypes.byref(key)):
            raise error(code)
        self._key = key.value

    def __del__(self, process: Callable[[], int] = os.getpid) -> None:  # modules may be gone at exit
        if self._key is not None and self._process == process():
            self._library.nlpnet_free(self._key)

    @property
    def usable(self) -> bool:
        """False in a forked child."""
        return self._process == os.getpid()

    def call(self, name: str, *arguments: Any) -> None:
        """Call nlpnet_<name> on this problem. Arrays must be contiguous, and of the type and length that it reads."""
        addresses = [value.ctypes.data if type(value) is np.ndarray else value for value in arguments]
        if code := getattr(self._library, "nlpnet_" + name)(self._key, *addresses):
            raise error(code)

    def set_options(self, options: Mapping[str, Any]) -> None:
        """Set each option that is not None."""
        for name, value in options.items():
            if value is not None:
                self.call("set_option", name.encode(), str(value).encode())
        if options.get("verbose"):
            # sys.stdout is not the process's standard output in a notebook.
            log = self.callback("log", lambda text, _: print(text.decode(errors="replace"), end="", flush=True))
            self.call("set_log_callback", log, None)

    def callback(self, kind: str, body: Callable[..., int | None]) -> Any:
        """Wrap body as an nlpnet_<kind> for the next solve. An exception in it ends that solve and is raised again."""
        failures = self._failures

        def guarded(*arguments: Any) -> int:
            try:
                return ABORT if failures else body(*arguments) or CONTINUE
            except BaseException as failure:
                failures.append(failure)
                return ABORT

        self._callbacks.append(CALLBACKS["nlpnet_" + kind](guarded))
        return self._callbacks[-1]

    def solve(self, name: str = "solve", *arrays: Reals | float | bytes | None) -> None:
        """Run nlpnet_<name> with the interpreter's lock released, and then let go of the callbacks."""
        thread = self._process, threading.get_native_id()
        outer = _solving.get(thread)
        if outer is not None:
            _require_inside(outer)
        main, cancelled = threading.current_thread() is threading.main_thread(), cancellation.get()
        if main or cancelled:
            # Running any Python code gives signal handlers their turn.
            poll = self.callback("poll", lambda _: STOP if cancelled and cancelled.is_set() else CONTINUE)
            self.call("set_poll_callback", poll, None)
        previous = sys.unraisablehook
        addresses = [array.ctypes.data if isinstance(array, np.ndarray) else array for array in arrays]
        try:
            _solving[thread] = sys._getframe()
            if main:
                sys.unraisablehook = lambda event: self._rescue(event, previous)
            code = getattr(self._library, "nlpnet_" + name)(self._key, *addresses, ctypes.byref(ctypes.c_int()))
        finally:
            if outer is None:
                _solving.pop(thread, None)
            else:
                _solving[thread] = outer
            if main:
                sys.unraisablehook = previous
        fault = error(code) if code else None
        self._callbacks.clear()
        if self._failures:
            del self._failures[1:]
            raise self._failures.pop()
        if fault:
            raise fault

    def _rescue(self, event: sys.UnraisableHookArgs, otherwise: Callable[[sys.UnraisableHookArgs], object]) -> None:
        """Keep what a signal handler raised as a callback began, before its `try`, which ctypes would discard."""
        code = event.exc_traceback.tb_frame.f_code if event.exc_traceback else None
        if event.exc_value is not None and code in Handle.callback.__code__.co_consts and code is not None:
            self._failures.append(event.exc_value)
        else:
            otherwise(event)

    def reals(self, names: str, count: int | None = None) -> Reals:
        """The named numbers of the result, one after another."""
        return self.fetch("get_reals", [names.encode()], np.float64, count)

    def integers(self, names: str) -> Indices:
        """The named integers of the result, one after another."""
        return self.fetch("get_integers", [names.encode()], np.int64)

    def text(self, names: str) -> str:
        """The named texts of the result, joined by newlines."""
        return self.fetch("get_text", [names.encode()], np.uint8)[:-1].tobytes().decode(errors="replace")

    def fetch(self, getter: str, names: Sequence[bytes], kind: type, count: int | None = None) -> NDArray[Any]:
        """The array that nlpnet_<getter> writes. Its length is asked for unless it is given."""
        if count is None:
            length = ctypes.c_int64()
            self.call(getter, *names, 0, None, ctypes.byref(length))
            count = length.value
        out: NDArray[Any] = np.empty(count, kind)
        if count:
            self.call(getter, *names, count, out, None)
        return out


def _require_inside(outer: FrameType) -> None:
    """The solves of one thread must end innermost first, which those of two greenlets need not."""
    frame: FrameType | None = sys._getframe()
    while frame is not outer:
        if frame is None:
            raise RuntimeError("another greenlet is inside a solve on this thread; give each solve a thread of its own")
        frame = frame.f_back
