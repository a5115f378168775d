"""Names for arrays, which say what each holds. docs/architecture.md defines their axes.

Axes always come in the order (element, direction, station, time, frequency), with those that an
array lacks left out. Code that needs another order says why.

NumPy's annotations give `Any` for a sum along an axis and for much else. Each name therefore
admits `Any`, so that a function can return such a result as it is.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Gains = NDArray[np.complexfloating[Any, Any]] | Any  # Jones elements, frames, and their products
Reals = NDArray[np.floating[Any]] | Any  # phases, log amplitudes and statistics
Weights = NDArray[np.floating[Any]] | Any  # in proportion to 1 / variance; 0 is a flag
Variances = NDArray[np.floating[Any]] | Any  # E|error|^2 of complex elements
Coordinates = NDArray[np.floating[Any]] | Any  # seconds or Hz, ascending
Mask = NDArray[np.bool_] | Any
Indices = NDArray[np.signedinteger[Any]] | Any
AnyArray = NDArray[Any] | Any  # only for code that serves several of the above
