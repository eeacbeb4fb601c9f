"""Hunt for false verdicts. In bench/:

    python -m stress [SEED] [COUNT] [--methods auto,ptn,...] [--only FAMILY,...] [--size N] [-v]

Case k of a family is drawn from (family, SEED + k), so `17 1 --only delay -v` repeats one.
The exit code is 1 after any false answer or exception.
"""

import argparse
import time
import warnings
from collections import Counter

from .judge import VERDICTS, trial
from .registry import FAMILIES, draw


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seed", type=int, nargs="?", default=0)
    parser.add_argument("count", type=int, nargs="?", default=20, help="cases in each family")
    parser.add_argument("--methods", default="auto", help="any of auto,ptn,simplex,barrier,auglag,ngtn")
    parser.add_argument("--only", default=",".join(FAMILIES))
    parser.add_argument("--size", type=int, default=30, help="the most nodes or variables")
    parser.add_argument("--limit", type=float, default=2, help="the time limit of one solve")
    parser.add_argument("-v", action="store_true", help="name each failure")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    methods, total = args.methods.split(","), Counter()
    print(f"{'family':18}{'method':8}" + "".join(f"{v:>10}" for v in VERDICTS) + "   worst   cpu")
    for name in args.only.split(","):
        counts, worst, began = {m: Counter() for m in methods}, Counter(), time.process_time()
        for seed in range(args.seed, args.seed + args.count):
            for method, (verdict, error, result) in trial(draw(name, seed, args.size), methods, args.limit).items():
                counts[method][verdict] += 1
                worst[method] = max(worst[method], error * (verdict == "FALSE_opt"))
                if args.v and verdict != "ok":
                    told = (
                        repr(result)
                        if verdict == "RAISED"
                        else f"{result.status} by {result.method}, {result.nit} iterations"
                    )
                    print(f"  {name} seed {seed} {method}: {verdict} {error:.1e} ({told})")
        for method in (m for m in methods if counts[m]):
            total += counts[method]
            print(
                f"{name:18}{method:8}"
                + "".join(f"{counts[method][v] or '.':>10}" for v in VERDICTS)
                + f"{worst[method] or '':>8{'.0e' if worst[method] else ''}}{time.process_time() - began:6.1f}",
                flush=True,
            )
    print(f"{'all':26}" + "".join(f"{total[v]:>10}" for v in VERDICTS))
    return int(any(total[v] for v in VERDICTS if v[0].isupper()))


if __name__ == "__main__":
    raise SystemExit(main())
