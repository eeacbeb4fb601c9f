"""Assign a town's rush hour to its roads, without and with the toll on its middle bridge.

python examples/toll_bridge.py [PICTURE.png]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import nlpnet

DATA = Path(__file__).parent / "data"
MINUTES_PER_CENT = {"no toll": 0.0, "a toll of 150 cents, worth 7.5 minutes": 0.05}

results = {
    title: nlpnet.read(DATA / "rivertown_net.tntp", toll_weight=weight).solve(tol=1e-10)
    for title, weight in MINUTES_PER_CENT.items()
}
for title, result in results.items():
    print(f"{title}: {result.status}, {result.flows @ result.times / 60:.0f} hours on the road")

if len(sys.argv) > 1:
    figure = Figure(figsize=(10, 2.9), layout="constrained")
    for axes, (title, result) in zip(figure.subplots(1, 2), results.items(), strict=True):
        axes.axvspan(1.55, 1.95, color="lightcyan")  # the river
        nlpnet.plot.congestion(result, ax=axes).set_title(title)
    figure.savefig(sys.argv[1], dpi=100)
