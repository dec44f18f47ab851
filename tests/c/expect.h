#ifndef EXPECT_H
#define EXPECT_H

#include <regrow.h>
#include <stdio.h>
#include <stdlib.h>

/* Ends with _Exit, which is also safe in a forked child and in a thread's destructor. */
#define EXPECT(condition)                                                                                 \
    do {                                                                                                  \
        if (!(condition)) {                                                                               \
            fprintf(stderr, "line %d: %s (last error: %s)\n", __LINE__, #condition, regrow_last_error()); \
            _Exit(EXIT_FAILURE);                                                                          \
        }                                                                                                 \
    } while (0)

#endif
