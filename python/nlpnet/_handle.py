"""Own one nlpnet_problem, and carry exceptions out of its callbacks."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from functools import partial
from operator import attrgetter
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Indices, Reals, pointer
from ._library import CALLBACKS, CONSTANTS, error, library

CONTINUE, UNDEFINED, STOP, ABORT = (CONSTANTS[f"NLPNET_{name}"] for name in ("CONTINUE", "UNDEFINED", "STOP", "ABORT"))

# Only the main thread sees Ctrl-C. Solves on other threads stop when this event, if they have one, is set.
cancellation: ContextVar[threading.Event | None] = ContextVar("cancellation", default=None)

# The frame and the failures of the innermost solve, by process and thread. gevent would make a threading.local private
# to a greenlet.
_solving: dict[tuple[int, int], tuple[FrameType, list[BaseException]]] = {}

# Most texts fit in this, and are read without asking for their length.
_ShortText = ctypes.c_char * 256


def _poll(_data: None) -> int:
    """Running any Python code gives signal handlers their turn. What they raise reaches _rescue."""
    failures = _solving[os.getpid(), threading.get_native_id()][1]
    cancelled = cancellation.get()
    return ABORT if failures else STOP if cancelled and cancelled.is_set() else CONTINUE


_POLL = CALLBACKS["nlpnet_poll"](_poll)


class Handle:
    """A problem inside the library. It is valid only in the process that made it."""

    # Python discards what a signal handler raises inside a finaliser, as Ctrl-C does. Handlers run only between
    # bytecodes, so this finaliser has none. In a forked child the library refuses the call.
    _free: Callable[[], object] = tuple
    __del__ = property(attrgetter("_free"))

    def __init__(self, create: str, *arguments: Any) -> None:
        """Call nlpnet_<create>, whose last argument receives the problem."""
        self._library, self._process = library(), os.getpid()
        self._callbacks: list[Any] = []
        self._failures: list[BaseException] = []
        self._key = ctypes.c_void_p()
        self._free = partial(self._library.nlpnet_free, self._key)
        # The library writes a status or a length here.
        self._reply = ctypes.c_int64()
        self._to_reply = ctypes.byref(self._reply)
        if code := getattr(self._library, "nlpnet_" + create)(*arguments, ctypes.byref(self._key)):
            raise error(code)

    @property
    def usable(self) -> bool:
        """False in a forked child."""
        return self._process == os.getpid()

    def call(self, name: str, *arguments: Any) -> None:
        """Call nlpnet_<name> on this problem. Arrays must be contiguous, and of the type and length that it reads."""
        for value in arguments:
            if type(value) is np.ndarray:
                arguments = tuple([pointer(value) if type(value) is np.ndarray else value for value in arguments])
                break
        if code := getattr(self._library, "nlpnet_" + name)(self._key, *arguments):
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
        thread, failures = (self._process, threading.get_native_id()), self._failures
        outer = _solving.get(thread)
        if outer is not None:
            _require_inside(outer[0])
        main = threading.current_thread() is threading.main_thread()
        self._library.nlpnet_set_poll_callback(self._key, _POLL if main or cancellation.get() else None, None)
        previous = sys.unraisablehook
        addresses = arrays and [pointer(array) if isinstance(array, np.ndarray) else array for array in arrays]
        try:
            _solving[thread] = sys._getframe(), failures
            if main:
                sys.unraisablehook = partial(_rescue, failures, previous)
            code = getattr(self._library, "nlpnet_" + name)(self._key, *addresses, self._to_reply)
        finally:
            if outer is None:
                _solving.pop(thread, None)
            else:
                _solving[thread] = outer
            if main:
                sys.unraisablehook = previous
        fault = error(code) if code else None
        self._callbacks.clear()
        if failures:
            del failures[1:]
            raise failures.pop()
        if fault:
            raise fault

    def read(self, names: bytes, most: int) -> tuple[Reals, int]:
        """An array of this length that begins with the named numbers of the result, and their count."""
        out = np.empty(most)
        if code := self._library.nlpnet_get_reals(self._key, names, most, pointer(out), self._to_reply):
            raise error(code)
        return out, self._reply.value

    def count(self, names: str) -> int:
        """How many numbers of the result these names stand for."""
        self.call("get_reals", names.encode(), 0, None, self._to_reply)
        return self._reply.value

    def reals(self, names: str, count: int | None = None) -> Reals:
        """The named numbers of the result, one after another."""
        return self.fetch("get_reals", [names.encode()], np.float64, count)

    def integers(self, names: str) -> Indices:
        """The named integers of the result, one after another."""
        return self.fetch("get_integers", [names.encode()], np.int64)

    def text(self, names: str) -> str:
        """The named texts of the result, joined by newlines."""
        short = _ShortText()
        if not self._library.nlpnet_get_text(self._key, names.encode(), len(short), short, self._to_reply):
            return short[: self._reply.value - 1].decode(errors="replace")  # type: ignore[union-attr,attr-defined,no-any-return,unused-ignore]
        return self.fetch("get_text", [names.encode()], np.uint8)[:-1].tobytes().decode(errors="replace")

    def fetch(self, getter: str, names: Sequence[bytes], kind: type, count: int | None = None) -> NDArray[Any]:
        """The array that nlpnet_<getter> writes. Its length is asked for unless it is given."""
        if count is None:
            self.call(getter, *names, 0, None, self._to_reply)
            count = self._reply.value
        out: NDArray[Any] = np.empty(count, kind)
        if count:
            self.call(getter, *names, count, out, None)
        return out


def _rescue(
    failures: list[BaseException], otherwise: Callable[[sys.UnraisableHookArgs], object], event: sys.UnraisableHookArgs
) -> None:
    """Keep what a signal handler raised in a poll, or before the `try` of a callback, which ctypes would discard."""
    code = event.exc_traceback.tb_frame.f_code if event.exc_traceback else None
    if (
        event.exc_value is not None
        and code is not None
        and code in (_poll.__code__, *Handle.callback.__code__.co_consts)
    ):
        failures.append(event.exc_value)
    else:
        otherwise(event)


def _require_inside(outer: FrameType) -> None:
    """The solves of one thread must end innermost first, which those of two greenlets need not."""
    frame: FrameType | None = sys._getframe()
    while frame is not outer:
        if frame is None:
            raise RuntimeError("another greenlet is inside a solve on this thread; give each solve a thread of its own")
        frame = frame.f_back
