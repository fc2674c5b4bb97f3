"""Assigning the solitons of one sample to the tracks of the samples before it."""

from collections.abc import Iterable


def match(candidates: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Greedy assignment. `candidates` are pairs (detection, track), the best first, and each of them is used once."""
    tracks: dict[int, int] = {}
    taken = set()
    for detection, track in candidates:
        if detection not in tracks and track not in taken:
            tracks[detection] = track
            taken.add(track)
    return tracks
