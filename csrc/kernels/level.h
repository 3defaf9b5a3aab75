/* Compiles every kernel for one instruction set. The includer defines LEVEL and VECTOR_BYTES, and
 * FEATURES if the set is more than the compiler's default. */
#define PRAGMA_TEXT(text) _Pragma(#text)
#define PRAGMA(text) PRAGMA_TEXT(text)
#if defined(FEATURES) && defined(__clang__)
PRAGMA(clang attribute push(__attribute__((target(FEATURES))), apply_to = function))
#elif defined(FEATURES)
PRAGMA(GCC target(FEATURES))
#endif

#include "vector.h"

#include "order.h"
#include "statistics.h"

#include "bispectrum.h"
#include "entropy.h"
#include "filter.h"
#include "nmi.h"
#include "ranks.h"
#include "resample.h"
#include "spearman.h"

#if defined(FEATURES) && defined(__clang__)
#pragma clang attribute pop
#endif

#define TABLE_NAMED(level) const mw_kernels mw_##level = {.name = #level,
#define TABLE(level) TABLE_NAMED(level)
TABLE(LEVEL)
    .filtfilt = filtfilt,
    .resample = resample,
    .window_statistics = window_statistics,
    .nmi_bin = nmi_bin,
    .nmi_pairs = nmi_pairs,
    .sort_keys = sort_keys,
    .ranks_by_counting = ranks_by_counting,
    .power_ranks = power_ranks,
    .gram = gram,
    .match_counts = match_counts,
    .standardise = standardise,
    .segments = segments,
    .triple_product = triple_product,
    .bispectral_features = bispectral_features,
};
