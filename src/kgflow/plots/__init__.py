"""The standard figures and animations. `kgflow.plot` draws any formula or measure."""

from kgflow.support.lazy import LazyExports
from kgflow.support.matplotlib_import import import_matplotlib

_EXPORTS = LazyExports(__file__, __name__, import_matplotlib)
__getattr__, __dir__ = _EXPORTS.find, _EXPORTS.names
