"""What the primary OSD does when another cannot read an object that is being recovered or backfilled."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from .local_cluster import Cluster, ClusterError, expect, release, running_cluster, wait_for
from .pools import (
    CLAY,
    PRIMARY,
    SUB_CHUNKS,
    Pool,
    Profile,
    create,
    pause_recovery,
    resume_recovery,
    trim_logs,
    wait_until,
)

K, M = 4, 2
SPARE_OSD = K + M
CEPHS_CLAY = Profile("cephs-clay", K, M, "plugin=clay")
WHOLE = Profile("coupled-whole", K, M, "plugin=regrow family=coupled rows=8")
PARTS = Profile("coupled", K, M, f"{WHOLE.keys} {SUB_CHUNKS}")
CLAY_WHOLE = Profile("clay-whole", K, M, CLAY)
CLAY_PARTS = Profile("clay", K, M, f"{CLAY} {SUB_CHUNKS}")


def make_unreadable(pool: Pool, name: str, shard: int) -> None:
    socket = pool.cluster.root / f"osd.{shard}.asok"
    pool.cluster.run("ceph", "daemon", socket, "injectdataerr", pool.profile.name, name, shard)


def failing_helper(pool: Pool) -> None:
    """Shard 1 is lost, and shard 2 cannot be read."""
    make_unreadable(pool, "object0", 2)
    pool.cluster.kill([1])
    pool.cluster.start_empty([1])
    wait_until([pool], "recover")


def failing_copy(pool: Pool) -> None:
    """Nothing is lost. Shard 1 moves to another OSD, and cannot be read."""
    trim_logs(pool.cluster, [pool])
    make_unreadable(pool, "object0", 1)
    pool.place_on([SPARE_OSD if osd == 1 else osd for osd in range(K + M)])
    wait_until([pool], "backfill")


@dataclass(frozen=True)
class Trial:
    profile: Profile
    fault: Callable[[Pool], None]
    survives: bool
    check_for_errors: bool = False

    def __str__(self) -> str:
        option = ", osd_read_ec_check_for_errors" if self.check_for_errors else ""
        return f"{self.profile.name}, {self.fault.__name__.replace('_', ' ')}{option}"


TRIALS = [
    Trial(CEPHS_CLAY, failing_helper, survives=False),
    Trial(CEPHS_CLAY, failing_copy, survives=False),
    Trial(WHOLE, failing_helper, survives=True),
    Trial(PARTS, failing_copy, survives=True),
    Trial(PARTS, failing_helper, survives=False),
    Trial(PARTS, failing_helper, survives=True, check_for_errors=True),
    Trial(CLAY_WHOLE, failing_helper, survives=True),
    Trial(CLAY_PARTS, failing_copy, survives=True),
    Trial(CLAY_PARTS, failing_helper, survives=False),
]


def reason_for_crash(cluster: Cluster) -> str:
    output = (cluster.root / f"osd.{PRIMARY}.out").read_text(errors="replace")
    found = re.search(r"FAILED ceph_assert\(.{,40}|Caught signal.*", output)
    return found[0] if found else "no message"


def expect_clients_to_see_errors(pool: Pool) -> None:
    """The price of osd_read_ec_check_for_errors."""
    pool.write("object1")
    make_unreadable(pool, "object1", 3)
    try:
        pool.compare()
    except ClusterError as error:
        expect("Input/output error" in str(error), f"EIO, not {error}")
    else:
        raise ClusterError("a client read past a bad shard despite osd_read_ec_check_for_errors")


def attempt(trial: Trial) -> None:
    with running_cluster(SPARE_OSD + 1) as cluster:
        [pool] = create(cluster, [trial.profile], objects=1)
        if trial.check_for_errors:
            cluster.configure_osds(osd_read_ec_check_for_errors="true")
        pause_recovery(cluster)
        trial.fault(pool)
        resume_recovery(cluster)
        wait_for("the recovery to end", lambda: bool(cluster.crashed()) or "active+clean" in pool.state())
        if crashed := cluster.crashed():
            print(f"{trial}: {', '.join(crashed)} crashed: {reason_for_crash(cluster)}")
            expect(not trial.survives and crashed == [f"osd.{PRIMARY}"], "another outcome")
            return
        print(f"{trial}: recovered")
        expect(trial.survives, "a crash, as the manual warns")
        # OSDs send their log to the monitor with a delay.
        log = cluster.root / "cluster.log"
        wait_for("the failed read to be logged", lambda: "Error -5 reading object" in log.read_text())
        pool.compare()
        if trial.check_for_errors:
            expect_clients_to_see_errors(pool)


def run() -> None:
    print(f"Ceph {release()}, {K}+{M}:")
    for trial in TRIALS:
        attempt(trial)
