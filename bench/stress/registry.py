"""The families by name, and what they share."""

import zlib

import numpy as np

INF = np.inf
FAMILIES = {}


def family(make):
    FAMILIES[make.__name__] = make
    return make


def draw(name, seed, size=30):
    return FAMILIES[name](np.random.default_rng([zlib.crc32(name.encode()), seed]), size)


def decades(rng, low, high, size=None):
    return 10.0 ** rng.uniform(low, high, size)


def changed(made, **fields):
    vars(made).update(fields)
    return made
