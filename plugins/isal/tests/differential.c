/* Runs one body of calls against two libraries, real ISA-L and the drop-in, and compares all that they produce. */
#define _POSIX_C_SOURCE 200809L

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned char byte;
enum { MAX_K = 20, MAX_ROWS = 9, MAX_LEN = 9000, PAD = 64 };

static void *library;
static const char *suffix;
static FILE *transcript;
static unsigned long long state;
static _Alignas(64) byte regions[MAX_K + MAX_ROWS][MAX_LEN + 3 * PAD - MAX_LEN % PAD];

static int below(int limit) {
    state = state * 6364136223846793005ull + 1;
    return (int)(state >> 33) % limit;
}

static void fill(byte *bytes, int len) {
    for (int at = 0; at < len; at++) bytes[at] = (byte)below(256);
}

static void record(const void *bytes, int len) { fwrite(bytes, 1, (size_t)len, transcript); }

static void *find(const char *name, const char *ending) {
    char full[64];
    snprintf(full, sizeof full, "%s%s", name, ending);
    return dlsym(library, full);
}

static void *require(const char *name, const char *ending) {
    void *symbol = find(name, ending);
    if (!symbol) {
        fprintf(stderr, "%s%s is missing\n", name, ending);
        exit(EXIT_FAILURE);
    }
    return symbol;
}

/* Releases before 2.31 have one table format, and no `_base` twins of the functions that write it. */
static void *table_writer(const char *name, const char *ending) { return require(name, find(name, ending) ? ending : ""); }

static void scalars_and_matrices(void) {
    byte (*mul)(byte, byte) = require("gf_mul", ""), (*inv)(byte) = require("gf_inv", "");
    void (*init)(byte, byte *) = table_writer("gf_vect_mul_init", "_base");
    void (*generators[])(byte *, int, int) = {require("gf_gen_rs_matrix", ""), require("gf_gen_cauchy1_matrix", "")};
    int (*invert)(byte *, byte *, int) = require("gf_invert_matrix", "");
    static byte matrix[300 * 40], inverse[40 * 40];
    for (int a = 0; a < 256; a++) {
        for (int b = 0; b < 256; b++) fputc(mul((byte)a, (byte)b), transcript);
        fputc(inv((byte)a), transcript);
        init((byte)a, matrix);
        record(matrix, 32);
    }
    for (int round = 0; round < 400; round++) {
        int k = 1 + below(round % 4 ? 5 : 40), rows = k + below(260);
        generators[round % 2](matrix, rows, k);
        record(matrix, rows * k);
        /* Small entries make many of these singular. */
        for (int at = 0; at < k * k; at++) matrix[at] = (byte)below(round % 3 ? 2 : 256);
        fputc(invert(matrix, inverse, k), transcript);
        record(matrix, k * k);
        record(inverse, k * k);
    }
}

/* Fresh random regions at the given alignment. */
static void scatter(byte **pointers, int count, int len, int alignment) {
    for (int index = 0; index < count; index++) {
        fill(regions[index], len + 2 * PAD);
        pointers[index] = regions[index] + below(PAD / alignment) * alignment;
    }
}

static void record_regions(int count, int len) {
    for (int index = 0; index < count; index++) record(regions[index], len + 2 * PAD);
}

static void products(void) {
    void (*init)(int, int, byte *, byte *) = table_writer("ec_init_tables", suffix);
    void (*init_one)(byte, byte *) = table_writer("gf_vect_mul_init", suffix);
    void (*encode)(int, int, int, byte *, byte **, byte **) = require("ec_encode_data", suffix);
    void (*update)(int, int, int, int, byte *, byte *, byte **) = require("ec_encode_data_update", suffix);
    void (*dot)(int, int, byte *, byte **, byte *) = require("gf_vect_dot_prod", suffix);
    void (*mad)(int, int, int, byte *, byte *, byte *) = require("gf_vect_mad", suffix);
    for (int round = 0; round < 500; round++) {
        int k = 1 + below(MAX_K), rows = 1 + below(MAX_ROWS), len = round % 5 ? below(300) : below(MAX_LEN);
        byte matrix[MAX_K * MAX_ROWS], made[32 * MAX_K * MAX_ROWS], copy[sizeof made + 1], *tables = copy + 1;
        byte *pointers[MAX_K + MAX_ROWS], **outputs = pointers + k;
        fill(matrix, k * rows);
        init(k, rows, matrix, made);
        memcpy(tables, made, (size_t)(32 * k * rows)); /* Callers copy tables, and keep them unaligned. */
        scatter(pointers, k + rows, len, 1);
        encode(len, k, rows, tables, pointers, outputs);
        record_regions(k + rows, len);
        update(len, k, rows, below(k), tables, pointers[0], outputs);
        encode(len, k, 1, tables + 32 * k * below(rows), pointers, outputs);
        record_regions(k + rows, len);
        if (len < 64) continue; /* ISA-L's single-row kernels need this much. */
        for (int column = 0; column < k; column++) init_one(matrix[column], tables + 32 * column);
        dot(len, k, tables, pointers, outputs[0]);
        mad(len, k, below(k), tables, pointers[k - 1], outputs[0]);
        record_regions(k + 1, len);
    }
}

static void aligned_functions(void) {
    void (*init)(byte, byte *) = table_writer("gf_vect_mul_init", suffix);
    int (*mul)(int, byte *, void *, void *) = require("gf_vect_mul", suffix);
    int (*xor_gen)(int, int, byte **) = require("xor_gen", suffix);
    for (int round = 0; round < 300; round++) {
        int count = 3 + (round % 4 ? below(MAX_K) : 0), len = 32 + below(MAX_LEN - 32);
        byte table[32], *pointers[MAX_K + MAX_ROWS];
        scatter(pointers, count, len, 64);
        init((byte)below(256), table);
        mul(len / 32 * 32, table, pointers[0], pointers[round % 2]);
        if (round % 3 == 0) pointers[count - 1] = pointers[below(count - 1)];
        fputc(xor_gen(count, len, pointers), transcript);
        record_regions(count, len);
    }
}

/* Stripes that are wide, long or both, where a library may change its method. */
static void large_products(void) {
    void (*init)(int, int, byte *, byte *) = table_writer("ec_init_tables", suffix);
    void (*encode)(int, int, int, byte *, byte **, byte **) = require("ec_encode_data", suffix);
    void (*update)(int, int, int, int, byte *, byte *, byte **) = require("ec_encode_data_update", suffix);
    int (*xor_gen)(int, int, byte **) = require("xor_gen", suffix);
    static const struct {
        int k, rows, len;
    } stripes[] = {{33, 17, 4099}, {200, 56, 321}, {255, 1, 4096}, {1, 255, 130}, {10, 4, 70001}, {2, 2, 5 << 20}};
    for (size_t at = 0; at < sizeof stripes / sizeof *stripes; at++) {
        int k = stripes[at].k, rows = stripes[at].rows, len = stripes[at].len, stride = (len / PAD + 2) * PAD;
        static byte matrix[256 * 256], tables[32 * sizeof matrix], *pointers[256];
        byte *bytes = aligned_alloc(PAD, (size_t)((k + rows) * stride));
        if (!bytes) exit(EXIT_FAILURE);
        for (int index = 0; index < k + rows; index++) pointers[index] = bytes + index * stride;
        fill(bytes, (k + rows) * stride);
        fill(matrix, k * rows);
        init(k, rows, matrix, tables);
        encode(len, k, rows, tables, pointers, pointers + k);
        update(len, k, rows, k - 1, tables, pointers[0], pointers + k);
        record(bytes, (k + rows) * stride);
        fputc(xor_gen(k + rows, len, pointers), transcript);
        record(pointers[k + rows - 1], stride);
        free(bytes);
    }
}

/* ISA-L needs two matrices. The drop-in can also put the inverse in place of the input. */
static int inverts_in_place(void) {
    int (*invert)(byte *, byte *, int) = require("gf_invert_matrix", "");
    byte matrix[] = {0, 7, 200, 3, 9, 1, 88, 5, 4}, copy[sizeof matrix], inverse[sizeof matrix];
    memcpy(copy, matrix, sizeof matrix);
    return invert(copy, inverse, 3) == 0 && invert(matrix, matrix, 3) == 0 && memcmp(matrix, inverse, sizeof matrix) == 0;
}

int main(int count, char **arguments) {
    if (count != 3) return fprintf(stderr, "usage: differential REAL.so DROP-IN.so\n"), EXIT_FAILURE;
    void (*const bodies[])(void) = {scalars_and_matrices, products, aligned_functions, large_products};
    enum { BODIES = sizeof bodies / sizeof *bodies };
    for (int test = 0; test < 2 * BODIES; test++) {
        char *bytes[2];
        size_t lens[2];
        for (int side = 0; side < 2; side++) {
            library = dlopen(arguments[1 + side], RTLD_NOW | RTLD_LOCAL);
            if (!library) return fprintf(stderr, "%s\n", dlerror()), EXIT_FAILURE;
            suffix = test < BODIES ? "" : "_base", state = 1, transcript = open_memstream(&bytes[side], &lens[side]);
            bodies[test % BODIES]();
            fclose(transcript);
        }
        if (lens[0] == 0 || lens[0] != lens[1] || memcmp(bytes[0], bytes[1], lens[0]) != 0) {
            return fprintf(stderr, "body %d%s: the libraries differ\n", test % BODIES, suffix), EXIT_FAILURE;
        }
        free(bytes[0]), free(bytes[1]);
    }
    if (!inverts_in_place()) return fprintf(stderr, "the drop-in does not invert in place\n"), EXIT_FAILURE;
    printf("the drop-in matches %s\n", arguments[1]);
    return 0;
}
