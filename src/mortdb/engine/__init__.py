"""Fits laws to numbers, many at once. It knows nothing of files or databases.

Its modules reach `scipy.special` through `import scipy`, which loads it only when it is first used.
"""

from mortdb.engine.diagnostics import cells, quantiles, shape_curve
from mortdb.engine.grouping import group
from mortdb.engine.lifetables import survival_curve
from mortdb.engine.nesting import likelihood_ratio
from mortdb.engine.normalising import OBJECTIVES, OPTIMIZERS, normalise
from mortdb.engine.prediction import predict
from mortdb.engine.solving import solve

ALGORITHM = 1
"""Part of every run's identity. Raise it with any change that alters a result."""

__all__ = [
    "ALGORITHM",
    "OBJECTIVES",
    "OPTIMIZERS",
    "cells",
    "group",
    "likelihood_ratio",
    "normalise",
    "predict",
    "quantiles",
    "shape_curve",
    "solve",
    "survival_curve",
]
