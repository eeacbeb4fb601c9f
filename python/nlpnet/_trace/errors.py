"""Say what cannot be traced, on which of the user's lines, and what to write in its place."""

from __future__ import annotations

import dis
import linecache
import sysconfig
from pathlib import Path
from traceback import walk_tb
from types import FrameType, TracebackType


class UntraceableError(TypeError):
    """An operation that no record can stand for. Its text says what to write in its place."""


OTHERWISE = "or give this function its own jac"
BRANCH = (
    "it branches on a value that depends on x. Write np.where(condition, a, b) in place of if, "
    "np.maximum and np.minimum in place of max and min, and & and | in place of and and or"
)
NUMBER = (
    "it turns a value that depends on x into a plain number. Leave out float() and int(), "
    "and write np.exp in place of math.exp, and so on"
)
WRITE = (
    "it writes values that depend on x into a plain array. Make that array with np.zeros_like(x, shape=...), "
    "or join the parts with np.concatenate; write a = a + b in place of a += b"
)
INDEX = (
    "it picks entries by a mask or an index that depends on x. "
    "Write np.where(mask, a, b), whose shape is the same for every x"
)
SPARSE = (
    "it uses a sparse matrix other than in a product with x. Keep the matrices constant: "
    "write d * (A @ y) in place of diags(d) @ A @ y, or np.bincount(rows, data * y[cols])"
)
COMPILED = (
    "it hands x to code that needs plain numbers, such as compiled code. "
    f"Write that step with numpy's operations, {OTHERWISE}"
)


def unknown(what: str) -> UntraceableError:
    """The error for a function, or a use of one, that has no rule."""
    return UntraceableError(f"{what} is not traced. Write it with the operations in docs/tracing.md, {OTHERWISE}")


def is_in_sparse(frame: FrameType) -> bool:
    """Whether a frame runs the code of scipy's sparse matrices."""
    return str(frame.f_globals.get("__name__")).startswith("scipy.sparse._")


def explained(name: str, failure: Exception) -> TypeError:
    """The error to show for a function that works on numbers, but has failed on a stand-in."""
    cause: BaseException | None = failure
    while cause is not None and not isinstance(cause, UntraceableError):  # numpy wraps some errors in its own
        cause = cause.__cause__ or cause.__context__
    reason = str(cause) if cause else f"{COMPILED} ({type(failure).__name__}: {failure})"
    if any(is_in_sparse(frame) for frame, _ in walk_tb(failure.__traceback__)):
        reason = SPARSE
    place = _users_place(failure.__traceback__)
    if place is None:
        return TypeError(f"{name} cannot be traced: {reason}")
    code = place.tb_frame.f_code
    if reason in (NUMBER, COMPILED) and dis.opname[code.co_code[place.tb_lasti]] in ("STORE_SUBSCR", "STORE_SLICE"):
        reason = WRITE
    line = linecache.getline(code.co_filename, place.tb_lineno, place.tb_frame.f_globals).strip()
    where = f'File "{code.co_filename}", line {place.tb_lineno}, in {code.co_name}'
    return TypeError(f"{name} cannot be traced: {reason}.\n  {where}\n    {line}".rstrip())


def _users_place(traceback: TracebackType | None) -> TracebackType | None:
    """The innermost call outside installed packages, or else outside numpy, scipy and this package."""
    installed = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    own, other = None, None
    while traceback is not None:
        frame = traceback.tb_frame
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in ("nlpnet", "numpy", "scipy", "jax"):
            other = traceback
            own = own if any(map(Path(frame.f_code.co_filename).is_relative_to, installed)) else traceback
        traceback = traceback.tb_next
    return own or other
