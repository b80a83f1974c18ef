/* A solution to and from files, in the format that is asked for. */
#include "host/base/file.h"
#include "host/base/guest.h"
#include "host/base/text.h"
#include "host/results/json.h"
#include "host/results/vtk.h"

#include <string.h>

/* A file is read whole, so one that cannot be a solution must not fill the memory. */
static const size_t FILE_SIZE_LIMIT = (size_t)1 << 30;

fk_status fk_solution_export(const fk_solution *solution, const char *format,
                             fk_text_callback *write, void *context) {
    FK_IN_OWN_STATE;
    if (strcmp(format, "json") == 0) {
        return fk_write_json(solution, write, context);
    }
    if (strcmp(format, "vtk") == 0) {
        return fk_write_vtk(solution, write, context);
    }
    return FK_REFUSE("the format '%s' is neither json nor vtk", format);
}

static fk_status produce_json(const void *solution, fk_text_callback *write, void *context) {
    return fk_write_json(solution, write, context);
}

fk_status fk_solution_save(const fk_solution *solution, const char *path) {
    FK_IN_OWN_STATE;
    return fk_write_file(path, produce_json, solution);
}

fk_status fk_solution_parse(const char *json, fk_solution **solution) {
    FK_IN_OWN_STATE;
    return fk_parse_solution("solution", json, solution);
}

fk_status fk_solution_load(const char *path, fk_solution **solution) {
    FK_IN_OWN_STATE;
    *solution = NULL;
    fk_buffer text = {0};
    fk_status status = fk_read_text(path, FILE_SIZE_LIMIT, &text);
    if (status == FK_OK) {
        status = fk_parse_solution(path, fk_buffer_text(&text), solution);
    }
    return fk_buffer_close(&text, status);
}
