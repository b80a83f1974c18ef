/* The ids of problems, architectures, runs and configs: hashes of what they resolve to. A store
 * knows a run by its id, so whatever changes an id makes every store do that run again. */
#ifndef FK_SWEEP_IDENTITY_H
#define FK_SWEEP_IDENTITY_H

#include "host/config/config.h"
#include "host/results/result.h"

enum {
    FK_ID_SIZE = 17,        /* 16 hexadecimal digits and a NUL */
    FK_PROBLEM_ID_SIZE = 32 /* "-r" and a revision may follow the digits */
};

void fk_identify_config(const fk_config *config, char id[FK_ID_SIZE]);

/* Replaces `json` by the problem's settings, as the store keeps them. */
fk_status fk_describe_problem(const fk_settings *settings, fk_buffer *json);

/* The id leaves out the data's path and takes in its contents, so data may move but not change. A
 * corrected problem has its revision after the hash. It so gets a row of its own in the store, and
 * old and new runs each keep the lifting that they were solved with. `scratch` is overwritten. */
fk_status fk_identify_problem(const fk_settings *settings, const fk_problem *problem,
                              fk_buffer *scratch, char id[FK_PROBLEM_ID_SIZE]);

/* Replaces `json` by the start of a run's settings, which is the same for its whole architecture.
 */
fk_status fk_describe_architecture(const fk_settings *settings, fk_buffer *json);

/* Sets the result's id, architecture, problem and settings. The architecture is the same at every
 * revision, so that a new run takes the place of an outdated one in the ranking. The two JSON texts
 * are from the functions above, and `scratch` is overwritten. */
fk_status fk_identify_run(const fk_settings *settings, const char *problem_id,
                          const char *problem_json, const fk_buffer *architecture_json,
                          fk_buffer *scratch, fk_result *result);

/* The id that an identified run would have had at an earlier revision. `scratch` is overwritten. */
fk_status fk_identify_earlier_run(const fk_result *run, int revision, fk_buffer *scratch,
                                  char id[FK_ID_SIZE]);

#endif
