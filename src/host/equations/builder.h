/* Puts tables, terms and loads together into the separable form that the kernels read.
 *
 * All arguments are copied. Any function may fail for lack of memory, and after a failure the form
 * must not be used. The caller keeps within the form's limits on tables and loads. A
 * `derivative_axis` is FK_NONE for no derivative. */
#ifndef FK_EQUATIONS_BUILDER_H
#define FK_EQUATIONS_BUILDER_H

#include "host/field/mosaic.h"

/* Zero it, but for the pool and the form. */
typedef struct {
    fk_pool *pool;
    fk_form *form;
    double *data; /* [form->data_size], in the pool; it moves as the form grows */
    size_t capacity;
    fk_local_load *locals; /* [form->local_load_count], until the form is finished */
    size_t local_capacity;
} fk_builder;

/* Starts a zeroed form, whose model is the product of the masses. */
void fk_form_start(fk_form *form, int dimension);

/* The last step, which puts the local loads into the data. */
fk_status fk_form_finish(fk_builder *builder);

/* Masses weights[column][count] at ascending, distinct positions[count]. Gives the table's index.
 */
fk_status fk_add_masses(fk_builder *builder, int count, const double *positions, int columns,
                        const double *weights, int *table);

/* A table of densities, for the caller to fill: monomials[piece][column][FK_PIECE_TERMS] are zero,
 * and stay in place until the next call on the builder. The breaks run from -1 to 1. */
fk_status fk_add_pieces(fk_builder *builder, fk_list breaks, int columns, int degree, int *table,
                        double **monomials);

/* The index of this operator among those of the axis, to which it is added if it is new. */
int fk_operator_index(fk_form *form, int axis, fk_operator op);

/* Adds scale times a load on tables[axis], whose columns are the extents of the core. */
fk_status fk_add_load(fk_builder *builder, const int *tables, int derivative_axis,
                      const fk_tensor *core, double scale);

/* Adds scale times the integral of the function times v, or its derivative along an axis. */
fk_status fk_add_volume_load(fk_builder *builder, const fk_mosaic *function, int derivative_axis,
                             double scale);

/* A function on some planes across an axis. Along that axis its field has one constant piece for
 * each plane. */
typedef struct {
    int axis;
    fk_list planes;
    fk_field field;
} fk_on_planes;

/* These two give the index of a table: of factors, and of such pieces as masses on their planes. */
fk_status fk_add_densities(fk_builder *builder, const fk_factors *factors, int *table);
fk_status fk_add_plane_masses(fk_builder *builder, const fk_factors *slots, fk_list planes,
                              int *table);

/* Adds the integral over the planes of the function times v. */
fk_status fk_add_plane_load(fk_builder *builder, const fk_on_planes *function);

#endif
