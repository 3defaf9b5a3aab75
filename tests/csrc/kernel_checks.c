/* Prints what every kernel gives on fixed input, so that two architectures can be compared. */
#include <stdio.h>
#include <stdlib.h>

#include "../../csrc/kernels/kernels.h"

enum { ROWS = 11, N = 40003, WINDOW = 500, BINS = 16 };

static double x[ROWS][N], out[ROWS * N];
static uint64_t keys[N];

static void show(const double *values, size_t count, size_t step)
{
    for (size_t i = 0; i < count; i += step)
        printf("%.17g\n", values[i]);
}

static int by_key(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void sort(const mw_kernels *k, const double *row, size_t n, int square)
{
    k->sort_keys(row, 1, n, square, keys);
    qsort(keys, n, sizeof *keys, by_key);
}

int main(void)
{
    static const double sos[] = {0.2, 0.4, 0.2, 1, -0.37, 0.2, 1, -2, 1, 1, -1.9, 0.91},
                        zi[] = {0.8, 0, -1, 1};
    static uint8_t codes[ROWS][2 * WINDOW], state[2];
    static int32_t ranks[ROWS][N];
    const mw_kernels *k = mw_kernels_at(0);
    uint32_t seed = 1;
    int failed = 0;
    for (int r = 0; r < ROWS; r++)
        for (int i = 0; i < N; i++)
            x[r][i] =
                (double)((seed = seed * 1664525 + 1013904223) >> 20) - 2048 + (r ? x[0][i] : 0);

    failed |= k->filtfilt(sos, zi, 2, 15, x[0], N, out, N, ROWS, N);
    show(out, ROWS * N, 997);
    for (int r = 0; r < ROWS; r++) {
        k->nmi_bin(x[r], 2, WINDOW, BINS, codes[r], state);
        sort(k, x[r], N, 1);
        k->power_ranks(x[r], N, keys, ranks[r]);
    }
    failed |= k->nmi_pairs(codes[0], 2 * WINDOW, ROWS, 2, WINDOW, BINS, out);
    show(out, 2 * ROWS * ROWS, 1);
    failed |= k->gram(ranks[0], N, ROWS, N, out);
    show(out, ROWS * ROWS, 1);
    for (size_t n = 1003; n <= N; n += 39000) {
        uint64_t counts[2];
        sort(k, x[1], n, 0);
        failed |= k->match_counts(x[1], 1, n, keys, 2, (double[]){300}, counts);
        printf("%.17g\n%.17g\n", (double)counts[0], (double)counts[1]);
    }
    k->segments(x[0], N, 1, 5, 256, 128, x[2], out);
    show(out, 5 * 256, 7);
    failed |= k->triple_product(x[3], 1, 9, 128, out);
    show(out, 2 * 4225, 13);
    double features[5];
    k->standardise(x[4], N, 1, 1003, out + 9000, features);
    k->bispectral_features(out, x[5], 1, 4225, out + 9000, features + 1);
    show(features, 5, 1);
    k->resample(x[6], 1003, 7, x[7], 24, 3, 7, 35, out, 430);
    show(out, 430, 3);
    k->window_statistics(x[8], 7, 501, out);
    show(out, 7 * 4, 1);
    for (int i = 0; i < N; i++) /* a few are tied */
        out[i] = i % 400 == 1 ? -out[i - 1] : x[9][i] + x[10][i] / 8192;
    failed |= !k->ranks_by_counting(out, N, ranks[0]);
    for (int i = 0; i < N; i += 100)
        printf("%d\n", (int)ranks[0][i]);
    return failed;
}
