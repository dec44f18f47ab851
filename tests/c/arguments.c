/*
 * Plain Reed-Solomon calls take a short cut once a thread has made one. It must refuse and accept the same pointers as
 * the header says, so this puts buffers at random in one small arena, and compares with a check of every pair.
 */
#include <regrow.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "expect.h"

enum { K = 3, M = 2, N = K + M, LEN = 70, ARENA = 24 * LEN, TRIALS = 20000 };

static uint8_t arena[ARENA], expected[ARENA];
static uint8_t *const NO_ROOM = (uint8_t *)(UINTPTR_MAX - LEN / 2);
static int outcomes[1 - REGROW_ERROR_INTERNAL];

static unsigned below(unsigned limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1;
    return (unsigned)(state >> 33) % limit;
}

/* Mostly on a grid, so that buffers often touch, or overlap by one byte. */
static uint8_t *somewhere(void) { return below(200) ? arena + LEN * below(ARENA / LEN - 1) + (below(4) == 0) : NO_ROOM; }

static int overlap(const uint8_t *a, const uint8_t *b) { return a && b && a < b + LEN && b < a + LEN; }

/* The first fault in the order of the arguments. Both arrays go by shard number. */
static int first_fault(const uint8_t *const *in, uint8_t *const *out, int encoding) {
    int given = 0;
    for (int shard = 0; shard < N; shard++) {
        if (encoding && shard < K && !in[shard]) return REGROW_ERROR_NULL;
        if (in[shard] == NO_ROOM) return REGROW_ERROR_LENGTH;
        given += in[shard] != NULL;
    }
    for (int shard = 0; shard < N; shard++) {
        if (encoding && shard >= K && !out[shard]) return REGROW_ERROR_NULL;
        if (out[shard] == NO_ROOM) return REGROW_ERROR_LENGTH;
        for (int other = 0; other < N; other++) {
            if (overlap(out[shard], in[other])) return REGROW_ERROR_OVERLAP;
            if (other < shard && overlap(out[shard], out[other])) return REGROW_ERROR_OVERLAP;
        }
    }
    return given < K ? REGROW_ERROR_TOO_FEW_SHARDS : REGROW_OK;
}

/* A decoder has no short cut. */
static void predict(const regrow_code *code, const uint8_t *const *in, uint8_t *const *out) {
    uint32_t have[N], want[N];
    uint8_t *copies[N] = {NULL};
    size_t have_count = 0, want_count = 0;
    for (uint32_t shard = 0; shard < N; shard++) {
        if (in[shard]) have[have_count++] = shard;
        if (out[shard]) want[want_count++] = shard, copies[shard] = expected + (out[shard] - arena);
    }
    regrow_decoder *decoder;
    EXPECT(regrow_decoder_new(code, have, have_count, want, want_count, &decoder) == REGROW_OK);
    EXPECT(regrow_decoder_decode(decoder, LEN, in, copies) == REGROW_OK);
    regrow_decoder_free(decoder);
}

static void try_one_call(const regrow_code *code, int encoding) {
    const uint8_t *in[N];
    uint8_t *out[N];
    for (int shard = 0; shard < N; shard++) {
        int is_read = encoding ? shard < K && below(50) : below(4) > 0;
        int is_written = encoding ? shard >= K && below(50) : is_read ? below(10) == 0 : below(4) > 0;
        in[shard] = is_read ? somewhere() : NULL;
        out[shard] = is_written ? somewhere() : NULL;
    }
    for (int at = 0; at < ARENA; at++) expected[at] = arena[at] = (uint8_t)below(256);
    int status = first_fault(in, out, encoding);
    if (status == REGROW_OK) predict(code, in, out);
    EXPECT(status == (encoding ? regrow_encode(code, LEN, in, out + K) : regrow_decode(code, LEN, in, out)));
    EXPECT(memcmp(arena, expected, ARENA) == 0);
    outcomes[-status]++;
}

int main(int argc, char **argv) {
    int trials = argc > 1 && strcmp(argv[1], "--leaks") == 0 ? TRIALS / 10 : TRIALS;
    regrow_code *code;
    EXPECT(regrow_code_new("k=3 m=2", &code) == REGROW_OK);
    for (int trial = 0; trial < trials; trial++) try_one_call(code, trial % 2);
    regrow_code_free(code);
    EXPECT(outcomes[REGROW_OK] > trials / 4 && outcomes[-REGROW_ERROR_OVERLAP] > trials / 10);
    EXPECT(outcomes[-REGROW_ERROR_NULL] && outcomes[-REGROW_ERROR_LENGTH] && outcomes[-REGROW_ERROR_TOO_FEW_SHARDS]);
    puts("warm calls refuse and accept the pointers that they should");
    return 0;
}
