/* Projections against brute force: every interleaving of the patches, each solved by coordinate
 * ascent on the dual, which shares nothing with pooling. */
#include "support.h"

enum { MOST = 6 };

static const double GAP = 0.02;

typedef struct {
    const fk_space *space;
    const double *targets;
    int count;
    int knots[MOST]; /* the free ones, in the order being tried */
    bool across;
} trial;

static int patch_of(const fk_space *space, int knot) {
    int patch = 0;
    while (knot >= space->shape.vectors[patch].first + space->shape.vectors[patch].count) {
        patch++;
    }
    return patch;
}

static double solve_order(const trial *problem) {
    double x[MOST];
    double links[MOST] = {0};
    double bounds[MOST] = {0};
    for (int i = 0; i < problem->count; i++) {
        x[i] = problem->targets[problem->knots[i]];
    }
    double violation = 1;
    for (int sweep = 0; sweep < 4000 && violation > 1e-13; sweep++) {
        violation = 0;
        for (int i = 0; i < problem->count; i++) {
            int knot = problem->knots[i];
            double clamped = fk_clamp(x[i] - bounds[i], problem->space->lower[knot],
                                      problem->space->upper[knot]);
            violation += fabs(clamped - x[i]);
            bounds[i] += clamped - x[i];
            x[i] = clamped;
            if (i > 0 && (problem->across || patch_of(problem->space, knot) ==
                                                 patch_of(problem->space, problem->knots[i - 1]))) {
                double push = fk_greater(-links[i], 0.5 * (GAP - (x[i] - x[i - 1])));
                violation += fabs(push);
                links[i] += push;
                x[i] += push;
                x[i - 1] -= push;
            }
        }
    }
    double cost = violation > 1e-9 ? INFINITY : 0;
    for (int i = 0; i < problem->count; i++) {
        cost += pow(x[i] - problem->targets[problem->knots[i]], 2);
    }
    return cost;
}

/* Tries every order of the knots from `placed` on that keeps each patch's own. */
static double best_order(trial problem, int placed) {
    if (placed == problem.count || !problem.across) {
        return solve_order(&problem);
    }
    double best = INFINITY;
    for (int i = placed; i < problem.count; i++) {
        if (i == placed || patch_of(problem.space, problem.knots[i]) !=
                               patch_of(problem.space, problem.knots[i - 1])) {
            trial next = problem;
            memmove(next.knots + placed + 1, problem.knots + placed,
                    (size_t)(i - placed) * sizeof(int));
            next.knots[placed] = problem.knots[i];
            best = fk_lesser(best, best_order(next, placed + 1));
        }
    }
    return best;
}

static void check_feasible(const fk_space *space, const double *knots, bool across) {
    double gap = space->gap[0] * (1 - 1e-9);
    for (int a = 0; a < space->shape.knot_count; a++) {
        assert_true(knots[a] >= space->lower[a] && knots[a] <= space->upper[a]);
        for (int b = 0; b < a; b++) {
            bool exempt = space->shape.fixed[a] || space->shape.fixed[b] ||
                          (fabs(knots[a]) >= 1 && fabs(knots[b]) >= 1);
            if (patch_of(space, a) == patch_of(space, b)) {
                assert_true(knots[a] - knots[b] >=
                            (space->shape.fixed[a] && space->shape.fixed[b] ? 0 : gap));
            } else if (across && !exempt) {
                assert_true(fabs(knots[a] - knots[b]) >= gap);
            }
        }
    }
}

/* Returns the calls of Ipopt. Proposals crowd around `centre`; on a coarse lattice, they tie. */
static int compare_with_brute_force(const char *patches, fk_projection method, double centre,
                                    int rounds) {
    fk_instance instance;
    make_instance(&instance,
                  "{problem: {domain: [[-1, 1]], source: 1}, space: {min_gap: %g, degree: 1, "
                  "pinned: {x: [0.5]}, patches: [%s]}}",
                  GAP, patches);
    const fk_space *space = &instance.space;
    uint64_t seed = 11;
    int calls = 0;
    for (int round = 0; round < rounds; round++) {
        double targets[2 * MOST];
        double knots[2 * MOST];
        trial problem = {space, targets, 0, {0}, method != FK_PROJECT_PATCHWISE};
        for (int k = 0; k < space->shape.knot_count; k++) {
            double offset = 6 * fk_random(&seed) - 3;
            knots[k] = targets[k] = centre + GAP * (round % 2 ? floor(offset) : offset);
            if (!space->shape.fixed[k]) {
                problem.knots[problem.count++] = k;
            }
        }
        fk_projector projector;
        assert_ok(fk_projector_create(&instance.pool, space, method, &projector));
        assert_true(fk_project(&projector, knots));
        check_feasible(space, knots, problem.across);
        double cost = 0;
        for (int i = 0; i < problem.count; i++) {
            cost += pow(knots[problem.knots[i]] - targets[problem.knots[i]], 2);
        }
        assert_near(cost, best_order(problem, 0), 1e-10);
        calls += projector.ipopt_calls;
    }
    fk_instance_free(&instance);
    return calls;
}

#define FREE_PATCHES "{knots: [-0.6, -0.3, 0]}, {knots: [-0.5, -0.2, 0.1]}"
#define THREE_PATCHES "{knots: [-1, -0.3, 0]}, {knots: [-1, -0.2, 0.1]}, {knots: [-0.1, 0.2, 1]}"
#define PINNED_PATCHES "{knots: [0.1, 0.3, 0.5, 0.8]}, {knots: [0.2, 0.6, 0.7]}"

TEST(patchwise_is_optimal) {
    compare_with_brute_force(FREE_PATCHES, FK_PROJECT_PATCHWISE, 0, 200);
    compare_with_brute_force(FREE_PATCHES, FK_PROJECT_PATCHWISE, -1, 200);
    compare_with_brute_force(PINNED_PATCHES, FK_PROJECT_PATCHWISE, 0.5, 200);
}

TEST(isotonic_is_optimal) {
    assert_int_equal(compare_with_brute_force(FREE_PATCHES, FK_PROJECT_ISOTONIC, 0, 300), 0);
    compare_with_brute_force(THREE_PATCHES, FK_PROJECT_ISOTONIC, 0, 100);
    compare_with_brute_force(PINNED_PATCHES, FK_PROJECT_ISOTONIC, 0.5, 300);
    compare_with_brute_force("{knots: [-1, -0.3, 0]}, {knots: [-1, -0.2, 0.1, 0.2]}",
                             FK_PROJECT_ISOTONIC, -0.95, 300);
}

/* Where no patch's knots would cross, the nearest order is that of the targets. */
TEST(a_pile_of_four_patches_at_a_bound_follows_its_targets) {
    fk_cluster cluster = {.count = FK_CLUSTER_LIMIT, .gap = GAP};
    for (int k = 0; k < cluster.count; k++) {
        int rank = 4 * (k % 3) + 3 - k / 3;
        cluster.members[k] = (fk_placement){.target = 2 + rank,
                                            .lower = -1,
                                            .upper = 1 - (2 - k % 3) * GAP,
                                            .knot = k,
                                            .patch = k / 3};
    }

    fk_search_orders(&cluster);
    for (int i = 0; i < cluster.count; i++) {
        assert_near(cluster.members[i].target, 2 + i, 0);
        assert_near(cluster.members[i].value, 1 - (cluster.count - 1 - i) * GAP, 1e-15);
    }
}

TEST(ipopt_is_called_and_optimal) {
    assert_true(compare_with_brute_force(FREE_PATCHES, FK_PROJECT_IPOPT, 0, 30) > 10);
    assert_true(compare_with_brute_force(PINNED_PATCHES, FK_PROJECT_IPOPT, 0.5, 30) > 10);
}

/* Two knots that both want 0.3 must end a gap apart around it. */
TEST(ipopt_itself_opens_a_tiny_gap) {
    fk_cluster cluster = {
        2, 1e-6, {{0.3, -1, 1, 0.3 - 3e-6, 0, 0}, {0.3, -1, 1, 0.3 + 2e-6, 1, 1}}};
    assert_true(fk_ipopt_project(&cluster, 1));
    assert_near(cluster.members[0].value, 0.3 - 0.5e-6, 1e-7);
    assert_near(cluster.members[1].value, 0.3 + 0.5e-6, 1e-7);
}

/* Here knots may lie on and beyond the boundary, where pairs are exempt. */
TEST(wild_proposals_become_feasible) {
    uint64_t seed = 5;
    for (int round = 0; round < 600; round++) {
        fk_instance instance;
        make_instance(&instance,
                      "{problem: {domain: [[-1, 1]], %s: 1}, space: {min_gap: 0.01, degree: %d, "
                      "layout: 3, cells: 3, decoupled: %s}}",
                      round % 2 ? "source" : "target", round % 2 + round % 3,
                      round % 5 ? "false" : "true");
        double knots[128];
        double centre = round % 7 < 4 ? 2.0 * (round % 2) - 1 : 0;
        for (int k = 0; k < instance.space.shape.knot_count; k++) {
            knots[k] = centre + (round % 4 < 2 ? 0.1 : 8) * (fk_random(&seed) - 0.5);
        }
        fk_projector projector;
        assert_ok(
            fk_projector_create(&instance.pool, &instance.space, FK_PROJECT_ISOTONIC, &projector));
        assert_true(fk_project(&projector, knots));
        check_feasible(&instance.space, knots, true);
        fk_instance_free(&instance);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(patchwise_is_optimal),
        cmocka_unit_test(isotonic_is_optimal),
        cmocka_unit_test(a_pile_of_four_patches_at_a_bound_follows_its_targets),
        cmocka_unit_test(ipopt_is_called_and_optimal),
        cmocka_unit_test(ipopt_itself_opens_a_tiny_gap),
        cmocka_unit_test(wild_proposals_become_feasible)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
