"""Run the benchmarks beside the peers, and write their sections of docs/benchmarks.md.

python bench/run.py                 everything
python bench/run.py linear water    these sections
python bench/run.py --quick         smaller problems; writes nothing

Each section is printed as the page holds it, and its time goes to standard error.
"""

from __future__ import annotations

import argparse
import importlib
import re
import sys
import time

from programs import HERE

SECTIONS = (
    *("convex", "quadratic", "linear", "jobs", "cliffs", "horizons", "scaling"),
    *("general", "large", "matrices", "factorisation", "dembo", "lasdon", "multipliers", "ngtn"),
    *("tracing", "sensitivity", "fitting"),
    *("water", "balancing", "transport", "traffic", "routing"),
)
# A section that shows another's figures is run with it, so that none is measured twice.
SHARES_WITH = {"scaling": ("convex", "linear")}
PAGE = HERE.parent / "docs" / "benchmarks.md"


def store(name: str, text: str) -> None:
    """Replace what stands between the section's mark and the next one."""
    mark = f"<!-- {name} -->"
    page = PAGE.read_text()
    if mark not in page:
        page += f"\n{mark}\n"
    page = re.sub(f"{mark}.*?(?=\n<!-- |\\Z)", lambda _: f"{mark}\n{text.strip()}\n", page, flags=re.S)
    PAGE.write_text(page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"no section is called {' or '.join(sorted(unknown))}")
    asked = args.sections or SECTIONS
    wanted = {*asked, *(other for name in asked for other in SHARES_WITH.get(name, ()))}
    for name in (name for name in SECTIONS if name in wanted):
        began = time.perf_counter()
        text = importlib.import_module(name).run(args.quick)
        print(f"<!-- {name} -->\n{text.strip()}\n", flush=True)
        print(f"{name} took {time.perf_counter() - began:.0f} s", file=sys.stderr)
        if not args.quick:
            store(name, text)


if __name__ == "__main__":
    main()
