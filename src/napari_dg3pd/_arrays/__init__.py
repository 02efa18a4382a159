"""Types, axes and sizes of arrays, as the engine, the files and the widgets all need them."""

import numpy as np

Array = np.ndarray
