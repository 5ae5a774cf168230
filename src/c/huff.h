/* huff: a very fast Huffman compressor, at its best on numbers. See docs/platforms.md.
 *
 * Every function that returns int returns 0 or one of the errors below. A buffer of length 0 may be a null
 * pointer; any other null pointer is an error. Any thread may call any function, but only one at a time may use a
 * coder. The page gives the stack and the memory that a call needs. */

#ifndef HUFF_H
#define HUFF_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    HUFF_OK = 0,
    HUFF_ERROR_ARGUMENT = 1,
    HUFF_ERROR_OUTPUT_TOO_SHORT = 2,
    HUFF_ERROR_NOT_HUFF = 3,
    HUFF_ERROR_TRUNCATED = 4,
    HUFF_ERROR_DAMAGED = 5,
    HUFF_ERROR_NEEDS_NEWER = 6,
    HUFF_ERROR_NEEDS_BASE = 7,
    HUFF_ERROR_INTERNAL = 8
};

/* What any of those means. The text is constant, and never null. */
const char *huff_error_text(int error);

/* The library's version, such as "1.4.0". The text is constant. */
const char *huff_version(void);

/* The most bytes that len bytes can compress to. */
size_t huff_compress_bound(size_t len);

/* The levels are the command's: 1 and 2 are fast, 0 and 3 to 6 the default, and 7 to 9 the best.
 * The buffers must not overlap, and all of out may be overwritten. After an error, *written is 0. */
int huff_compress(const void *in, size_t in_len, void *out, size_t out_len, int level, size_t *written);
int huff_decompress(const void *in, size_t in_len, void *out, size_t out_len, size_t *written);

/* From the headers alone. A few bytes can claim a mebibyte, so check it before you allocate it. */
int huff_original_len(const void *in, size_t in_len, uint64_t *len);

/* A coder keeps its working memory between calls, which makes short inputs much faster. */
typedef struct huff_coder huff_coder;

int huff_coder_new(int level, huff_coder **coder);
/* As with free, a null pointer is ignored. */
void huff_coder_free(huff_coder *coder);

/* Add these for the kind of an array's numbers. */
enum { HUFF_INTEGER = 0, HUFF_FLOAT = 1, HUFF_BIG_ENDIAN = 2 };

/* Says that the next inputs are arrays of numbers of width bytes, whose last index changes fastest. It is
 * advice: any bytes come back, and decompressing needs none. A width of 0 withdraws it. */
int huff_coder_set_layout(huff_coder *coder, int kind, size_t width, const uint64_t *shape, size_t rank);

int huff_coder_compress(huff_coder *coder, const void *in, size_t in_len, void *out, size_t out_len, size_t *written);
int huff_coder_decompress(huff_coder *coder, const void *in, size_t in_len, void *out, size_t out_len, size_t *written);

#ifdef __cplusplus
}
#endif

#endif
