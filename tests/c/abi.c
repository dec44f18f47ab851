/* Every function of the C ABI but those in ranges.c: its result, and each misuse as an error code that writes nothing. */
#define _POSIX_C_SOURCE 200809L

#include <pthread.h>
#include <regrow.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "expect.h"

enum { K = 3, M = 4, N = K + M, LEN = 3 * 128 * 2, THREADS = 6 };

/* Shards, and the arrays of pointers to them. */
typedef struct {
    uint8_t bytes[N][LEN];
    const uint8_t *in[N];
    uint8_t *out[N];
} stripe;

static regrow_code *code;
static regrow_plan *central, *coop;
static stripe good;
static const uint32_t lost[] = {5, 0}, alive[] = {1, 2, 3, 4, 6};

static void copy_good(stripe *copy) {
    memmove(copy->bytes, good.bytes, sizeof good.bytes);
    for (int shard = 0; shard < N; shard++) copy->in[shard] = copy->out[shard] = copy->bytes[shard];
}

static int is_good(const stripe *other) { return memcmp(other->bytes, good.bytes, sizeof good.bytes) == 0; }

static void codes(void) {
    regrow_code *none = NULL;
    FAILS(regrow_code_new(NULL, &none), NULL, "`profile`");
    FAILS(regrow_code_new("k=1 m=1", NULL), NULL, "`out`");
    FAILS(regrow_code_new("k=1 m=1 feild=8", &none), PROFILE, "`field`");
    FAILS(regrow_code_new("k=1 m=1 \xff=1", &none), PROFILE, "unknown key");
    FAILS(regrow_code_new("k=40 m=4 s=2", &none), LIMIT, "too many rows");
    EXPECT(!none && !regrow_code_profile(NULL) && !regrow_code_rows(NULL) && !regrow_code_shard_unit(NULL));
    regrow_code_free(NULL);

    OK(regrow_code_new("K=3 m=4 coop=2:4", &code));
    EXPECT(strcmp(regrow_code_profile(code), "family=diagonal k=3 m=4 s=2 copies=3 field=8") == 0);
    EXPECT(regrow_code_data_shards(code) == K && regrow_code_parity_shards(code) == M && regrow_code_rows(code) == 384);
    EXPECT(strchr(regrow_version(), '.') && strcmp(regrow_backend(), "none") != 0);
    regrow_pattern first;
    size_t count;
    OK(regrow_code_patterns(code, REGROW_COOP, 0, &first, 1, &count));
    EXPECT(count == 3 && first.lost == 1 && first.helpers == 4 && first.any_shards);
    FAILS(regrow_code_patterns(code, 2, 0, NULL, 0, &count), ARGUMENT, "mode 2");
    FAILS(regrow_code_patterns(code, REGROW_COOP, 0, NULL, 1, &count), NULL, "`patterns`");
}

static void encoding(void) {
    for (int at = 0; at < K * LEN; at++) good.bytes[at / LEN][at % LEN] = (uint8_t)(at * at / 7);
    copy_good(&good);
    OK(regrow_encode(code, LEN, good.in, good.out + K));
    OK(regrow_verify(code, LEN, good.in));

    stripe s;
    copy_good(&s);
    s.in[0] = good.in[1]; /* Inputs may overlap, and these would give other parity. */
    FAILS(regrow_encode(NULL, LEN, s.in, s.out + K), NULL, "`code`");
    FAILS(regrow_encode(code, LEN, NULL, s.out + K), NULL, "`data`");
    FAILS(regrow_encode(code, LEN - 1, s.in, s.out + K), LENGTH, "384 and 768");
    FAILS(regrow_encode(code, SIZE_MAX / 384 * 384, s.in, s.out + K), LENGTH, "too long");
    s.out[6] = NULL;
    FAILS(regrow_encode(code, LEN, s.in, s.out + K), NULL, "`parity[3]`");
    s.out[6] = s.bytes[5] + LEN - 1;
    FAILS(regrow_encode(code, LEN, s.in, s.out + K), OVERLAP, "`parity[3]` overlaps `parity[2]`");
    s.out[6] = s.bytes[0] + 1;
    FAILS(regrow_encode(code, LEN, s.in, s.out + K), OVERLAP, "overlaps `data[1]`");
    s.out[6] = (uint8_t *)(UINTPTR_MAX - 8);
    FAILS(regrow_encode(code, LEN, s.in, s.out + K), LENGTH, "cannot have");
    EXPECT(is_good(&s));
    OK(regrow_encode(code, 0, s.in, s.out + K));
}

static void decoding(void) {
    stripe s;
    copy_good(&s);
    uint8_t *want[N] = {NULL};
    want[0] = memset(s.bytes[0], 0, LEN), want[5] = memset(s.bytes[5], 0, LEN);
    FAILS(regrow_decode(code, LEN, s.in, want), OVERLAP, "`want[0]` overlaps `have[0]`");
    s.in[0] = s.in[5] = NULL;
    OK(regrow_decode(code, LEN, s.in, want));
    EXPECT(is_good(&s));

    regrow_decoder *decoder = NULL;
    FAILS(regrow_decoder_new(code, alive, 2, lost, 2, &decoder), TOO_FEW_SHARDS, "needs 3");
    FAILS(regrow_decoder_new(code, alive, SIZE_MAX, lost, 2, &decoder), ARGUMENT, "only 7 shards");
    FAILS(regrow_decoder_new(code, NULL, 5, lost, 2, &decoder), NULL, "`have`");
    OK(regrow_decoder_new(code, alive, 5, lost, 2, &decoder));
    memset(s.bytes[5], 0, LEN);
    OK(regrow_decoder_decode(decoder, LEN, s.in, want));
    EXPECT(is_good(&s));
    s.in[1] = s.in[2] = s.in[3] = NULL;
    FAILS(regrow_decode(code, LEN, s.in, want), TOO_FEW_SHARDS, "only 2");
    FAILS(regrow_decoder_decode(NULL, LEN, s.in, want), NULL, "`decoder`");
    regrow_decoder_free(decoder);
}

static void scrubbing_and_updating(void) {
    stripe s;
    copy_good(&s);
    uint8_t corrupt[N];
    s.bytes[1][9] ^= 1, s.bytes[6][700] ^= 2;
    FAILS(regrow_verify(code, LEN, s.in), CORRUPT, "does not match");
    FAILS(regrow_find_corrupt(code, LEN, s.in, NULL), NULL, "`corrupt`");
    FAILS(regrow_scrub(code, LEN, s.out, s.bytes[2]), OVERLAP, "`corrupt`");
    OK(regrow_find_corrupt(code, LEN, s.in, corrupt));
    EXPECT(memcmp(corrupt, "\0\1\0\0\0\0\1", N) == 0);
    OK(regrow_scrub(code, LEN, s.out, NULL));
    EXPECT(is_good(&s));

    const uint8_t fresh[5] = {1, 2, 3, 4, 5};
    FAILS(regrow_update(code, LEN, 2, SIZE_MAX, 5, s.bytes[2], fresh, s.out + K), LENGTH, "pass the end");
    FAILS(regrow_update(code, LEN, 2, 0, SIZE_MAX, s.bytes[2], fresh, s.out + K), LENGTH, "pass the end");
    FAILS(regrow_update(code, LEN, 2, 0, 5, s.bytes[3], fresh, s.out + K), OVERLAP, "`old_bytes`");
    OK(regrow_update(code, LEN, 2, 300, 5, s.bytes[2] + 300, fresh, s.out + K));
    memcpy(s.bytes[2] + 300, fresh, 5);
    OK(regrow_verify(code, LEN, s.in));
}

static void plans(void) {
    const uint32_t twice[] = {1, 1};
    FAILS(regrow_plan_new(code, 7, lost, 2, alive, 5, 0, &central), ARGUMENT, "mode 7");
    FAILS(regrow_plan_new(code, REGROW_CENTRAL, twice, 2, alive, 5, 0, &central), ARGUMENT, "twice");
    FAILS(regrow_plan_new(code, REGROW_CENTRAL, NULL, 2, alive, 5, 0, &central), NULL, "`lost`");
    FAILS(regrow_plan_new(code, REGROW_CENTRAL, lost, 2, alive, 5, UINT32_MAX, &central), TOO_FEW_SHARDS, "at most 1");
    FAILS(regrow_plan_new_pinned(code, REGROW_COOP, lost, 2, alive, 5, 0, 2, &coop), ARGUMENT, "possible numbers");
    OK(regrow_plan_new(code, REGROW_CENTRAL, lost, 2, alive, 5, 0, &central));
    OK(regrow_plan_new_pinned(code, REGROW_COOP, lost, 2, alive, 5, 0, 4, &coop));
    EXPECT(regrow_plan_scheme(central) == REGROW_SCHEME_ALIGNED && regrow_plan_scheme(coop) == REGROW_SCHEME_COPIES);
    EXPECT(regrow_plan_scheme(NULL) == REGROW_SCHEME_NONE && !regrow_plan_has_coordinator(coop) && !regrow_plan_is_transfer(coop));
    EXPECT(regrow_plan_traffic(central, LEN) == 5 * LEN / 2 && regrow_plan_bound(coop, LEN) == 10 * LEN / 3);
    EXPECT(regrow_plan_reed_solomon_traffic(coop, LEN) == 4 * LEN && regrow_plan_read_len(coop, LEN) == LEN);
    EXPECT(!regrow_plan_message_len(NULL, LEN, 1, 0) && !regrow_plan_message_len(coop, 5, 1, 0) && !regrow_plan_message_len(coop, LEN, 99, 0));

    uint32_t shards[N];
    size_t count;
    regrow_range range;
    OK(regrow_plan_helpers(coop, shards, N, &count));
    EXPECT(count == 4 && memcmp(shards, alive, 4 * sizeof *alive) == 0);
    OK(regrow_plan_assumed_lost(coop, shards, N, &count));
    EXPECT(count == 2 && shards[0] == 0 && shards[1] == 5);
    OK(regrow_plan_read_ranges(coop, LEN, &range, 1, &count));
    EXPECT(count == 1 && range.offset == 0 && range.len == LEN);
    FAILS(regrow_plan_helpers(coop, shards, N, NULL), NULL, "`count`");
}

static void repair_misuse(void) {
    stripe s;
    copy_good(&s);
    FAILS(regrow_repair_send(central, LEN, 0, REGROW_CENTER, s.in[0], s.out[1]), ARGUMENT, "not a helper");
    FAILS(regrow_repair_send(central, LEN, 1, REGROW_CENTER, s.in[1], s.out[1] + 9), OVERLAP, "`message`");
    FAILS(regrow_repair_send(central, LEN, 1, REGROW_CENTER, s.in[1], NULL), NULL, "`message`");
    FAILS(regrow_repair_rebuild(coop, LEN, s.in, s.out, NULL), ARGUMENT, "cooperative");
    FAILS(regrow_repair_rebuild(central, LEN, NULL, s.out, NULL), NULL, "`messages`");
    FAILS(regrow_repair_rebuild(central, LEN, s.in, s.out, s.bytes[0]), OVERLAP, "`faulty`");
    FAILS(regrow_repair_gather(coop, LEN, 1, s.in, s.out[0], s.out, NULL), ARGUMENT, "not a newcomer");
    FAILS(regrow_repair_gather(coop, LEN, 0, s.in, s.out[0], NULL, NULL), NULL, "`outgoing`");
    FAILS(regrow_repair_gather(coop, LEN, 0, s.in, s.out[5], s.out, NULL), OVERLAP, "`outgoing[5]` overlaps `shard`");
    FAILS(regrow_repair_finish(coop, LEN, 0, s.in, s.out[5]), OVERLAP, "`incoming[5]`");
    FAILS(regrow_repair_finish(central, LEN, 0, s.in, s.out[0]), ARGUMENT, "central plan");
    EXPECT(is_good(&s));
}

static void pieces_and_degraded_stripes(void) {
    enum { AT = 101, PART = 500 };
    stripe s;
    copy_good(&s);
    const uint8_t *in[N];
    uint8_t *out[N], *want[N] = {NULL}, corrupt[N];
    for (int shard = 0; shard < N; shard++) in[shard] = out[shard] = s.bytes[shard] + AT;
    FAILS(regrow_encode_range(code, LEN, AT, LEN, in, out + K), LENGTH, "pass the end");
    FAILS(regrow_encode_range(code, LEN, SIZE_MAX, 2, in, out + K), LENGTH, "pass the end");
    FAILS(regrow_decode_range(NULL, LEN, AT, PART, in, want), NULL, "`code`");
    FAILS(regrow_update_range(code, LEN, K, AT, PART, in[0], in[1], out + K), ARGUMENT, "not a data shard");
    memset(out[K], 0, PART);
    OK(regrow_encode_range(code, LEN, AT, PART, in, out + K));
    want[1] = memset(out[1], 0, PART), in[1] = NULL;
    OK(regrow_decode_range(code, LEN, AT, PART, in, want));
    EXPECT(is_good(&s));
    OK(regrow_update_range(code, LEN, 2, AT, PART, in[2], in[0], out + K));
    out[4] = NULL;
    OK(regrow_scrub_range(code, LEN, AT, PART, out, corrupt));
    EXPECT(memcmp(corrupt, "\0\0\1\0\0\0\0", N) == 0 && memcmp(in[2], in[0], PART) == 0);

    copy_good(&s);
    s.in[0] = s.in[6] = s.out[0] = s.out[6] = NULL;
    OK(regrow_verify(code, LEN, s.in));
    s.bytes[3][77] ^= 8;
    FAILS(regrow_verify(code, LEN, s.in), CORRUPT, "does not match");
    OK(regrow_find_corrupt(code, LEN, s.in, corrupt));
    OK(regrow_scrub(code, LEN, s.out, NULL));
    EXPECT(memcmp(corrupt, "\0\0\0\1\0\0\0", N) == 0 && is_good(&s));
    s.in[1] = s.in[2] = NULL;
    FAILS(regrow_verify(code, LEN, s.in), TOO_FEW_SHARDS, "nothing can be checked");
    OK(regrow_verify(code, 0, s.in));
}

/* The rebuilt shards come from malloc, so valgrind sees whether any of their old bytes matter. */
static void expect_rebuilt(const regrow_plan *plan, const stripe *messages, uint32_t shard, const stripe *original) {
    uint8_t *rebuilt[N] = {NULL};
    rebuilt[shard] = malloc(LEN);
    OK(regrow_repair_rebuild(plan, LEN, messages->in, rebuilt, NULL));
    EXPECT(memcmp(rebuilt[shard], original->bytes[shard], LEN) == 0);
    free(rebuilt[shard]);
}

static void helpers_that_differ(void) {
    regrow_code *coupled;
    regrow_plan *plan;
    const uint32_t one = 6, others[] = {0, 1, 2, 3, 4, 5};
    OK(regrow_code_new("family=coupled k=3 m=4 s=4 digits=1", &coupled));
    OK(regrow_plan_new(coupled, REGROW_CENTRAL, &one, 1, others, 6, 0, &plan));
    EXPECT(regrow_plan_scheme(plan) == REGROW_SCHEME_COUPLED && regrow_plan_traffic(plan, LEN) == 9 * LEN / 4);
    stripe s, messages;
    copy_good(&s), copy_good(&messages);
    FAILS(regrow_encode_range(coupled, LEN, 0, 4, s.in, s.out + K), ARGUMENT, "same columns");
    OK(regrow_encode(coupled, LEN, s.in, s.out + K));

    regrow_range range;
    size_t count;
    FAILS(regrow_plan_helper_ranges(plan, LEN, one, &range, 1, &count), ARGUMENT, "not a helper");
    FAILS(regrow_plan_helper_ranges(plan, LEN + 1, 0, &range, 1, &count), LENGTH, "no multiple");
    EXPECT(!regrow_plan_is_transfer(plan) && !regrow_plan_helper_is_transfer(plan, one) && !regrow_plan_helper_is_transfer(NULL, 0));
    for (uint32_t helper = 0; helper < 6; helper++) {
        OK(regrow_plan_helper_ranges(plan, LEN, helper, &range, 1, &count));
        EXPECT(count == 1 && range.len == (helper == 5 ? LEN : LEN / 4) && regrow_plan_helper_is_transfer(plan, helper));
        messages.in[helper] = s.bytes[helper] + range.offset;
    }
    expect_rebuilt(plan, &messages, one, &s);
    regrow_plan_free(plan);
    regrow_code_free(coupled);

    copy_good(&s);
    for (int at = 0; at < 5; at++) {
        messages.in[alive[at]] = messages.bytes[alive[at]];
        OK(regrow_repair_send(central, LEN, alive[at], REGROW_CENTER, s.in[alive[at]], messages.bytes[alive[at]]));
    }
    uint8_t *rebuilt[N] = {NULL};
    rebuilt[0] = malloc(LEN), rebuilt[5] = malloc(LEN);
    OK(regrow_repair_rebuild(central, LEN, messages.in, rebuilt, NULL));
    EXPECT(memcmp(rebuilt[0], good.bytes[0], LEN) == 0 && memcmp(rebuilt[5], good.bytes[5], LEN) == 0);
    free(rebuilt[0]), free(rebuilt[5]);
}

static void clay_plan(void) {
    regrow_code *clay;
    regrow_plan *plan;
    const uint32_t one = 6, others[] = {0, 1, 2, 3, 4, 5};
    OK(regrow_code_new("family=clay k=3 m=4", &clay));
    EXPECT(strcmp(regrow_code_profile(clay), "family=clay k=3 m=4 d=6 matrix=jerasure field=8") == 0);
    OK(regrow_plan_new(clay, REGROW_CENTRAL, &one, 1, others, 6, 0, &plan));
    EXPECT(regrow_plan_scheme(plan) == REGROW_SCHEME_CLAY && regrow_plan_is_transfer(plan));
    EXPECT(regrow_plan_traffic(plan, LEN) == 6 * LEN / 4 && regrow_plan_bound(plan, LEN) == 6 * LEN / 4);
    stripe s, messages;
    copy_good(&s), copy_good(&messages);
    OK(regrow_encode(clay, LEN, s.in, s.out + K));
    for (uint32_t helper = 0; helper < 6; helper++) OK(regrow_repair_send(plan, LEN, helper, REGROW_CENTER, s.in[helper], messages.out[helper]));
    expect_rebuilt(plan, &messages, one, &s);
    regrow_plan_free(plan);
    regrow_code_free(clay);
}

static void kernels(void) {
    const uint16_t coefficients[] = {1, 2};
    const uint8_t a[2] = {1, 0}, b[2] = {0, 0x80}, *inputs[] = {a, b};
    uint8_t sum[2] = {9, 9}, *outputs[] = {sum};
    OK(regrow_mul_region(8, 2, 2, b, sum));
    OK(regrow_mul_add_region(8, 3, 2, a, sum));
    EXPECT(sum[0] == 3 && sum[1] == 0x1D);
    FAILS(regrow_mul_region(12, 2, 2, b, sum), ARGUMENT, "field 12");
    FAILS(regrow_mul_region(8, 2, 2, sum, sum), OVERLAP, "`output`");
    FAILS(regrow_mul_region(8, 2, SIZE_MAX, b, sum), LENGTH, "cannot have");

    regrow_matrix *matrix;
    FAILS(regrow_matrix_new(16, SIZE_MAX, 2, coefficients, &matrix), LENGTH, "cannot exist");
    OK(regrow_matrix_new(16, 1, 2, coefficients, &matrix));
    FAILS(regrow_matrix_mul(matrix, 1, inputs, outputs), LENGTH, "16-bit");
    OK(regrow_matrix_mul(matrix, 2, inputs, outputs));
    EXPECT(sum[0] == 0x0A && sum[1] == 0x10);
    OK(regrow_matrix_mul_add(matrix, 2, inputs, outputs));
    EXPECT(sum[0] == 0 && sum[1] == 0);
    regrow_matrix_free(matrix);
}

static void *work(void *unused) {
    EXPECT(strcmp(regrow_last_error(), "") == 0);
    for (int round = 0; round < 50; round++) {
        stripe s, messages;
        uint8_t faulty[N];
        copy_good(&s), copy_good(&messages);
        memset(s.bytes[K], 0, LEN), memset(faulty, 9, N);
        OK(regrow_encode(code, LEN, s.in, s.out + K));
        for (int at = 0; at < 5; at++) OK(regrow_repair_send(central, LEN, alive[at], REGROW_CENTER, s.in[alive[at]], messages.out[alive[at]]));
        memset(s.bytes[0], 0, LEN), memset(s.bytes[5], 0, LEN);
        OK(regrow_repair_rebuild(central, LEN, messages.in, s.out, faulty));
        EXPECT(is_good(&s) && !memchr(faulty, 9, N));
    }
    return unused;
}

int main(void) {
    codes(), encoding(), decoding(), scrubbing_and_updating(), plans(), repair_misuse(), kernels();
    pieces_and_degraded_stripes(), helpers_that_differ(), clay_plan();
    pthread_t threads[THREADS];
    for (int thread = 0; thread < THREADS; thread++) EXPECT(pthread_create(&threads[thread], NULL, work, NULL) == 0);
    for (int thread = 0; thread < THREADS; thread++) EXPECT(pthread_join(threads[thread], NULL) == 0);
    regrow_code_free(code);
    regrow_plan_free(central);
    regrow_plan_free(coop);
    puts("the C ABI behaves as its header says");
    return 0;
}
