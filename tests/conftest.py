"""Point the tests, and the programs that they start, at the package and the command built in this checkout.

`pytest -o pythonpath=` tests an installed package instead.
"""

import importlib.util
import os
import signal
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = Path(importlib.util.find_spec("nlpnet").origin).parent

collect_ignore = ["platforms"]  # make test-platforms runs these


def pytest_configure():
    if not any(PACKAGE.glob("lib/libnlpnet.*")):
        raise pytest.UsageError("the library has not been built: run `make`, or `make test`")
    interpreter = Path(sys.executable).parent  # the examples call it as `python`
    for name, folder in ("PYTHONPATH", PACKAGE.parent), ("PATH", interpreter), ("PATH", PACKAGE / "bin"):
        os.environ[name] = os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))
    os.environ["MPLBACKEND"] = "Agg"
    # A shell starts a background job with Ctrl-C ignored, and the tests that send it would then never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of public test problems, which is not part of the repository."""
    folder = Path(os.environ.get("NLPNET_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"the public test problems are not in {folder}")
    return folder
