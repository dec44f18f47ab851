/*
 * Small reads, small writes, partial sums and shard lengths: their results on every family, and each misuse as an error
 * code that writes nothing. Buffers come from malloc, so valgrind sees any byte that is out of range or uninitialised.
 */
#include "expect.h"

enum { MOST_SHARDS = 14, MOST_RANGES = 1024, COLUMNS = 70 };

static regrow_code *code;
static uint32_t k, n;
static size_t shard_len, row_len;
static uint8_t *shards[MOST_SHARDS];
static const uint32_t NUMBERS[MOST_SHARDS] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13};

/* Each shard's ranges, and their bytes joined in order. */
typedef struct {
    regrow_range ranges[MOST_SHARDS][MOST_RANGES];
    size_t counts[MOST_SHARDS], total_len;
    uint8_t *bytes[MOST_SHARDS];
} fetch;

static const uint8_t *const *inputs(uint8_t *const *buffers) { return (const uint8_t *const *)buffers; }

static uint8_t *allocate(size_t len) {
    uint8_t *bytes = malloc(len);
    EXPECT(bytes);
    return bytes;
}

static uint8_t *noise(size_t len) {
    static uint32_t state = 1;
    uint8_t *bytes = allocate(len);
    for (size_t at = 0; at < len; at++) bytes[at] = (uint8_t)((state = state * 1664525u + 1013904223u) >> 24);
    return bytes;
}

static void free_all(uint8_t **buffers) {
    for (uint32_t shard = 0; shard < n; shard++) free(buffers[shard]);
}

static void open_stripe(const char *profile) {
    OK(regrow_code_new(profile, &code));
    k = regrow_code_data_shards(code), n = k + regrow_code_parity_shards(code);
    row_len = COLUMNS, shard_len = row_len * regrow_code_rows(code);
    for (uint32_t shard = 0; shard < n; shard++) shards[shard] = shard < k ? noise(shard_len) : allocate(shard_len);
    OK(regrow_encode(code, shard_len, inputs(shards), shards + k));
}

static void close_stripe(void) {
    free_all(shards);
    regrow_code_free(code);
}

static void fetch_bytes(fetch *parts) {
    parts->total_len = 0;
    for (uint32_t shard = 0; shard < n; shard++) {
        const regrow_range *first = parts->ranges[shard], *end = first + parts->counts[shard];
        size_t len = 0;
        EXPECT(parts->counts[shard] <= MOST_RANGES);
        parts->bytes[shard] = NULL;
        for (const regrow_range *range = first; range < end; len += range++->len) {
            EXPECT(range->len > 0 && range->offset + range->len <= shard_len);
            EXPECT(range == first || range[-1].offset + range[-1].len < range->offset);
            EXPECT((parts->bytes[shard] = realloc(parts->bytes[shard], len + range->len)));
            memcpy(parts->bytes[shard] + len, shards[shard] + range->offset, range->len);
        }
        parts->total_len += len;
    }
}

static void store_bytes(const fetch *parts) {
    for (uint32_t shard = 0; shard < n; shard++) {
        const regrow_range *range = parts->ranges[shard], *end = range + parts->counts[shard];
        for (size_t at = 0; range < end; at += range++->len) memcpy(shards[shard] + range->offset, parts->bytes[shard] + at, range->len);
    }
}

static void fetch_for_read(const regrow_read *read, fetch *parts) {
    for (uint32_t shard = 0; shard < n; shard++) OK(regrow_read_ranges(read, shard, parts->ranges[shard], MOST_RANGES, &parts->counts[shard]));
    fetch_bytes(parts);
}

static void fetch_for_write(const regrow_write *write, fetch *parts) {
    for (uint32_t shard = 0; shard < n; shard++) OK(regrow_write_ranges(write, shard, parts->ranges[shard], MOST_RANGES, &parts->counts[shard]));
    fetch_bytes(parts);
}

/* The `alive_count` shards after the lost one are alive. */
static void read_lost(uint32_t lost, uint32_t alive_count, regrow_range wanted) {
    static fetch parts;
    uint32_t alive[MOST_SHARDS];
    for (uint32_t at = 0; at < alive_count; at++) alive[at] = (lost + 1 + at) % n;
    regrow_read *read;
    OK(regrow_read_new(code, shard_len, lost, wanted.offset, wanted.len, alive, alive_count, &read));
    fetch_for_read(read, &parts);
    for (uint32_t at = alive_count; at < n; at++) EXPECT(parts.counts[(lost + 1 + at) % n] == 0);
    EXPECT(parts.total_len <= k * shard_len);
    uint8_t *out = allocate(wanted.len);
    OK(regrow_read_decode(read, inputs(parts.bytes), out));
    EXPECT(memcmp(out, shards[lost] + wanted.offset, wanted.len) == 0);
    free(out), free_all(parts.bytes);
    regrow_read_free(read);
}

static void overwrite(uint32_t shard, regrow_range changed) {
    static fetch parts;
    regrow_write *write;
    OK(regrow_write_new(code, shard_len, shard, changed.offset, changed.len, &write));
    fetch_for_write(write, &parts);
    for (uint32_t other = 0; other < n; other++) EXPECT((parts.counts[other] > 0) == (other >= k));
    uint8_t *fresh = noise(changed.len);
    OK(regrow_write_apply(write, shards[shard] + changed.offset, fresh, parts.bytes));
    memcpy(shards[shard] + changed.offset, fresh, changed.len);
    store_bytes(&parts);
    OK(regrow_verify(code, shard_len, inputs(shards)));
    free(fresh), free_all(parts.bytes);
    regrow_write_free(write);
}

static void reads_and_writes(void) {
    /* Within a row, at the shard's end, across rows, and all of it. */
    const regrow_range ranges[] = {{6, 10}, {shard_len - 2, 2}, {row_len - 20, shard_len > row_len ? 50 : 20}, {0, shard_len}};
    for (int at = 0; at < 4; at++) {
        overwrite(at % k, ranges[at]);
        read_lost(at % k, n - 1, ranges[at]);
        read_lost(at % k, k, ranges[at]);
        read_lost(n - 1, n - 1, ranges[at]);
    }
}

/* Decodes the first m shards from the others, which arrive from the last to the first, `step` at a time. */
static void partial_sums(uint32_t step) {
    const uint32_t m = n - k;
    regrow_decoder *decoder;
    uint8_t *sums[MOST_SHARDS] = {NULL};
    OK(regrow_decoder_new(code, NUMBERS + m, k, NUMBERS, m, &decoder));
    for (uint32_t shard = 0; shard < m; shard++) sums[shard] = memset(allocate(shard_len), 0, shard_len);
    for (uint32_t next = n; next > m;) {
        const uint8_t *have[MOST_SHARDS] = {NULL};
        EXPECT(memcmp(sums[0], shards[0], shard_len) != 0);
        for (uint32_t taken = 0; taken < step && next > m; taken++) next--, have[next] = shards[next];
        OK(regrow_decoder_add(decoder, shard_len, have, sums));
    }
    for (uint32_t shard = 0; shard < m; shard++) EXPECT(memcmp(sums[shard], shards[shard], shard_len) == 0);
    free_all(sums);
    regrow_decoder_free(decoder);
}

static void shard_lengths(void) {
    const size_t unit = regrow_code_shard_unit(code);
    EXPECT(regrow_code_shard_len(code, 1) == unit && regrow_code_shard_len(code, k * unit) == unit);
    EXPECT(regrow_code_shard_len(code, k * unit + 1) == 2 * unit);
    EXPECT(!regrow_code_shard_len(code, 0) && !regrow_code_shard_len(code, SIZE_MAX) && !regrow_code_shard_len(NULL, 1));
}

static void read_misuse(void) {
    static fetch parts;
    const uint32_t *alive = NUMBERS + 1, twice[] = {1, 2, 3, 3, 4}, beyond[] = {1, 2, 3, 6};
    regrow_read *read = NULL;
    FAILS(regrow_read_new(NULL, shard_len, 0, 0, 4, alive, 5, &read), NULL, "`code`");
    FAILS(regrow_read_new(code, shard_len, 0, 0, 4, NULL, 5, &read), NULL, "`alive`");
    FAILS(regrow_read_new(code, shard_len, 0, 0, 4, alive, 5, NULL), NULL, "`out`");
    FAILS(regrow_read_new(code, shard_len + 1, 0, 0, 4, alive, 5, &read), LENGTH, "multiple");
    FAILS(regrow_read_new(code, shard_len, 0, shard_len - 2, 4, alive, 5, &read), LENGTH, "pass the end");
    FAILS(regrow_read_new(code, shard_len, 0, SIZE_MAX, 4, alive, 5, &read), LENGTH, "pass the end");
    FAILS(regrow_read_new(code, shard_len, 0, 2, SIZE_MAX, alive, 5, &read), LENGTH, "pass the end");
    FAILS(regrow_read_new(code, shard_len, n, 0, 4, alive, 5, &read), ARGUMENT, "6");
    FAILS(regrow_read_new(code, shard_len, 1, 0, 4, alive, 5, &read), ARGUMENT, "alive");
    FAILS(regrow_read_new(code, shard_len, 0, 0, 4, twice, 5, &read), ARGUMENT, "twice");
    FAILS(regrow_read_new(code, shard_len, 0, 0, 4, beyond, 4, &read), ARGUMENT, "6");
    FAILS(regrow_read_new(code, shard_len, 0, 0, 4, alive, SIZE_MAX, &read), ARGUMENT, "only 6 shards");
    FAILS(regrow_read_new(code, shard_len, 0, 0, 4, alive, 3, &read), TOO_FEW_SHARDS, "4");
    EXPECT(!read);
    regrow_read_free(NULL);

    OK(regrow_read_new(code, shard_len, 0, 0, 4, alive, 4, &read));
    fetch_for_read(read, &parts);
    regrow_range range = {7, 7};
    size_t count = 7;
    FAILS(regrow_read_ranges(NULL, 1, &range, 1, &count), NULL, "`read`");
    FAILS(regrow_read_ranges(read, n, &range, 1, &count), ARGUMENT, "`shard`");
    FAILS(regrow_read_ranges(read, 1, NULL, 1, &count), NULL, "`ranges`");
    FAILS(regrow_read_ranges(read, 1, &range, 1, NULL), NULL, "`count`");
    EXPECT(range.offset == 7 && range.len == 7 && count == 7);
    OK(regrow_read_ranges(read, 1, NULL, 0, &count));
    EXPECT(count == parts.counts[1] && count > 0);

    uint8_t out[4] = {7, 7, 7, 7};
    const uint8_t *in[MOST_SHARDS];
    memcpy(in, parts.bytes, sizeof in);
    FAILS(regrow_read_decode(NULL, in, out), NULL, "`read`");
    FAILS(regrow_read_decode(read, NULL, out), NULL, "`fetched`");
    FAILS(regrow_read_decode(read, in, NULL), NULL, "`out`");
    FAILS(regrow_read_decode(read, in, parts.bytes[2] + 3), OVERLAP, "`out` overlaps `fetched[2]`");
    FAILS(regrow_read_decode(read, in, (uint8_t *)(UINTPTR_MAX - 2)), LENGTH, "cannot have");
    in[1] = NULL;
    FAILS(regrow_read_decode(read, in, out), NULL, "`fetched[1]`");
    EXPECT(memcmp(out, "\7\7\7\7", 4) == 0);
    /* Entries without ranges are ignored, wherever they point. */
    in[1] = parts.bytes[1], in[0] = in[5] = out;
    OK(regrow_read_decode(read, in, out));
    EXPECT(memcmp(out, shards[0], 4) == 0);
    free_all(parts.bytes);
    regrow_read_free(read);
}

static void write_misuse(void) {
    static fetch parts;
    regrow_write *write = NULL;
    FAILS(regrow_write_new(NULL, shard_len, 0, 0, 4, &write), NULL, "`code`");
    FAILS(regrow_write_new(code, shard_len, 0, 0, 4, NULL), NULL, "`out`");
    FAILS(regrow_write_new(code, shard_len + 1, 0, 0, 4, &write), LENGTH, "multiple");
    FAILS(regrow_write_new(code, shard_len, 0, shard_len - 2, 4, &write), LENGTH, "pass the end");
    FAILS(regrow_write_new(code, shard_len, 0, SIZE_MAX, 4, &write), LENGTH, "pass the end");
    FAILS(regrow_write_new(code, shard_len, 0, 2, SIZE_MAX, &write), LENGTH, "pass the end");
    FAILS(regrow_write_new(code, shard_len, k, 0, 4, &write), ARGUMENT, "not a data shard");
    FAILS(regrow_write_new(code, shard_len, UINT32_MAX, 0, 4, &write), ARGUMENT, "not a data shard");
    EXPECT(!write);
    regrow_write_free(NULL);

    OK(regrow_write_new(code, shard_len, 0, 0, 4, &write));
    fetch_for_write(write, &parts);
    regrow_range range = {7, 7};
    size_t count = 7;
    FAILS(regrow_write_ranges(NULL, k, &range, 1, &count), NULL, "`write`");
    FAILS(regrow_write_ranges(write, n, &range, 1, &count), ARGUMENT, "`shard`");
    FAILS(regrow_write_ranges(write, k, NULL, 1, &count), NULL, "`ranges`");
    FAILS(regrow_write_ranges(write, k, &range, 1, NULL), NULL, "`count`");
    EXPECT(range.offset == 7 && range.len == 7 && count == 7);
    OK(regrow_write_ranges(write, k, NULL, 0, &count));
    EXPECT(count == parts.counts[k]);

    const uint8_t fresh[4] = {1, 2, 3, 4}, *old = shards[0];
    uint8_t *out[MOST_SHARDS];
    memcpy(out, parts.bytes, sizeof out);
    FAILS(regrow_write_apply(NULL, old, fresh, out), NULL, "`write`");
    FAILS(regrow_write_apply(write, NULL, fresh, out), NULL, "`old_bytes`");
    FAILS(regrow_write_apply(write, old, NULL, out), NULL, "`new_bytes`");
    FAILS(regrow_write_apply(write, old, fresh, NULL), NULL, "`fetched`");
    FAILS(regrow_write_apply(write, out[4], fresh, out), OVERLAP, "`fetched[4]` overlaps `old_bytes`");
    FAILS(regrow_write_apply(write, old, out[5], out), OVERLAP, "`fetched[5]` overlaps `new_bytes`");
    out[5] = out[4] + 3;
    FAILS(regrow_write_apply(write, old, fresh, out), OVERLAP, "`fetched[5]` overlaps `fetched[4]`");
    out[5] = (uint8_t *)(UINTPTR_MAX - 2);
    FAILS(regrow_write_apply(write, old, fresh, out), LENGTH, "cannot have");
    out[5] = NULL;
    FAILS(regrow_write_apply(write, old, fresh, out), NULL, "`fetched[5]`");
    /* The inputs may overlap, and entries without ranges are ignored. None of these calls has changed the parity. */
    out[5] = parts.bytes[5], out[0] = shards[0];
    OK(regrow_write_apply(write, old, old, out));
    store_bytes(&parts);
    OK(regrow_verify(code, shard_len, inputs(shards)));
    free_all(parts.bytes);
    regrow_write_free(write);
}

static void sum_misuse(void) {
    regrow_decoder *decoder;
    OK(regrow_decoder_new(code, NUMBERS + 2, 4, NUMBERS, 2, &decoder));
    const uint8_t *have[MOST_SHARDS] = {NULL, NULL, shards[2]};
    uint8_t *want[MOST_SHARDS] = {shards[0], shards[1]};
    FAILS(regrow_decoder_add(NULL, shard_len, have, want), NULL, "`decoder`");
    FAILS(regrow_decoder_add(decoder, shard_len, NULL, want), NULL, "`have`");
    FAILS(regrow_decoder_add(decoder, shard_len, have, NULL), NULL, "`want`");
    FAILS(regrow_decoder_add(decoder, shard_len - 1, have, want), LENGTH, "multiple");
    want[1] = shards[2];
    FAILS(regrow_decoder_add(decoder, shard_len, have, want), OVERLAP, "`want[1]` overlaps `have[2]`");
    want[1] = shards[0];
    FAILS(regrow_decoder_add(decoder, shard_len, have, want), OVERLAP, "`want[1]` overlaps `want[0]`");
    want[1] = NULL;
    FAILS(regrow_decoder_add(decoder, shard_len, have, want), ARGUMENT, "");
    want[1] = shards[1], want[3] = shards[3];
    FAILS(regrow_decoder_add(decoder, shard_len, have, want), ARGUMENT, "");
    want[3] = NULL;
    OK(regrow_decoder_add(decoder, 0, have, want));
    /* No shard, no share. */
    have[2] = NULL;
    OK(regrow_decoder_add(decoder, shard_len, have, want));
    OK(regrow_verify(code, shard_len, inputs(shards)));
    regrow_decoder_free(decoder);
}

static void empty_ranges(void) {
    uint8_t *none[MOST_SHARDS] = {NULL};
    regrow_read *read;
    regrow_write *write;
    OK(regrow_read_new(code, shard_len, 0, shard_len, 0, NUMBERS + 1, 5, &read));
    OK(regrow_write_new(code, shard_len, 0, shard_len, 0, &write));
    OK(regrow_read_decode(read, inputs(none), NULL));
    OK(regrow_write_apply(write, NULL, NULL, none));
    regrow_read_free(read), regrow_write_free(write);
}

/* A read needs whole symbols, but a write does not. */
static void halves_of_symbols(void) {
    regrow_read *read;
    open_stripe("family=coupled k=4 m=2 field=16");
    FAILS(regrow_read_new(code, shard_len, 0, 1, 4, NUMBERS + 1, 5, &read), LENGTH, "symbols");
    FAILS(regrow_read_new(code, shard_len, 0, 2, 3, NUMBERS + 1, 5, &read), LENGTH, "symbols");
    overwrite(1, (regrow_range){3, 4});
    close_stripe();
}

static void plans_outlive_their_code(void) {
    static fetch helpers, parity;
    regrow_read *read;
    regrow_write *write;
    uint8_t out[4];
    open_stripe("family=clay k=4 m=2");
    OK(regrow_read_new(code, shard_len, 0, 0, 4, NUMBERS + 1, 5, &read));
    OK(regrow_write_new(code, shard_len, 0, 0, 4, &write));
    regrow_code_free(code);
    fetch_for_read(read, &helpers), fetch_for_write(write, &parity);
    OK(regrow_read_decode(read, inputs(helpers.bytes), out));
    EXPECT(memcmp(out, shards[0], 4) == 0);
    OK(regrow_write_apply(write, out, shards[1], parity.bytes));
    memcpy(shards[0], shards[1], 4), store_bytes(&parity);
    OK(regrow_code_new("family=clay k=4 m=2", &code));
    OK(regrow_verify(code, shard_len, inputs(shards)));
    free_all(helpers.bytes), free_all(parity.bytes), close_stripe();
    regrow_read_free(read), regrow_write_free(write);
}

int main(void) {
    const char *const families[] = {
        "k=10 m=4", "k=3 m=2 s=2 field=16", "family=reed-solomon k=6 m=3 matrix=jerasure", "family=subset k=3 m=3 coop=2:4 sets=0+1",
        "family=access k=3 m=2 s=2", "family=zigzag k=4 m=2 d=5", "family=coupled k=10 m=4", "family=coupled k=4 m=3 field=16",
        "family=clay k=10 m=4", "family=clay k=4 m=3 d=5 matrix=backblaze",
    };
    for (size_t at = 0; at < sizeof families / sizeof *families; at++) {
        open_stripe(families[at]);
        reads_and_writes(), partial_sums(1), partial_sums(3), shard_lengths();
        close_stripe();
    }
    const char *const four_plus_two[] = {"k=4 m=2 s=2", "family=coupled k=4 m=2", "family=clay k=4 m=2", "family=zigzag k=4 m=2 d=5"};
    for (size_t at = 0; at < sizeof four_plus_two / sizeof *four_plus_two; at++) {
        open_stripe(four_plus_two[at]);
        read_misuse(), write_misuse(), sum_misuse(), empty_ranges();
        close_stripe();
    }
    halves_of_symbols(), plans_outlive_their_code();
    puts("small reads, small writes and partial sums behave as the header says");
    return 0;
}
