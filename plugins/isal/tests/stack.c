/* Every function of the drop-in fits a fiber's 16 KiB stack, cold and warm, with small and with the largest matrices. */
#define _DEFAULT_SOURCE

#include <assert.h>

#include "../../../tests/c/stack/painted.h"

typedef unsigned char byte;

void ec_init_tables(int k, int rows, byte *matrix, byte *tables);
void ec_encode_data(int len, int k, int rows, byte *tables, byte **data, byte **coding);
void ec_encode_data_update(int len, int k, int rows, int column, byte *tables, byte *data, byte **coding);
void gf_vect_dot_prod(int len, int k, byte *tables, byte **sources, byte *output);
void gf_vect_mad(int len, int k, int column, byte *tables, byte *source, byte *output);
void gf_vect_mul_init(byte coefficient, byte *table);
int gf_vect_mul(int len, byte *table, void *source, void *output);
int xor_gen(int vectors, int len, void **regions);
void gf_gen_rs_matrix(byte *matrix, int rows, int k);
void gf_gen_cauchy1_matrix(byte *matrix, int rows, int k);
int gf_invert_matrix(byte *input, byte *output, int n);
byte gf_mul(byte a, byte b);
byte gf_inv(byte a);

enum { MOST = 255, LEN = 4096 + 32 };

static int k, m;
static byte matrix[MOST * MOST], inverse[MOST * MOST], tables[32 * MOST * MOST], bytes[MOST][LEN], *shards[MOST];

static void prepare(void) {
    gf_gen_cauchy1_matrix(matrix, k + m, k);
    ec_init_tables(k, m, matrix + k * k, tables);
}

static void encode(void) {
    prepare();
    ec_encode_data(LEN, k, m, tables, shards, shards + k);
    ec_encode_data(7, k, m, tables, shards, shards + k);
}

static void encode_in_place(void) {
    prepare();
    ec_encode_data(LEN, k, m, tables, shards, shards);
}

static void update(void) {
    prepare();
    ec_encode_data_update(LEN, k, m, k - 1, tables, shards[0], shards + k);
}

static void single_outputs(void) {
    prepare();
    gf_vect_dot_prod(LEN, k, tables, shards, shards[k]);
    gf_vect_mad(LEN, k, 0, tables, shards[0], shards[k]);
    gf_vect_mul_init(7, tables);
    assert(gf_vect_mul(LEN, tables, shards[0], shards[k]) == 0);
    assert(gf_vect_mul(LEN - 32, tables, shards[0], shards[0] + 32) == 0);
}

static void parity(void) { assert(xor_gen(k + 1, LEN, (void **)shards) == 0); }

static void scalars(void) {
    gf_gen_rs_matrix(matrix, k + m, k);
    prepare();
    assert(gf_invert_matrix(matrix + m * k, inverse, k) == 0 && gf_mul(7, gf_inv(7)) == 1);
}

int main(void) {
    static void (*const kinds[])(void) = {encode, encode_in_place, update, single_outputs, parity, scalars};
    static const int shapes[][2] = {{2, 1}, {10, 4}, {32, 32}, {200, 55}, {5, 250}};
    for (int shard = 0; shard < MOST; shard++) shards[shard] = memset(bytes[shard], shard, LEN);
    size_t *deepest = shared_zeros(sizeof *deepest);
    for (size_t kind = 0; kind < sizeof kinds / sizeof *kinds; kind++) {
        for (size_t shape = 0; shape < sizeof shapes / sizeof *shapes; shape++) {
            if (!in_child()) continue;
            k = shapes[shape][0], m = shapes[shape][1];
            for (int is_warm = 0; is_warm < 2; is_warm++) {
                size_t used = stack_used_by(kinds[kind]);
                if (used > *deepest) *deepest = used;
            }
            _Exit(EXIT_SUCCESS);
        }
    }
    printf("the drop-in's deepest call used %zu bytes of stack\n", *deepest);
    return *deepest > 0 && *deepest <= ALLOWED_STACK ? EXIT_SUCCESS : EXIT_FAILURE;
}
