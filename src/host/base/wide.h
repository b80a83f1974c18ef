/* Marks a static function whose loops gain from wide vectors. It is compiled twice, and the loader
 * picks the copy that the processor can run. Neither copy fuses a product with a sum, so both give
 * the same bits, unless a loop permits a reduction to be reordered. */
#ifndef FK_BASE_WIDE_H
#define FK_BASE_WIDE_H

#include <limits.h> /* says which C library this is */

/* The choice is made before a sanitiser has started, and only glibc makes it at all. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(FK_SANITIZED)
#define FK_WIDE __attribute__((target_clones("avx2", "default"), flatten))
#else
#define FK_WIDE
#endif

#endif
