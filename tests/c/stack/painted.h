/* Measures how much stack a function uses, by running it on a fiber whose stack was filled with one byte. */
#ifndef PAINTED_H
#define PAINTED_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

/* The fiber has more than is allowed, so that an excess is reported with its size instead of crashing. */
enum { ALLOWED_STACK = 16 << 10, FIBER_STACK = 256 << 10, PAINT = 0xA5 };

static inline size_t stack_used_by(void (*function)(void)) {
    static unsigned char stack[FIBER_STACK];
    static ucontext_t caller, fiber;
    memset(stack, PAINT, sizeof stack);
    if (getcontext(&fiber) != 0) abort();
    fiber.uc_stack.ss_sp = stack;
    fiber.uc_stack.ss_size = sizeof stack;
    fiber.uc_link = &caller;
    makecontext(&fiber, function, 0);
    if (swapcontext(&caller, &fiber) != 0) abort();
    size_t untouched = 0;
    while (untouched < sizeof stack && stack[untouched] == PAINT) untouched++;
    return sizeof stack - untouched;
}

/* Memory in which child processes can leave their results. */
static inline void *shared_zeros(size_t len) {
    void *memory = mmap(NULL, len, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) abort();
    return memory;
}

/*
 * Is true in a child process, which must end with _Exit, so that what its calls set up stays cold for later ones.
 * The parent waits, and exits if the child failed.
 */
static inline int in_child(void) {
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) return 1;
    int status;
    if (child < 0 || waitpid(child, &status, 0) != child || !WIFEXITED(status) || WEXITSTATUS(status) != 0) {
        fputs("a child process failed\n", stderr);
        _Exit(EXIT_FAILURE);
    }
    return 0;
}

#endif
