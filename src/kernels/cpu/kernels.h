/* The CPU kernels. Their sources are compiled once for each instruction set, which FK_ISA names. */
#ifndef FK_CPU_KERNELS_H
#define FK_CPU_KERNELS_H

#include "kernels/cpu/site.h"

enum { FK_PANEL = 8 };

/* The Cholesky factor of a whole matrix. Slabs are ordered by where their supports end, which
 * keeps it within a narrow envelope. A panel is FK_PANEL rows, stored column after column. */
typedef struct {
    int panel_count;
    struct fk_slab {
        double left, right;
        int patch, index;
    } * slabs;
    int *slab_starts;   /* [slab]: its first row */
    int *first_slabs;   /* [panel]: the place in `slabs` of its first row */
    int *first_columns; /* [panel], a multiple of FK_PANEL */
    size_t *offsets;    /* [panel + 1] into values */
    double *values;
    double *vector; /* [panel][FK_PANEL] */
} fk_envelope;

typedef struct {
    const char *name;
    int lanes;
    void (*assemble)(fk_site *site);
    void (*factor)(fk_site *site, fk_envelope *envelope);
    void (*solve)(fk_site *site, const fk_envelope *envelope);
    void (*gradient)(fk_site *site);
} fk_cpu_kernels;

extern const fk_cpu_kernels fk_kernels_baseline;
extern const fk_cpu_kernels fk_kernels_avx2;
extern const fk_cpu_kernels fk_kernels_avx512;

/* NULL if `kernels` is, or if memory is short. */
fk_backend *fk_cpu_open_with(const fk_cpu_kernels *kernels);

#ifdef FK_ISA
#define FK_JOIN(name, isa) name##_##isa
#define FK_EXPAND_JOIN(name, isa) FK_JOIN(name, isa)
#define FK_FOR_ISA(name) FK_EXPAND_JOIN(name, FK_ISA)
void FK_FOR_ISA(fk_assemble_any)(const fk_member *member, int begin, int end);
void FK_FOR_ISA(fk_assemble_contacts)(const fk_member *member, int begin, int end);
void FK_FOR_ISA(fk_assemble)(fk_site *site);
void FK_FOR_ISA(fk_factor)(fk_site *site, fk_envelope *envelope);
void FK_FOR_ISA(fk_find_gradient)(fk_site *site);
void FK_FOR_ISA(fk_factor_envelope)(fk_site *site, fk_envelope *envelope);
void FK_FOR_ISA(fk_solve_envelope)(const fk_plan *plan, const fk_envelope *envelope,
                                   const double *in, double *out);
void FK_FOR_ISA(fk_find_modes)(const fk_member *member, const fk_line *line);
#endif

#endif
