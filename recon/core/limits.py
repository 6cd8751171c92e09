"""The sizes of problem that are accepted."""

MIN_VIEWS, MIN_BINS, MIN_SIZE = 4, 8, 4
MAX_VIEWS, MAX_SIZE = 16384, 4096
MAX_VALUES = 2**31  # in one array, read or made
