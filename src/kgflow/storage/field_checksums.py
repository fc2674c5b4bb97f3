"""Checksums that tell whether a result's fields are still those that its attributes describe.

xarray keeps a Dataset's attributes through arithmetic, and the first one's through `concat`. A plain hash would also
reject a result that was only thinned or cropped. So each snapshot has a weighted sum of its own, and a few of its
values are kept for a crop to be compared with.
"""

import base64
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kgflow.storage.snapshots import Snapshots, block_rows
from kgflow.support.arrays import Array, Indices

CHECKSUMS = "field_checksums"  # the attribute
_MOST_SNAPSHOTS = 512
_SAMPLES = 1024  # of each variable, over all snapshots
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples, modulo 1, are evenly spread
_DOUBLE, _SINGLE = 1e-13, 3e-7  # the relative differences that rounding can explain


def _packed(values: Array, kind: str) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(values.astype(kind).tobytes()).decode()


def _unpacked(text: str, kind: str) -> Array:
    return np.frombuffer(base64.b64decode(text), kind).astype(float)


def _weighted_sums(snapshots: Array) -> Array:
    """The weights are irregular, so that a mirrored, shifted or transposed field has another sum."""
    for axis in reversed(range(1, snapshots.ndim)):
        weights = 1 + np.sin(_GOLDEN * np.arange(snapshots.shape[axis], dtype=float) ** 2 + axis) / 2
        snapshots = np.einsum("...x,x->...", snapshots, weights)  # not by BLAS, whose bits depend on its threads
    return snapshots


def _sampled_points(shape: Sequence[int], snapshots: int) -> Indices:
    """(snapshots, samples): flat indices."""
    numbers = np.arange(snapshots * (_SAMPLES // snapshots)).reshape(snapshots, -1)
    return ((numbers + 1) * _GOLDEN % 1 * math.prod(shape)).astype(np.intp)


class ChecksumMaker:
    """Takes `t` and the `variables` of `count` snapshots in any blocks. Samples are kept of the `fields` alone."""

    def __init__(self, axes: Sequence[Array], count: int, variables: Sequence[str], fields: Sequence[str]) -> None:
        self.axes, self.count, self.variables, self.fields = axes, count, variables, fields
        self.rows = np.linspace(0, count - 1, min(count, _MOST_SNAPSHOTS)).round().astype(np.intp)
        self.points = _sampled_points(list(map(len, axes)), len(self.rows))
        self.sums: dict[str, Array] = {}
        self.samples: dict[str, Array] = {}

    def add(self, name: str, first_row: int, values: Array) -> None:
        if name != "t" and name not in self.variables:
            return
        places = slice(*np.searchsorted(self.rows, [first_row, first_row + len(values)]))
        rows = self.rows[places] - first_row
        self.sums.setdefault(name, np.zeros(len(self.rows)))[places] = _weighted_sums(values)[rows]
        if name in self.fields:
            found = values.reshape(len(values), math.prod(values.shape[1:]))[rows[:, None], self.points[places]]
            self.samples.setdefault(name, np.zeros(self.points.shape))[places] = found

    def text(self) -> str:
        described = {
            "axes": [[float(x[0]), float(x[-1]), len(x)] for x in self.axes],
            "count": self.count,
            "sums": {name: _packed(own, "<f8") for name, own in self.sums.items()},
            "samples": {name: _packed(own, "<f4") for name, own in self.samples.items()},
        }
        return json.dumps(described, sort_keys=True)


def _nearest(values: Array, wanted: Array) -> Indices:
    return np.rint(np.interp(wanted, values, np.arange(len(values)))).astype(np.intp)


def _rounding(snapshots: Array) -> float:
    """A result may have been saved in single precision."""
    with np.errstate(over="ignore"):
        return _SINGLE if (snapshots.astype(np.float32) == snapshots).all() else _DOUBLE


class StoredChecksums:
    """The checksums of the original result, beside the `axes` and the `variables` that a result has now."""

    def __init__(self, text: str, axes: Sequence[Array], variables: Mapping[str, Snapshots]) -> None:
        stored: dict[str, Any] = json.loads(text)
        self.axes, self.variables = axes, variables
        self.original = [np.linspace(*axis) for axis in stored["axes"]]
        self.sums = {name: _unpacked(own, "<f8") for name, own in stored["sums"].items()}
        self.t = self.sums.pop("t")
        self.has_every_time = len(self.t) == stored["count"]
        self.samples = {name: _unpacked(own, "<f4").reshape(len(self.t), -1) for name, own in stored["samples"].items()}
        pairs = list(zip(axes, self.original, strict=True))
        self.slack = [1e-3 * (old[1] - old[0]) + 2e-7 * np.abs(old).max() for old in self.original]
        self.is_whole = all(
            len(new) == len(old) and np.abs(new - old).max() <= slack
            for (new, old), slack in zip(pairs, self.slack, strict=True)
        )

    def _sums_agree(self, rows: Indices, places: Indices) -> Iterator[bool]:
        for name, values in self.variables.items():
            found = values[rows]
            allowed = _rounding(found) * 1.5 ** len(self.axes) * np.abs(found).reshape(len(rows), -1).sum(axis=1)
            yield name in self.sums and bool((np.abs(_weighted_sums(found) - self.sums[name][places]) <= allowed).all())

    def _samples_agree(self, rows: Indices, places: Indices) -> Iterator[bool]:
        """A result that was resampled agrees if its nearest point is no further off than its neighbours are."""
        shape = list(map(len, self.original))
        points = np.unravel_index(_sampled_points(shape, len(self.t))[places], shape)
        index, is_there, is_resampled = [], np.ones(points[0].shape, bool), False
        for new, old, own, slack in zip(self.axes, self.original, points, self.slack, strict=True):
            index.append(_nearest(new, old[own]))
            is_on_grid = np.abs(old[_nearest(old, new)] - new).max() <= slack
            is_there &= np.abs(new[index[-1]] - old[own]) <= (slack if is_on_grid else np.diff(new).max() / 2)
            is_resampled |= not is_on_grid
        for name in self.samples.keys() & self.variables.keys() if is_there.any() else ():
            found, at = self.variables[name][rows], (np.arange(len(rows))[:, None], *index)
            allowed = np.full(is_there.shape, _SINGLE * np.abs(found).max() + 1e-37)
            for axis in range(1, found.ndim) if is_resampled else ():
                steps = np.abs(np.diff(found, axis=axis, prepend=found.take([0], axis)))
                allowed += (steps + np.roll(steps, -1, axis))[at]
            yield bool((np.abs(found[at] - self.samples[name][places]) <= allowed)[is_there].all())

    def _agree_at(self, rows: Indices, places: Indices) -> bool | None:
        """`places` are those of the result's `rows` among the stored times."""
        compare, each = self._sums_agree if self.is_whole else self._samples_agree, block_rows(self._points)
        parts = (slice(first, first + each) for first in range(0, len(rows), each))
        verdicts = [verdict for part in parts for verdict in compare(rows[part], places[part])]
        return all(verdicts) if verdicts else None

    @property
    def _points(self) -> int:
        return math.prod(map(len, self.axes))

    def agree(self, t: Array, only_last: bool = False) -> bool | None:
        """Whether the fields at the times `t` are the original ones. None if the checksums cannot tell."""
        for new, old in zip(self.axes, self.original, strict=True):
            if max(old[0] - new[0], new[-1] - old[-1]) > 1.5 * (old[1] - old[0]):  # it reaches beyond the domain
                return False
        places = _nearest(self.t, t)
        rows = np.flatnonzero((self.t[places] == t) | (self.t[places].astype(np.float32) == t))
        if not len(rows):
            return False if self.has_every_time else None
        rows = rows[-1:] if only_last else rows
        verdict = self._agree_at(rows, places[rows])
        if t.tolist() == [0.0] and self.is_whole and not verdict:  # a snapshot that has lost its time is given this one
            return any(self._agree_at(rows, np.array([place])) for place in range(len(self.t)))
        return None if verdict and t[-1] > t[rows[-1]] >= self.t[-1] else verdict  # it goes on after the run
