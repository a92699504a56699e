"""The type of every array that a kernel takes. It stands alone so that naming it imports no Numba."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
