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

#include "bispectrum.h"
#include "entropy.h"
#include "filter.h"
#include "nmi.h"
#include "spearman.h"

#if defined(FEATURES) && defined(__clang__)
#pragma clang attribute pop
#endif

#define TABLE_NAMED(level) const mw_kernels mw_##level = {.name = #level,
#define TABLE(level) TABLE_NAMED(level)
TABLE(LEVEL)
    .filtfilt = filtfilt,
    .nmi_bin = nmi_bin,
    .nmi_pairs = nmi_pairs,
    .sort_keys = sort_keys,
    .power_ranks = power_ranks,
    .gram = gram,
    .match_counts = match_counts,
    .standardise = standardise,
    .segments = segments,
    .triple_product = triple_product,
    .bispectral_features = bispectral_features,
};
