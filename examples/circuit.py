"""Find the currents and voltages in a Wheatstone bridge, first of resistors and then with a diode across it."""

import networkx as nx
import numpy as np

import nlpnet
from nlpnet import cost

# A source drives 10 mA from "top" to "ground". The first node is the zero of voltage.
circuit = nx.Graph()
circuit.add_nodes_from([("ground", {"demand": 0.01}), ("top", {"demand": -0.01}), "left", "right"])
circuit.add_weighted_edges_from(
    [
        ("top", "left", 100),
        ("top", "right", 470),
        ("left", "ground", 330),
        ("right", "ground", 150),
        ("left", "right", 47),
    ],
    weight="ohms",
)
network = nlpnet.Network.from_networkx(circuit)
ohms = network.arc_data["ohms"]

# The currents minimise half the power lost, whose slope on each arc is Ohm's law.
resistors = cost.quadratic(ohms / 2)
result = nlpnet.solve(network, resistors)
volts = result.to_frame("nodes")["potential"]
print(f"resistance from top to ground: {volts['top'] / 0.01:.2f} ohms")
assert np.isclose(volts["top"] / 0.01, nx.resistance_distance(circuit, "top", "ground", weight="ohms"))

# A diode in series with the bridge drops THERMAL log(1 + i / LEAKAGE) volts. Its cost is the integral of that.
THERMAL, LEAKAGE = 0.02585, 1e-12


def diode(current: np.ndarray) -> tuple[np.ndarray, ...]:
    drop = THERMAL * np.log1p(current / LEAKAGE)
    return (current + LEAKAGE) * drop - THERMAL * current, drop, THERMAL / (current + LEAKAGE)


bridge = list(circuit.edges).index(("left", "right"))
network.lower[bridge] = 0
result = nlpnet.solve(network, resistors + cost.separable(diode, arcs=[bridge]))
volts, current = result.to_frame("nodes")["potential"], result.x[bridge]
print(f"with the diode, {1000 * current:.3f} mA cross the bridge under {volts['left'] - volts['right']:.3f} V")
assert np.isclose(volts["left"] - volts["right"], ohms[bridge] * current + diode(current)[1])
