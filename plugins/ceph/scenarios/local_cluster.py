"""A throwaway Ceph cluster on 127.0.0.1: one monitor and some OSDs on files, with no manager and no authentication."""

import contextlib
import functools
import json
import os
import shutil
import socket
import subprocess
import sysconfig
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

BUILDS = Path(__file__).resolve().parents[3] / "target/ceph"
STOCK_PLUGINS = Path("/usr/lib") / sysconfig.get_config_var("MULTIARCH") / "ceph/erasure-code"

CONFIG = """
[global]
fsid = {fsid}
mon_host = {monitor}
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
ms_bind_ipv6 = false
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
erasure_code_dir = {root}/plugins
run_dir = {root}
crash_dir = {root}/crash
admin_socket = {root}/$name.asok
log_file = {root}/$name.log
mon_cluster_log_file = {root}/cluster.log
osd_pool_default_pg_autoscale_mode = off
{settings}
[mon]
mon_data = {root}/$name
mon_data_avail_crit = 0
paxos_propose_interval = 0.05
[osd]
osd_data = {root}/$name
osd_objectstore = bluestore
bluestore_block_size = 2G
bluestore_debug_inject_read_err = true
osd_class_update_on_start = false
osd_recovery_sleep_hdd = 0
osd_mon_heartbeat_interval = 1
osd_mclock_skip_benchmark = true
osd_mclock_profile = high_recovery_ops
osd_max_markdown_count = 100
debug_osd = 10
"""


class ClusterError(Exception):
    """A command failed, or the cluster did not reach a state."""


def expect(holds: bool, what: str) -> None:
    if not holds:
        raise ClusterError(f"expected {what}")


@functools.cache
def release() -> str:
    """Such as 18.2.7."""
    return subprocess.run(["ceph-osd", "--version"], check=True, capture_output=True, text=True).stdout.split()[2]


def wait_for(what: str, holds: Callable[[], bool], seconds: float = 180) -> None:
    deadline = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > deadline:
            raise ClusterError(f"timed out waiting for {what}")
        time.sleep(0.3)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Cluster:
    """Call `start`, and `stop` whatever happens. It ends only the processes that it started."""

    def __init__(self, root: Path, osds: int) -> None:
        self.root = root
        self.osd_ids = [str(uuid.uuid4()) for _ in range(osds)]
        self.daemons: dict[str, subprocess.Popen[bytes]] = {}
        # No setting of the user's may lead a command to another cluster.
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("CEPH_")}
        self.environment["CEPH_CONF"] = str(root / "ceph.conf")

    def run(self, program: str, *arguments: object, given: bytes | None = None) -> bytes:
        command = [program, *map(str, arguments)]
        done = subprocess.run(command, input=given, capture_output=True, timeout=120, env=self.environment)
        if done.returncode != 0:
            raise ClusterError(f"{' '.join(command)}: {done.stderr.decode()}")
        return done.stdout

    def ceph(self, words: str) -> Any:
        return json.loads(self.run("ceph", "--format=json", *words.split()).strip() or "null")

    def refusal(self, words: str) -> str:
        """Why the monitor refuses a command, as it must."""
        try:
            self.ceph(words)
        except ClusterError as error:
            return str(error)
        raise ClusterError(f"`ceph {words}` was accepted")

    def configure_osds(self, **options: object) -> None:
        """Returns once all running OSDs have the options."""
        for option, value in options.items():
            self.ceph(f"config set osd {option} {value}")
        option, value = list(options.items())[-1]

        def has_last_option(name: str) -> bool:
            return bool(self.ceph(f"daemon {self.root}/{name}.asok config get {option}")[option] == str(value))

        for name in self.daemons.keys() - {"mon.a"}:
            wait_for(f"{name} to take {option}", functools.partial(has_last_option, name))

    def spawn(self, name: str, program: str, *arguments: object) -> None:
        with (self.root / f"{name}.out").open("ab") as output:
            self.daemons[name] = subprocess.Popen(
                [program, "-f", *map(str, arguments)], stdout=output, stderr=output, cwd=self.root, env=self.environment
            )

    def start(self, settings: str) -> None:
        (self.root / "plugins").mkdir()
        for plugin in [*STOCK_PLUGINS.iterdir(), BUILDS / release() / "libec_regrow.so"]:
            (self.root / "plugins" / plugin.name).symlink_to(plugin)
        fsid, monitor = uuid.uuid4(), f"[v2:127.0.0.1:{free_port()}]"
        (self.root / "ceph.conf").write_text(
            CONFIG.format(fsid=fsid, monitor=monitor, root=self.root, settings=settings)
        )
        self.run("monmaptool", "--create", "--fsid", fsid, "--addv", "a", monitor, self.root / "monmap")
        self.run("ceph-mon", "-i", "a", "--mkfs", "--monmap", self.root / "monmap")
        self.spawn("mon.a", "ceph-mon", "-i", "a")
        self.ceph("osd set noout")
        for osd, osd_id in enumerate(self.osd_ids):
            self.ceph(f"osd new {osd_id} {osd}")
        self.start_empty(range(len(self.osd_ids)))

    def start_empty(self, osds: Iterable[int]) -> None:
        """Starts OSDs on blank disks, and waits until all OSDs are up."""
        for osd in osds:
            shutil.rmtree(self.root / f"osd.{osd}", ignore_errors=True)
            (self.root / f"osd.{osd}").mkdir()
            self.run("ceph-osd", "-i", osd, "--mkfs", "--osd-uuid", self.osd_ids[osd])
            self.spawn(f"osd.{osd}", "ceph-osd", "-i", osd)
        self.wait_for_osds()

    def restart(self, osds: list[int]) -> None:
        self.kill(osds)
        for osd in osds:
            self.spawn(f"osd.{osd}", "ceph-osd", "-i", osd)
        self.wait_for_osds()

    def wait_for_osds(self) -> None:
        wait_for("the OSDs", lambda: self.ceph("osd stat")["num_up_osds"] == len(self.osd_ids))

    def has_loaded(self, osd: int, plugin: str) -> bool:
        return f"/libec_{plugin}.so" in Path(f"/proc/{self.daemons[f'osd.{osd}'].pid}/maps").read_text()

    def kill(self, osds: Iterable[int]) -> None:
        for osd in osds:
            daemon = self.daemons.pop(f"osd.{osd}")
            daemon.kill()
            daemon.wait()
            self.ceph(f"osd down {osd}")

    def crashed(self) -> list[str]:
        return [name for name, daemon in self.daemons.items() if daemon.poll() is not None]

    def stop(self) -> None:
        for daemon in self.daemons.values():
            daemon.kill()
            daemon.wait()


@contextlib.contextmanager
def running_cluster(osds: int, settings: str = "") -> Iterator[Cluster]:
    """`settings` are more lines for ceph.conf."""
    with tempfile.TemporaryDirectory(prefix="regrow-ceph-") as root:
        cluster = Cluster(Path(root), osds)
        try:
            cluster.start(settings)
            yield cluster
        finally:
            cluster.stop()
