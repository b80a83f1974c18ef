#include "host/optimize/rounding.h"

#include "host/measure/distance.h"

/* Shares of the solution's size. Against closed forms, the estimate of the share is about right for
 * several patches, and up to a hundred times too high for one. */
static const double NOTED_SHARE = 1e-4;
static const double SPOILT_SHARE = 1e-2;

/* The noise leaves out the rounding of loads, which is large too where a cell is thin and stiff. */
static const double CLEAR_OF_NOISE = 100;

/* Along an axis. Only the order of magnitude is wanted. */
enum { SAMPLES = 11 };

/* The largest sampled value of the spline, with the lifting or without. */
static double size_of(const fk_problem *problem, const fk_spline *spline) {
    const fk_interval box[FK_AXES] = {{-1, 1}, {-1, 1}, {-1, 1}};
    int dimension = spline->shape.dimension;
    int count = (int)lround(pow(SAMPLES, dimension));

    double size = 0;
    for (int index = 0; index < count; index++) {
        double point[FK_AXES] = {0};
        int rest = index;
        for (int axis = 0; axis < dimension; axis++) {
            point[axis] = 2.0 * (rest % SAMPLES) / (SAMPLES - 1) - 1;
            rest /= SAMPLES;
        }

        double own[1 + FK_AXES];
        double lifted[1 + FK_AXES] = {0};
        fk_spline_at(spline, box, point, own);
        if (problem->lifting.shape.patch_count > 0) {
            fk_spline_at(&problem->lifting, box, point, lifted);
        }
        size = fk_greater(size, fk_greater(fabs(own[0]), fabs(own[0] + lifted[0])));
    }
    return size;
}

/* The loads that were left out move the solution by their size over a stiffness. That is at least
 * the problem's least, and for a motion that matters to the energy, the solution's own. */
static fk_status find_share(const fk_problem *problem, const fk_answer *answer, double *share) {
    double imbalance = answer->verdict.imbalance;
    double size = size_of(problem, &answer->spline);
    *share = imbalance == 0 ? 0 : imbalance / (problem->contrast.least_stiffness * size);
    if (*share <= NOTED_SHARE || size == 0) {
        return FK_OK;
    }

    double norm = 0;
    FK_TRY(fk_norm_of_solution(problem, &answer->spline, &answer->verdict, &norm));
    *share = fk_lesser(*share, imbalance * size / (norm * norm));
    return FK_OK;
}

fk_status fk_judge_rounding(fk_run *run) {
    const char *cause = run->problem->contrast.cause;
    if (!cause || run->spec.plain_cg) { /* plain CG stops far above rounding */
        return FK_OK;
    }

    double share = 0;
    FK_TRY(find_share(run->problem, &run->answer, &share));
    if (share <= NOTED_SHARE) {
        return FK_OK;
    }

    const char *advice =
        run->answer.spline.shape.patch_count > 1 ? "use one patch" : "use fewer and wider cells";
    if (share <= SPOILT_SHARE || run->spec.target_error > 0) {
        fk_run_note(
            run, "rounding may have moved the solution by about %.0e of its size, since %s, or %s",
            fk_lesser(share, 1), cause, advice);
        return FK_OK;
    }
    return FK_REFUSE("rounding may have spoilt the solution, since %s, or %s", cause, advice);
}

bool fk_start_is_sounder(const fk_run *run) {
    if (!run->problem->contrast.cause || run->concluded->space != run->space) {
        return false;
    }

    const fk_verdict *start = &run->start.verdict;
    const fk_verdict *end = &run->concluded->now.verdict;
    bool gained = start->energy - end->energy > CLEAR_OF_NOISE * (start->noise + end->noise);
    bool rougher =
        end->imbalance > start->imbalance || run->concluded->now.indicator > run->start_indicator;
    return run->start_indicator < start->noise && !gained && rougher;
}
