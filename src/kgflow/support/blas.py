"""Dense linear algebra in one thread.

With more, its sums depend on their number, and on a busy machine they wait for each other for most of the time.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_LOCK = threading.RLock()  # the limit belongs to the whole process


@cache
def _libraries() -> ThreadpoolController:
    """Those that are loaded at the first call. Finding them takes some milliseconds."""
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _LOCK, _libraries().limit(limits=1, user_api="blas"):
        yield
