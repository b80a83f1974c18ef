#include "host/space/ipopt.h"

#include "host/base/namespace.h"
#include "host/base/numeric.h"
#include "host/base/pool.h"

#include <IpoptConfig.h>
#include <pthread.h>

/* Only the order is used, and the start is close, so a few iterations will do: to a tenth of a gap,
 * from a barrier that is already below that. */
enum { MOST_ITERATIONS = 4 };
static const double TOLERANCE = 0.1;
static const double FIRST_BARRIER = 0.05;

static const double UNBOUNDED = 1e20; /* to Ipopt, anything from 1e19 on */

/* Unknown i is (value - starting value) / gap: unscaled, gap^2 lies below Ipopt's tolerances, and
 * it reports success with no gap at all. */
typedef struct {
    int low; /* the two unknowns */
    int high;
    double distance; /* at the start, in gaps */
    bool squared;    /* across patches, where either may come first */
} constraint;

typedef struct {
    int unknown_count;
    double *x; /* [unknown], as are the next three */
    double *targets;
    double *lower;
    double *upper;

    int constraint_count;
    constraint *constraints; /* [constraint], as are the limits on their values */
    double *least;
    double *most;
} program;

/* The callbacks' signatures are Ipopt's. Without `values` it asks where a matrix has entries. */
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
    (void)entries;

    for (int k = 0; k < m; k++) {
        const constraint *pair = &((program *)data)->constraints[k];
        if (values) {
            double slope = pair->squared ? 2 * distance_of(pair, x) : 1;
            values[2 * k] = -slope;
            values[2 * k + 1] = slope;
        } else {
            rows[2 * k] = rows[2 * k + 1] = k;
            columns[2 * k] = pair->low;
            columns[2 * k + 1] = pair->high;
        }
    }
    return 1;
}

/* The diagonal comes first, and then one entry for each constraint. */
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

static void set_options(const fk_solver_table *ipopt, IpoptProblem problem) {
    /* Print nothing, and ignore a stray ipopt.opt. */
    ipopt->AddIpoptStrOption(problem, (char *)"sb", (char *)"yes");
    ipopt->AddIpoptStrOption(problem, (char *)"option_file_name", (char *)"");
    ipopt->AddIpoptIntOption(problem, (char *)"print_level", 0);

    ipopt->AddIpoptIntOption(problem, (char *)"max_iter", MOST_ITERATIONS);
    ipopt->AddIpoptNumOption(problem, (char *)"bound_relax_factor", 0);
    ipopt->AddIpoptNumOption(problem, (char *)"tol", TOLERANCE);
    ipopt->AddIpoptNumOption(problem, (char *)"dual_inf_tol", TOLERANCE);
    ipopt->AddIpoptNumOption(problem, (char *)"compl_inf_tol", TOLERANCE);
    ipopt->AddIpoptNumOption(problem, (char *)"constr_viol_tol", TOLERANCE);
    ipopt->AddIpoptNumOption(problem, (char *)"mu_init", FIRST_BARRIER);

    /* Each call of its sparse solver has a fixed cost far above that of a program this small. */
    ipopt->AddIpoptNumOption(problem, (char *)"constr_mult_init_max", 0);
    ipopt->AddIpoptIntOption(problem, (char *)"min_refinement_steps", 0);
    ipopt->AddIpoptStrOption(problem, (char *)"fast_step_computation", (char *)"yes");
}

static bool call_ipopt(program *data) {
    const fk_solver_table *ipopt = fk_solvers();
    int n = data->unknown_count;
    int m = data->constraint_count;
    IpoptProblem problem = ipopt->CreateIpoptProblem(
        n, data->lower, data->upper, m, data->least, data->most, 2 * m, n + m, 0, objective,
        constraint_values, objective_gradient, jacobian, hessian);
    if (!problem) {
        return false;
    }

    set_options(ipopt, problem);
    enum ApplicationReturnStatus status =
        ipopt->IpoptSolve(problem, data->x, NULL, NULL, NULL, NULL, NULL, data);
    ipopt->FreeIpoptProblem(problem);
    return status == Solve_Succeeded || status == Solved_To_Acceptable_Level ||
           status == Maximum_Iterations_Exceeded;
}

/* Ipopt's sparse solver keeps global state: two threads in it crash. */
static bool solve(program *data) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    bool solved = call_ipopt(data);
    pthread_mutex_unlock(&lock);
    return solved;
}

/* An unknown for each member, and a constraint for each pair of them. */
static void add_cluster(program *data, const fk_cluster *cluster) {
    int first = data->unknown_count;
    data->unknown_count += cluster->count;

    for (int i = 0; i < cluster->count; i++) {
        const fk_placement *knot = &cluster->members[i];
        data->targets[first + i] = (knot->target - knot->value) / cluster->gap;
        data->lower[first + i] = (knot->lower - knot->value) / cluster->gap;
        data->upper[first + i] = (knot->upper - knot->value) / cluster->gap;

        for (int k = 0; k < i; k++) {
            const fk_placement *other = &cluster->members[k];
            int row = data->constraint_count++;
            data->constraints[row] =
                (constraint){.low = first + k,
                             .high = first + i,
                             .distance = (knot->value - other->value) / cluster->gap,
                             .squared = other->patch != knot->patch};
            data->least[row] = 1;
            data->most[row] = UNBOUNDED;
        }
    }
}

static bool project_clusters(fk_pool *pool, fk_cluster *clusters, int count) {
    int unknowns = count * FK_CLUSTER_LIMIT;
    int pairs = unknowns * FK_CLUSTER_LIMIT / 2;
    program data = {.x = FK_NEW(pool, double, unknowns),
                    .targets = FK_NEW(pool, double, unknowns),
                    .lower = FK_NEW(pool, double, unknowns),
                    .upper = FK_NEW(pool, double, unknowns),
                    .constraints = FK_NEW(pool, constraint, pairs),
                    .least = FK_NEW(pool, double, pairs),
                    .most = FK_NEW(pool, double, pairs)};
    if (pool->failed) {
        return false;
    }

    for (int index = 0; index < count; index++) {
        add_cluster(&data, &clusters[index]);
    }
    if (!solve(&data)) {
        return false;
    }

    const double *x = data.x;
    for (fk_cluster *cluster = clusters; cluster < clusters + count; cluster++) {
        for (int i = 0; i < cluster->count; i++) {
            cluster->members[i].value += x[i] * cluster->gap;
        }
        x += cluster->count;
    }
    return true;
}

bool fk_ipopt_project(fk_cluster *clusters, int count) {
    fk_pool pool = {0};
    bool solved = project_clusters(&pool, clusters, count);
    fk_pool_free(&pool);
    return solved;
}

bool fk_can_call_ipopt(void) { return !fk_is_mumps_parallel(); }

const char *fk_ipopt_version(void) { return IPOPT_VERSION; }
