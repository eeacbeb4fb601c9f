"""A water network in the library's memory, and the changes to it."""

from __future__ import annotations

import errno
import json
import math
import os
import tempfile
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._files import Labels
from ._handle import Handle

# A forked child cannot ask its parent's library for the network, so it reads a copy of the file and
# repeats the edits since. The copy is renewed after this many.
_MOST_EDITS = 2000

# An edit of one of these properties can change the labels in a result's tables, or their columns.
_RESHAPING = {"type", "status", "tail", "head", "x", "y"}


class Model:
    """The part of a Town that holds the network. Its calls take turns if several threads make them."""

    _own: Handle | None
    _file: bytes
    _edits: list[tuple[bytes, bytes, bytes]]
    _known_outline: dict[str, Any] | None
    _layouts: list[dict[str, Any]] | None
    _labels: Labels

    def __init__(self, path: str | os.PathLike[str], *, epanet: str | float | None = None) -> None:
        if not os.path.exists(path):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path))
        self.path, self._epanet = os.path.abspath(path), epanet
        self._lock = threading.RLock()
        self._own = self._read(self.path)
        self._forget()
        self._copy_file()

    def __repr__(self) -> str:
        return f"<Town {self.path!r} of {len(self.nodes)} nodes and {len(self.links)} links>"

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {"path": self.path, "epanet": self._epanet, "file": self._get("file")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.path, self._epanet, self._file, self._edits = state["path"], state["epanet"], state["file"], []
        self._lock, self._own = threading.RLock(), None
        self._forget()

    @property
    def nodes(self) -> list[str]:
        """The IDs of the nodes, in the order of a result's."""
        return list(self._outline()["nodes"])

    @property
    def links(self) -> list[str]:
        """The IDs of the links, in the order of a result's."""
        return list(self._outline()["links"])

    @property
    def units(self) -> dict[str, str]:
        """The names of the units of flow, head and pressure."""
        return dict(self._outline()["units"])

    def node(self, id: str) -> dict[str, Any]:
        """A node's properties, by the names that set_node takes."""
        return dict(json.loads(self._get("node", id)))

    def link(self, id: str) -> dict[str, Any]:
        """A link's properties, by the names that set_link takes."""
        return dict(json.loads(self._get("link", id)))

    def set_node(self, id: str, /, **properties: Any) -> None:
        """Change a node, in the file's units. Like every edit, it changes nothing if it fails."""
        self._edit("set_node", id, properties)

    def set_link(self, id: str, /, **properties: Any) -> None:
        """Change a link, in the file's units. Controls and patterns still act on it."""
        self._edit("set_link", id, properties)

    def add_node(self, id: str, /, type: str = "junction", **properties: Any) -> None:
        """Add a junction, a reservoir or a tank."""
        self._edit("add_node", id, {"type": type, **properties})

    def add_link(self, id: str, /, tail: str, head: str, type: str = "pipe", **properties: Any) -> None:
        """Add a pipe, a pump or a valve, such as type="prv", from the node tail to the node head."""
        self._edit("add_link", id, {"type": type, "tail": tail, "head": head, **properties})

    def remove_node(self, id: str) -> None:
        """Remove a node that no link, control or rule uses."""
        self._edit("remove_node", id, {})

    def remove_link(self, id: str) -> None:
        """Remove a link that no control or rule uses."""
        self._edit("remove_link", id, {})

    def pattern(self, id: str) -> list[float]:
        """A pattern's multipliers."""
        return list(json.loads(self._get("pattern", id))["multipliers"])

    def set_pattern(self, id: str, multipliers: Iterable[float]) -> None:
        """Make or replace a pattern, or with no multipliers remove it."""
        self._edit("set_pattern", id, {"multipliers": multipliers})

    def curve(self, id: str) -> tuple[list[float], list[float]]:
        """A curve's values of x and of y."""
        points = json.loads(self._get("curve", id))
        return points["x"], points["y"]

    def set_curve(self, id: str, x: Iterable[float], y: Iterable[float]) -> None:
        """Make or replace a curve, such as a pump's flows x and heads y, or with no points remove it."""
        self._edit("set_curve", id, {"x": x, "y": y})

    def section(self, name: str) -> str:
        """The text of a section of the file, such as "CONTROLS" or "OPTIONS"."""
        return str(json.loads(self._get("section", name))["text"])

    def set_section(self, name: str, text: str) -> None:
        """Replace the text of a section. This is how controls and rules are changed."""
        self._edit("set_section", name, {"text": text})

    def set_options(self, **options: Any) -> None:
        """Set the file's own options and times, such as demand_multiplier=1.2 or duration=168. None is the default."""
        self._edit("set_options", "", options)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write an EPANET input file, with every line and comment that was not changed."""
        with self._lock:
            self._handle().call("water_write", _text("path", os.fsencode(path)))

    def _read(self, path: str) -> Handle:
        handle = Handle("create", 0)
        handle.call("set_reader_option", b"format", b"inp")
        if self._epanet is not None:
            handle.call("set_reader_option", b"epanet", str(self._epanet).encode())
        handle.call("read", os.fsencode(path))
        return handle

    def _handle(self) -> Handle:
        """The network in this process's library."""
        if self._own is None or not self._own.usable:
            with tempfile.TemporaryDirectory() as folder:
                path = os.path.join(folder, os.path.basename(self.path))
                with open(path, "wb") as file:
                    file.write(self._file)
                handle = self._read(path)
            for edit in self._edits:
                handle.call("water_edit", *edit)
            self._own = handle
            self._forget()
        return self._own

    def _get(self, part: str, id: str = "") -> bytes:
        with self._lock:
            return self._handle().fetch("water_get", [part.encode(), _id(id)], np.uint8)[:-1].tobytes()

    def _outline(self) -> dict[str, Any]:
        with self._lock:
            self._handle()
            if self._known_outline is None:
                self._known_outline = dict(json.loads(self._get("network")))
            return self._known_outline

    def _edit(self, edit: str, id: str, properties: Mapping[str, Any]) -> None:
        arguments = edit.encode(), _id(id), encode(properties)
        with self._lock:
            self._handle().call("water_edit", *arguments)
            if edit not in ("set_node", "set_link") or not _RESHAPING.isdisjoint(properties):
                self._forget()
            self._edits.append(arguments)
            if len(self._edits) >= _MOST_EDITS:
                self._copy_file()

    def _copy_file(self) -> None:
        self._file, self._edits = self._get("file"), []

    def _forget(self) -> None:
        """Drop what was kept of the network's IDs, and of the shape of its steady state."""
        self._known_outline, self._layouts, self._labels = None, None, {}


def encode(arguments: Mapping[str, Any]) -> bytes:
    """The JSON object of some named arguments."""
    return json.dumps({name: _plain(name, value) for name, value in arguments.items()}).encode()


def _plain(name: str, value: Any) -> Any:
    """A value of numpy or pandas as one that JSON has."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{name} has {value}, but must be finite")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(f"{name}[{key!r}]", item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [_plain(name, item) for item in value]
    raise TypeError(f"{name} is a {type(value).__name__}, but must be a number, a string or a list of them")


def _id(id: object) -> bytes:
    """An ID, which in many files is a number."""
    if isinstance(id, bool) or not isinstance(id, str | int | np.integer):
        raise TypeError(f"an ID must be a string, not {id!r}")
    return _text("the ID", str(id).encode())


def _text(name: str, text: bytes) -> bytes:
    if b"\0" in text:
        raise ValueError(f"{name} has a zero byte")
    return text
