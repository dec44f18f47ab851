"""Profiles, pools and CRUSH rules on a real monitor. Its map has hosts and OSDs, but none of them runs."""

import re

from .local_cluster import Cluster, expect, release, running_cluster
from .pools import COUPLED, SUB_CHUNKS

HOSTS, OSDS_PER_HOST, PLACEMENTS = 60, 4, 1000


def install_map(cluster: Cluster) -> None:
    osds, path = HOSTS * OSDS_PER_HOST, cluster.root / "crush"
    layers = ["host", "straw2", OSDS_PER_HOST, "default", "straw2", 0]
    cluster.run("crushtool", "--build", "--num_osds", osds, *layers, "-o", path)
    cluster.ceph(f"osd setmaxosd {osds}")
    cluster.ceph(f"osd setcrushmap -i {path}")


def expect_one_shard_a_host(cluster: Cluster, pool: str) -> None:
    settings, path = cluster.ceph(f"osd pool get {pool} all"), cluster.root / "crush"
    rule = cluster.ceph(f"osd crush rule dump {settings['crush_rule']}")
    shards = settings["size"]
    # Only Ceph 16 has this limit, and crushtool does not apply it.
    expect(rule.get("max_size", shards) >= shards, f"the rule of {pool} to allow {shards} shards")
    cluster.ceph(f"osd getcrushmap -o {path}")
    test = f"--test --show-mappings --rule {rule['rule_id']} --num-rep {shards} --min-x 1 --max-x {PLACEMENTS}"
    placements = re.findall(r"\[(.*)\]", cluster.run("crushtool", "-i", path, *test.split()).decode())
    expect(len(placements) == PLACEMENTS, f"{PLACEMENTS} placements of {pool}")
    for placement in placements:
        hosts = {int(osd) // OSDS_PER_HOST for osd in placement.split(",")} & set(range(HOSTS))
        expect(len(hosts) == shards, f"{pool} on {shards} hosts, not on the OSDs {placement}")


def set_profile(name: str, keys: str) -> str:
    return f"osd erasure-code-profile set {name} {keys}"


def profiles(cluster: Cluster) -> None:
    invalid = set_profile("bad", "plugin=regrow k=4 m=2 family=zigzag d=9")
    expect("the nearest is d=5" in cluster.refusal(invalid), "the reason for refusing a profile")

    typed = f"k=10 m=4 {COUPLED} {SUB_CHUNKS} stripe_unit=256K"
    cluster.ceph(set_profile("good", typed))
    stored = cluster.ceph("osd erasure-code-profile get good")
    expect("rows" not in stored and (stored["s"], stored["digits"]) == ("4", "3"), f"a canonical profile: {stored}")
    cluster.ceph(set_profile("good", typed))
    cluster.ceph(set_profile("good", " ".join(f"{key}={value}" for key, value in stored.items())))
    other = set_profile("good", typed.replace("rows=64", "rows=16"))
    expect("will not override" in cluster.refusal(other), "another code to be no match for a stored profile")

    cluster.ceph("osd pool create good 1 1 erasure good")
    expect(cluster.ceph("osd pool get good min_size")["min_size"] == 11, "min_size to be k + 1")
    expect("between 10 and" in cluster.refusal("osd pool set good min_size 9"), "min_size to stay at least k")
    expect_one_shard_a_host(cluster, "good")


def empty_keys() -> None:
    """The monitor refuses an empty failure domain in a command, but not in its configuration."""
    setting = "osd_pool_default_erasure_code_profile = plugin=regrow k=10 m=4 crush-root= crush-failure-domain="
    with running_cluster(0, setting) as cluster:
        install_map(cluster)
        cluster.ceph("osd pool create empty 1 1 erasure default")
        stored = cluster.ceph("osd erasure-code-profile get default")
        expect(stored["plugin"] == "regrow" and stored["crush-failure-domain"] == "", f"an empty key in {stored}")
        expect_one_shard_a_host(cluster, "empty")


def wide_pool(cluster: Cluster) -> None:
    cluster.ceph(set_profile("wide", "plugin=regrow family=coupled k=20 m=4"))
    create = "osd pool create wide 1 1 erasure wide"
    if release().startswith("16."):
        expect("at most 20 shards" in cluster.refusal(create), "a rule for 24 shards to be refused")
        cluster.ceph(set_profile("same-size", "plugin=jerasure k=20 m=4"))
        cluster.ceph("osd crush rule create-erasure borrowed same-size")
        create += " borrowed"
    cluster.ceph(create)
    expect_one_shard_a_host(cluster, "wide")


def run() -> None:
    with running_cluster(0) as cluster:
        install_map(cluster)
        profiles(cluster)
        wide_pool(cluster)
    empty_keys()
    print(f"Ceph {release()}: the monitor's profiles, pools and rules are right.")
