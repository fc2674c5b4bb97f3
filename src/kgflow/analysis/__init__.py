"""Statistics: a result or arrays in, pandas tables out. What is undefined is NaN.

Functions that take a `result` accept the Dataset of `kgflow.simulate` or `kgflow.open_result`.
"""

from kgflow.support.lazy import LazyExports

_EXPORTS = LazyExports(__file__, __name__)
__getattr__, __dir__ = _EXPORTS.find, _EXPORTS.names
