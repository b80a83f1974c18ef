#include "host/devices/cases.h"

#include "host/base/number.h"
#include "kernels/form.h"

#define LINE "domain: [[0, 1]], "
#define SQUARE "domain: [[0, 1], [-1, 2]], "
#define CUBE "domain: [[0, 1], [-1, 2], [0, 2]], "
#define PEAK(x, y) "exp(-900*(x - " #x ")^2 - 200*(y - " #y ")^2)"
#define PEAKS PEAK(0.2, 0) "+" PEAK(0.3, 0.2) "+" PEAK(0.7, 1) "-" PEAK(0.5, 1.9) "+" PEAK(1, 0)

/* The sections of a config, in YAML's flow style without their braces. */
typedef struct {
    const char *name;
    const char *problem;
    const char *space;
    int sampled_axes;
} sections;

/* These take each path through the solver once. */
static const sections QUICK[] = {
    {.name = "tridiagonal system",
     .problem = LINE "target: 'x*sin(700*x)'",
     .space = "degree: 1, cells: 300"},
    {.name = "one cubic patch in 2D",
     .problem = SQUARE "source: 'sin(11*x + 5*y)'",
     .space = "degree: 3, cells: [4, 5]"},
    {.name = "2 x 2 patches",
     .problem = SQUARE "target: 'sin(11*x + 5*y)'",
     .space = "degree: 2, layout: 2, cells: 2"},
    {.name = "decoupled patches",
     .problem = SQUARE "source: 'sin(11*x + 5*y)'",
     .space = "degree: 1, cells: 7, decoupled: true"},
    {.name = "mixed degrees",
     .problem = SQUARE "source: 'cos(9*x*y)'",
     .space = "degree: [6, 1], cells: [2, 5]"},
    {.name = "33 functions along an axis",
     .problem = SQUARE "source: 'sin(5*x + 23*y)'",
     .space = "degree: 1, cells: [2, 34]"},
};

/* What the range of degrees and layouts does not meet. */
static const sections SPECIAL[] = {
    {.name = "257 cells", .problem = LINE "target: 'sin(700*x)'", .space = "degree: 2, cells: 257"},
    {.name = "variable coefficients",
     .problem = SQUARE "source: 'sin(9*x)', diffusion: '2 + x*y', reaction: '1 + x'",
     .space = "degree: 2, cells: 4"},
    {.name = "interface and Neumann face",
     .problem = LINE "source: 'cos(20*x)', diffusion: '1 + 9*step(x - 0.5)', "
                     "boundary: {x_min: {dirichlet: 1}, x_max: {neumann: 2}}",
     .space = "degree: 2, cells: 6, pinned: {x: [0.5]}"},
    {.name = "boundary data in 2D",
     .problem = SQUARE "exact: 'sin(7*x + 3*y)', boundary: {y_max: {neumann: x}}",
     .space = "degree: 1, layout: 2, cells: 3"},
    {.name = "local loads",
     .problem = SQUARE "exact: '" PEAKS "'",
     .space = "degree: [2, 1], layout: 2, cells: 4"},
    {.name = "local loads on decoupled patches",
     .problem = SQUARE "source: '" PEAKS "'",
     .space = "degree: 1, cells: 7, decoupled: true"},
    {.name = "samples in 1D",
     .problem = "",
     .space = "degree: 3, layout: 2, cells: 4",
     .sampled_axes = 1},
    {.name = "samples on a grid",
     .problem = "",
     .space = "degree: [1, 0], cells: 5",
     .sampled_axes = 2},
    {.name = "patches of two degrees",
     .problem = LINE "target: 'sin(25*x)'",
     .space = "patches: [{degree: 0, knots: [0, 0.2, 0.5, 1]}, "
              "{degree: 3, knots: [0.1, 0.3, 0.4, 0.55, 0.6, 0.8, 0.9]}]"},
};

/* Either side of the sizes at which a library or a kernel changes its method. */
static const sections THRESHOLDS[] = {
    {.name = "32 functions along an axis",
     .problem = SQUARE "source: 'sin(5*x + 23*y)'",
     .space = "degree: 1, cells: [2, 33]"},
    {.name = "32 and 33 functions in 3D",
     .problem = CUBE "source: 'sin(3*x + 23*y)*cos(19*z)'",
     .space = "degree: 1, cells: [2, 33, 34]"},
    {.name = "a band of degree 2, 255 DOFs",
     .problem = LINE "target: 'sin(600*x)'",
     .space = "degree: 2, cells: 253"},
    {.name = "a band of degree 3, 255 DOFs",
     .problem = LINE "target: 'sin(600*x)'",
     .space = "degree: 3, cells: 252"},
    {.name = "a band of degree 2, 1,500 DOFs",
     .problem = LINE "target: 'sin(3000*x)'",
     .space = "degree: 2, cells: 1498"},
    {.name = "a band of degree 3, 1,500 DOFs",
     .problem = LINE "target: 'sin(3000*x)'",
     .space = "degree: 3, cells: 1497"},
    {.name = "60 x 60 functions",
     .problem = SQUARE "source: 'sin(90*x + 35*y)'",
     .space = "degree: 2, cells: 60"},
    {.name = "14 x 14 x 14 functions",
     .problem = CUBE "source: 'sin(17*x + 7*y)*cos(9*z)'",
     .space = "degree: 1, cells: 15"},
    {.name = "6 x 6 patches",
     .problem = SQUARE "source: 'sin(23*x + 9*y)'",
     .space = "degree: 1, layout: 6, cells: 2"},
    {.name = "144 decoupled patches",
     .problem = SQUARE "source: 'sin(23*x + 9*y)'",
     .space = "degree: 1, cells: 13, decoupled: true"},
};

/* The range is each of these equations on each of the layouts below, at each degree. */
typedef struct {
    const char *name;
    int least_degree;
    const char *problems[FK_AXES]; /* [dimension - 1] */
} range_equation;

static const range_equation EQUATIONS[] = {
    {.name = "approximation",
     .least_degree = 0,
     .problems = {LINE "target: 'atan(9*x - 4) + sin(25*x)'",
                  SQUARE "target: 'sin(11*x + 5*y) + x*y'",
                  CUBE "target: 'sin(7*x + 3*y)*cos(4*z) + z'"}},
    {.name = "poisson",
     .least_degree = 1,
     .problems = {LINE "source: 'exp(x)*cos(25*x)'", SQUARE "source: 'sin(11*x + 5*y) + x'",
                  CUBE "source: 'sin(7*x + 3*y)*cos(4*z) + z'"}},
};

typedef struct {
    int dimension;
    int patches; /* along an axis */
    int cells;
    int top_degree;
} range_layout;

/* Several patches of a high degree are too ill-conditioned for two solvers to agree to ten
 * digits. */
static const range_layout LAYOUTS[] = {
    {.dimension = 1, .patches = 1, .cells = 7, .top_degree = FK_MAX_DEGREE},
    {.dimension = 1, .patches = 2, .cells = 7, .top_degree = 5},
    {.dimension = 2, .patches = 1, .cells = 3, .top_degree = 6},
    {.dimension = 2, .patches = 2, .cells = 2, .top_degree = 3},
    {.dimension = 3, .patches = 1, .cells = 3, .top_degree = 3},
    {.dimension = 3, .patches = 2, .cells = 2, .top_degree = 1},
};

static void add_case(fk_cases *cases, sections config) {
    fk_case *item = &cases->items[cases->count++];
    item->sampled_axes = config.sampled_axes;
    fk_format(item->name, sizeof item->name, "%s", config.name);
    fk_format(item->yaml, sizeof item->yaml, "{problem: {%s}, space: {%s}}", config.problem,
              config.space);
}

static void add_degrees(fk_cases *cases, const range_layout *layout,
                        const range_equation *equation) {
    const char *problem = equation->problems[layout->dimension - 1];
    for (int degree = equation->least_degree; degree <= layout->top_degree; degree++) {
        char name[FK_CASE_NAME_SIZE];
        fk_format(name, sizeof name, "%dD %s, degree %d, layout %d", layout->dimension,
                  equation->name, degree, layout->patches);

        char space[FK_CASE_YAML_SIZE];
        fk_format(space, sizeof space, "degree: %d, layout: %d, cells: %d", degree, layout->patches,
                  layout->cells);

        add_case(cases, (sections){.name = name, .problem = problem, .space = space});
    }
}

void fk_list_cases(bool thorough, fk_cases *cases) {
    cases->count = 0;
    for (size_t i = 0; i < sizeof QUICK / sizeof *QUICK; i++) {
        add_case(cases, QUICK[i]);
    }
    if (!thorough) {
        return;
    }

    for (size_t i = 0; i < sizeof SPECIAL / sizeof *SPECIAL; i++) {
        add_case(cases, SPECIAL[i]);
    }
    for (size_t i = 0; i < sizeof THRESHOLDS / sizeof *THRESHOLDS; i++) {
        add_case(cases, THRESHOLDS[i]);
    }
    for (size_t i = 0; i < sizeof LAYOUTS / sizeof *LAYOUTS; i++) {
        for (size_t k = 0; k < sizeof EQUATIONS / sizeof *EQUATIONS; k++) {
            add_degrees(cases, &LAYOUTS[i], &EQUATIONS[k]);
        }
    }
}
