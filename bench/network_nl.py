"""Write a benchmark network as an AMPL model, for any solver.

python bench/network_nl.py NAME OUT.nl
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from networks import Network, independent_nodes, load


def law_expression(law: str, a: float, b: float, j: int) -> str:
    if law == "power":
        even = b % 2 == 0
        return f"o2\nn{a!r}\no5\n" + ("" if even else "o15\n") + f"v{j}\nn{b!r}\n"
    if law == "entropy":
        return f"o2\nv{j}\no1\no43\no3\nv{j}\nn{a!r}\nn1\n"
    root = f"o39\no1\nn{a!r}\no5\nv{j}\nn2\n"
    angle = f"o51\no3\nv{j}\nn{a**0.5!r}\n"
    return f"o2\nn{-0.5 * b**0.5!r}\no0\no2\nv{j}\n{root}o2\nn{a!r}\n{angle}"


def total(terms: list[str]) -> str:
    if len(terms) < 3:
        return ["n0\n", "", "o0\n"][len(terms)] + "".join(terms)
    return f"o54\n{len(terms)}\n" + "".join(terms)


def limits(lower: float, upper: float) -> str:
    if lower == upper:
        return f"4 {lower!r}\n"
    if lower == -np.inf:
        return "3\n" if upper == np.inf else f"1 {upper!r}\n"
    return f"2 {lower!r}\n" if upper == np.inf else f"0 {lower!r} {upper!r}\n"


def write_nl(net: Network, path: str | Path) -> None:
    """Variables keep the arcs' order; rows are the side rows, then the independent nodes.

    Redundant balances are left out, so that a general solver sees a Jacobian of full rank.
    """
    kept = independent_nodes(net)
    arcs, nodes, sides = len(net.tail), len(kept), len(net.sides)
    incident: list[list[tuple[int, float]]] = [[] for _ in net.supply]
    for j, (tail, head) in enumerate(zip(net.tail.tolist(), net.head.tolist(), strict=True)):
        incident[tail].append((j, 1))
        incident[head].append((j, -1))
    rows = [list(zip(s.arcs.tolist(), s.linear.tolist(), strict=True)) for s in net.sides]
    rows += [incident[node] for node in kept]
    per_arc = np.bincount([j for row in rows for j, _ in row], minlength=arcs)
    laws = zip(net.law.tolist(), net.a.tolist(), net.b.tolist(), range(arcs), strict=True)
    terms = [law_expression(*arc) for arc in laws if arc[0] != "none"]
    in_objective, in_rows = arcs * bool(terms), arcs * bool(sides)
    ranges = sum(-np.inf < s.lower < s.upper < np.inf for s in net.sides)
    with open(path, "w") as out:
        out.write(
            f"g3 0 1 0\n {arcs} {sides + nodes} 1 {ranges} {nodes}\n {sides} {int(bool(terms))}\n"
            f" 0 0\n {in_rows} {in_objective} {min(in_rows, in_objective)}\n 0 0 0 1\n"
            f" 0 0 0 0 0\n {per_arc.sum()} {arcs}\n 0 0\n 0 0 0 0 0\n"
        )
        for i, s in enumerate(net.sides):
            squares = zip(s.square.tolist(), s.arcs.tolist(), strict=True)
            out.write(f"C{i}\n" + total([law_expression("power", q, 2.0, j) for q, j in squares if q]))
        out.writelines(f"C{sides + i}\nn0\n" for i in range(nodes))
        out.write("O0 0\n" + total(terms) + "r\n")
        out.writelines(limits(float(s.lower), float(s.upper)) for s in net.sides)
        out.writelines(limits(s, s) for s in net.supply[kept].tolist())
        out.write("b\n")
        out.writelines(map(limits, net.lower.tolist(), net.upper.tolist()))
        out.write(f"k{arcs - 1}\n")
        out.writelines(f"{count}\n" for count in per_arc.cumsum()[:-1].tolist())
        for i, row in enumerate(rows):
            if row:
                out.write(f"J{i} {len(row)}\n" + "".join(f"{j} {v!r}\n" for j, v in row))
        out.write(f"G0 {arcs}\n")
        out.writelines(f"{j} {c!r}\n" for j, c in enumerate(net.linear.tolist()))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    write_nl(load(sys.argv[1]), sys.argv[2])
