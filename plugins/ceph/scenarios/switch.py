"""Switches pools that Ceph's Clay wrote over to the plugin, a few OSDs at a time, and back again."""

import dataclasses
from typing import Any

from .local_cluster import Cluster, expect, release, running_cluster, wait_for
from .pools import CLAY, PRIMARY, SUB_CHUNKS, Pool, Profile, create, wait_until
from .recovery import Loss, wipe_and_recover

OSDS = 6
# Each pool of Ceph's Clay, with the keys that it is switched to. 3+2 has a zero shard, and 4K is the default unit.
SWITCHES = {
    Profile("parts", 4, 2, "plugin=clay"): f"{CLAY} {SUB_CHUNKS}",
    Profile("whole", 4, 2, "plugin=clay", overwrites=True): CLAY,
    Profile("small", 3, 2, "plugin=clay", stripe_unit=4096): f"{CLAY} {SUB_CHUNKS}",
}


def info(pool: Pool) -> Any:
    return pool.cluster.ceph(f"pg {pool.pg} query")["info"]


def replace_profile(pool: Pool, keys: str) -> None:
    cluster, profile = pool.cluster, dataclasses.replace(pool.profile, keys=keys)
    command = f"osd erasure-code-profile set {profile.name} {profile.words()}"
    expect("will not override" in cluster.refusal(command), "a profile to be replaced only by force")
    consent = "" if release().startswith("16.") else "--yes-i-really-mean-it"
    cluster.ceph(f"{command} --force {consent}")
    # A starting OSD takes the profile from the map that the PG last stored. Peering makes it store a new one.
    epoch = cluster.ceph("osd stat")["epoch"]
    cluster.ceph(f"pg repeer {pool.pg}")
    wait_for(
        f"{profile.name} to peer", lambda: "active+clean" in pool.state() and info(pool)["last_epoch_started"] > epoch
    )


def restart(cluster: Cluster, pools: list[Pool], osds: list[int]) -> None:
    cluster.restart(osds)
    wait_until(pools, "active+clean")


def expect_plugin_on(cluster: Cluster, osds: list[int]) -> None:
    found = [osd for osd in range(OSDS) if cluster.has_loaded(osd, "regrow")]
    expect(found == osds, f"the plugin on the OSDs {osds}, not {found}")


def write_and_rebuild(cluster: Cluster, pools: list[Pool], stage: str, lost: int) -> list[float]:
    """Returns the shards' worth that each pool read."""
    for pool in pools:
        pool.write(f"object{len(pool.objects)}")
    reads = wipe_and_recover(cluster, pools, Loss(stage, [lost], by_backfill=False))
    shards = [reads[pool.profile].shards for pool in pools]
    print(
        f"{stage}: rebuilt shard {lost} from {', '.join(f'{count:.2f}' for count in shards)} shards' worth", flush=True
    )
    return shards


def scrub_deeply(pool: Pool) -> None:
    before = info(pool)["stats"]["last_deep_scrub_stamp"]
    pool.cluster.ceph(f"tell {pool.pg} deep_scrub")
    wait_for(f"a deep scrub of {pool.profile.name}", lambda: info(pool)["stats"]["last_deep_scrub_stamp"] != before)
    expect(info(pool)["stats"]["stat_sum"]["num_scrub_errors"] == 0, f"no scrub errors in {pool.profile.name}")


def run() -> None:
    print(f"Ceph {release()}, the pools {', '.join(profile.name for profile in SWITCHES)}:")
    with running_cluster(OSDS) as cluster:
        pools = create(cluster, list(SWITCHES), objects=1)
        for pool in pools:
            replace_profile(pool, SWITCHES[pool.profile])
        expect_plugin_on(cluster, [])

        restart(cluster, pools, [PRIMARY])
        expect_plugin_on(cluster, [PRIMARY])
        shards = write_and_rebuild(cluster, pools, "the plugin on the primary, Clay on its helpers", lost=1)
        expect(shards[:2] == [2.5, 4], "sub-chunks to be read only where the profile asks for it")

        restart(cluster, pools, [2, 3, 4, 5])
        expect_plugin_on(cluster, list(range(OSDS)))
        write_and_rebuild(cluster, pools, "the plugin everywhere", lost=2)

        for pool in pools:
            replace_profile(pool, pool.profile.keys)
        restart(cluster, pools, [PRIMARY])
        expect_plugin_on(cluster, list(range(1, OSDS)))
        write_and_rebuild(cluster, pools, "Clay on the primary again, the plugin on its helpers", lost=1)

        for pool in pools:
            scrub_deeply(pool)
        expect(not cluster.crashed(), f"no crash of {cluster.crashed()}")
    print("Every object matched at every stage, and deep scrubs found no error.")
