"""Bring last year's input-output table to this year's totals, and draw how each cell changed.

python examples/update_table.py [PICTURE.png]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import nlpnet

sheet = pd.read_csv(Path(__file__).parent / "data" / "economy.csv", index_col=0)
prior = sheet.iloc[:-1, :-1]
result = nlpnet.balance(prior, sheet["total"].iloc[:-1], sheet.loc["total"].iloc[:-1])
print(f"{result.status}: {result.message}\n{result.matrix.round(1)}")

if len(sys.argv) > 1:
    figure = Figure(figsize=(7.5, 3.4), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(100 * (result.matrix / prior - 1), cmap="RdBu_r", vmin=-50, vmax=50, aspect="auto")
    for i, j in np.argwhere(prior):
        axes.text(j, i, f"{prior.iloc[i, j]:.0f} → {result.matrix.iloc[i, j]:.0f}", ha="center", va="center", size=9)
    axes.set_xticks(range(prior.shape[1]), prior.columns)
    axes.set_yticks(range(prior.shape[0]), prior.index)
    figure.colorbar(image, label="change, %")
    figure.savefig(sys.argv[1], dpi=100)
