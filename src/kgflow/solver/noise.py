"""White noise that is a pure function of a key and a count, so that no order of work and no restart can change it.

The bits are those of SplitMix64 (G. L. Steele, D. Lea and C. H. Flood, 2014), made normal by Box and Muller's rule.
"""

import hashlib
import math

import numpy as np

from kgflow.jit import exponential, trigonometric
from kgflow.jit.bits import from_bits
from kgflow.jit.compile import inlined

_GOLDEN, _FIRST, _SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_ONE = np.uint64(0x3FF << 52)


def key_of(*numbers: int) -> int:
    """63 bits that depend on all of them."""
    return int.from_bytes(hashlib.sha256(repr(numbers).encode()).digest()[:8], "little") >> 1


def skipped(key: int, count: int) -> int:
    """The key whose stream is that of `key` without its first `count` numbers, as a signed 64-bit integer."""
    return (key + count * int(_GOLDEN) + 2**63) % 2**64 - 2**63


@inlined
def scrambled(key: int, count: int) -> np.uint64:
    bits = np.uint64(key) + np.uint64(count) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def _uniform(key: int, count: int) -> float:
    """Above 0, and at most 1."""
    return 2 - from_bits((scrambled(key, count) >> np.uint64(12)) | _ONE)


@inlined
def normal(key: int, count: int) -> float:
    radius = math.sqrt(-2 * exponential.log(_uniform(key, 2 * count)))
    return radius * trigonometric.cos(2 * math.pi * _uniform(key, 2 * count + 1))
