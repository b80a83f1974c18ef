/* An MPI program that also links Ipopt: ranks CONFIG. It runs the job on all ranks, on each alone,
 * and on a thread that may not call MPI. */
#include <freeknot/freeknot.h>

#include <mpi.h>
#include <pthread.h>
#include <stdio.h>

static void print(const char *text, void *context) {
    (void)context;
    puts(text);
}

static void *run(void *job) {
    if (fk_job_run(job) != FK_OK) {
        puts(fk_last_error());
    } else if (fk_job_count(job, "rank") == 0) {
        printf("%.0f done\n", fk_job_count(job, "done"));
    }
    return NULL;
}

int main(int count, char **words) {
    fk_config *config = NULL;
    fk_job *job = NULL;
    if (count < 2 || fk_config_create(words[1], &config) || fk_job_create(config, &job)) {
        return 1;
    }
    fk_job_set_callbacks(job, NULL, NULL, print, NULL);

    PMPI_Init(NULL, NULL);
    fk_job_set(job, "mpi", "true");
    run(job);

    char handle[16];
    snprintf(handle, sizeof handle, "%d", PMPI_Comm_c2f(MPI_COMM_SELF));
    fk_job_set(job, "communicator", handle);
    run(job);

    pthread_t thread;
    pthread_create(&thread, NULL, run, job);
    pthread_join(thread, NULL);

    fk_job_destroy(job);
    fk_config_destroy(config);
    return PMPI_Finalize();
}
