#!/usr/bin/env python3
"""Repairs a real SeaweedFS volume with `regrow repair --raw`, by the steps of docs/seaweedfs.md.

It needs `weed` on the PATH, which .ci/seaweedfs sees to. Its servers listen on 127.0.0.1 only.
"""

import argparse
import http.client
import json
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parents[2]
PROFILE = "family=reed-solomon k=10 m=4 matrix=backblaze"
HOST = "127.0.0.1"
# Some of weed's commands dial a server's HTTP port plus this, whatever its flags say.
GRPC_OFFSET = 10_000
MIB = 1 << 20


def require(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")
    print(f"ok: {what}", flush=True)


def wait_until(what: str, holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 120
    while not holds():
        if time.monotonic() > deadline:
            sys.exit(f"FAILED: gave up waiting until {what}")
        time.sleep(0.2)


def build_regrow() -> Path:
    build = ["cargo", "build", "--quiet", "--release", "--package", "regrow-cli", "--target-dir", "target"]
    subprocess.run(build, cwd=REPOSITORY, check=True)
    return REPOSITORY / "target/release/regrow"


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def free_ports() -> Iterator[int]:
    """HTTP ports whose gRPC ports are free too, all below the range of outgoing connections."""
    ports = random.sample(range(12_000, 22_000), 1000)
    return (port for port in ports if is_free(port) and is_free(port + GRPC_OFFSET))


def request(port: int, method: str, path: str, body: bytes | None = None) -> bytes | None:
    """The body of a successful answer."""
    connection = http.client.HTTPConnection(HOST, port, timeout=60)
    try:
        connection.request(method, path, body)
        answer = connection.getresponse()
        return answer.read() if answer.status < 300 else None
    except (OSError, http.client.HTTPException):
        return None
    finally:
        connection.close()


class Cluster:
    """A master and one volume server, which holds volume 1."""

    def __init__(self, weed: str, work: Path) -> None:
        self.weed, self.work = weed, work
        ports = free_ports()
        self.master_port, self.volume_port = next(ports), next(ports)
        self.shards = [work / f"volume/1.ec{number:02}" for number in range(14)]

    @contextmanager
    def server(self, kind: str, port: int, *flags: str) -> Iterator[None]:
        (self.work / kind).mkdir(exist_ok=True)
        log = self.work / f"{kind}.log"
        command = [self.weed, kind, f"-ip={HOST}", f"-ip.bind={HOST}", f"-port={port}", *flags]
        with log.open("w") as output, subprocess.Popen(command, cwd=self.work, stdout=output, stderr=output) as process:
            try:
                yield
            except BaseException:
                print(f"the end of the {kind}'s log:", *log.read_text().splitlines()[-15:], sep="\n", file=sys.stderr)
                raise
            finally:
                process.terminate()

    @contextmanager
    def master(self) -> Iterator[None]:
        flags = ["-mdir=master", "-peers=none", "-telemetry=false", "-metrics.address=", "-volumeSizeLimitMB=100"]
        with self.server("master", self.master_port, *flags):
            yield

    @contextmanager
    def volume_server(self) -> Iterator[None]:
        flags = ["-dir=volume", f"-master={HOST}:{self.master_port}", "-preStopSeconds=0", "-minFreeSpace=0"]
        with self.server("volume", self.volume_port, *flags):
            wait_until("the master knows the volume server", self.is_registered)
            yield
        wait_until("the master has seen it leave", lambda: not self.is_registered())

    def is_registered(self) -> bool:
        return f"{HOST}:{self.volume_port}".encode() in (request(self.master_port, "GET", "/dir/status") or b"")

    def shell(self, command: str) -> None:
        shell = [self.weed, "shell", f"-master={HOST}:{self.master_port}"]
        script = f"lock\n{command}\nunlock\n"
        done = subprocess.run(shell, input=script, cwd=self.work, capture_output=True, text=True, timeout=300)
        if done.returncode != 0 or "error" in done.stderr:
            print(done.stdout, done.stderr, file=sys.stderr)

    def assign(self) -> str | None:
        answer = request(self.master_port, "GET", "/dir/assign")
        return str(json.loads(answer)["fid"]) if answer else None

    def store(self, contents: list[bytes]) -> dict[str, bytes]:
        """Returns the files by their IDs."""
        wait_until("volume 1 exists", lambda: request(self.master_port, "GET", "/vol/grow?count=1") is not None)
        wait_until("it takes files", lambda: self.assign() is not None)
        files = {str(self.assign()): content for content in contents}
        stored = [request(self.volume_port, "PUT", f"/{name}", content) for name, content in files.items()]
        require(all(stored) and all(name.startswith("1,") for name in files), f"volume 1 holds {len(files)} files")
        return files

    def count_bad_reads(self, files: dict[str, bytes]) -> int:
        wait_until(
            "volume 1 is mounted", lambda: request(self.master_port, "GET", "/dir/lookup?volumeId=1") is not None
        )
        return sum(request(self.volume_port, "GET", f"/{name}") != content for name, content in files.items())


def garble(path: Path, offset: int, length: int) -> None:
    content = bytearray(path.read_bytes())
    content[offset : offset + length] = bytes(byte ^ 0x5A for byte in content[offset : offset + length])
    path.write_bytes(content)


def damage(shards: list[Path]) -> dict[int, list[dict[str, int]]]:
    """Hits seven shards, more than the code can lose. Returns the ranges that were changed, by shard."""
    changes = {0: (300_000, 1), 4: (MIB, 4096), 7: (2 * MIB - 5, 70_000), 11: (500_000, 1), 13: (40_000, 512)}
    for shard, (offset, length) in changes.items():
        garble(shards[shard], offset, length)
    shards[2].unlink()
    shards[9].write_bytes(shards[9].read_bytes()[: 2 * MIB + 500_000])
    return {shard: [{"offset": offset, "length": length}] for shard, (offset, length) in changes.items()}


def check_and_repair(regrow: Path, shards: list[Path], originals: list[bytes], changes: dict[int, Any]) -> None:
    def run(command: str, profile: str = PROFILE) -> tuple[int, Any]:
        done = subprocess.run([regrow, command, "--json", "--raw", profile, *shards], capture_output=True)
        return done.returncode, json.loads(done.stdout)

    code, report = run("repair", PROFILE.replace("backblaze", "cauchy"))
    require(code == 2 and "matrix=backblaze" in report["error"], "the wrong matrix is refused, and the right one named")
    code, report = run("verify")
    found = {file["shard"]: file["damaged_ranges"] for file in report["files"] if file["damaged_ranges"]}
    require(code == 3 and report["broken_shards"] == sorted([*changes, 2, 9]), "verify names the seven bad shards")
    require(found == changes, "and the very bytes that were changed")
    require(run("repair")[0] == 0 and run("verify")[0] == 0, "repair succeeds, and verify agrees")
    require([shard.read_bytes() for shard in shards] == originals, "every shard is as SeaweedFS wrote it")
    require(len(list(shards[0].parent.glob("*.aside1"))) == 6, "the six damaged files are kept")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regrow", type=Path, help="the program to test; by default, a release build is made")
    chosen = parser.parse_args().regrow
    weed = shutil.which("weed") or sys.exit("SeaweedFS's `weed` is not on the PATH; .ci/seaweedfs installs it")
    regrow = chosen or build_regrow()
    noise = random.Random(1)
    contents = [noise.randbytes(noise.randrange(1, MIB)) for _ in range(50)]

    with tempfile.TemporaryDirectory() as work, (cluster := Cluster(weed, Path(work))).master():
        with cluster.volume_server():
            files = cluster.store(contents)
            # Without -force, it skips a volume that is not nearly full.
            cluster.shell("ec.encode -volumeId=1 -force")
            require(not (cluster.work / "volume/1.dat").exists(), "SeaweedFS has replaced the volume by its shards")
            require(cluster.count_bad_reads(files) == 0, "and reads every file from them")
        originals = [shard.read_bytes() for shard in cluster.shards]
        changes = damage(cluster.shards)
        with cluster.volume_server():
            bad = cluster.count_bad_reads(files)
            require(bad > 0, f"after the damage, it cannot give {bad} of them")
        check_and_repair(regrow, cluster.shards, originals, changes)
        with cluster.volume_server():
            require(cluster.count_bad_reads(files) == 0, "after the repair, it reads every file again")


if __name__ == "__main__":
    main()
