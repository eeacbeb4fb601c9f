"""Find the pressures in a town's water network, and draw its flows and heads.

python examples/town_water.py [PICTURE.png]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import nlpnet

result = nlpnet.read(Path(__file__).parent / "data" / "hillside.inp").solve()
print(f"{result.status}: {result.message}")
for node, pressure in result.pressures.items():
    print(f"{node:10} {pressure:6.1f} {result.units['pressure']}")

if len(sys.argv) > 1:
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    nlpnet.plot.flows(result, ax=figure.subplots())
    figure.savefig(sys.argv[1], dpi=100)
