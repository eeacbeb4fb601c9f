"""Record numpy and JAX code as expressions, which the library differentiates."""

from . import elementwise, products, reductions, shapes, special
from .record import Record, TracedApart, for_jax

# Importing those modules fills the tables of rules.
__all__ = ["Record", "TracedApart", "elementwise", "for_jax", "products", "reductions", "shapes", "special"]
