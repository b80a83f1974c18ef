/* A solution and its gradient on a mesh that follows the knots, as a legacy VTK file. The mesh is a
 * rectilinear grid, or for small scattered patches an unstructured one that is fine only on them.
 * It has lines on the planes of holes. With solid holes it is unstructured, and leaves them out.
 */
#ifndef FK_RESULTS_VTK_H
#define FK_RESULTS_VTK_H

#include "host/results/solution.h"

/* Hands `write` the file in pieces. If memory runs out, the text breaks off and the call fails. */
fk_status fk_write_vtk(const fk_solution *solution, fk_text_callback *write, void *context);

#endif
