"""Pools of one placement group (PG), with shard i on OSD i, so that all pools lose the same shards."""

import functools
import random
from dataclasses import dataclass, field

from .local_cluster import Cluster, ClusterError, expect, wait_for

PRIMARY = 0
STRIPE_UNIT = 256 << 10
# A whole number of stripes, for k = 4 and k = 10.
OBJECT_LEN = 5 << 20


@dataclass(frozen=True)
class Profile:
    name: str
    k: int
    m: int
    keys: str
    overwrites: bool = False
    stripe_unit: int = STRIPE_UNIT

    def words(self) -> str:
        return f"k={self.k} m={self.m} {self.keys} stripe_unit={self.stripe_unit} crush-failure-domain=osd"


CLAY = "plugin=regrow family=clay"
COUPLED = "plugin=regrow family=coupled rows=64"
ZIGZAG = "plugin=regrow family=zigzag d=5"
SUB_CHUNKS = "sub-chunk-repair=true"


@dataclass
class Pool:
    cluster: Cluster
    profile: Profile
    pg: str
    # What each object must hold.
    objects: dict[str, bytes] = field(default_factory=dict)

    def rados(self, *arguments: object, given: bytes | None = None) -> bytes:
        return self.cluster.run("rados", "-p", self.profile.name, *arguments, given=given)

    def place_on(self, osds: list[int]) -> None:
        self.cluster.ceph(f"osd pg-upmap {self.pg} {' '.join(map(str, osds))}")

    def state(self) -> str:
        """Empty while the PG is on its way to its primary."""
        try:
            query = self.cluster.ceph(f"--connect-timeout 10 pg {self.pg} query")
        except ClusterError:
            return ""
        current = query["epoch"] >= self.cluster.ceph("osd stat")["epoch"] - 1 and query["acting"][0] == PRIMARY
        return str(query["state"]) if current else ""

    def write(self, name: str) -> None:
        """If the pool allows it, this also overwrites a part that starts and ends within chunks."""
        noise = random.Random(name)
        content = bytearray(noise.randbytes(OBJECT_LEN - 1000 * len(self.objects)))
        self.rados("put", name, "-", given=bytes(content))
        if self.profile.overwrites:
            offset, patch = OBJECT_LEN // 2 - 300_001, noise.randbytes(400_003)
            self.rados("put", name, "-", "--offset", offset, given=patch)
            content[offset : offset + len(patch)] = patch
        self.objects[name] = bytes(content)

    def compare(self) -> None:
        for name, content in self.objects.items():
            expect(self.rados("get", name, "-") == content, f"{name} of {self.profile.name} to be intact")


def wait_until(pools: list[Pool], wanted: str) -> None:
    def is_reached(pool: Pool) -> bool:
        expect(not pool.cluster.crashed(), f"no crash of {pool.cluster.crashed()}")
        return wanted in pool.state()

    for pool in pools:
        wait_for(f"{pool.profile.name} to be {wanted}", functools.partial(is_reached, pool))


def create_empty(cluster: Cluster, profile: Profile) -> Pool:
    name, k, m = profile.name, profile.k, profile.m
    cluster.ceph(f"osd erasure-code-profile set {name} {profile.words()}")
    cluster.ceph(f"osd pool create {name} 1 1 erasure {name}")
    cluster.ceph(f"osd pool set {name} min_size {k}")
    if profile.overwrites:
        cluster.ceph(f"osd pool set {name} allow_ec_overwrites true")
    pool = Pool(cluster, profile, f"{cluster.ceph(f'osd pool get {name} all')['pool_id']}.0")
    pool.place_on(list(range(k + m)))
    return pool


def create(cluster: Cluster, profiles: list[Profile], objects: int) -> list[Pool]:
    pools = [create_empty(cluster, profile) for profile in profiles]
    wait_until(pools, "active+clean")
    for pool in pools:
        for number in range(objects):
            pool.write(f"object{number}")
    return pools


def trim_logs(cluster: Cluster, pools: list[Pool]) -> None:
    """From now on a blank OSD cannot catch up from a PG's log, and is backfilled."""
    cluster.configure_osds(osd_pg_log_trim_min=1, osd_min_pg_log_entries=1, osd_max_pg_log_entries=1)
    for pool in pools:
        for _ in range(3):
            pool.rados("create", "filler")
            pool.rados("rm", "filler")


def pause_recovery(cluster: Cluster) -> None:
    cluster.ceph("osd set norecover")
    cluster.ceph("osd set nobackfill")


def resume_recovery(cluster: Cluster) -> None:
    cluster.ceph("osd unset nobackfill")
    cluster.ceph("osd unset norecover")


def primary_log(cluster: Cluster) -> list[str]:
    cluster.ceph(f"daemon {cluster.root}/osd.{PRIMARY}.asok log flush")
    return (cluster.root / f"osd.{PRIMARY}.log").read_text(errors="replace").splitlines()
