"""Wipes OSDs, and measures from the primary's log what each pool reads to rebuild them."""

import re
import statistics
from dataclasses import dataclass

from .local_cluster import Cluster, expect, release, running_cluster
from .pools import (
    CLAY,
    COUPLED,
    OBJECT_LEN,
    SUB_CHUNKS,
    ZIGZAG,
    Pool,
    Profile,
    create,
    pause_recovery,
    primary_log,
    resume_recovery,
    trim_logs,
    wait_until,
)


@dataclass(frozen=True)
class Loss:
    title: str
    osds: list[int]
    by_backfill: bool


@dataclass(frozen=True)
class Reads:
    shards: float
    ranges_per_stripe: float

    def __str__(self) -> str:
        return f"{self.shards:g} in {self.ranges_per_stripe:g}"


LOSSES = [
    Loss("shard 1, recovery", [1], by_backfill=False),
    Loss("shard 3, backfill", [3], by_backfill=True),
    Loss("shards 2 and 3, backfill", [2, 3], by_backfill=True),
]

CLAY_10_4 = Profile("clay-10-4", 10, 4, f"{CLAY} {SUB_CHUNKS}")
COUPLED_10_4 = Profile("coupled-10-4", 10, 4, f"{COUPLED} {SUB_CHUNKS}")
# The shards' worth that each of the losses must read; None for Ceph's own plugins.
EXPECTED: dict[Profile, list[float] | None] = {
    Profile("jerasure-10-4", 10, 4, "plugin=jerasure"): None,
    Profile("cephs-clay-10-4", 10, 4, "plugin=clay"): None,
    CLAY_10_4: [3.25, 3.25, 6],
    Profile("clay-10-4-overwrites", 10, 4, f"{CLAY} {SUB_CHUNKS}", overwrites=True): [3.25, 3.25, 6],
    Profile("clay-10-4-whole", 10, 4, CLAY): [10, 10, 10],
    COUPLED_10_4: [3.25, 3.25, 10],
    Profile("coupled-10-4-overwrites", 10, 4, f"{COUPLED} {SUB_CHUNKS}", overwrites=True): [3.25, 3.25, 10],
    Profile("coupled-10-4-whole", 10, 4, COUPLED): [10, 10, 10],
    Profile("reed-solomon-10-4", 10, 4, "plugin=regrow family=reed-solomon matrix=jerasure"): [10, 10, 10],
    Profile("zigzag-4-2", 4, 2, f"{ZIGZAG} {SUB_CHUNKS}"): [2.5, 2.5, 4],
    Profile("access-4-4", 4, 4, f"plugin=regrow family=access s=2 {SUB_CHUNKS}"): [2.5, 2.5, 3],
    Profile("diagonal-4-4", 4, 4, "plugin=regrow central=2:6"): [4, 4, 4],
}


def reads_in(log: list[str], pool: Pool) -> Reads:
    lines = "\n".join(line for line in log if f"pg[{pool.pg}s" in line)
    # Replies are logged as `osd(shard),bytes`, and requests as `osd(shard)=[first,count,first,count]`.
    replies = re.findall(r"handle_recovery_read_complete: returned .*", lines)
    returned = sum(int(length) for reply in replies for length in re.findall(r"\d+\(\d+\),(\d+)", reply))
    requests = [
        needs
        for started in re.findall(r"do_read_op: starting read .*", lines)
        for needs in re.findall(r"need=\{(.*?)\}", started)
    ]
    expect(bool(replies and requests), f"the primary to log the recovery of {pool.profile.name}")
    ranges = [sum(len(runs.split(",")) // 2 for runs in re.findall(r"\[(.*?)\]", needs)) for needs in requests]
    shard_len = len(pool.objects) * OBJECT_LEN // pool.profile.k
    return Reads(returned / shard_len, statistics.mean(ranges))


def wipe_and_recover(cluster: Cluster, pools: list[Pool], loss: Loss) -> dict[Profile, Reads]:
    if loss.by_backfill:
        trim_logs(cluster, pools)
    pause_recovery(cluster)
    cluster.kill(loss.osds)
    for pool in pools:
        pool.compare()
    cluster.start_empty(loss.osds)
    wait_until(pools, "backfill" if loss.by_backfill else "recover")
    start = len(primary_log(cluster))
    resume_recovery(cluster)
    wait_until(pools, "active+clean")
    log = primary_log(cluster)[start:]
    # The lost shards held data, so these reads return what was rebuilt.
    for pool in pools:
        pool.compare()
    return {pool.profile: reads_in(log, pool) for pool in pools}


def measure(profiles: list[Profile], losses: list[Loss], objects: int) -> None:
    with running_cluster(max(profile.k + profile.m for profile in profiles)) as cluster:
        pools = create(cluster, profiles, objects)
        results = [wipe_and_recover(cluster, pools, loss) for loss in losses]
        expect(not cluster.crashed(), f"no crash of {cluster.crashed()}")

    print(f"Ceph {release()}: shards' worth read, in so many ranges a stripe. Every object matched.\n")
    print(f"| pool | {' | '.join(loss.title for loss in losses)} |\n|---|{'--:|' * len(losses)}")
    for profile in profiles:
        print(f"| {profile.name} | {' | '.join(str(result[profile]) for result in results)} |")
    for profile in profiles:
        if expected := EXPECTED[profile]:
            for loss, result in zip(losses, results, strict=True):
                shards = expected[LOSSES.index(loss)]
                expect(result[profile].shards == shards, f"{profile.name} to read {shards} shards for {loss.title}")


def run_short(objects: int) -> None:
    measure([CLAY_10_4, COUPLED_10_4], LOSSES[:1], objects)


def run(objects: int) -> None:
    measure(list(EXPECTED), LOSSES, objects)
