/* A config's outputs for one problem, and their values for its runs. */
#ifndef FK_SWEEP_OUTPUTS_H
#define FK_SWEEP_OUTPUTS_H

#include "host/config/outputs.h"
#include "host/results/result.h"

/* Zero it to start, and free its pool at the end. Once it is made, threads may share it. */
typedef struct {
    fk_pool pool;
    int count;
    fk_output *items; /* [count]; their names are the config's */
    uint64_t hash;    /* of the names and definitions */
} fk_problem_outputs;

/* Refuses an output whose name is that of a column. */
fk_status fk_check_output_names(const fk_written_outputs *written);

/* The problem gains a note for each weight that is compressed. */
fk_status fk_prepare_outputs(const fk_written_outputs *written, const fk_settings *settings,
                             fk_problem *problem, fk_problem_outputs *outputs);

/* Measures the outputs that a result lacks, and leaves it with their values alone. They are taken
 * from the packed solution and lifting, so that a stored run gets what a new one does. */
fk_status fk_measure_result(const fk_problem *problem, const fk_problem_outputs *outputs,
                            fk_blob lifting, fk_result *result);

#endif
