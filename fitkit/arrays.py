"""Names for the array types that every layer passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
#: An array with named fields, and one of its entries.
Records: TypeAlias = Any
Record: TypeAlias = Any
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
