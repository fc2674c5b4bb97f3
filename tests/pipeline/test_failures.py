import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import KGFLOW, QUICK, ROOT, call, kgflow, scenario, snakemake, write_config

from kgflow import open_result, simulate


@pytest.mark.parametrize("start", [snakemake, lambda folder, **options: kgflow(folder, "run", **options)])
def test_a_bad_config_stops_before_any_job(tmp_path, start):
    write_config(
        tmp_path, {"scenarios": {"kink": scenario(half=50, points=1024, solver={"integrator": "verlet", "dt": 0.2})}}
    )
    message = "config.yaml:15 scenarios.kink.solver.dt: 0.2 is unstable for verlet on this grid; "
    message += "use at most 0.062, or `auto`."
    assert message in start(tmp_path, ok=False).splitlines()
    assert not (tmp_path / "results").exists()


def test_a_blow_up_leaves_no_result_and_spares_the_others(tmp_path):
    runaway = scenario({"type": "formula", "V": "-phi^4 / 4"}, {"type": "formula", "phi": 1})
    write_config(tmp_path, {"scenarios": {"bad": runaway, "good": scenario()}})
    output = kgflow(tmp_path, "run", "netcdf", "--retries", "1", ok=False)
    assert output.count("scenarios.bad: the field blew up at t = 1.") == 1 and len(output.splitlines()) < 12
    assert "1 job failed, 2 could not start, and 2 finished." in output
    assert sorted(p.name for p in tmp_path.glob("results/accurate/[rd]a*/*")) == ["good.nc"]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.slow
def test_a_killed_workflow_resumes_with_nothing_to_delete(tmp_path, number):
    case = scenario(initial="kink_antikink", end=3000, snapshots=3)
    write_config(tmp_path, {"scenarios": {"long": case}, "checkpoint_seconds": 0})
    (tmp_path / "profiles/default").mkdir(parents=True)  # which Snakemake takes in place of kgflow's
    (tmp_path / "profiles/default/config.yaml").write_text("printshellcmds: true\n")
    run = subprocess.Popen([*KGFLOW, "run", "netcdf"], cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL)
    while not (tmp_path / "results/accurate/checkpoints/long/state.npz").exists():
        assert run.poll() is None
        time.sleep(0.02)
    family = psutil.Process(run.pid).children(recursive=True)
    assert {p.num_threads() for p in family} == {1}
    os.killpg(run.pid, signal.SIGSTOP)
    try:
        assert "another run is writing here" in kgflow(tmp_path, "run", "netcdf", ok=False)
    finally:
        os.killpg(run.pid, number)
        os.killpg(run.pid, signal.SIGCONT)
    run.wait()
    assert not psutil.wait_procs(family, timeout=30)[1]
    assert not (tmp_path / "results/accurate/raw/long.frames").exists()
    kgflow(tmp_path, "run", "netcdf")
    assert "resumed from the checkpoint" in (tmp_path / "results/logs/accurate/simulate/long.log").read_text()
    np.testing.assert_array_equal(open_result(tmp_path / "results/accurate/data/long.nc").phi, simulate(case).phi)


@pytest.mark.slow
def test_a_read_only_install_and_home_run(tmp_path, own_mounts):
    work, home, scratch = (tmp_path / name for name in ("work", "home", "tmp"))
    for folder in (work, home, scratch):
        folder.mkdir()
    write_config(work, {"scenarios": {"a": scenario()}, **QUICK})
    frozen = [shlex.quote(str(folder)) for folder in (ROOT, Path(sys.prefix), home)]
    script = "".join(f"mount --bind {f} {f} && mount -o remount,bind,ro {f} && " for f in frozen)
    script += f"env -u XDG_CACHE_HOME -u NUMBA_CACHE_DIR {shlex.join(KGFLOW)} run gifs"
    call([*own_mounts, script], work, env={"HOME": str(home), "TMPDIR": str(scratch)})
    assert (work / "results/accurate/gifs/a.gif").stat().st_size > 0


@pytest.mark.slow
def test_memory_and_run_time_follow_the_size_and_double_on_retry(tmp_path):
    runaway = scenario({"type": "formula", "V": "-phi^4 / 4"}, {"type": "formula", "phi": 1})
    write_config(tmp_path, {"scenarios": {"small": runaway, "large": scenario(points=2**17, end=50, snapshots=200)}})

    def requests(name, stage, *flags, ok=True):
        output = kgflow(tmp_path, "run", f"results/accurate/{stage.format(name)}", *flags, ok=ok)
        return [[int(n) for n in re.findall(rf"resources:.* {key}=(\d+)", output)] for key in ("mem_mb", "runtime")]

    small, large = (requests(name, "stats/entropy/{}.csv", "-n") for name in ("small", "large"))
    (little_memory, little_time), (memory, time) = map(max, small), map(max, large)
    field_mb = 8 * 2**17 * 200 / 1e6
    assert little_memory + field_mb / 10 < memory < little_memory + field_mb and time > 3 * little_time
    for first, second in requests("small", "raw/{}.frames", "--retries", "1", "-p", ok=False):
        assert second == 2 * first
