"""Run a small study, a sweep and a threaded plane on a real Slurm of two nodes, and compare them with local runs.

    ./run --with slurm python scripts/slurm_check.py [--if-it-starts]

One node is lost in the middle of the sweep.

It needs root and Debian's slurm-wlm, munge and iproute2. The daemons live in network, mount and process
namespaces of their own: they listen on loopback only, change nothing in /etc, and cannot outlive this script.
With --if-it-starts, a Slurm that cannot start here is reported and is no failure. Any fault after that still is one.
"""

import argparse
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import psutil

KGFLOW = [sys.executable, "-m", "kgflow", "run", "study.yaml"]
NODES = ("one", "two")
POLLING = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
CONFIG = """\
scenarios:
  two words:
    potential: {type: phi4}
    initial: {type: kink_antikink}
    grid: {x_min: -32, x_max: 32, points: 256}
    time: {end: 50, snapshots: 21}
sweeps:
  speeds:
    scenario: two words
    set: {time.end: 300, grid.boundary: absorbing, grid.absorber_width: 12}
    vary: {initial.velocity: {from: 0.19, to: 0.3, count: 48}}
    chunks: 4
figures: {dpi: 50}
animation: {width: 240, height: 150}
"""
PLANE = """\
scenarios:
  ring:
    potential: sine_gordon
    initial: {type: formula, phi: 4 * atan(exp(2 - (x^2 + y^2) / 8))}
    grid: {x_min: -20, x_max: 20, y_min: -20, y_max: 20, points: [256, 256], boundary: periodic}
    time: {end: 12, snapshots: 3}
    solver: {integrator: verlet, dt: 0.002}
"""
SLURM = """\
ClusterName=kgflow
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
JobRequeue=0
KillWait=1
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd-%n.log
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/jobs.txt
NodeName=one NodeHostname={host} NodeAddr=127.0.0.1 Port=16001 CPUs=2 RealMemory=8000
NodeName=two NodeHostname={host} NodeAddr=127.0.0.1 Port=16002 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


class CannotStart(Exception):
    """This machine cannot run Slurm, which says nothing about kgflow."""


def require(*command: str) -> None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    except subprocess.TimeoutExpired as error:
        raise CannotStart(error) from None
    if done.returncode:
        raise CannotStart(f"{' '.join(command)} failed:\n{done.stderr}")


def start_cluster(folder: Path, daemons: list[subprocess.Popen[bytes]]) -> None:
    host = socket.gethostname().split(".")[0]
    for name in ("etc", "state", "spool"):
        (folder / name).mkdir()
    (folder / "etc/slurm.conf").write_text(SLURM.format(host=host, folder=folder))
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    for command in (
        ["ip", "link", "set", "lo", "up"],
        ["ip", "address", "add", "127.0.0.2/8", "dev", "lo"],  # with 127.0.0.1 alone, names do not resolve
        ["mount", "--bind", str(folder / "etc"), "/etc/slurm"],  # the plugin drops SLURM_CONF before its srun
    ):
        require(*command)
    files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "log-file": "log", "seed-file": "seed"}
    munged = ["munged", "--foreground", "--force", *(f"--{flag}={folder}/munge.{end}" for flag, end in files.items())]
    for command, ready in (
        (munged, ["test", "-S", f"{folder}/munge.socket"]),
        (["slurmctld", "-D"], ["scontrol", "ping"]),
        *((["slurmd", "-D", "-N", node], ["sh", "-c", f"sinfo -h -n {node} -o %T | grep -qx idle"]) for node in NODES),
    ):
        with (folder / f"{command[0]}.out").open("wb") as log:
            daemons.append(subprocess.Popen(command, stdout=log, stderr=log))
        deadline = time.monotonic() + 60
        while subprocess.run(ready, capture_output=True).returncode:
            if daemons[-1].poll() is not None or time.monotonic() > deadline:
                raise CannotStart(f"{command[0]} did not start:\n{(folder / f'{command[0]}.out').read_text()}")
            time.sleep(0.2)
    require("srun", "--job-name=trial", "--mem=10", "true")


def run(folder: Path, config: str, *arguments: str) -> Path:
    """Gives the folder of results."""
    folder.mkdir()
    (folder / "study.yaml").write_text(config)
    done = subprocess.run([*KGFLOW, *arguments], cwd=folder, capture_output=True, text=True, timeout=600)
    if done.returncode:
        sys.exit(f"The run in {folder.name} failed:\n{done.stderr[-6000:]}")
    return folder / "results"


def tables(folder: Path, *flags: str) -> dict[Path, bytes]:
    results = run(folder, CONFIG, "results/accurate/stats/health.csv", "sweeps", *flags)
    return {path.relative_to(results): path.read_bytes() for path in results.rglob("*.csv")}


def lose_node_two(sweep: Path, daemon: subprocess.Popen[bytes], has_ended: threading.Event) -> None:
    """Once a chunk on that node has stored a run, kills all of the node's processes, as a power cut would."""
    while not has_ended.wait(0.05):
        for process in psutil.process_iter(["cmdline", "environ"]):
            is_there = (process.info["environ"] or {}).get("SLURMD_NODENAME") == NODES[1]
            if is_there and "sweep_chunk" in (process.info["cmdline"] or ()) and any(sweep.glob("members/*/*.jsonl")):
                daemon.kill()
                for victim in psutil.process_iter(["environ"]):  # in this script's own process namespace
                    if (victim.info["environ"] or {}).get("SLURMD_NODENAME") == NODES[1]:
                        with suppress(psutil.Error):
                            victim.send_signal(signal.SIGSTOP if victim.name() == "slurmstepd" else signal.SIGKILL)
                subprocess.run(["scontrol", "update", f"NodeName={NODES[1]}", "State=DOWN", "Reason=lost"], check=True)
                return


def compare(folder: Path, daemon: subprocess.Popen[bytes]) -> None:
    """`daemon` is that of the node to lose."""
    local, has_ended = tables(folder / "local", "--profile", "local"), threading.Event()
    threading.Thread(target=lose_node_two, args=(folder / "cluster/results/sweeps/speeds", daemon, has_ended)).start()
    try:
        cluster = tables(folder / "cluster", "--profile", "slurm", *POLLING)
    finally:
        has_ended.set()
    jobs = [job for job in (folder / "jobs.txt").read_text().splitlines() if " Name=trial " not in job]
    failed = [job for job in jobs if "JobState=COMPLETED" not in job]
    if daemon.poll() is None or any(f"NodeList={NODES[1]} " not in job for job in failed):
        sys.exit("The second node was not lost, or a job on the first one failed:\n" + "\n".join(jobs))
    if different := sorted(str(name) for name in local.keys() | cluster.keys() if local.get(name) != cluster.get(name)):
        sys.exit(f"These tables differ between Slurm and the local run: {', '.join(different)}")
    print(f"Slurm ran {len(jobs)} jobs on two nodes and lost one, and all {len(local)} tables equal the local run's.")


def compare_threads(folder: Path) -> None:
    alone = run(folder / "alone", PLANE, "simulate", "--cores", "1")
    threaded = run(folder / "threaded", PLANE, "simulate", "--profile", "slurm", *POLLING)
    job, log = (folder / "jobs.txt").read_text().splitlines()[-1], threaded / "logs/accurate/simulate/ring.log"
    if " ProcCnt=2 " not in job or "in 2 threads" not in log.read_text():
        sys.exit(f"The plane did not get and use the profile's two cores:\n{job}\n{log.read_text()}")
    if len({(results / "accurate/raw/ring.frames").read_bytes() for results in (alone, threaded)}) > 1:
        sys.exit("The plane differs between two threads on Slurm and one here.")
    print("Slurm gave the plane two cores, and its frames equal those of one thread.")


def restart_in_namespaces() -> NoReturn:
    if os.geteuid() != 0 or not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "ip", "unshare"))):
        raise CannotStart("run this as root, after: apt-get install slurm-wlm munge iproute2")
    unshare = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    require(*unshare, "true")
    os.execvp("unshare", [*unshare, sys.executable, __file__, *sys.argv[1:]])


def check() -> None:
    daemons: list[subprocess.Popen[bytes]] = []
    with tempfile.TemporaryDirectory() as scratch:
        try:
            start_cluster(Path(scratch), daemons)
            compare_threads(Path(scratch))
            compare(Path(scratch), daemons[-1])
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(30)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--if-it-starts", action="store_true")
    arguments = parser.parse_args()
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    try:
        if os.getpid() != 1:
            restart_in_namespaces()
        check()
    except CannotStart as cause:
        if not arguments.if_it_starts:
            sys.exit(f"Slurm cannot start here: {cause}")
        print(f"{cause}\n::warning::Slurm cannot start here, so kgflow was NOT checked on it.")


if __name__ == "__main__":
    main()
