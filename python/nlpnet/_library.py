"""Load libnlpnet and declare the functions of nlpnet.h."""

from __future__ import annotations

import ctypes
import itertools
import os
import sys
from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any

_SUFFIX = {"darwin": "dylib", "win32": "dll"}.get(sys.platform, "so")
PATH = Path(__file__).parent / "lib" / f"libnlpnet.{_SUFFIX}"

# Handles and arrays cross as plain addresses, which ctypes converts fastest.
_P = c_void_p

CALLBACKS: dict[str, Any] = {
    "nlpnet_function": CFUNCTYPE(c_int, c_int64, _P, c_int64, _P, _P),
    "nlpnet_law": CFUNCTYPE(c_int, c_int64, _P, _P, _P, _P, _P),
    "nlpnet_product": CFUNCTYPE(c_int, c_int64, _P, c_int64, _P, c_int64, _P, _P),
    "nlpnet_hessian": CFUNCTYPE(c_int, c_int64, _P, c_double, c_int64, _P, c_int64, _P, _P),
    "nlpnet_hessian_product": CFUNCTYPE(c_int, c_int64, _P, c_double, c_int64, _P, _P, _P, _P),
    "nlpnet_iterate": CFUNCTYPE(c_int, c_int64, c_int64, _P, c_double, _P, c_double, _P),
    "nlpnet_poll": CFUNCTYPE(c_int, _P),
    "nlpnet_log": CFUNCTYPE(None, c_char_p, _P),
}

# The result type of each function, then its argument types. A callback is an address too, so that it can be null.
FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "nlpnet_version": (c_char_p,),
    "nlpnet_last_error": (c_char_p,),
    "nlpnet_create": (c_int, c_int64, _P),
    "nlpnet_reset": (c_int, _P, c_int64),
    "nlpnet_free": (c_int, _P),
    "nlpnet_set_option": (c_int, _P, c_char_p, c_char_p),
    "nlpnet_set_bounds": (c_int, _P, _P, _P),
    "nlpnet_set_network": (c_int, _P, c_int64, _P, _P, _P),
    "nlpnet_set_supply_range": (c_int, _P, _P, _P),
    "nlpnet_set_gains": (c_int, _P, _P),
    "nlpnet_set_throughput": (c_int, _P, _P),
    "nlpnet_set_reference": (c_int, _P, c_int64, _P),
    "nlpnet_add_piecewise": (c_int, _P, c_int64, _P, c_int64, _P, _P),
    "nlpnet_add_constant": (c_int, _P, c_double),
    "nlpnet_transform_cost": (c_int, _P, c_double, _P),
    "nlpnet_price_nodes": (c_int, _P, c_int),
    "nlpnet_evaluate_costs": (c_int, _P, _P, _P),
    "nlpnet_add_cost": (c_int, _P, c_char_p, c_int64, _P, _P, _P, _P, _P),
    "nlpnet_add_separable": (c_int, _P, c_int64, _P, _P, c_int, _P),
    "nlpnet_clear_costs": (c_int, _P),
    "nlpnet_set_objective": (c_int, _P, _P, _P, _P),
    "nlpnet_set_rows": (c_int, _P, c_int64, _P, _P),
    "nlpnet_set_linear_rows": (c_int, _P, c_int64, _P, _P, _P),
    "nlpnet_set_quadratic": (c_int, _P, c_int64, _P, _P, _P),
    "nlpnet_set_nonlinear_rows": (c_int, _P, _P, _P),
    "nlpnet_set_jacobian": (c_int, _P, c_int64, _P, _P, _P, _P),
    "nlpnet_set_jacobian_products": (c_int, _P, _P, _P, _P),
    "nlpnet_set_hessian": (c_int, _P, c_int64, _P, _P, _P, _P),
    "nlpnet_set_hessian_product": (c_int, _P, _P, _P),
    "nlpnet_set_fit": (c_int, _P, c_int64, c_char_p, c_double, _P, _P, c_double, c_double),
    "nlpnet_set_loss": (c_int, _P, _P, _P),
    "nlpnet_get_covariance": (c_int, _P, _P),
    "nlpnet_record_constants": (c_int, _P, c_int64, _P, _P),
    "nlpnet_record_operation": (c_int, _P, c_char_p, c_int64, _P, _P, _P, _P),
    "nlpnet_record_sums": (c_int, _P, c_int64, c_int64, _P, _P, _P, _P),
    "nlpnet_set_expressions": (c_int, _P, c_int64, _P, c_int64, _P, _P),
    "nlpnet_evaluate_nodes": (c_int, _P, _P, c_int64, _P, _P, _P, _P),
    "nlpnet_set_start": (c_int, _P, _P, _P),
    "nlpnet_set_warm_start": (c_int, _P, _P, _P, _P, _P),
    "nlpnet_set_iterate_callback": (c_int, _P, _P, _P),
    "nlpnet_set_poll_callback": (c_int, _P, _P, _P),
    "nlpnet_set_log_callback": (c_int, _P, _P, _P),
    "nlpnet_solve": (c_int, _P, _P),
    "nlpnet_solve_again": (c_int, _P, _P),
    "nlpnet_resume": (c_int, _P, _P),
    "nlpnet_jvp": (c_int, _P, c_int64, *[_P] * 9),
    "nlpnet_vjp": (c_int, _P, c_int64, *[_P] * 9),
    "nlpnet_set_table": (c_int, _P, c_int64, c_int64, _P, _P, c_int, c_int),
    "nlpnet_set_table_names": (c_int, _P, c_int64, c_char_p),
    "nlpnet_set_cells": (c_int, _P, c_char_p, c_int64, _P),
    "nlpnet_fix_cells": (c_int, _P, c_int64, _P, _P),
    "nlpnet_set_total_weights": (c_int, _P, _P, _P),
    "nlpnet_add_block": (c_int, _P, c_int64, _P, c_int64, _P, c_double),
    "nlpnet_balance": (c_int, _P, _P, _P, _P, _P, _P),
    "nlpnet_transport": (c_int, _P, _P, _P, _P, c_double, _P, _P),
    "nlpnet_set_array": (c_int, _P, c_int64, _P, _P, c_double, c_double),
    "nlpnet_add_margin": (c_int, _P, c_int64, _P, _P),
    "nlpnet_rake": (c_int, _P, _P, _P, _P),
    "nlpnet_reset_options": (c_int, _P),
    "nlpnet_set_reader_option": (c_int, _P, c_char_p, c_char_p),
    "nlpnet_read": (c_int, _P, c_char_p),
    "nlpnet_water_edit": (c_int, _P, c_char_p, c_char_p, c_char_p),
    "nlpnet_water_get": (c_int, _P, c_char_p, c_char_p, c_int64, _P, _P),
    "nlpnet_water_study": (c_int, _P, c_char_p, c_char_p, _P),
    "nlpnet_water_write": (c_int, _P, c_char_p),
    "nlpnet_get_numbers": (c_int, _P, c_char_p, c_char_p, c_int64, _P, _P),
    "nlpnet_get_labels": (c_int, _P, c_char_p, c_char_p, c_int64, _P, _P),
    "nlpnet_set_zones": (c_int, _P, c_int64, _P, c_int64, _P),
    "nlpnet_set_turns": (c_int, _P, c_int64, _P, _P, _P),
    "nlpnet_add_trips": (c_int, _P, c_int64, _P, _P, _P, c_double, _P),
    "nlpnet_set_warm_routes": (c_int, _P, _P),
    "nlpnet_get_class_flows": (c_int, _P, c_int64, _P),
    "nlpnet_get_origin_flows": (c_int, _P, c_int64, c_int64, _P),
    "nlpnet_skim": (c_int, _P, c_int64, _P, _P),
    "nlpnet_select": (c_int, _P, c_int64, c_int64, _P, _P),
    "nlpnet_find_paths": (c_int, _P, c_int64, c_int64, c_int64, c_int64),
    "nlpnet_get_reals": (c_int, _P, c_char_p, c_int64, _P, _P),
    "nlpnet_get_integers": (c_int, _P, c_char_p, c_int64, _P, _P),
    "nlpnet_get_text": (c_int, _P, c_char_p, c_int64, _P, _P),
}

CONSTANTS = {
    "NLPNET_ERROR_INPUT": 1,
    "NLPNET_ERROR_MEMORY": 4,
    "NLPNET_ERROR_FILE": 6,
    "NLPNET_CONTINUE": 0,
    "NLPNET_UNDEFINED": 1,
    "NLPNET_STOP": 2,
    "NLPNET_ABORT": 3,
}

_EXCEPTIONS = {
    CONSTANTS["NLPNET_ERROR_INPUT"]: ValueError,
    CONSTANTS["NLPNET_ERROR_MEMORY"]: MemoryError,
    CONSTANTS["NLPNET_ERROR_FILE"]: OSError,
}

_copies = itertools.count()
_loaded: tuple[int, ctypes.CDLL] | None = None


def library() -> ctypes.CDLL:
    """The library of this process, loaded at first use and again after a fork."""
    global _loaded
    if _loaded is None:
        _loaded = os.getpid(), _declare(_load())
    elif _loaded[0] != os.getpid():
        _loaded = os.getpid(), _declare(_load_private_copy())
    return _loaded[1]


def error(code: int) -> Exception:
    """The exception for the code that a call on this thread has just returned."""
    return _EXCEPTIONS.get(code, RuntimeError)(library().nlpnet_last_error().decode(errors="replace"))


def _load() -> ctypes.CDLL:
    if not PATH.exists():
        raise ImportError(f"{PATH} has not been built: run `pip install .` or `make` in the checkout")
    return ctypes.CDLL(str(PATH))


def _load_private_copy() -> ctypes.CDLL:
    """A forked child inherits the Go runtime without its threads, so it needs one of its own.

    Only Linux has memfd_create. On macOS a second runtime would share the first one's slot in each thread.
    """
    try:
        with open(os.memfd_create(PATH.name), "wb") as copy:
            copy.write(PATH.read_bytes())
            copy.flush()
            # The loader knows a library by its name, so each generation of children spells the path differently.
            return ctypes.CDLL(f"/proc/self/fd/{'./' * next(_copies)}{copy.fileno()}")
    except (AttributeError, OSError) as fault:
        raise RuntimeError(
            "nlpnet was used before this process was forked, and cannot be loaded again here; "
            'start processes with multiprocessing.get_context("spawn")'
        ) from fault


def _declare(loaded: ctypes.CDLL) -> ctypes.CDLL:
    for name, (result, *arguments) in FUNCTIONS.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded
