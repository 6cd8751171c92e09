"""Sizes that the kernels share with their callers. Importing this does not load numba."""

# For tables.py
PHASES = 8  # table points a bin

# For paper.py
TERMS = 14  # of the smooth part of a Hilbert transform, in one interval

# For gridding.py
TAPS = 4  # cells a side that a wave reaches
SLICES = 4  # whose complex values in one cell fill a vector
FRACTION_BITS = 10  # of the window's table
MARGIN = TAPS  # spare rows before and after a strip, and spare cells after each row

# For projector.py
BORDER = 4  # zeros at both ends of each row
WIDE_BORDER = 24  # the same for one slice alone, where a vector's spare rays run past the row
GENTLE = 0.4  # the most attenuation in a step for which `decay` needs no exponential
START, APART, DRIFT, STEP = range(4)

# For exact.py
FLAT, BUMP, GAUSSIAN = range(3)  # kinds of shapes
BUMP_POWER = 6  # even
GAUSSIAN_REACH = 7.5  # standard deviations, beyond which it is below 1e-12 and is cut off
NODES = 16  # of Gauss's rule
