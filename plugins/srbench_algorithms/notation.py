"""The types that the algorithms share."""

from collections.abc import Callable
from typing import Annotated, Any

from numpy.typing import NDArray

import srbench

Array = NDArray[Any]
Labels = Array | None  # of groups: an integer from 0 for each column
Count = Annotated[int, srbench.Range(1)]
Positive = Annotated[float, srbench.Range(above=0)]
NonNegative = Annotated[float, srbench.Range(0)]
Fitter = Callable[[Array], tuple[Array, Array]]  # from targets to their atoms and coefficients
