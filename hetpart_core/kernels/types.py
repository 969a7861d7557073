"""The arrays that kernels take, which refuse any other. All are contiguous unless they say otherwise."""

from typing import Annotated

import numpy as np

ROUNDING = 1e-6  # the relative error allowed to a sum of float32 weights

Bools = Annotated[np.ndarray, np.bool_, 1]  # the type of the elements, and the number of dimensions
Uint8s = Annotated[np.ndarray, np.uint8, 1]
Uint16s = Annotated[np.ndarray, np.uint16, 1]
Uint32s = Annotated[np.ndarray, np.uint32, 1]
Int16s = Annotated[np.ndarray, np.int16, 1]
Int32s = Annotated[np.ndarray, np.int32, 1]
Int64s = Annotated[np.ndarray, np.int64, 1]
Float32s = Annotated[np.ndarray, np.float32, 1]
Float64s = Annotated[np.ndarray, np.float64, 1]
StridedFloat32s = Annotated[np.ndarray, np.float32, 1, True]  # with a stride of 0, one number stands for all

Uint32Table = Annotated[np.ndarray, np.uint32, 2]
Int32Table = Annotated[np.ndarray, np.int32, 2]
Int64Table = Annotated[np.ndarray, np.int64, 2]
Float32Table = Annotated[np.ndarray, np.float32, 2]
Float64Table = Annotated[np.ndarray, np.float64, 2]
Float64Cube = Annotated[np.ndarray, np.float64, 3]
