"""Cars and lorries in a town on a river: who uses the middle bridge, and what does it cost them when it closes?"""

import numpy as np

import nlpnet
from nlpnet import Trips, cost

side, rng = 10, np.random.default_rng(1)
corner = np.arange(side * side).reshape(side, side)
one = np.r_[corner[:, :-1].ravel(), corner[:-1].ravel()]
other = np.r_[corner[:, 1:].ravel(), corner[1:].ravel()]
crosses = (one % side == 4) & (other % side == 5)
built = ~crosses | np.isin(one // side, [0, 5, 9])
tail, head, bridge = np.r_[one[built], other[built]], np.r_[other[built], one[built]], np.tile(crosses[built], 2)
middle, weak = bridge & (tail // side == 5), bridge & (tail // side == 0)

zones = corner[1::3, 1::2].ravel()
cars = rng.uniform(5, 40, (len(zones), len(zones)))
classes = {"cars": Trips(cars), "lorries": Trips(cars / 12, weight=2.5, arcs=~weak)}
minutes = cost.bpr(np.where(bridge, 2.0, 1.0), np.where(bridge, 900.0, 600.0))

before = nlpnet.route(nlpnet.Network(tail, head), minutes, classes, zones=zones)
closed = nlpnet.Network(tail, head, upper=np.where(middle, 0, np.inf))
after = nlpnet.route(closed, minutes, classes, zones=zones, warm_start=before)
assert before.success
assert after.success

for name in classes:
    users, lost = before.select(middle, of=name), after.skim(of=name) - before.skim(of=name)
    mean = np.average(lost, weights=users)
    print(f"{users.sum():.0f} {name} use the bridge, and lose {mean:.1f} minutes each without it")
