/* The metric kernels. Callers own every buffer; a kernel that needs scratch memory allocates it and
 * returns -1 if it can't. All are reentrant. build.py gives cffi the text between the marks. */
#ifndef MW_KERNELS_H
#define MW_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* cffi: begin */
typedef struct {
    const char *name;

    /* Zero-phase filter, in place if out == x. sos is (sections, 6) with a0 = 1, zi is
     * (sections, 2), and pad < n. Strides count doubles. */
    int (*filtfilt)(const double *sos, const double *zi, size_t sections, size_t pad,
                    const double *x, size_t x_stride, double *out, size_t out_stride, size_t rows,
                    size_t n);

    /* Bins `windows` windows of n samples. state: 0 usable, 1 flat, 2 not finite. bins <= 256. */
    void (*nmi_bin)(const double *x, size_t windows, size_t n, size_t bins, uint8_t *codes,
                    uint8_t *state);

    /* NMI of every pair in each window: codes is (channels, >= windows * n), every one below
     * `bins`, and out is (windows, channels, channels). A flat channel gives NaN. */
    int (*nmi_pairs)(const uint8_t *codes, size_t stride, size_t channels, size_t windows, size_t n,
                     size_t bins, double *out);

    /* Sort keys for x or its square, with each index in the low bits. n < 2^30. */
    void (*sort_keys)(const double *x, size_t n, int square, uint64_t *keys);

    /* Twice the centred mean rank of each square, from its sorted keys. */
    void (*power_ranks)(const double *x, size_t n, uint64_t *keys, int32_t *ranks);

    /* The (rows, rows) products of rows of n ranks. */
    int (*gram)(const int32_t *ranks, size_t stride, size_t rows, size_t n, double *out);

    /* Sample entropy's pair counts from the sorted keys: counts[0] = A, counts[1] = B.
     * Templates that hold a value which isn't finite are left out. 1 <= m < n. */
    int (*match_counts)(const double *x, size_t n, uint64_t *keys, size_t m, double r,
                        uint64_t *counts);

    /* Brings n >= 1 values to zero mean and unit SD, and returns their negentropy. */
    double (*standardise)(const double *x, size_t n, double *z);
    /* `count` segments of `size`, `hop` apart, each less its mean and times the taper. */
    void (*segments)(const double *x, size_t count, size_t size, size_t hop, const double *taper,
                     double *out);

    /* Mean triple product of (count, half + 1) complex spectra. out has a complex cell for each
     * f2 <= half / 2 and, within it, each f1 from f2 to half - f2. */
    int (*triple_product)(const double *spectra, size_t count, size_t half, double *out);
    /* From n complex cells and their f1 and f2 in places (2, n): their n sizes, and in out the
     * centre's f1 and f2, NBE and NBSE. */
    void (*bispectral_features)(const double *cells, const double *places, size_t n, double *size,
                                double *out);
} mw_kernels;

/* The kernels for level 0 (baseline), 1 (AVX2) or 2 (AVX-512); NULL if this CPU lacks it. */
const mw_kernels *mw_kernels_at(int level);
/* cffi: end */

#if defined(__x86_64__) && defined(__GNUC__) && !defined(MW_NO_VECTORS)
#define MW_X86_LEVELS 1
#endif

#endif
