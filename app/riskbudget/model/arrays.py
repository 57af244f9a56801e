"""Names for array types, and the guard against dividing by zero."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

TINY = 1e-300  # added to a divisor that may be zero
