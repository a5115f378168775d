"""A Slurm cluster of one node, which lives in a folder and listens on 127.0.0.1 alone."""

import os
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

ADDRESS = "127.0.0.1"
# The node claims these whatever the machine has, so that a stalled job does not hold up the others.
CORES, MEMORY_MIB = 4, 8192
SETTINGS = """\
ClusterName=jonesinterp
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill,UsePss
KillWait=5
MinJobAge=3600
SlurmdParameters=config_overrides
NodeName={host} NodeAddr={address} CPUs={cores} RealMemory={memory}
PartitionName=test Nodes=ALL Default=YES State=UP
"""


def wait_for(condition, what, seconds=60, pause=0.2):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(pause)
    return found


@contextmanager
def running(*arguments, **options):
    """Run a program for the length of a block. It also ends if this process is killed."""
    command = ["setpriv", "--pdeathsig", "TERM", *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def _free_ports(count):
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((ADDRESS, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


class Cluster:
    def __init__(self, folder):
        self.folder, self.daemons = folder, []
        # The user's settings for some other cluster must not reach this one.
        foreign = "SLURM", "SBATCH_", "SQUEUE_", "SCANCEL_", "SINFO_", "TOIL_"
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(foreign)} | {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "PATH": os.environ["PATH"] + ":/usr/sbin",
        }

    def ask(self, *command):
        return subprocess.check_output(command, env=self.environment, text=True)

    def jobs(self):
        """Return the controller's record of each job so far, oldest first."""
        records = [
            dict(word.split("=", 1) for word in line.split() if "=" in word)
            for line in self.ask("scontrol", "--oneliner", "show", "job").splitlines()
        ]
        return sorted(filter(None, records), key=lambda record: int(record["JobId"]))

    def cancel_all(self):
        self.ask("scancel", "--partition", "test")
        wait_for(lambda: not self.ask("squeue", "--noheader"), "the jobs to end")

    def listening(self):
        """Return the address of each TCP or UDP socket on which the daemons listen."""
        return [
            line.split()[4].rpartition(":")[0]
            for line in self.ask("ss", "-Hltunp").splitlines()
            if any(f"pid={daemon.pid}," in line for daemon in self.daemons)
        ]

    def _is_idle(self):
        for daemon in self.daemons:
            if daemon.poll() is not None:
                raise RuntimeError((self.folder / "daemons.log").read_text())
        return len(self.listening()) >= 2 and self.ask("sinfo", "-h", "-o", "%t").strip() == "idle"

    @contextmanager
    def started(self):
        folder, host = self.folder, socket.gethostname()
        if os.geteuid():
            raise RuntimeError("the test cluster must be run by root")
        # Slurm listens either everywhere, or on the address of the host's name.
        if socket.gethostbyname(host) != ADDRESS:
            raise RuntimeError(f"/etc/hosts must give {ADDRESS} for {host}, to keep Slurm private")
        settings = SETTINGS.format(
            folder=folder,
            host=host.partition(".")[0],
            address=ADDRESS,
            ports=_free_ports(2),
            cores=CORES,
            memory=MEMORY_MIB,
        )
        (folder / "slurm.conf").write_text(settings)
        for name in "state", "spool":
            (folder / name).mkdir()
        (key := folder / "munge.key").touch(0o600)
        key.write_bytes(os.urandom(128))
        with ExitStack() as stack:
            log = stack.enter_context((folder / "daemons.log").open("w"))

            def start(*command):
                options = {"env": self.environment, "cwd": folder, "stdout": log, "stderr": log}
                # In its own session, a daemon outlasts Ctrl-C until the jobs are cancelled.
                daemon = running(*command, start_new_session=True, **options)
                self.daemons.append(stack.enter_context(daemon))

            files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
            start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
            wait_for((folder / "munge.socket").exists, "munged")
            start("slurmctld", "-D")
            start("slurmd", "-D")
            wait_for(self._is_idle, "an idle node")
            stack.callback(self.cancel_all)
            yield self
