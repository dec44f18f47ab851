/*
 * regrow: erasure codes that rebuild a lost shard with a fraction of Reed-Solomon's traffic.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * These rules hold for every function unless it says otherwise.
 *
 * Shards.    A stripe has k data and m parity shards, n = k + m, numbered from 0 with the data first. Each has
 *            `shard_len` bytes, a multiple of regrow_code_shard_unit(). An array of pointers has n entries,
 *            indexed by shard number, NULL where unused; `data` has k and `parity` has m.
 * Buffers.   The caller owns them all, and the library keeps no pointer after a call. Any alignment works; 64
 *            bytes is fastest. Outputs need no initial value. An output must not overlap an input or another
 *            output. A buffer of 0 bytes may be NULL.
 * Handles.   Free each with its own _free function, once, after its last use. A decoder, plan, read or write
 *            stays valid after its code is freed.
 * Threads.   Handles are immutable: any number of threads may use one at once. The library starts no threads.
 * Stack.     In a release build, every call fits a stack of 16 KiB, such as a fiber's: a first one too.
 * Errors.    A function that returns int gives REGROW_OK or a negative regrow_status, and regrow_last_error()
 *            then names the cause. Any of them may fail with REGROW_ERROR_NULL, _ARGUMENT, _LENGTH or _OVERLAP,
 *            and has then written nothing. After REGROW_ERROR_MEMORY or _INTERNAL, outputs hold garbage and
 *            inputs are intact. _MEMORY covers tables and working buffers; if even bookkeeping cannot be
 *            allocated, the process aborts. Other functions return 0 or NULL if their arguments are invalid.
 */

#ifndef REGROW_H
#define REGROW_H

/* Generated from src/ffi by `make header`. Do not edit. */

#include <stddef.h>
#include <stdint.h>

/**
 * A mode: one machine rebuilds all lost shards.
 */
#define REGROW_CENTRAL 0

/**
 * A mode: each newcomer, named by the shard that it replaces, rebuilds its own in two rounds.
 */
#define REGROW_COOP 1

/**
 * The receiver of every message in a central plan.
 */
#define REGROW_CENTER UINT32_MAX

/**
 * How a plan repairs. Later releases may add values.
 */
typedef enum regrow_scheme {
  /**
   * The plan is NULL.
   */
  REGROW_SCHEME_NONE = 0,
  /**
   * As Reed-Solomon does: k + 2e helpers send their whole shards.
   */
  REGROW_SCHEME_WHOLE_SHARDS = 1,
  /**
   * k + 2e helpers send their whole shards, a share of the rows to each newcomer.
   */
  REGROW_SCHEME_DEALT = 2,
  /**
   * Sums of rows that differ in the lost shards' digits.
   */
  REGROW_SCHEME_ALIGNED = 3,
  /**
   * Sums of rows from different copies.
   */
  REGROW_SCHEME_COPIES = 4,
  /**
   * Sums of rows that a Hamming code picks.
   */
  REGROW_SCHEME_HAMMING = 5,
  /**
   * Sums of rows within the lost set's own digit.
   */
  REGROW_SCHEME_SUBSET = 6,
  /**
   * The rows whose lost shards' digits sum to zero.
   */
  REGROW_SCHEME_ACCESS = 7,
  /**
   * The rows in which one digit is zero.
   */
  REGROW_SCHEME_ZIGZAG = 8,
  /**
   * The rows of some words of a coupled code. Helpers differ in what they send.
   */
  REGROW_SCHEME_COUPLED = 9,
  /**
   * The rows of a clay code in which one group's digit names a lost shard.
   */
  REGROW_SCHEME_CLAY = 10,
} regrow_scheme;

/**
 * The result of a function that returns int. The numbers never change; later releases may add some.
 */
typedef enum regrow_status {
  /**
   * Success.
   */
  REGROW_OK = 0,
  /**
   * A pointer that is needed is NULL.
   */
  REGROW_ERROR_NULL = -1,
  /**
   * The profile is malformed, or names a code that cannot exist.
   */
  REGROW_ERROR_PROFILE = -2,
  /**
   * The code has too many rows, or too many points for its field.
   */
  REGROW_ERROR_LIMIT = -3,
  /**
   * REGROW_BACKEND names a backend that is unknown or that this CPU lacks.
   */
  REGROW_ERROR_BACKEND = -4,
  /**
   * A shard number, count or option is out of range or repeated.
   */
  REGROW_ERROR_ARGUMENT = -5,
  /**
   * A length is not a valid one, or overflows.
   */
  REGROW_ERROR_LENGTH = -6,
  /**
   * An output overlaps an input or another output.
   */
  REGROW_ERROR_OVERLAP = -7,
  /**
   * Too few shards are present.
   */
  REGROW_ERROR_TOO_FEW_SHARDS = -8,
  /**
   * The shards or messages contradict each other beyond what can be corrected.
   */
  REGROW_ERROR_CORRUPT = -9,
  /**
   * A table or working buffer could not be allocated.
   */
  REGROW_ERROR_MEMORY = -10,
  /**
   * A bug in regrow.
   */
  REGROW_ERROR_INTERNAL = -11,
} regrow_status;

/**
 * An erasure code.
 */
typedef struct regrow_code regrow_code;

/**
 * A prepared decode of some shards from some others.
 */
typedef struct regrow_decoder regrow_decoder;

/**
 * A matrix over GF(2^8) or GF(2^16), prepared for multiplying regions of bytes.
 */
typedef struct regrow_matrix regrow_matrix;

/**
 * How to rebuild some lost shards, for any number of stripes of any length.
 */
typedef struct regrow_plan regrow_plan;

/**
 * How to read some bytes of a lost shard from ranges of the others, in any number of stripes.
 */
typedef struct regrow_read regrow_read;

/**
 * How a write to some bytes of a data shard changes the parity, in any number of stripes.
 */
typedef struct regrow_write regrow_write;

/**
 * A repair that meets the cut-set bound.
 */
typedef struct regrow_pattern {
  /**
   * How many shards are lost.
   */
  uint32_t lost;
  /**
   * How many help.
   */
  uint32_t helpers;
  /**
   * 1 if it holds for any lost shards; 0 if only for some, such as the data shards or the profile's sets.
   */
  uint32_t any_shards;
} regrow_pattern;

/**
 * Bytes of a shard.
 */
typedef struct regrow_range {
  /**
   * The first byte.
   */
  size_t offset;
  /**
   * How many.
   */
  size_t len;
} regrow_range;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * This thread's last failure, in words, or "" if it has had none. Never NULL. The string belongs to the library,
 * and is valid until this thread's next failure or its exit.
 */
const char *regrow_last_error(void);

/**
 * The name of the kernels in use, such as "avx512-gfni": those that the environment variable REGROW_BACKEND named
 * at the library's first use, or else the fastest. "none" if that variable is invalid. The string is static.
 */
const char *regrow_backend(void);

/**
 * The library's version, such as "0.1.0". The string is static.
 */
const char *regrow_version(void);

/**
 * Makes the code that a NUL-terminated profile such as "family=coupled k=10 m=4" names, and stores it in `*out`.
 * Fails with REGROW_ERROR_PROFILE, _LIMIT or _BACKEND, and then leaves `*out` as it was. It takes microseconds for
 * most codes, and less than a second for any.
 */
int regrow_code_new(const char *profile,
                    struct regrow_code **out);

/**
 * Frees a code. NULL is allowed.
 */
void regrow_code_free(struct regrow_code *code);

/**
 * The canonical profile. Store it with the data: it names these parity bytes in every release. The string belongs
 * to the code, and is valid until that is freed.
 */
const char *regrow_code_profile(const struct regrow_code *code);

/**
 * The rows of a shard: the code's sub-packetization.
 */
size_t regrow_code_rows(const struct regrow_code *code);

/**
 * k, the number of data shards.
 */
size_t regrow_code_data_shards(const struct regrow_code *code);

/**
 * m, the number of parity shards.
 */
size_t regrow_code_parity_shards(const struct regrow_code *code);

/**
 * The bytes of the smallest shard. Every `shard_len` is a multiple of it.
 */
size_t regrow_code_shard_unit(const struct regrow_code *code);

/**
 * The least `shard_len` at which the k data shards hold an object of `object_len` bytes, padded with zeros. It is 0 for
 * an empty object, and for one whose stripe could not exist in memory.
 */
size_t regrow_code_shard_len(const struct regrow_code *code,
                             size_t object_len);

/**
 * Prepares to decode the shards numbered in `want` from those in `have`, both in any order, and stores the decoder
 * in `*out`. Fails with REGROW_ERROR_TOO_FEW_SHARDS if `have_count` is less than k.
 */
int regrow_decoder_new(const struct regrow_code *code,
                       const uint32_t *have,
                       size_t have_count,
                       const uint32_t *want,
                       size_t want_count,
                       struct regrow_decoder **out);

/**
 * Frees a decoder. NULL is allowed.
 */
void regrow_decoder_free(struct regrow_decoder *decoder);

/**
 * Overwrites the `len` bytes of `output` with `coefficient` times those of `input`. `field` is 8 for GF(2^8) modulo
 * 0x11D, or 16 for GF(2^16) modulo 0x1100B, whose symbols are little-endian and need an even `len`. May fail with
 * REGROW_ERROR_BACKEND.
 */
int regrow_mul_region(uint32_t field,
                      uint16_t coefficient,
                      size_t len,
                      const uint8_t *input,
                      uint8_t *output);

/**
 * As regrow_mul_region(), but adds (XORs) the product to `output`.
 */
int regrow_mul_add_region(uint32_t field,
                          uint16_t coefficient,
                          size_t len,
                          const uint8_t *input,
                          uint8_t *output);

/**
 * Prepares a matrix from `rows * columns` coefficients, row after row, which it copies, and stores it in `*out`.
 * `field` is as in regrow_mul_region(). May fail with REGROW_ERROR_BACKEND.
 */
int regrow_matrix_new(uint32_t field,
                      size_t rows,
                      size_t columns,
                      const uint16_t *coefficients,
                      struct regrow_matrix **out);

/**
 * Frees a matrix. NULL is allowed.
 */
void regrow_matrix_free(struct regrow_matrix *matrix);

/**
 * Reads one of `inputs` for each column and overwrites one of `outputs` for each row, all of `len` bytes: output r
 * is the sum over c of coefficient (r, c) times input c.
 */
int regrow_matrix_mul(const struct regrow_matrix *matrix,
                      size_t len,
                      const uint8_t *const *inputs,
                      uint8_t *const *outputs);

/**
 * As regrow_matrix_mul(), but adds (XORs) the product to the outputs.
 */
int regrow_matrix_mul_add(const struct regrow_matrix *matrix,
                          size_t len,
                          const uint8_t *const *inputs,
                          uint8_t *const *outputs);

/**
 * As regrow_encode(), for a piece of a stripe: each buffer holds just the `len` bytes from `offset` on of a shard of
 * `shard_len`. Any range of whole symbols will do, and the cost follows `len`.
 *
 * That works in the families diagonal, subset and reed-solomon, where each row is a codeword. The others fail with
 * REGROW_ERROR_ARGUMENT; see regrow_read_new() and regrow_write_new() for those.
 */
int regrow_encode_range(const struct regrow_code *code,
                        size_t shard_len,
                        size_t offset,
                        size_t len,
                        const uint8_t *const *data,
                        uint8_t *const *parity);

/**
 * As regrow_decode(), for a piece as in regrow_encode_range().
 */
int regrow_decode_range(const struct regrow_code *code,
                        size_t shard_len,
                        size_t offset,
                        size_t len,
                        const uint8_t *const *have,
                        uint8_t *const *want);

/**
 * As regrow_update(), but `parity` holds just the piece that changed, as in regrow_encode_range().
 */
int regrow_update_range(const struct regrow_code *code,
                        size_t shard_len,
                        uint32_t shard,
                        size_t offset,
                        size_t len,
                        const uint8_t *old_bytes,
                        const uint8_t *new_bytes,
                        uint8_t *const *parity);

/**
 * As regrow_scrub(), for a piece as in regrow_encode_range(). The limit on corrupt shards holds for each piece, so
 * flips in many shards can be corrected if they lie at different offsets.
 */
int regrow_scrub_range(const struct regrow_code *code,
                       size_t shard_len,
                       size_t offset,
                       size_t len,
                       uint8_t *const *shards,
                       uint8_t *corrupt);

/**
 * Lists the repairs with more than k + 2 * max_errors helpers for which the code meets the cut-set bound. Writes the
 * first `capacity` to `patterns`, which may be NULL if that is 0, and the number of them all to `*count`.
 */
int regrow_code_patterns(const struct regrow_code *code,
                         uint32_t mode,
                         uint32_t max_errors,
                         struct regrow_pattern *patterns,
                         size_t capacity,
                         size_t *count);

/**
 * Makes the plan with the least traffic that rebuilds `lost`, in any order, with helpers from `alive`, of which the
 * first are preferred, although up to `max_errors` helpers send anything at all. Stores it in `*out`. The same
 * arguments give the same plan on every machine. Fails with REGROW_ERROR_TOO_FEW_SHARDS if fewer than
 * k + 2 * max_errors shards are alive.
 */
int regrow_plan_new(const struct regrow_code *code,
                    uint32_t mode,
                    const uint32_t *lost,
                    size_t lost_count,
                    const uint32_t *alive,
                    size_t alive_count,
                    uint32_t max_errors,
                    struct regrow_plan **out);

/**
 * As regrow_plan_new(), with exactly `helpers` helpers, or the best number if that is 0. Fails with
 * REGROW_ERROR_ARGUMENT if no scheme has that many.
 */
int regrow_plan_new_pinned(const struct regrow_code *code,
                           uint32_t mode,
                           const uint32_t *lost,
                           size_t lost_count,
                           const uint32_t *alive,
                           size_t alive_count,
                           uint32_t max_errors,
                           uint32_t helpers,
                           struct regrow_plan **out);

/**
 * Frees a plan. NULL is allowed.
 */
void regrow_plan_free(struct regrow_plan *plan);

/**
 * How the plan repairs.
 */
enum regrow_scheme regrow_plan_scheme(const struct regrow_plan *plan);

/**
 * Lists the shards that send, sorted. Writes the first `capacity` to `shards`, which may be NULL if that is 0, and
 * the number of them all to `*count`.
 */
int regrow_plan_helpers(const struct regrow_plan *plan,
                        uint32_t *shards,
                        size_t capacity,
                        size_t *count);

/**
 * As regrow_plan_helpers(), for the loss that the scheme is made for: the lost shards, or a larger set if that
 * moves less.
 */
int regrow_plan_assumed_lost(const struct regrow_plan *plan,
                             uint32_t *shards,
                             size_t capacity,
                             size_t *count);

/**
 * 1 if this is a cooperative plan that falls back to a central scheme, run by the newcomer with the lowest number,
 * else 0. The steps are the same as in any cooperative plan.
 */
uint32_t regrow_plan_has_coordinator(const struct regrow_plan *plan);

/**
 * 1 if every helper's one message is just the regrow_plan_read_ranges() in order, else 0. Where helpers differ it is
 * 0, though each may be a transfer of its own ranges; see regrow_plan_helper_is_transfer().
 */
uint32_t regrow_plan_is_transfer(const struct regrow_plan *plan);

/**
 * The bytes that a helper or newcomer sends to a newcomer or to REGROW_CENTER; 0 if there is no such message.
 */
size_t regrow_plan_message_len(const struct regrow_plan *plan, size_t shard_len, uint32_t from, uint32_t to);

/**
 * The bytes of the regrow_plan_read_ranges().
 */
size_t regrow_plan_read_len(const struct regrow_plan *plan, size_t shard_len);

/**
 * Lists which bytes of its shard a helper reads: ascending ranges, no two of which touch. Writes the first `capacity`
 * to `ranges`, which may be NULL if that is 0, and the number of them all to `*count`. Fails with
 * REGROW_ERROR_ARGUMENT if `helper` is not one.
 */
int regrow_plan_helper_ranges(const struct regrow_plan *plan,
                              size_t shard_len,
                              uint32_t helper,
                              struct regrow_range *ranges,
                              size_t capacity,
                              size_t *count);

/**
 * 1 if a helper's one message is just its regrow_plan_helper_ranges() in order, so that an engine can fetch those and
 * skip regrow_repair_send(). 0 if it must compute, or is no helper.
 */
uint32_t regrow_plan_helper_is_transfer(const struct regrow_plan *plan,
                                        uint32_t helper);

/**
 * As regrow_plan_helper_ranges(), but the ranges are enough for every helper. They are what each helper reads, except
 * in a coupled plan, where most need far less.
 */
int regrow_plan_read_ranges(const struct regrow_plan *plan,
                            size_t shard_len,
                            struct regrow_range *ranges,
                            size_t capacity,
                            size_t *count);

/**
 * The bytes of all messages.
 */
size_t regrow_plan_traffic(const struct regrow_plan *plan, size_t shard_len);

/**
 * The cut-set bound: the least that any code can move for these losses, helpers and errors, rounded up.
 */
size_t regrow_plan_bound(const struct regrow_plan *plan, size_t shard_len);

/**
 * The bytes that Reed-Solomon moves at best for the same repair.
 */
size_t regrow_plan_reed_solomon_traffic(const struct regrow_plan *plan, size_t shard_len);

/**
 * Plans to read the `len` bytes from `offset` on, which are whole symbols, of the lost `shard`, from k or more `alive`
 * shards, of which the first are preferred. Stores the plan in `*out`. Its cost follows `len`, not `shard_len`. The
 * other machines only transfer. The ranges may shrink in later releases, so plan and decode on one machine. Fails
 * with REGROW_ERROR_TOO_FEW_SHARDS if `alive_count` is less than k.
 */
int regrow_read_new(const struct regrow_code *code,
                    size_t shard_len,
                    uint32_t shard,
                    size_t offset,
                    size_t len,
                    const uint32_t *alive,
                    size_t alive_count,
                    struct regrow_read **out);

/**
 * Lists which bytes of a shard to fetch: ascending ranges, no two of which touch. A shard that is not needed has none.
 * Writes the first `capacity` to `ranges`, which may be NULL if that is 0, and the number of them all to `*count`.
 */
int regrow_read_ranges(const struct regrow_read *read,
                       uint32_t shard,
                       struct regrow_range *ranges,
                       size_t capacity,
                       size_t *count);

/**
 * Overwrites the `len` bytes of `out`. Each entry of `fetched` is that shard's ranges joined in order, which are
 * trusted. The entries of shards without ranges are ignored, and may be NULL.
 */
int regrow_read_decode(const struct regrow_read *read,
                       const uint8_t *const *fetched,
                       uint8_t *out);

/**
 * Frees a read. NULL is allowed.
 */
void regrow_read_free(struct regrow_read *read);

/**
 * Plans a write to the `len` bytes from `offset` on of data shard `shard`, and stores the plan in `*out`. Its cost
 * follows `len`, not `shard_len`. The ranges may shrink in later releases, so plan and apply on one machine.
 */
int regrow_write_new(const struct regrow_code *code,
                     size_t shard_len,
                     uint32_t shard,
                     size_t offset,
                     size_t len,
                     struct regrow_write **out);

/**
 * As regrow_read_ranges(), for the bytes of a parity shard that the write changes. Data shards have none.
 */
int regrow_write_ranges(const struct regrow_write *write,
                        uint32_t shard,
                        struct regrow_range *ranges,
                        size_t capacity,
                        size_t *count);

/**
 * Brings the fetched parity up to date for a write of the `len` `new_bytes` over `old_bytes`. Each entry of `fetched`
 * is that shard's ranges joined in order, to be written back afterwards. The entries of shards without ranges are
 * ignored, and may be NULL. After REGROW_ERROR_MEMORY they are unchanged.
 */
int regrow_write_apply(const struct regrow_write *write,
                       const uint8_t *old_bytes,
                       const uint8_t *new_bytes,
                       uint8_t *const *fetched);

/**
 * Frees a write. NULL is allowed.
 */
void regrow_write_free(struct regrow_write *write);

/**
 * On helper `from`: reads its `shard`, and overwrites `message` with the regrow_plan_message_len() bytes that it
 * sends to newcomer `to`, or to REGROW_CENTER. Only the bytes in regrow_plan_helper_ranges() affect the result.
 */
int regrow_repair_send(const struct regrow_plan *plan,
                       size_t shard_len,
                       uint32_t from,
                       uint32_t to,
                       const uint8_t *shard,
                       uint8_t *message);

/**
 * At the center: reads the helpers' `messages` and overwrites the lost `shards`; other entries are ignored. `faulty`
 * is NULL, or n bytes: set to 1 for each helper caught lying, else 0.
 *
 * If at most the plan's max_errors helpers lied, the shards are right and `faulty` is exact. If more did, the call
 * fails with REGROW_ERROR_CORRUPT and the shards hold garbage, unless the messages are within max_errors of those of
 * another stripe. With max_errors = 0 nothing is checked.
 */
int regrow_repair_rebuild(const struct regrow_plan *plan,
                          size_t shard_len,
                          const uint8_t *const *messages,
                          uint8_t *const *shards,
                          uint8_t *faulty);

/**
 * On a newcomer, round one: reads the helpers' `messages` to it, fills part of `shard`, and overwrites its `outgoing`
 * messages to the other newcomers. Entries for which regrow_plan_message_len() is 0 are ignored. `faulty` and
 * REGROW_ERROR_CORRUPT are as in regrow_repair_rebuild(), for the messages to this newcomer.
 */
int regrow_repair_gather(const struct regrow_plan *plan,
                         size_t shard_len,
                         uint32_t newcomer,
                         const uint8_t *const *messages,
                         uint8_t *shard,
                         uint8_t *const *outgoing,
                         uint8_t *faulty);

/**
 * On a newcomer, round two: reads the other newcomers' `incoming` messages to it, which are trusted, and completes
 * the `shard` that regrow_repair_gather() began. Entries for which regrow_plan_message_len() is 0 are ignored.
 */
int regrow_repair_finish(const struct regrow_plan *plan,
                         size_t shard_len,
                         uint32_t newcomer,
                         const uint8_t *const *incoming,
                         uint8_t *shard);

/**
 * Reads the k `data` shards and overwrites the m `parity` shards.
 */
int regrow_encode(const struct regrow_code *code,
                  size_t shard_len,
                  const uint8_t *const *data,
                  uint8_t *const *parity);

/**
 * Overwrites each shard that `want` has a buffer for, data or parity, from the first k in `have`, which are
 * trusted. A shard that is in both is just copied. Fails with REGROW_ERROR_TOO_FEW_SHARDS, writing nothing, if `have`
 * has fewer than k. NULL always means absent here, even if `shard_len` is 0.
 */
int regrow_decode(const struct regrow_code *code,
                  size_t shard_len,
                  const uint8_t *const *have,
                  uint8_t *const *want);

/**
 * As regrow_decode(). `want` has buffers for exactly the shards that the decoder was made for.
 */
int regrow_decoder_decode(const struct regrow_decoder *decoder,
                          size_t shard_len,
                          const uint8_t *const *have,
                          uint8_t *const *want);

/**
 * As regrow_decoder_decode(), but XORs into `want` the share of whichever of the decoder's shards are in `have`. The
 * shares of all of them, in any order and grouping, turn zeros into the decode. Shards that a decode would not read
 * have no share. The buffers of `want` must be initialised, and after REGROW_ERROR_MEMORY they are unchanged.
 */
int regrow_decoder_add(const struct regrow_decoder *decoder,
                       size_t shard_len,
                       const uint8_t *const *have,
                       uint8_t *const *want);

/**
 * Reads the n `shards`, NULL where one is missing. Returns REGROW_OK if they agree, and REGROW_ERROR_CORRUPT if not.
 * With k + r present, changes to r shards or fewer are always found. With only k, nothing can be checked, and it fails
 * with REGROW_ERROR_TOO_FEW_SHARDS.
 */
int regrow_verify(const struct regrow_code *code,
                  size_t shard_len,
                  const uint8_t *const *shards);

/**
 * Reads the `shards` as regrow_verify() does, and sets the n bytes of `corrupt` to 1 for each corrupt shard, else 0.
 * Among k + r shards it locates up to r / 2. With more, it fails with REGROW_ERROR_CORRUPT, unless the shards have
 * come within r / 2 of another valid stripe. In very wide `coupled` stripes, the search has a limit: see repair.md.
 */
int regrow_find_corrupt(const struct regrow_code *code,
                        size_t shard_len,
                        const uint8_t *const *shards,
                        uint8_t *corrupt);

/**
 * As regrow_find_corrupt(), and corrects those shards in place. `corrupt` may be NULL. After REGROW_ERROR_CORRUPT
 * the shards are unchanged.
 */
int regrow_scrub(const struct regrow_code *code,
                 size_t shard_len,
                 uint8_t *const *shards,
                 uint8_t *corrupt);

/**
 * Brings the m whole `parity` shards up to date after the `len` bytes of data shard `shard` from `offset` on changed
 * from `old_bytes` to `new_bytes`. In the families diagonal, subset and reed-solomon only the symbols of the same
 * range change; in the others, the same columns of other rows do too, and regrow_write_new() says which. After
 * REGROW_ERROR_MEMORY the parity is unchanged.
 */
int regrow_update(const struct regrow_code *code,
                  size_t shard_len,
                  uint32_t shard,
                  size_t offset,
                  size_t len,
                  const uint8_t *old_bytes,
                  const uint8_t *new_bytes,
                  uint8_t *const *parity);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* REGROW_H */
