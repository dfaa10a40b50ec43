"""Tail measures of data, to hold a model against."""

from fartail.empirical._dependence import tail_dependence, weak_tail
from fartail.empirical._hill import hill

__all__ = ["hill", "tail_dependence", "weak_tail"]
