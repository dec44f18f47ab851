/*
 * Every kind of call of the C ABI, on any code. The stripe is all zeros, which is valid in every code, so that no call
 * needs an earlier one to prepare its input. Nothing large is on the stack.
 */
#ifndef CALLS_H
#define CALLS_H

#include <string.h>

#include "../expect.h"

enum { MOST_SHARDS = 4096, MATRIX_SIDE = 40, REGION = 4096 + 70 };

static const char *profile;
static regrow_code *code;
static uint32_t k, m, n, numbers[MOST_SHARDS];
static size_t shard_len;
static uint8_t *shards[MOST_SHARDS], *out[MOST_SHARDS], flags[MOST_SHARDS];
static const uint8_t *in[MOST_SHARDS], *zeros;

static uint8_t *allocate(size_t len) {
    uint8_t *bytes = calloc(len + 1, 1);
    EXPECT(bytes);
    return bytes;
}

static void allocate_stripe(size_t least_shard_len) {
    k = regrow_code_data_shards(code), m = regrow_code_parity_shards(code), n = k + m;
    EXPECT(n <= MOST_SHARDS);
    shard_len = regrow_code_shard_len(code, k * least_shard_len);
    zeros = allocate(shard_len);
    for (uint32_t shard = 0; shard < n; shard++) numbers[shard] = shard, shards[shard] = allocate(shard_len);
}

/* The first `count` shards become spoiled outputs, and the others inputs. */
static void lose(uint32_t count) {
    for (uint32_t shard = 0; shard < n; shard++) {
        in[shard] = shard < count ? NULL : shards[shard];
        out[shard] = shard < count ? memset(shards[shard], 1, shard_len) : NULL;
    }
}

static void expect_zeros(void) {
    for (uint32_t shard = 0; shard < n; shard++) EXPECT(memcmp(shards[shard], zeros, shard_len) == 0);
}

/* The others refuse the calls on pieces. */
static int status_of_pieces(void) {
    const char *name = regrow_code_profile(code);
    return strstr(name, "=diagonal") || strstr(name, "=subset") || strstr(name, "=reed-solomon") ? REGROW_OK : REGROW_ERROR_ARGUMENT;
}

static void create(void) {
    regrow_code_free(code);
    OK(regrow_code_new(profile, &code));
}

static void describe(void) {
    size_t count;
    EXPECT(*regrow_version() && *regrow_backend() && shard_len % regrow_code_rows(code) == 0);
    EXPECT(regrow_code_shard_len(code, 1) == regrow_code_shard_unit(code));
    OK(regrow_code_patterns(code, REGROW_CENTRAL, 0, NULL, 0, &count));
    OK(regrow_code_patterns(code, REGROW_COOP, 1, NULL, 0, &count));
}

static void encode(void) {
    lose(0);
    shards[k][0] = 1;
    OK(regrow_encode(code, shard_len, in, shards + k));
}

static void decode(void) {
    lose(m);
    OK(regrow_decode(code, shard_len, in, out));
    lose(1);
    OK(regrow_decode(code, shard_len, in, out));
}

static void use_decoder(void) {
    regrow_decoder *decoder;
    OK(regrow_decoder_new(code, numbers + m, k, numbers, m, &decoder));
    lose(m);
    OK(regrow_decoder_decode(decoder, shard_len, in, out));
    regrow_decoder_free(decoder);
}

static void add_shares(void) {
    regrow_decoder *decoder;
    OK(regrow_decoder_new(code, numbers + 1, k, numbers, 1, &decoder));
    lose(1);
    memset(out[0], 0, shard_len), in[1] = NULL;
    OK(regrow_decoder_add(decoder, shard_len, in, out));
    regrow_decoder_free(decoder);
}

static void verify(void) {
    lose(0);
    OK(regrow_verify(code, shard_len, in));
    shards[0][0] = 1, in[1] = NULL;
    FAILS(regrow_verify(code, shard_len, in), CORRUPT, "does not match");
    shards[0][0] = 0;
}

static void scrub(void) {
    lose(0);
    shards[1][0] = 1, shards[n - 1][shard_len - 1] = m >= 4;
    OK(regrow_find_corrupt(code, shard_len, in, flags));
    EXPECT(flags[1]);
    OK(regrow_scrub(code, shard_len, shards, flags));
}

/* Two updates, of which the second undoes the first. */
static void update(void) {
    static const uint8_t changed[2] = {1, 2};
    OK(regrow_update(code, shard_len, 0, 0, 2, zeros, changed, shards + k));
    OK(regrow_update(code, shard_len, 0, 0, 2, changed, zeros, shards + k));
}

static void pieces(void) {
    const int status = status_of_pieces();
    lose(0);
    EXPECT(regrow_encode_range(code, shard_len, 0, 2, in, shards + k) == status);
    EXPECT(regrow_update_range(code, shard_len, 0, 0, 2, zeros, zeros, shards + k) == status);
    shards[0][0] = status == REGROW_OK;
    EXPECT(regrow_scrub_range(code, shard_len, 0, 2, shards, flags) == status);
    in[0] = NULL, out[0] = shards[0];
    EXPECT(regrow_decode_range(code, shard_len, 0, 2, in, out) == status);
}

static void read_without(uint32_t down, size_t len) {
    regrow_read *read;
    size_t count;
    lose(0);
    in[0] = NULL, shards[0][0] = 1;
    OK(regrow_read_new(code, shard_len, 0, 0, len, numbers + down, n - down, &read));
    OK(regrow_read_ranges(read, n - 1, NULL, 0, &count));
    OK(regrow_read_decode(read, in, shards[0]));
    regrow_read_free(read);
}

static void small_reads(void) { read_without(1, 2), read_without(m, 2); }

static void long_read(void) { read_without(1, shard_len); }

static void write_to_start(size_t len) {
    regrow_write *write;
    size_t count;
    OK(regrow_write_new(code, shard_len, 0, 0, len, &write));
    OK(regrow_write_ranges(write, k, NULL, 0, &count));
    OK(regrow_write_apply(write, zeros, zeros, shards));
    regrow_write_free(write);
}

static void writes(void) { write_to_start(2), write_to_start(shard_len); }

static regrow_plan *plan_for(uint32_t mode, uint32_t lost, uint32_t liars) {
    regrow_plan *plan;
    uint32_t helper;
    size_t count;
    OK(regrow_plan_new(code, mode, numbers, lost, numbers + lost, n - lost, liars, &plan));
    OK(regrow_plan_helpers(plan, &helper, 1, &count));
    regrow_plan_free(plan);
    OK(regrow_plan_new_pinned(code, mode, numbers, lost, numbers + lost, n - lost, liars, count, &plan));
    OK(regrow_plan_assumed_lost(plan, NULL, 0, &count));
    OK(regrow_plan_read_ranges(plan, shard_len, NULL, 0, &count));
    OK(regrow_plan_helper_ranges(plan, shard_len, helper, NULL, 0, &count));
    EXPECT(regrow_plan_scheme(plan) != REGROW_SCHEME_NONE && regrow_plan_read_len(plan, shard_len) > 0);
    EXPECT(regrow_plan_has_coordinator(plan) <= mode && regrow_plan_is_transfer(plan) <= regrow_plan_helper_is_transfer(plan, helper));
    EXPECT(regrow_plan_bound(plan, shard_len) <= regrow_plan_traffic(plan, shard_len));
    EXPECT(regrow_plan_reed_solomon_traffic(plan, shard_len) > 0);
    return plan;
}

/* Puts the helpers' messages in `in`. Those of the first `liars` are wrong. */
static void send_all(const regrow_plan *plan, uint32_t lost, uint32_t to, uint32_t liars) {
    for (uint32_t from = lost; from < n; from++) {
        size_t len = regrow_plan_message_len(plan, shard_len, from, to);
        uint8_t *message = allocate(len);
        if (len > 0) OK(regrow_repair_send(plan, shard_len, from, to, shards[from], message));
        if (len > 0 && liars > 0) message[0] = 1, liars--;
        in[from] = message;
    }
}

static void free_messages(void) {
    for (uint32_t from = 0; from < n; from++) free((void *)in[from]);
}

static void repair_centrally(uint32_t lost, uint32_t liars) {
    regrow_plan *plan = plan_for(REGROW_CENTRAL, lost, liars);
    lose(lost);
    send_all(plan, lost, REGROW_CENTER, liars);
    OK(regrow_repair_rebuild(plan, shard_len, in, out, flags));
    free_messages();
    regrow_plan_free(plan);
}

static void central_repairs(void) { repair_centrally(1, 0), repair_centrally(2, 0); }

static void repair_with_liar(void) { repair_centrally(1, 1); }

/* Shard 0's part in a repair of shards 0 and 1. */
static void cooperative_repair(void) {
    regrow_plan *plan = plan_for(REGROW_COOP, 2, 0);
    lose(2);
    send_all(plan, 2, 0, 0);
    OK(regrow_repair_gather(plan, shard_len, 0, in, shards[0], out, flags));
    free_messages();
    in[1] = memset(shards[1], 0, shard_len);
    OK(regrow_repair_finish(plan, shard_len, 0, in, shards[0]));
    regrow_plan_free(plan);
}

static void refusals(void) {
    regrow_code *no_code;
    regrow_plan *no_plan;
    regrow_read *no_read;
    regrow_write *no_write;
    FAILS(regrow_code_new("k=4 m=2 family=zigzac", &no_code), PROFILE, "did you mean");
    FAILS(regrow_code_new("k=40 m=4 s=2", &no_code), LIMIT, "too many rows");
    FAILS(regrow_code_new("family=zigzag k=10 m=4 d=11", &no_code), LIMIT, "at most 9");
    FAILS(regrow_code_new("family=clay k=60 m=4", &no_code), LIMIT, "too many rows");
    FAILS(regrow_plan_new_pinned(code, REGROW_COOP, numbers, 1, numbers + 1, n - 1, 0, n, &no_plan), ARGUMENT, "");
    FAILS(regrow_read_new(code, shard_len, 0, 0, 2, numbers + 1, k - 1, &no_read), TOO_FEW_SHARDS, "");
    FAILS(regrow_write_new(code, shard_len, 0, shard_len, 2, &no_write), LENGTH, "pass the end");
    lose(0);
    FAILS(regrow_encode(code, shard_len, in, NULL), NULL, "`parity`");
    FAILS(regrow_encode(code, shard_len, in, shards), OVERLAP, "overlaps");
    in[0] = in[1] = NULL;
    memset(in + k + 1, 0, (m - 1) * sizeof *in);
    FAILS(regrow_decode(code, shard_len, in, out), TOO_FEW_SHARDS, "");
}

static void kernels(void) {
    static uint16_t coefficients[MATRIX_SIDE * MATRIX_SIDE];
    static uint8_t regions[2][MATRIX_SIDE][REGION];
    for (int at = 0; at < MATRIX_SIDE * MATRIX_SIDE; at++) coefficients[at] = at % 251;
    for (int at = 0; at < MATRIX_SIDE; at++) in[at] = regions[0][at], out[at] = regions[1][at];
    for (uint32_t field = 8; field <= 16; field += 8) {
        regrow_matrix *matrix;
        OK(regrow_mul_region(field, 7, REGION, in[0], out[0]));
        OK(regrow_mul_add_region(field, 7, REGION, in[0], out[0]));
        OK(regrow_matrix_new(field, MATRIX_SIDE, MATRIX_SIDE, coefficients, &matrix));
        OK(regrow_matrix_mul(matrix, REGION, in, out));
        OK(regrow_matrix_mul_add(matrix, REGION, in, out));
        regrow_matrix_free(matrix);
    }
}

#endif
