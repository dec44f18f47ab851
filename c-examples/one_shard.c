/* Rebuilds one lost shard of a 10+4 stripe from shard files, reading only the ranges that the plan names. */
#define _DEFAULT_SOURCE /* for preadv */
#include <sys/uio.h>

#include "example.h"

enum { K = 10, N = 14, LOST = 3 };

/* Reads one range of a file. preadv may return less than was asked for. */
static void read_range(FILE *file, regrow_range range, uint8_t *into) {
    for (size_t done = 0; done < range.len;) {
        struct iovec rest = {into + done, range.len - done};
        ssize_t got = preadv(fileno(file), &rest, 1, (off_t)(range.offset + done));
        require(got > 0, "preadv");
        done += (size_t)got;
    }
}

/* A helper's message is its ranges, one after another. Helpers differ, so ask for each. */
static uint8_t *read_message(const regrow_plan *plan, size_t shard_len, uint32_t helper, FILE *file) {
    require(regrow_plan_helper_is_transfer(plan, helper), "the helper has nothing to compute");
    size_t count;
    check(regrow_plan_helper_ranges(plan, shard_len, helper, NULL, 0, &count));
    regrow_range *ranges = malloc(count * sizeof *ranges);
    require(ranges != NULL, "malloc");
    check(regrow_plan_helper_ranges(plan, shard_len, helper, ranges, count, &count));

    uint8_t *message = allocate(regrow_plan_message_len(plan, shard_len, helper, REGROW_CENTER));
    size_t filled = 0;
    for (size_t index = 0; index < count; index++) {
        read_range(file, ranges[index], message + filled);
        filled += ranges[index].len;
    }
    printf("shard %2u: %7zu bytes in %zu range%s\n", (unsigned)helper, filled, count, count == 1 ? "" : "s");
    free(ranges);
    return message;
}

static FILE *store(const uint8_t *shard, size_t shard_len) {
    FILE *file = tmpfile();
    require(file != NULL && fwrite(shard, 1, shard_len, file) == shard_len && fflush(file) == 0, "writing a shard");
    return file;
}

int main(void) {
    regrow_code *code;
    check(regrow_code_new("family=coupled k=10 m=4", &code));
    size_t shard_len = 4096 * regrow_code_shard_unit(code); /* Each row is then a disk block. */
    uint8_t *shards[N];
    make_stripe(code, shard_len, shards);
    printf("%s on %s\n", regrow_code_profile(code), regrow_backend());

    /* All shards but the lost one are in files. */
    const uint32_t lost = LOST;
    uint32_t alive[N];
    size_t alive_count = 0;
    FILE *files[N] = {NULL};
    for (uint32_t shard = 0; shard < N; shard++) {
        if (shard == lost) continue;
        files[shard] = store(shards[shard], shard_len);
        alive[alive_count++] = shard;
    }

    regrow_plan *plan;
    check(regrow_plan_new(code, REGROW_CENTRAL, &lost, 1, alive, alive_count, 0, &plan));
    uint32_t helpers[N];
    size_t helper_count;
    check(regrow_plan_helpers(plan, helpers, N, &helper_count));

    uint8_t *messages[N] = {NULL};
    for (size_t index = 0; index < helper_count; index++) {
        uint32_t helper = helpers[index];
        messages[helper] = read_message(plan, shard_len, helper, files[helper]);
    }
    uint8_t *rebuilt[N] = {NULL};
    rebuilt[lost] = allocate(shard_len);
    check(regrow_repair_rebuild(plan, shard_len, (const uint8_t *const *)messages, rebuilt, NULL));

    require(memcmp(rebuilt[lost], shards[lost], shard_len) == 0, "the shard is rebuilt exactly");
    size_t traffic = regrow_plan_traffic(plan, shard_len);
    require(traffic == 4 * shard_len, "four shards' worth is read");
    printf("read %zu bytes; Reed-Solomon reads %zu\n", traffic, K * shard_len);

    for (size_t index = 0; index < alive_count; index++) fclose(files[alive[index]]);
    free_all(shards, N);
    free_all(messages, N);
    free_all(rebuilt, N);
    regrow_plan_free(plan);
    regrow_code_free(code);
    return 0;
}
