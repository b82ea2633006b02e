"""Start a one-node Slurm cluster on loopback, try emivert on it, and stop it:  python -m benchmarks.slurm

Needs root, two cores, Debian's slurm-wlm and munge, and the extra `mpi`. The cluster has its own folder,
key and ports, and touches no other. The batch scripts that it runs are those of docs/clusters.md.
"""

import csv
import ipaddress
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path

import yaml

import emivert
from benchmarks.commands import PROGRAM, difference, run
from benchmarks.papers import CONFIGS

CONFIGURATION = """\
ClusterName=trial
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket,cred_expire=10
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000 State=UNKNOWN
PartitionName=trial Nodes=ALL Default=YES State=UP
"""


def shell(*command: str, script: str | None = None) -> str:
    return subprocess.run(command, input=script, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def wait_until(condition: Callable[[], object], seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            logs = [*Path().glob("*.log"), *Path().glob("slurm-*.out")]
            sys.exit("\n".join(["timed out", *(f"{log}:\n{log.read_text()[-1500:]}" for log in logs)]))
        time.sleep(0.2)


def is_idle() -> bool:
    return not shell("squeue", "--noheader")


def status(path: str) -> str:
    return emivert.read(path).status if Path(path).exists() else "missing"


@contextmanager
def daemon(*command: str) -> Iterator[None]:
    with (
        Path(f"{command[0]}.log").open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=log) as process,
    ):
        try:
            yield
        finally:
            process.terminate()


@contextmanager
def cluster(folder: Path) -> Iterator[None]:
    host = socket.gethostname().split(".")[0]
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        sys.exit(f"the name {host} must resolve to a loopback address, or the daemons would face the network")
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        ports = first.getsockname()[1], second.getsockname()[1]
    folder.chmod(0o711)
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, folder=folder))
    for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
        del os.environ[name]
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    munge = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as daemons:
        daemons.enter_context(daemon("munged", "--foreground", f"--socket={folder}/munge.socket", *munge))
        wait_until((folder / "munge.socket").exists, 20)
        daemons.enter_context(daemon("slurmctld", "-D", "-c"))
        daemons.enter_context(daemon("slurmd", "-D"))
        wait_until(lambda: shell("sinfo", "--noheader", "--format=%t") == "idle", 60)
        try:
            yield
        finally:
            shell("scancel", "--partition=trial")
            wait_until(is_idle, 60)


def try_a_sweep() -> None:
    script = shell(*PROGRAM, "sweep", "spec.yaml", "-o", "array", "--slurm")
    job = shell("sbatch", "--parsable", script=script)
    wait_until(lambda: status("array/001.h5") == "running")
    shell("scancel", f"{job}_1")
    wait_until(is_idle)
    assert [status(f"array/00{k}.h5") for k in range(3)] == ["finished", "interrupted", "finished"]
    stopped_at = emivert.read("array/001.h5").history["iteration"][-1]
    shell("sbatch", "--array=1", script=script)
    wait_until(is_idle)
    with Path("array/summary.csv").open() as summary:
        assert [row["status"] for row in csv.DictReader(summary)] == ["finished"] * 3
    run("sweep", "spec.yaml", "-o", "local", "--jobs=2", "-q")
    gap = max(difference(Path(f"array/00{k}.h5"), Path(f"local/00{k}.h5")) for k in range(3))
    print(f"job array, task 1 cancelled at iteration {stopped_at} and resubmitted: {gap:.0e} from --jobs 2")
    assert gap <= 1e-10


def try_the_documented_scripts() -> None:
    page = (CONFIGS.parent / "docs" / "clusters.md").read_text(encoding="utf-8")
    requeued, parallel = re.findall(r"```bash\n(#!/bin/bash\n.*?)```", page, re.DOTALL)
    result = Path("spec.invert.h5")

    job = shell("sbatch", "--parsable", script=requeued)
    wait_until(lambda: status(result.name) == "running")
    shell("scancel", "--signal=USR1", job)
    wait_until(is_idle)
    assert "resuming" in Path(f"slurm-{job}.out").read_text()
    gap = difference(result, Path("local/000.h5"))
    print(f"one job, stopped by SIGUSR1 and requeued: {gap:.0e} from an uninterrupted one")
    assert gap <= 1e-10

    result.unlink()
    job = shell("sbatch", "--parsable", script=parallel)
    wait_until(is_idle)
    assert "ranks: 2; threads: 1" in (log := Path(f"slurm-{job}.out").read_text()), log
    gap = difference(result, Path("local/000.h5"))
    print(f"two ranks under srun: {gap:.0e} from one")
    assert gap <= 1e-8


def main() -> None:
    if os.geteuid() or not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        sys.exit("this needs root, and: apt-get install slurm-wlm munge")
    os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    spec = yaml.safe_load((CONFIGS / "austria.yaml").read_text())
    spec["solver"] |= {"precision": "double", "iterations": 400}
    spec["sweep"] = {"noise.seed": [0, 1, 2]}
    with tempfile.TemporaryDirectory() as folder, chdir(folder), cluster(Path(folder)):
        Path("spec.yaml").write_text(yaml.safe_dump(spec))
        try_a_sweep()
        try_the_documented_scripts()


if __name__ == "__main__":
    main()
