"""The stand-in for an array that depends on x.

It holds the number of a node for each entry. So numpy itself does all indexing and reshaping, on those
numbers, and a view shares them just as it would share values. The other modules fill the tables of rules.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from contextlib import suppress
from operator import attrgetter
from typing import Any, NoReturn, TypeVar

import numpy as np
import scipy.sparse as sp

from . import errors
from .errors import UntraceableError
from .tape import Nodes, Tape

Rule = Callable[..., Any]
_Rule = TypeVar("_Rule", bound=Rule)

UFUNCS: dict[str, Rule] = {}  # by the ufunc's name, which scipy.special's have too
UFUNC_METHODS: dict[str, Rule] = {}  # by the method's name; each takes the ufunc first
FUNCTIONS: dict[Any, Rule] = {}


def in_numpy(*names: str) -> list[Any]:
    """Those of these functions that this version of numpy has."""
    found = []
    for name in names:
        with suppress(AttributeError):
            found.append(attrgetter(name)(np))
    return found


def implements(*names: str) -> Callable[[_Rule], _Rule]:
    """Make a function the rule for some of numpy's."""

    def register(rule: _Rule) -> _Rule:
        FUNCTIONS.update(dict.fromkeys(in_numpy(*names), rule))
        return rule

    return register


def _method(function: Any) -> Rule:
    return lambda self, *args, **kwargs: function(self, *args, **kwargs)


def _rearranging(name: str) -> Rule:
    return lambda self, *args, **kwargs: self.like(getattr(self.nodes, name)(*args, **kwargs))


def _refusing(reason: str) -> Rule:
    def refuse(*_args: Any, **_kwargs: Any) -> NoReturn:
        raise UntraceableError(reason)

    return refuse


def _operator(name: str) -> Rule:
    return lambda *operands: UFUNCS[name](*operands)


def _operators(name: str) -> tuple[Rule, Rule, Rule]:
    """An operator, its reflection, and its form in place. Like numpy's, a scalar is never changed."""

    def rule(a: Any, b: Any) -> Any:
        is_matrix = isinstance(a, sp.spmatrix | np.matrix) or isinstance(b, sp.spmatrix | np.matrix)
        return UFUNCS["matmul" if name == "multiply" and is_matrix else name](a, b)

    def in_place(self: Traced, other: Any) -> Any:
        return self.receive(rule(self, other)) if isinstance(self.nodes, np.ndarray) else rule(self, other)

    return rule, lambda self, other: rule(other, self), in_place


class Traced:
    """An array, or a scalar, of nodes on a tape. A boolean one holds conditions, whose values are 1 and 0."""

    __slots__ = ("boolean", "nodes", "tape")
    __array_priority__ = __pandas_priority__ = 10_000  # so that matrices and frames leave operators to this class

    def __init__(self, tape: Tape, nodes: Nodes, boolean: bool = False) -> None:
        self.tape, self.nodes, self.boolean = tape, nodes, boolean

    def like(self, nodes: Nodes) -> Traced:
        return Traced(self.tape, nodes, self.boolean)

    def receive(self, value: Any) -> Traced:
        """Take another's values, as the `out` of a ufunc does."""
        self[...] = value
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.nodes.shape)

    @shape.setter
    def shape(self, shape: Any) -> None:
        self.nodes = self.nodes.reshape(shape)

    ndim = property(lambda self: self.nodes.ndim)
    size = property(lambda self: self.nodes.size)
    dtype = property(lambda self: np.dtype(bool if self.boolean else np.float64))
    T = property(lambda self: self.like(self.nodes.T))
    mT = property(lambda self: self.swapaxes(-1, -2))
    real = property(lambda self: self)
    imag = property(lambda self: np.zeros(self.shape))
    flat = property(lambda self: self.reshape(-1))
    device = "cpu"

    def __repr__(self) -> str:
        return f"<traced array of shape {self.shape}>"

    def __format__(self, _spec: str) -> str:  # a function may log its values
        return repr(self)

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator[Traced]:
        return map(self.like, self.nodes)

    def __getitem__(self, index: Any) -> Traced:
        if type(index) is not int and holds_traced(index):
            raise UntraceableError(errors.INDEX)
        return Traced(self.tape, self.nodes[index], self.boolean)

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, Traced) and index.boolean and index.shape == self.shape and np.ndim(value) == 0:
            index, value = ..., apply("where", index, value, self)
        if holds_traced(index):
            raise UntraceableError(errors.INDEX)
        self.nodes[index] = nodes_of(self.tape, value)

    def fill(self, value: Any) -> None:
        self[...] = value

    def astype(self, dtype: Any, *_args: Any, copy: bool = True, **_kwargs: Any) -> Any:
        kind = np.dtype(dtype)
        if kind == np.bool_:
            return self != 0
        if kind not in (np.float64, object) and not (self.boolean and kind.kind in "iuf"):
            raise UntraceableError(f"it converts values that depend on x to {kind}. Keep them in float64")
        return Traced(self.tape, self.nodes.copy() if copy else self.nodes)

    def item(self, *index: Any) -> Traced:
        return self.like(np.int64(self.nodes.item(*index)))

    def tolist(self) -> Any:
        return [part.tolist() for part in self] if self.ndim else self

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """An object for each entry, for the callers that numpy gives no other way to reach this class."""
        if self.boolean or dtype not in (None, object):
            raise UntraceableError(errors.INDEX if self.boolean else errors.COMPILED)
        return np.fromiter(map(self.like, self.nodes.flat), object, self.size).reshape(self.shape)

    def __array_namespace__(self, *, api_version: str | None = None) -> Any:
        """Parts of scipy ask an array which module has its functions."""
        return np

    def __getattr__(self, name: str) -> Any:
        if name in UFUNCS:  # a ufunc calls the method of its own name on each entry of an array of objects
            return functools.partial(UFUNCS[name], self)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"a traced array has no attribute {name!r}")
        raise AttributeError(name) from errors.unknown(f"ndarray.{name}")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
        name = ufunc.__name__
        if name not in UFUNCS:
            raise errors.unknown(f"the function {name}")
        if method != "__call__":
            return _written(UFUNC_METHODS[method](ufunc, *inputs, **options), out and out[0])
        mask = options.pop("where", True)
        _require_default(options, name, "dtype", "casting", "order", "subok")
        result = UFUNCS[name](*inputs, **options)
        if mask is not True:
            result = np.where(mask, result, out[0] if out else np.nan)
        return _written(result, out and out[0])

    def __array_function__(self, function: Any, _types: Any, args: Any, kwargs: Any) -> Any:
        if function not in FUNCTIONS:
            raise errors.unknown(f"{function.__module__}.{function.__name__}")
        options = dict(kwargs)
        out = options.pop("out", None)
        if not function.__name__.endswith("_like"):
            _require_default(options, function.__name__, "dtype", "casting")
        return _written(FUNCTIONS[function](*args, **options), out)

    __bool__ = __contains__ = _refusing(errors.BRANCH)
    __float__ = __int__ = __complex__ = _refusing(errors.NUMBER)
    __index__ = _refusing(errors.INDEX)

    reshape, ravel, flatten, copy = map(_rearranging, ("reshape", "ravel", "flatten", "copy"))
    transpose, swapaxes, squeeze = map(_rearranging, ("transpose", "swapaxes", "squeeze"))
    __copy__ = copy
    __deepcopy__ = _method(lambda self, _memo: self.copy())
    repeat, take, diagonal, put = map(_method, (np.repeat, np.take, np.diagonal, np.put))
    sum, prod, mean, var, std, trace = map(_method, (np.sum, np.prod, np.mean, np.var, np.std, np.trace))
    max, min, any, all, cumsum, cumprod = map(_method, (np.max, np.min, np.any, np.all, np.cumsum, np.cumprod))
    dot, clip, round, conj = map(_method, (np.dot, np.clip, np.round, np.conj))
    __round__ = round

    __add__, __radd__, __iadd__ = _operators("add")
    __sub__, __rsub__, __isub__ = _operators("subtract")
    __mul__, __rmul__, __imul__ = _operators("multiply")
    __truediv__, __rtruediv__, __itruediv__ = _operators("divide")
    __floordiv__, __rfloordiv__, __ifloordiv__ = _operators("floor_divide")
    __mod__, __rmod__, __imod__ = _operators("remainder")
    __pow__, __rpow__, __ipow__ = _operators("power")
    __matmul__, __rmatmul__, __imatmul__ = _operators("matmul")
    __and__, __rand__, __iand__ = _operators("logical_and")
    __or__, __ror__, __ior__ = _operators("logical_or")
    __xor__, __rxor__, __ixor__ = _operators("logical_xor")
    __neg__, __pos__, __abs__, __invert__ = map(_operator, ("negative", "positive", "absolute", "logical_not"))
    __lt__, __le__, __gt__, __ge__ = map(_operator, ("less", "less_equal", "greater", "greater_equal"))
    __eq__, __ne__ = map(_operator, ("equal", "not_equal"))


def _require_default(options: dict[str, Any], name: str, *harmless: str) -> None:
    """Remove the options that change no value, which a dtype must not."""
    if options.get("dtype") is not None and np.dtype(options["dtype"]) not in (np.float64, object):
        raise errors.unknown(f"{name} with dtype={np.dtype(options['dtype'])}")
    for option in harmless:
        options.pop(option, None)


def _written(result: Any, out: Any) -> Any:
    if isinstance(out, Traced):
        return out.receive(result)
    if out is not None and out.dtype != object:
        raise UntraceableError(errors.WRITE)
    if out is not None:
        out[...] = result
    return result if out is None else out


def find_traced(value: Any) -> Traced | None:
    """The first stand-in in a value, which may be a nest of lists or an array of objects."""
    if isinstance(value, Traced):
        return value
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    for part in value if isinstance(value, list | tuple) else ():
        if (found := find_traced(part)) is not None:
            return found
    return None


def holds_traced(value: Any) -> bool:
    return find_traced(value) is not None


def tape_of(*values: Any) -> Tape:
    """The tape of some values. A stand-in that is only an index or an option has none."""
    found = find_traced(values)
    if found is None:
        raise UntraceableError(errors.INDEX)
    return found.tape


def plain(value: Any) -> Any:
    """The numbers in a value that must not depend on x."""
    if holds_traced(value):
        raise UntraceableError(errors.INDEX)
    if sp.issparse(value):
        raise UntraceableError(errors.SPARSE)
    if np.iscomplexobj(value):
        raise UntraceableError("it uses complex numbers. Write the real and the imaginary parts as two real arrays")
    if value is None:
        raise UntraceableError("it gives None where a number is needed")
    return np.asarray(value, np.float64)


def nodes_of(tape: Tape, value: Any) -> Nodes:
    """The nodes for any array-like value, whose plain numbers become constants."""
    if isinstance(value, Traced):
        if value.tape is not tape:
            raise UntraceableError("it uses a value that it kept from an earlier solve. Keep no state between calls")
        return value.nodes
    if isinstance(value, float | int):
        return tape.constant(float(value))
    if not holds_traced(value):
        return tape.constants(plain(value))
    if isinstance(value, np.ndarray):
        return nodes_of(tape, value.tolist())
    return np.array([nodes_of(tape, part) for part in value])


def operand(value: Any) -> Any:
    """Any array-like value as a stand-in, or else as an array of numbers."""
    if isinstance(value, Traced):
        return value
    found = find_traced(value)
    return plain(value) if found is None else Traced(found.tape, nodes_of(found.tape, value))


def apply(name: str, *operands: Any, boolean: bool = False) -> Traced:
    """A function of the library's, of operands of which at least one is traced."""
    tape = operands[0].tape if type(operands[0]) is Traced else tape_of(*operands)
    return Traced(tape, tape.apply(name, *[nodes_of(tape, value) for value in operands]), boolean)
