/* Every kind of call fits a fiber's 16 KiB stack, cold and warm, on every family and backend, and on huge codes. */
#define _DEFAULT_SOURCE

#include "calls.h"
#include "painted.h"

#define COUNT(array) (sizeof array / sizeof *array)
#define KIND(function) {#function, function}

typedef struct {
    const char *name;
    void (*calls)(void);
} kind;

typedef struct {
    const char *profile;
    size_t least_shard_len;
} sample;

static const kind CREATE = KIND(create);
static const kind KINDS[] = {
    KIND(describe),    KIND(encode),    KIND(decode), KIND(use_decoder),     KIND(add_shares),
    KIND(verify),      KIND(scrub),     KIND(update), KIND(pieces),          KIND(refusals),
    KIND(small_reads), KIND(long_read), KIND(writes), KIND(central_repairs), KIND(repair_with_liar),
    KIND(cooperative_repair),           KIND(kernels),
};

/* Each has m of at least 3, so that a repair can catch a liar. */
static const sample EVERY_FAMILY[] = {
    {"k=10 m=4", 4100},
    {"k=20 m=12 field=16", 4100},
    {"family=reed-solomon k=10 m=4 matrix=jerasure", 4100},
    {"k=3 m=4 coop=2:4", 40000},
    {"family=subset k=3 m=3 coop=2:4 sets=0+1", 4100},
    {"family=access k=3 m=4 s=2", 40000},
    {"family=zigzag k=4 m=3 d=6", 40000},
    {"family=coupled k=10 m=4", 4100},
    {"family=coupled k=6 m=3 rows=27 field=16", 4100},
    {"family=clay k=10 m=4", 40000},
    {"family=clay k=7 m=3 d=8 matrix=backblaze", 4100},
};

/* Wide, tall, long, or with coefficients that take a search. */
static const sample HUGE_CODES[] = {
    {"k=150 m=250", 2},
    {"family=reed-solomon k=200 m=56 matrix=backblaze", 100},
    {"k=10 m=4", 4 << 20},
    {"k=10 m=4 s=2", 2},
    {"family=access k=8 m=4 s=2", 2},
    {"family=subset k=10 m=4 coop=2:12 sets=0+1", 2},
    {"family=zigzag k=6 m=3 d=8", 2},
    {"family=zigzag k=4 m=5 d=8", 2},
    {"family=zigzag k=2 m=7 d=8", 2},
    {"family=coupled k=60 m=16 rows=256", 2},
    {"family=coupled k=10 m=4 rows=256", 1 << 20},
    {"family=clay k=20 m=4", 2},
    {"family=clay k=40 m=20 d=59", 2},
};

/* These take minutes. */
static const sample SLOW_CODES[] = {{"k=1500 m=2500", 2}, {"family=coupled k=200 m=50 rows=4096", 2}};

static const char *const BACKENDS[] = {"portable", "ssse3", "avx2", "avx2-gfni", "avx512", "avx512-gfni", "neon"};

static struct {
    size_t bytes;
    char where[200];
    int excesses;
} *deepest;

static void measure(const kind *what) {
    for (int is_warm = 0; is_warm < 2; is_warm++) {
        size_t bytes = stack_used_by(what->calls);
        char where[sizeof deepest->where];
        snprintf(where, sizeof where, "%s, %s, %s, %s", what->name, is_warm ? "warm" : "cold", profile, regrow_backend());
        if (bytes > ALLOWED_STACK) fprintf(stderr, "%zu bytes of stack: %s\n", bytes, where), deepest->excesses++;
        if (bytes > deepest->bytes) deepest->bytes = bytes, strcpy(deepest->where, where);
    }
}

static void measure_codes(const sample *samples, size_t count) {
    for (const sample *one = samples; one < samples + count; one++) {
        if (!in_child()) continue;
        profile = one->profile;
        measure(&CREATE);
        allocate_stripe(one->least_shard_len);
        for (const kind *what = KINDS; what < KINDS + COUNT(KINDS); what++) {
            if (!in_child()) continue;
            measure(what);
            expect_zeros();
            _Exit(EXIT_SUCCESS);
        }
        _Exit(EXIT_SUCCESS);
    }
}

/* Asks in a child process, since the library keeps its first choice. */
static int cpu_has(const char *backend) {
    int *answer = shared_zeros(sizeof *answer);
    if (in_child()) {
        *answer = strcmp(regrow_backend(), backend) == 0;
        _Exit(EXIT_SUCCESS);
    }
    return *answer;
}

int main(int argc, char **argv) {
    const int with_slow_codes = argc == 2 && strcmp(argv[1], "--slow") == 0;
    EXPECT(argc == 1 || with_slow_codes);
    deepest = shared_zeros(sizeof *deepest);
    measure_codes(EVERY_FAMILY, COUNT(EVERY_FAMILY));
    measure_codes(HUGE_CODES, COUNT(HUGE_CODES));
    if (with_slow_codes) measure_codes(SLOW_CODES, COUNT(SLOW_CODES));
    for (size_t at = 0; at < COUNT(BACKENDS); at++) {
        EXPECT(setenv("REGROW_BACKEND", BACKENDS[at], 1) == 0);
        if (cpu_has(BACKENDS[at])) {
            measure_codes(EVERY_FAMILY, COUNT(EVERY_FAMILY));
        } else {
            printf("not measured, since this CPU lacks it: %s\n", BACKENDS[at]);
        }
    }
    printf("the deepest call used %zu bytes of stack: %s\n", deepest->bytes, deepest->where);
    EXPECT(deepest->bytes > 0 && deepest->excesses == 0);
    return 0;
}
