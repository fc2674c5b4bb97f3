"""A job of the fork server behaves as a process of its own would, and neither outlives its owner."""

import json
import os
import shlex
import signal
import subprocess
import sys

import psutil
import pytest
from helpers import KGFLOW, kgflow, moving_kink, write_config

from kgflow.pipeline.forkserver.client import ADDRESS_VARIABLE
from kgflow.pipeline.forkserver.launcher import CLIENT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems run plain jobs")

OWNER = f"""
import os
from kgflow.pipeline.forkserver.launcher import FORK_SERVER
FORK_SERVER.start(), FORK_SERVER.expect([])
print(os.environ["{ADDRESS_VARIABLE}"], flush=True)
input()
"""
CLAIMS = "scenario,quantity,published,tolerance,computed,status\nkink,φ,1,0.1,2,{}\n"
JUDGE = ["stage", "verdict", "-i", "claims.csv", "-o", "claims.ok"]


@pytest.fixture
def owner(monkeypatch):
    """A stand-in for Snakemake."""
    with subprocess.Popen([sys.executable, "-c", OWNER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        monkeypatch.setenv(ADDRESS_VARIABLE, process.stdout.readline().decode().strip())
        yield psutil.Process(process.pid)
        process.kill()


@pytest.fixture
def waiting(owner, tmp_path):
    """A client, and its job, which is reading a pipe that stays empty."""
    os.mkfifo(tmp_path / "claims.csv")
    client = subprocess.Popen([*shlex.split(CLIENT), *JUDGE], cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    with client, (tmp_path / "claims.csv").open("w"):
        (job,) = owner.children()[0].children()
        yield client, job


def has_ended(process):
    """An orphan stays a zombie where nothing collects those, as in some containers."""
    for _ in range(300):
        try:
            if not psutil.wait_procs([process], timeout=0.1)[1] or process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
    return False


@pytest.mark.parametrize("status", ["failed", "reproduced"])
def test_a_job_answers_as_a_plain_one_with_or_without_the_fork_server(owner, tmp_path, status):
    (tmp_path / "claims.csv").write_text(CLAIMS.format(status), encoding="utf-8")

    def answer(program):
        (tmp_path / "claims.ok").unlink(missing_ok=True)
        done = subprocess.run([*program, *JUDGE], cwd=tmp_path, capture_output=True)
        return done.returncode, done.stdout, done.stderr, (tmp_path / "claims.ok").exists()

    plain = answer(KGFLOW)
    assert plain[0] == (status == "failed") and answer(shlex.split(CLIENT)) == plain
    (server,) = owner.children()
    server.kill()
    assert has_ended(server) and answer(shlex.split(CLIENT)) == plain


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_job_ends_with_its_client(waiting, number):
    client, job = waiting
    client.send_signal(number)
    assert has_ended(job) and client.wait() in (128 + number, -number)


def test_a_killed_job_is_reported(waiting):
    client, job = waiting
    job.kill()
    assert "lack of memory" in client.stderr.read() and client.wait() == 128 + signal.SIGKILL


def test_nothing_outlives_a_killed_run(owner, waiting):
    family = owner.children(recursive=True)
    owner.kill()
    assert len(family) == 2 and all(map(has_ended, family)) and waiting[0].wait() != 0


@pytest.mark.slow
def test_threads_reach_a_job_and_are_no_part_of_its_identity(tmp_path):
    write_config(tmp_path, {"scenarios": {"a": moving_kink()}})

    def settings(*flags):
        output = kgflow(tmp_path, "run", "simulate", "-p", "-c2", "-f", *flags)
        words = shlex.split(next(line for line in output.splitlines() if " stage simulate " in line))
        return json.loads(words[words.index("-s") + 1])

    one, two = settings(), settings("--set-threads", "simulate_scenario=2")
    assert one["threads"] == 1 and two == one | {"threads": 2}
