#include "symbols.h"

#include "text.h"

#include <dlfcn.h>
#include <elf.h>
#include <stdio.h>

char *ptx_read_file(const char *path) {
    FILE *file = fopen(path, "rb");
    long size = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    if (size < 0 || fseek(file, 0, SEEK_SET) != 0) {
        ptx_fail("cannot open %s", path);
    }
    char *bytes = ptx_allocate(size, 1);
    if (fread(bytes, 1, size, file) != (size_t)size || fclose(file) != 0) {
        ptx_fail("cannot read %s", path);
    }
    return bytes;
}

const char *ptx_function_name(const void *address) {
    static const char *image;
    static Dl_info module;
    if (!image) {
        if (!dladdr(address, &module)) {
            ptx_fail("no module holds the address %p", address);
        }
        image = ptx_read_file(module.dli_fname);
    }

    const Elf64_Ehdr *header = (const Elf64_Ehdr *)image;
    const Elf64_Shdr *sections = (const Elf64_Shdr *)(image + header->e_shoff);
    Elf64_Addr offset = (const char *)address - (const char *)module.dli_fbase;
    for (const Elf64_Shdr *table = sections; table < sections + header->e_shnum; table++) {
        const Elf64_Sym *symbols = (const Elf64_Sym *)(image + table->sh_offset);
        size_t count = table->sh_type == SHT_SYMTAB ? table->sh_size / sizeof *symbols : 0;
        for (size_t i = 0; i < count; i++) {
            if (ELF64_ST_TYPE(symbols[i].st_info) == STT_FUNC && symbols[i].st_value == offset) {
                return image + sections[table->sh_link].sh_offset + symbols[i].st_name;
            }
        }
    }
    ptx_fail("%s has no symbol for the function at %p", module.dli_fname, address);
}
