"""Weight a survey to a census, with limits on how far any weight may move.

python examples/survey_weights.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

import nlpnet

data = Path(__file__).parent / "data"
survey, census = pd.read_csv(data / "survey.csv"), pd.read_csv(data / "survey_totals.csv")
totals = {
    ("age", "sex"): census.groupby(["age", "sex"]).total.sum(),
    "region": census.groupby("region").total.sum(),
}

cycles = survey.cycles == "yes"
print(f"as sampled: {np.average(cycles, weights=survey.weight):.1%} cycle")
for ratio in None, (0.55, 1.7), (0.6, 1.7):
    result = nlpnet.rake(survey, totals, weights="weight", ratio=ratio)
    answer = f"{np.average(cycles, weights=result.x):.1%} cycle" if result.success else result.message
    print(f"raked with the ratio {ratio}: {answer}")
