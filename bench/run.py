"""Run the benchmarks beside the peers, and write their sections of docs/benchmarks.md.

python bench/run.py                 everything
python bench/run.py flows water     these sections
python bench/run.py --quick         smaller problems; prints, and writes nothing
"""

from __future__ import annotations

import argparse
import importlib
import re

from programs import HERE

SECTIONS = ("flows", "scaling", "general", "factorisation", "multipliers", "ngtn", "water", "balancing", "traffic")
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
    for name in args.sections or SECTIONS:
        text = importlib.import_module(name).run(args.quick)
        print(text, flush=True)
        if not args.quick:
            store(name, text)


if __name__ == "__main__":
    main()
