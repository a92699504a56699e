"""The type of a NumPy array. It has a module of its own so that using it does not import Numba."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
