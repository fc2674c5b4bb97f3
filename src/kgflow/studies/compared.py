"""How many times two runs are compared at, so that the memory does not follow the snapshots."""

FEWEST_TIMES = 32
_USUAL_VALUES, _MOST_VALUES = 2**19, 2**23


def most_times(values: int) -> int:
    """For snapshots of this many values. Only very large ones get fewer than FEWEST_TIMES."""
    return max(_USUAL_VALUES // values, min(FEWEST_TIMES, _MOST_VALUES // values), 4)
