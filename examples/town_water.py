"""Find a town's weakest hydrant, lay a main to mend it, and run the town for a week.

python examples/town_water.py [PICTURE.png]
"""

import sys
import warnings
from pathlib import Path

from matplotlib.figure import Figure

import nlpnet

# A steady state passes over the file's duration, rules and prices, which the run below does use.
warnings.filterwarnings("ignore", ".* passed over", nlpnet.water.WaterWarning)
town = nlpnet.water.read(Path(__file__).parent / "data" / "hillside_week.inp")


def weakest_hydrant() -> str:
    available = town.fire_flow(20, min_pressure=14).available
    node = min(available, key=available.get)
    return f"{node} can give {available[node]:.1f} {town.units['flow']} at 14 {town.units['pressure']}"


print("now:", weakest_hydrant())
town.add_link("P15", "Gate", "Beach", length=800, diameter=150, roughness=130)
print("with a new main:", weakest_hydrant())

week = town.simulate()
print(f"{week.status}: the pump uses {week.energy['Lift']:.0f} kWh in a week, which costs {week.cost:.0f}")

if len(sys.argv) > 1:
    figure = Figure(figsize=(8, 6), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=[2, 1])
    nlpnet.plot.water_map(town.solve(), "pressure", "velocity", ax=above.subplots())
    nlpnet.plot.over_time(week, "head", "Tower", ax=below.subplots())
    figure.savefig(sys.argv[1], dpi=100)
