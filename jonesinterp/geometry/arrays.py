"""What the arrays hold.

Inside the package the axes always come in the order (element, direction, station, time, frequency),
with those that an array lacks left out. Groups of elements, and real components, stand in the place
of the elements. A kernel that needs another order says why.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Gains = NDArray[np.complexfloating[Any, Any]]  # Jones elements, frames, and their products
Reals = NDArray[np.floating[Any]]  # phases, log amplitudes and statistics
Weights = NDArray[np.floating[Any]]  # in proportion to 1 / variance; 0 is a flag
Variances = NDArray[np.floating[Any]]  # E|error|^2 of complex elements
Coordinates = NDArray[np.floating[Any]]  # seconds or Hz, ascending
Mask = NDArray[np.bool_]
Indices = NDArray[np.signedinteger[Any]]
AnyArray = NDArray[Any]  # only for code that serves several of the above
