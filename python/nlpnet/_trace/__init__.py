"""Record numpy and JAX code as expressions, which the library differentiates."""

from . import elementwise, products, reductions, shapes, special
from .record import Record, TracedLaw, for_jax

# Importing those modules fills the tables of rules.
__all__ = ["Record", "TracedLaw", "elementwise", "for_jax", "products", "reductions", "shapes", "special"]
