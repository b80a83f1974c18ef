/* Include it first where the marked loops have lengths known at compile time. */
#ifndef FK_CPU_UNROLL_H
#define FK_CPU_UNROLL_H

#if defined(__GNUC__) && !defined(__clang__) && !defined(FK_SANITIZED)
#define FK_UNROLL _Pragma("GCC unroll 16")
#endif

#endif
