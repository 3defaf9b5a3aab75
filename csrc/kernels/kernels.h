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

    /* `count` samples of x less `level`, at up / down times its rate and with zeros beyond its
     * ends. taps is (up, width), oldest sample first, and width is a multiple of 8. `delay` is the
     * filter's, at up times the rate. */
    void (*resample)(const double *x, size_t n, double level, const double *taps, size_t width,
                     size_t up, size_t down, size_t delay, double *out, size_t count);

    /* The mean, variance, least and greatest of each window of n >= 1 samples: (windows, 4). All
     * are NaN where a sample isn't finite. */
    void (*window_statistics)(const double *x, size_t windows, size_t n, double *out);

    /* Bins `windows` windows of n samples. state: 0 usable, 1 flat, 2 not finite. bins <= 256. */
    void (*nmi_bin)(const double *x, size_t windows, size_t n, size_t bins, uint8_t *codes,
                    uint8_t *state);

    /* NMI of every pair in each window: codes is (channels, >= windows * n), every one below
     * `bins`, and out is (windows, channels, channels). A flat channel gives NaN. */
    int (*nmi_pairs)(const uint8_t *codes, size_t stride, size_t channels, size_t windows, size_t n,
                     size_t bins, double *out);

    /* Sort keys for rows of x or its square, with each index in the low bits. n < 2^30. */
    void (*sort_keys)(const double *x, size_t rows, size_t n, int square, uint64_t *keys);

    /* Twice the centred mean rank of each square, from its sorted keys. */
    void (*power_ranks)(const double *x, size_t n, uint64_t *keys, int32_t *ranks);
    /* The same without keys, and faster. Returns 0, having spoilt the ranks, if many squares are
     * tied, or one isn't finite, or memory is short. */
    int (*ranks_by_counting)(const double *x, size_t n, int32_t *ranks);

    /* The (rows, rows) products of rows of n ranks. */
    int (*gram)(const int32_t *ranks, size_t stride, size_t rows, size_t n, double *out);

    /* Sample entropy's pair counts A and B, (rows, 2), from each row's sorted keys and its r.
     * Templates that hold a value which isn't finite are left out. 1 <= m < n. */
    int (*match_counts)(const double *x, size_t rows, size_t n, uint64_t *keys, size_t m,
                        const double *r, uint64_t *counts);

    /* Brings each row of n >= 1 values to zero mean and unit SD, and gives its negentropy. */
    void (*standardise)(const double *x, size_t stride, size_t rows, size_t n, double *z,
                        double *negentropy);
    /* From each row, `count` segments of `size`, `hop` apart, less their mean and tapered. */
    void (*segments)(const double *x, size_t stride, size_t rows, size_t count, size_t size,
                     size_t hop, const double *taper, double *out);

    /* Mean triple product of (rows, count, half + 1) complex spectra. A row of out has a complex
     * cell for each f2 <= half / 2 and, within it, each f1 from f2 to half - f2. */
    int (*triple_product)(const double *spectra, size_t rows, size_t count, size_t half,
                          double *out);
    /* From (rows, n) complex cells and their f1 and f2 in places (2, n): their sizes, and in out
     * (rows, 4) the centre's f1 and f2, NBE and NBSE. */
    void (*bispectral_features)(const double *cells, const double *places, size_t rows, size_t n,
                                double *size, double *out);
} mw_kernels;

/* The kernels for level 0 (baseline), 1 (AVX2) or 2 (AVX-512); NULL if this CPU lacks it. */
const mw_kernels *mw_kernels_at(int level);
/* cffi: end */

#if defined(__x86_64__) && defined(__GNUC__) && !defined(MW_NO_VECTORS)
#define MW_X86_LEVELS 1
#endif

#endif
