"""The modules of the Python package import one way, counting imports inside functions and those only for types."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import nlpnet


def imports(package):
    """For each module of the package in this folder, those of its modules that it imports."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        parent = module if path.stem == "__init__" else module.rpartition(".")[0]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[module].update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), parent)
                names = (f"{source}.{alias.name}" for alias in node.names)
                graph[module].update(name if name in paths else source for name in names)
    return {module: imported & paths.keys() for module, imported in graph.items()}


def test_the_package_has_no_import_cycle():
    order = list(TopologicalSorter(imports(Path(nlpnet.__file__).parent)).static_order())
    assert order.index("nlpnet._network") < order.index("nlpnet._result") < order.index("nlpnet")


@pytest.mark.parametrize(
    "back",
    [
        "from . import first",
        "from . import name",
        "import package.first",
        "if TYPE_CHECKING:\n    from .first import name",
        "def later():\n    from package.first import name",
    ],
)
def test_each_way_of_importing_back_is_a_cycle(back, tmp_path):
    (package := tmp_path / "package").mkdir()
    for module, text in {
        "__init__": "from .first import name",
        "first": "from . import second",
        "second": back,
    }.items():
        (package / f"{module}.py").write_text(text)
    with pytest.raises(CycleError):
        TopologicalSorter(imports(package)).prepare()
