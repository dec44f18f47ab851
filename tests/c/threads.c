/* Threads at their worst moments: a fork while others decode, and a first call while a thread exits.
 * With --leaks it runs only the latter, for a leak checker. */
#define _POSIX_C_SOURCE 200809L

#include <pthread.h>
#include <regrow.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "expect.h"

enum { K = 4, M = 2, N = K + M, UNIT = 64, LONGEST = 60 * UNIT, FORKS = 400, PATIENCE_SECONDS = 60 };

static regrow_code *code;

/* Each round has its own loss and length, so that a new thread must go to the code's cache. */
static void encode_and_decode(unsigned round) {
    uint8_t shards[N][LONGEST], decoded[LONGEST], *want[N] = {NULL}, *parity[M] = {shards[K], shards[K + 1]};
    const uint8_t *have[N];
    size_t lost = round % N, len = (1 + round / N % 60) * UNIT;
    for (unsigned shard = 0; shard < N; shard++) have[shard] = memset(shards[shard], (int)(round + 3 * shard), len);
    EXPECT(regrow_encode(code, len, have, parity) == REGROW_OK);
    have[lost] = NULL, want[lost] = decoded;
    EXPECT(regrow_decode(code, len, have, want) == REGROW_OK && memcmp(decoded, shards[lost], len) == 0);
}

static void run_thread(void *(*work)(void *)) {
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, work, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

static pthread_mutex_t stop_lock = PTHREAD_MUTEX_INITIALIZER;
static int stop;

static int should_stop(int now) {
    pthread_mutex_lock(&stop_lock);
    int result = stop |= now;
    pthread_mutex_unlock(&stop_lock);
    return result;
}

static void *many_rounds(void *unused) {
    for (unsigned round = 0; round < N * 60; round++) encode_and_decode(round);
    return unused;
}

static void *keep_the_cache_busy(void *unused) {
    while (!should_stop(0)) run_thread(many_rounds);
    return unused;
}

static void fork_while_others_decode(void) {
    pthread_t busy;
    EXPECT(pthread_create(&busy, NULL, keep_the_cache_busy, NULL) == 0);
    for (unsigned round = 0; round < FORKS; round++) {
        pid_t child = fork();
        EXPECT(child >= 0);
        if (child == 0) {
            alarm(PATIENCE_SECONDS);
            encode_and_decode(round);
            regrow_code_free(code);
            _exit(EXIT_SUCCESS);
        }
        int status;
        EXPECT(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == EXIT_SUCCESS);
    }
    should_stop(1);
    EXPECT(pthread_join(busy, NULL) == 0);
}

static pthread_key_t key;

static void call_while_exiting(void *unused) {
    (void)unused;
    encode_and_decode(7);
    EXPECT(regrow_verify(code, UNIT + 1, NULL) == REGROW_ERROR_LENGTH && strstr(regrow_last_error(), "no multiple"));
}

static void *only_exit(void *unused) {
    EXPECT(pthread_setspecific(key, &key) == 0);
    return unused;
}

static void *work_and_exit(void *unused) {
    encode_and_decode(8);
    return only_exit(unused);
}

/* Destructors run in the order of their keys, so this tries a key before the library's own and one after it. */
static void call_from_key_destructors(void) {
    for (int keys = 0; keys < 2; keys++) {
        EXPECT(pthread_key_create(&key, call_while_exiting) == 0);
        for (int threads = 0; threads < 3; threads++) run_thread(only_exit), run_thread(work_and_exit);
    }
}

int main(int argc, char **argv) {
    EXPECT(regrow_code_new("k=4 m=2 s=2", &code) == REGROW_OK);
    call_from_key_destructors();
    if (argc < 2 || strcmp(argv[1], "--leaks") != 0) fork_while_others_decode();
    regrow_code_free(code);
    puts("forked children and exiting threads can use the library");
    return 0;
}
