"""The four statuses of an estimate."""

import numpy as np

# Bit 0 says that the likelihood lets the unobserved count fall without limit, and bit 1 that it lets it rise.
OK, ZERO, INFINITE, UNDETERMINED = 0, 1, 2, 3
NAMES = np.array(["ok", "zero", "infinite", "undetermined"], dtype=object)

# The unobserved count that each status but the first implies.
LIMITS = np.array([np.nan, 0.0, np.inf, np.nan])
