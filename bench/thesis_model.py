"""The variance gamma model of Genin's tables, and the fixings of its Asian put."""

import math

SIGMA, NU, THETA = 0.2, 1.0, -0.2
DRIFT = math.log(1 - NU * (THETA + SIGMA**2 / 2)) / NU
FIXINGS = 100
