/* Corrections: changes to freeknot after which some runs give other answers, because the earlier
 * ones were wrong. A run's revision is that of the last correction that affects it, or 0. It is
 * part of the run's settings and so of its id: a store lacks the corrected run, and keeps the old
 * one.
 *
 * All that is decided here is decided from settings as the store keeps them, in JSON, so it is the
 * same for a run that is about to be done and for a row whose config is gone. Nothing can fail. */
#ifndef FK_RESULTS_CORRECTION_H
#define FK_RESULTS_CORRECTION_H

enum { FK_MAX_CONDITIONS = 4 };

/* The key under which a run's settings hold its revision, unless that is 0. It comes last. */
#define FK_REVISION_KEY "revision"

typedef enum {
    FK_KEY_IS,
    FK_KEY_IS_SET,
    FK_KEY_IS_UNSET,
    FK_KEY_HAS_SEVERAL_AXES /* its value is a list of two or more lists of numbers */
} fk_key_test;

/* On resolved settings, in which a key with a default is always set. */
typedef struct {
    const char *key; /* NULL where the condition is unused */
    fk_key_test test;
    const char *value; /* for FK_KEY_IS: as in the JSON, but without quotes around it */
} fk_condition;

typedef struct {
    int revision;
    fk_condition conditions[FK_MAX_CONDITIONS]; /* it affects the runs that meet them all */
    const char *reason;                         /* one sentence for the user, without a full stop */
} fk_correction;

/* Revisions count from 1 without a gap, and a row with revision 0 ends the table. */
extern const fk_correction fk_corrections[];

int fk_latest_revision(void);

/* The revision that a run with these settings has in this build. */
int fk_run_revision(const char *problem_settings, const char *run_settings);
/* The same of the corrections that ask for keys of the problem alone. Only those may change what is
 * stored with a problem, such as its lifting, since all its runs share that. */
int fk_problem_revision(const char *problem_settings);

/* The revision with which a stored run was done. */
int fk_stored_revision(const char *run_settings);
/* The reason of the last correction that a stored run has missed, or NULL if it is current. */
const char *fk_why_outdated(const char *problem_settings, const char *run_settings);

#endif
