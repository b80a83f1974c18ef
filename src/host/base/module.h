/* Where the library's modules lie: beside it in a build, and in a folder of their own once
 * installed. */
#ifndef FK_BASE_MODULE_H
#define FK_BASE_MODULE_H

#include <limits.h>
#include <stdbool.h>

/* Writes the path of the file with this name, if there is one. */
bool fk_find_module(const char *name, char path[PATH_MAX]);

#endif
