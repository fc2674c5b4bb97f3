import os
import subprocess
import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from kgflow.support.blas import one_blas_thread

THIN_WALL = """
import hashlib, kgflow
modes = kgflow.modes({
    "potential": {"type": "formula", "V": "(phi^2 - 1)^2/4 + 1e-4 * (phi - phi^3/3)"},
    "initial": {"type": "bounce", "false_vacuum": 1},
    "grid": {"geometry": "radial", "dimensions": 3, "r_max": 28000, "points": 256},
})
print(hashlib.sha256(modes.eigenfunction.values.tobytes()).hexdigest())
"""


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_users_number_of_threads_comes_back():
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own)

    with threadpool_limits(2, "blas"):
        with one_blas_thread():
            assert blas_threads() == {1}
        assert blas_threads() == {2}


@pytest.mark.slow
def test_modes_in_python_do_not_depend_on_the_threads_of_blas():
    one, two = (
        subprocess.check_output([sys.executable, "-c", THIN_WALL], env=os.environ | {"OPENBLAS_NUM_THREADS": threads})
        for threads in ("1", "2")
    )
    assert one == two
