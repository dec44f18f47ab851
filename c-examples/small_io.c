/* Overwrites 4 KiB of a data shard, then loses that shard and reads them back. Both fetch only small ranges. */
#include "example.h"

enum { K = 10, N = 14, SHARD = 3, OFFSET = 20 << 12, LEN = 4096, MOST_RANGES = 64 };

/* What an engine holds of one shard: its ranges, joined in order. */
typedef struct {
    regrow_range ranges[MOST_RANGES];
    size_t count, len;
} part;

static uint8_t *fetch(const uint8_t *shard, part *wanted) {
    require(wanted->count <= MOST_RANGES, "the ranges fit");
    wanted->len = 0;
    for (size_t at = 0; at < wanted->count; at++) wanted->len += wanted->ranges[at].len;
    if (wanted->len == 0) return NULL;
    uint8_t *joined = allocate(wanted->len), *next = joined;
    for (const regrow_range *range = wanted->ranges; range < wanted->ranges + wanted->count; next += range++->len) {
        memcpy(next, shard + range->offset, range->len);
    }
    return joined;
}

static void store(uint8_t *shard, const part *changed, const uint8_t *joined) {
    for (const regrow_range *range = changed->ranges; range < changed->ranges + changed->count; joined += range++->len) {
        memcpy(shard + range->offset, joined, range->len);
    }
}

int main(void) {
    regrow_code *code;
    check(regrow_code_new("family=clay k=10 m=4", &code));
    size_t shard_len = regrow_code_shard_len(code, 10 << 20), moved = 0;
    uint8_t *shards[N], *fetched[N], written[LEN], read_back[LEN];
    part parts[N];
    make_stripe(code, shard_len, shards);
    memset(written, 'x', LEN);

    /* The write: fetch the parity that it changes, bring that up to date, and store it with the new bytes. */
    regrow_write *write;
    check(regrow_write_new(code, shard_len, SHARD, OFFSET, LEN, &write));
    for (uint32_t shard = 0; shard < N; shard++) {
        check(regrow_write_ranges(write, shard, parts[shard].ranges, MOST_RANGES, &parts[shard].count));
        fetched[shard] = fetch(shards[shard], &parts[shard]);
        moved += parts[shard].len;
    }
    check(regrow_write_apply(write, shards[SHARD] + OFFSET, written, fetched));
    for (uint32_t shard = K; shard < N; shard++) store(shards[shard], &parts[shard], fetched[shard]);
    memcpy(shards[SHARD] + OFFSET, written, LEN);
    printf("writing %d bytes changed %zu of parity\n", LEN, moved);
    free_all(fetched, N);

    /* The read, without that shard. */
    const uint32_t alive[N - 1] = {0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13};
    regrow_read *read;
    check(regrow_read_new(code, shard_len, SHARD, OFFSET, LEN, alive, N - 1, &read));
    moved = 0;
    for (uint32_t shard = 0; shard < N; shard++) {
        check(regrow_read_ranges(read, shard, parts[shard].ranges, MOST_RANGES, &parts[shard].count));
        fetched[shard] = fetch(shards[shard], &parts[shard]);
        moved += parts[shard].len;
    }
    check(regrow_read_decode(read, (const uint8_t *const *)fetched, read_back));
    require(memcmp(read_back, written, LEN) == 0, "the read returns what was written");
    printf("reading them from the other shards fetched %zu\n", moved);

    free_all(fetched, N);
    free_all(shards, N);
    regrow_read_free(read);
    regrow_write_free(write);
    regrow_code_free(code);
    return 0;
}
