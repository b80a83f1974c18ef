#include "host/equations/local_loads.h"

int fk_local_load_count(const fk_problem *problem) {
    (void)problem;
    return 0;
}

fk_load_place fk_local_load_place(const fk_problem *problem, int index) {
    (void)problem;
    (void)index;
    return (fk_load_place){0};
}
