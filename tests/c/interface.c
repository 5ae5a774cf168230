/* Every function of huff.h, with right and wrong arguments, on several threads. */

#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "huff.h"

enum { ROWS = 40, ROW = 50, LEN = 2 * ROWS * ROW, THREADS = 4 };

static uint16_t grid[ROWS][ROW];

static void *round_trips(void *unused) {
    size_t most = huff_compress_bound(LEN), len, restored;
    unsigned char *file = malloc(most), *out = malloc(LEN);
    uint64_t claimed;
    for (int level = 0; level <= 9; level++) {
        assert(huff_compress(grid, LEN, file, most, level, &len) == HUFF_OK && len < LEN);
        assert(huff_original_len(file, len, &claimed) == HUFF_OK && claimed == LEN);
        assert(huff_decompress(file, len, out, LEN, &restored) == HUFF_OK && restored == LEN);
        assert(memcmp(out, grid, LEN) == 0);
    }
    free(file);
    free(out);
    return unused;
}

static void a_coder_takes_a_layout(void) {
    const uint64_t shape[] = {ROWS, ROW};
    unsigned char file[LEN], out[LEN];
    size_t untold, told, len;
    huff_coder *coder;
    assert(huff_coder_new(1, &coder) == HUFF_OK);
    assert(huff_coder_compress(coder, grid, LEN, file, LEN, &untold) == HUFF_OK);
    assert(huff_coder_set_layout(coder, HUFF_INTEGER, 2, shape, 2) == HUFF_OK);
    assert(huff_coder_compress(coder, grid, LEN, file, LEN, &told) == HUFF_OK && told < untold / 2);
    assert(huff_coder_decompress(coder, file, told, out, LEN, &len) == HUFF_OK && memcmp(out, grid, LEN) == 0);
    assert(huff_coder_set_layout(coder, HUFF_INTEGER, 0, shape, 0) == HUFF_OK);
    assert(huff_coder_compress(coder, grid, LEN, file, LEN, &len) == HUFF_OK && len == untold);
    assert(huff_coder_set_layout(coder, HUFF_FLOAT + HUFF_BIG_ENDIAN, 17, shape, 2) == HUFF_ERROR_ARGUMENT);
    assert(huff_coder_set_layout(coder, 4, 2, shape, 2) == HUFF_ERROR_ARGUMENT);
    assert(huff_coder_set_layout(coder, HUFF_INTEGER, 2, NULL, 2) == HUFF_ERROR_ARGUMENT);
    assert(huff_coder_set_layout(NULL, HUFF_INTEGER, 2, shape, 2) == HUFF_ERROR_ARGUMENT);
    assert(huff_coder_compress(NULL, grid, LEN, file, LEN, &len) == HUFF_ERROR_ARGUMENT);
    assert(huff_coder_decompress(NULL, file, told, out, LEN, &len) == HUFF_ERROR_ARGUMENT);
    huff_coder_free(coder);
    assert(huff_coder_new(10, &coder) == HUFF_ERROR_ARGUMENT && coder == NULL);
    assert(huff_coder_new(1, NULL) == HUFF_ERROR_ARGUMENT);
    huff_coder_free(NULL);
}

static void errors_have_their_causes(void) {
    unsigned char file[LEN], out[LEN];
    size_t len, written = 9;
    uint64_t claimed;
    assert(huff_compress(NULL, 0, file, LEN, 3, &written) == HUFF_OK);
    assert(huff_decompress(file, written, NULL, 0, &written) == HUFF_OK && written == 0);
    assert(huff_compress(NULL, 1, file, LEN, 3, &written) == HUFF_ERROR_ARGUMENT && written == 0);
    assert(huff_version()[0] == '1');
    assert(huff_compress(grid, LEN, NULL, LEN, 3, &written) == HUFF_ERROR_ARGUMENT);
    assert(huff_compress(grid, LEN, file, LEN, 3, NULL) == HUFF_ERROR_ARGUMENT);
    assert(huff_compress(grid, LEN, file, LEN, -1, &written) == HUFF_ERROR_ARGUMENT);
    assert(huff_compress(grid, LEN, grid[1], 99, 3, &written) == HUFF_ERROR_ARGUMENT);
    assert(huff_compress(grid, LEN, file, 20, 3, &written) == HUFF_ERROR_OUTPUT_TOO_SHORT);
    assert(huff_compress(grid, LEN, file, LEN, 3, &len) == HUFF_OK);
    assert(huff_original_len(NULL, len, &claimed) == HUFF_ERROR_ARGUMENT);
    assert(huff_original_len(file, len, NULL) == HUFF_ERROR_ARGUMENT);
    assert(huff_decompress(file, len, out, LEN - 1, &written) == HUFF_ERROR_OUTPUT_TOO_SHORT);
    assert(huff_decompress(file, len - 1, out, LEN, &written) == HUFF_ERROR_TRUNCATED);
    assert(huff_decompress(grid, LEN, out, LEN, &written) == HUFF_ERROR_NOT_HUFF);
    file[12] ^= 1;
    assert(huff_decompress(file, len, out, LEN, &written) == HUFF_ERROR_DAMAGED);
    file[4] = 2;
    assert(huff_decompress(file, len, out, LEN, &written) == HUFF_ERROR_NEEDS_NEWER);
    assert(strstr(huff_error_text(HUFF_ERROR_NEEDS_NEWER), "newer huff"));
    assert(strstr(huff_error_text(HUFF_ERROR_INTERNAL), "huff itself") && strstr(huff_error_text(-1), "unknown"));
}

int main(void) {
    pthread_t threads[THREADS];
    for (int x = 0; x < ROW; x++) {
        int height = rand() % 3000;
        for (int y = 0; y < ROWS; y++) grid[y][x] = (uint16_t)(height += rand() % 2);
    }
    a_coder_takes_a_layout();
    errors_have_their_causes();
    for (int at = 0; at < THREADS; at++) assert(pthread_create(&threads[at], NULL, round_trips, NULL) == 0);
    for (int at = 0; at < THREADS; at++) assert(pthread_join(threads[at], NULL) == 0);
    return 0;
}
