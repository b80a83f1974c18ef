#include "host/space/ipopt.h"

#include "host/base/numeric.h"
#include "host/base/pool.h"

#include <IpStdCInterface.h>
#include <IpoptConfig.h>
#include <pthread.h>

/* Unknown i is (value - starting value) / gap: unscaled, gap^2 lies below Ipopt's tolerances, and
 * it reports success with no gap at all. */
typedef struct {
    int low;
    int high;
    double distance; /* at the start, in gaps */
    bool squared;
} constraint;

typedef struct {
    double *targets;
    constraint *constraints;
} program;

/* The callbacks' signatures are Ipopt's. */
// NOLINTBEGIN(readability-non-const-parameter)
static Bool objective(int n, double *x, Bool fresh, double *value, UserDataPtr data) {
    (void)fresh;
    *value = 0;
    for (int i = 0; i < n; i++) {
        *value += x[i] * (0.5 * x[i] - ((program *)data)->targets[i]);
    }
    return 1;
}

static Bool objective_gradient(int n, double *x, Bool fresh, double *gradient, UserDataPtr data) {
    (void)fresh;
    for (int i = 0; i < n; i++) {
        gradient[i] = x[i] - ((program *)data)->targets[i];
    }
    return 1;
}

static double distance_of(const constraint *pair, const double *x) {
    return pair->distance + x[pair->high] - x[pair->low];
}

static Bool constraint_values(int n, double *x, Bool fresh, int m, double *values,
                              UserDataPtr data) {
    (void)n;
    (void)fresh;
    for (int k = 0; k < m; k++) {
        const constraint *pair = &((program *)data)->constraints[k];
        double distance = distance_of(pair, x);
        values[k] = pair->squared ? distance * distance : distance;
    }
    return 1;
}

static Bool jacobian(int n, double *x, Bool fresh, int m, int entries, int *rows, int *columns,
                     double *values, UserDataPtr data) {
    (void)n;
    (void)fresh;
    (void)m;
    for (int entry = 0; entry < entries; entry++) {
        const constraint *pair = &((program *)data)->constraints[entry / 2];
        if (values) {
            values[entry] = (entry % 2 ? 1 : -1) * (pair->squared ? 2 * distance_of(pair, x) : 1);
        } else {
            rows[entry] = entry / 2;
            columns[entry] = entry % 2 ? pair->high : pair->low;
        }
    }
    return 1;
}

static Bool hessian(int n, double *x, Bool fresh, double weight, int m, double *multipliers,
                    Bool fresh_multipliers, int entries, int *rows, int *columns, double *values,
                    UserDataPtr data) {
    (void)x;
    (void)fresh;
    (void)fresh_multipliers;
    (void)entries;
    for (int i = 0; i < n; i++) {
        if (values) {
            values[i] = weight;
        } else {
            rows[i] = columns[i] = i;
        }
    }
    for (int k = 0; k < m; k++) {
        const constraint *pair = &((program *)data)->constraints[k];
        if (values) {
            double bend = pair->squared ? 2 * multipliers[k] : 0;
            values[pair->low] += bend;
            values[pair->high] += bend;
            values[n + k] = -bend;
        } else {
            rows[n + k] = pair->high;
            columns[n + k] = pair->low;
        }
    }
    return 1;
}
// NOLINTEND(readability-non-const-parameter)

static void set_options(IpoptProblem problem) {
    AddIpoptStrOption(problem, (char *)"sb", (char *)"yes");
    AddIpoptStrOption(problem, (char *)"option_file_name",
                      (char *)""); /* ignore a stray ipopt.opt */
    AddIpoptIntOption(problem, (char *)"print_level", 0);
    AddIpoptIntOption(problem, (char *)"max_iter", 4);
    AddIpoptNumOption(problem, (char *)"bound_relax_factor", 0);
    /* Only the order is used, and the start is close, so a few iterations will do. */
    static const char *const tolerances[] = {"tol", "dual_inf_tol", "compl_inf_tol",
                                             "constr_viol_tol"};
    for (size_t i = 0; i < sizeof tolerances / sizeof *tolerances; i++) {
        AddIpoptNumOption(problem, (char *)tolerances[i], 0.1);
    }
    AddIpoptNumOption(problem, (char *)"mu_init", 0.05);
    /* Each call of its sparse solver has a fixed cost far above that of a program this small. */
    AddIpoptNumOption(problem, (char *)"constr_mult_init_max", 0);
    AddIpoptIntOption(problem, (char *)"min_refinement_steps", 0);
    AddIpoptStrOption(problem, (char *)"fast_step_computation", (char *)"yes");
}

static bool solve(int n, int m, double *x, double *bounds[2], double *limits[2], program *data) {
    /* Its sparse solver keeps global state: two threads in it crash. */
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    IpoptProblem problem =
        CreateIpoptProblem(n, bounds[0], bounds[1], m, limits[0], limits[1], 2 * m, n + m, 0,
                           objective, constraint_values, objective_gradient, jacobian, hessian);
    bool solved = false;
    if (problem) {
        set_options(problem);
        enum ApplicationReturnStatus status =
            IpoptSolve(problem, x, NULL, NULL, NULL, NULL, NULL, data);
        solved = status == Solve_Succeeded || status == Solved_To_Acceptable_Level ||
                 status == Maximum_Iterations_Exceeded;
        FreeIpoptProblem(problem);
    }
    pthread_mutex_unlock(&lock);
    return solved;
}

bool fk_ipopt_project(fk_cluster *clusters, int count) {
    const double unbounded = 1e20;
    int beads = count * FK_CLUSTER_LIMIT;
    int pairs = beads * FK_CLUSTER_LIMIT / 2;
    fk_pool pool = {0};
    program data = {FK_NEW(&pool, double, beads), FK_NEW(&pool, constraint, pairs)};
    double *x = FK_NEW(&pool, double, beads);
    double *bounds[2] = {FK_NEW(&pool, double, beads), FK_NEW(&pool, double, beads)};
    double *limits[2] = {FK_NEW(&pool, double, pairs), FK_NEW(&pool, double, pairs)};
    int n = 0;
    int m = 0;
    for (const fk_cluster *cluster = clusters; cluster < clusters + count && !pool.failed;
         cluster++) {
        for (int i = 0; i < cluster->count; i++, n++) {
            const fk_bead *bead = &cluster->beads[i];
            data.targets[n] = (bead->target - bead->value) / cluster->gap;
            bounds[0][n] = (bead->lower - bead->value) / cluster->gap;
            bounds[1][n] = (bead->upper - bead->value) / cluster->gap;
            for (int k = 0; k < i; k++, m++) {
                const fk_bead *other = &cluster->beads[k];
                data.constraints[m] =
                    (constraint){n - i + k, n, (bead->value - other->value) / cluster->gap,
                                 other->patch != bead->patch};
                limits[0][m] = 1;
                limits[1][m] = unbounded;
            }
        }
    }
    bool solved = !pool.failed && solve(n, m, x, bounds, limits, &data);
    for (int index = 0, next = 0; solved && index < count; index++) {
        for (int i = 0; i < clusters[index].count; i++) {
            clusters[index].beads[i].value += x[next++] * clusters[index].gap;
        }
    }
    fk_pool_free(&pool);
    return solved;
}

const char *fk_ipopt_version(void) { return IPOPT_VERSION; }
