import re

import pytest
from helpers import kgflow, moving_kink, write_config

from kgflow.support.machine import free_megabytes

GB = 10**9
V2 = {"proc/self/cgroup": "0::/batch/job\n", "sys/fs/cgroup/batch/job/memory.max": "max\n"}
V1 = {"proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n"}


@pytest.mark.parametrize(
    ("files", "megabytes"),
    [
        (V2, 8192),
        (V2 | {"sys/fs/cgroup/batch/memory.max": 3 * GB}, 3000),
        (V2 | {"sys/fs/cgroup/batch/memory.max": 30 * GB}, 8192),
        (V2 | {"sys/fs/cgroup/memory.high": 3 * GB, "sys/fs/cgroup/memory.stat": f"anon {GB}\nfile {GB}\n"}, 2000),
        (V1 | {"sys/fs/cgroup/memory/memory.limit_in_bytes": 2 * GB}, 2000),
    ],
)
def test_the_tightest_limit_counts(tmp_path, files, megabytes):
    for name, text in (files | {"proc/meminfo": "MemTotal: 16000000 kB\nMemAvailable:    8000000 kB\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(text))
    assert free_megabytes(tmp_path) == megabytes


@pytest.mark.slow
def test_jobs_that_ask_for_more_than_there_is_run_one_at_a_time(tmp_path):
    write_config(tmp_path, {"scenarios": {"a": moving_kink(), "b": moving_kink(0.3)}})
    flags = ["-c2", "-p", "--profile", "local", "--set-resources", "simulate_scenario:mem_mb=100000000"]
    output = kgflow(tmp_path, "run", "simulate", *flags)
    assert "will run alone" in output
    assert re.findall(r"Execute (\d+) jobs", output) == ["1", "1", "1"]
