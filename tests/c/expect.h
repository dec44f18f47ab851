#ifndef EXPECT_H
#define EXPECT_H

#include <regrow.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Ends with _Exit, which is also safe in a forked child and in a thread's destructor. */
#define EXPECT(condition)                                                                                 \
    do {                                                                                                  \
        if (!(condition)) {                                                                               \
            fprintf(stderr, "line %d: %s (last error: %s)\n", __LINE__, #condition, regrow_last_error()); \
            _Exit(EXIT_FAILURE);                                                                          \
        }                                                                                                 \
    } while (0)

#define OK(call) EXPECT((call) == REGROW_OK)
#define FAILS(call, status, words) EXPECT((call) == REGROW_ERROR_##status && strstr(regrow_last_error(), words))

#endif
