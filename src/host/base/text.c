#include "host/base/text.h"

#include <ctype.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    const unsigned char *next;
    const unsigned char *end;
    int unit; /* bytes: 1, 2 or 4 */
    bool big_endian;
} decoder;

static decoder detect_encoding(const unsigned char *bytes, size_t size) {
    decoder result = {bytes, bytes + size, 1, false};
    if (size >= 4 &&
        (memcmp(bytes, "\xff\xfe\0\0", 4) == 0 || memcmp(bytes, "\0\0\xfe\xff", 4) == 0)) {
        result.unit = 4;
        result.big_endian = bytes[0] == 0;
    } else if (size >= 2 &&
               (bytes[0] + bytes[1] == 0xff + 0xfe || (bytes[0] == 0) != (bytes[1] == 0))) {
        result.unit = 2;
        result.big_endian = bytes[0] == 0 || bytes[0] == 0xfe;
    }
    return result;
}

static uint32_t next_unit(decoder *in) {
    uint32_t value = 0;
    for (int i = 0; i < in->unit && in->next < in->end; i++) {
        value |= (uint32_t)*in->next++ << 8 * (in->big_endian ? in->unit - 1 - i : i);
    }
    return value;
}

static uint32_t next_utf8(decoder *in) {
    uint32_t lead = *in->next++;
    int extra = (lead >= 0xc2) + (lead >= 0xe0) + (lead >= 0xf0);
    uint32_t code = lead & (0x3FU >> extra);
    bool valid = extra > 0 && lead < 0xf5 && in->end - in->next >= extra;
    for (int i = 0; valid && i < extra; i++) {
        valid = (in->next[i] & 0xc0) == 0x80;
        code = code << 6 | (in->next[i] & 0x3FU);
    }
    if (valid) {
        in->next += extra;
        return code;
    }
    static const uint32_t windows_punctuation[] = {0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013};
    if (lead >= 0x91 && lead <= 0x96) {
        return windows_punctuation[lead - 0x91];
    }
    return lead >= 0x80 && lead < 0xa0 ? '?' : lead;
}

static uint32_t next_character(decoder *in) {
    uint32_t code = in->unit == 1 ? next_utf8(in) : next_unit(in);
    if (in->unit == 2 && code >= 0xd800 && code < 0xdc00) {
        code = 0x10000 + ((code & 0x3ff) << 10) + (next_unit(in) & 0x3ff);
    }
    return (code >= 0xd800 && code < 0xe000) || code > 0x10ffff ? '?' : code;
}

enum { INVISIBLE = 0xfeff };

static uint32_t plain_form(uint32_t code) {
    if (code >= 0xff01 && code <= 0xff5e) {
        return code - 0xff01 + '!'; /* full-width forms */
    }
    static const uint32_t ranges[][3] = {
        {0x001a, 0x001a, INVISIBLE}, {0x00a0, 0x00a0, ' '},       {0x00ad, 0x00ad, INVISIBLE},
        {0x2000, 0x200a, ' '},       {0x200b, 0x200f, INVISIBLE}, {0x2010, 0x2013, '-'},
        {0x2018, 0x2019, '\''},      {0x201c, 0x201e, '"'},       {0x202f, 0x202f, ' '},
        {0x2060, 0x2060, INVISIBLE}, {0x2212, 0x2212, '-'}};
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges && code >= ranges[i][0]; i++) {
        if (code <= ranges[i][1]) {
            return ranges[i][2];
        }
    }
    return code;
}

static void append_utf8(fk_buffer *text, uint32_t code) {
    int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    unsigned char bytes[4] = {(unsigned char)(extra ? 0xff80U >> extra | code >> 6 * extra : code)};
    for (int i = 1; i <= extra; i++) {
        bytes[i] = (unsigned char)(0x80 | (code >> 6 * (extra - i) & 0x3f));
    }
    fk_append(text, bytes, (size_t)extra + 1);
}

fk_status fk_decode_text(const char *name, const void *bytes, size_t size, fk_buffer *text) {
    if (size == 0) {
        return FK_OK;
    }
    decoder in = detect_encoding(bytes, size);
    fk_origin origin = {name, 1};
    for (uint32_t previous = 0; in.next < in.end;) {
        const unsigned char *start = in.next;
        while (in.unit == 1 && in.next < in.end && *in.next >= ' ' && *in.next < 0x7f) {
            previous = *in.next++;
        }
        fk_append(text, start, (size_t)(in.next - start));
        uint32_t code = in.next < in.end ? plain_form(next_character(&in)) : INVISIBLE;
        if (code == '\r' || (code == '\n' && previous != '\r')) {
            fk_append(text, "\n", 1);
            origin.line++;
        } else if (code < ' ' && code != '\t' && code != '\n') {
            return FK_REFUSE_AT(origin, "control character %u: this is not a text file", code);
        } else if (code != INVISIBLE && code != '\n') {
            append_utf8(text, code);
        }
        previous = code;
    }
    return fk_buffer_status(text);
}

fk_status fk_read_text(const char *path, size_t limit, fk_buffer *text) {
    FILE *file = fopen(path, "rbe");
    if (!file) {
        return errno == ENOMEM ? fk_out_of_memory()
                               : FK_REFUSE("%s: cannot read it: %s", path, strerror(errno));
    }
    struct stat info;
    bool too_large = fstat(fileno(file), &info) == 0 && (size_t)info.st_size > limit;
    fk_buffer raw = {0};
    char chunk[1 << 14];
    for (size_t count = 1; count > 0 && !too_large && !raw.failed;) {
        count = fread(chunk, 1, sizeof chunk, file);
        fk_append(&raw, chunk, count);
        too_large = raw.size > limit;
    }
    fk_status status = ferror(file) ? FK_REFUSE("%s: cannot read it: %s", path, strerror(errno))
                                    : fk_buffer_status(&raw);
    (void)fclose(file);
    if (too_large) {
        status = FK_REFUSE("%s: the file is larger than the limit of %zu MiB", path, limit >> 20);
    }
    if (status == FK_OK) {
        status = fk_decode_text(path, raw.bytes, raw.size, text);
    }
    fk_buffer_free(&raw);
    return status;
}

/* A failure shows in ferror. */
static void write_to_file(const char *text, void *file) { (void)fputs(text, file); }

fk_status fk_write_file(const char *path, fk_producer *produce, const void *source) {
    static atomic_uint serial;
    struct timespec now; /* processes on two machines may share a directory and a process id */
    clock_gettime(CLOCK_REALTIME, &now);
    fk_buffer temporary = {0};
    fk_print(&temporary, "%s.%d-%u-%ld.tmp", path, (int)getpid(), atomic_fetch_add(&serial, 1),
             now.tv_nsec);
    FK_TRY(fk_buffer_status(&temporary));
    FILE *file = fopen(temporary.bytes, "wxe");
    fk_status status = file ? produce(source, write_to_file, file) : FK_OK;
    bool written = file && !ferror(file);
    written = file && fclose(file) == 0 && written;
    if (status == FK_OK && (!written || rename(temporary.bytes, path) != 0)) {
        status = FK_FAIL(FK_IO_ERROR, "%s: cannot write it: %s", path, strerror(errno));
    }
    if (status != FK_OK && file) {
        (void)remove(temporary.bytes);
    }
    fk_buffer_free(&temporary);
    return status;
}

static int least(int a, int b) { return a < b ? a : b; }

int fk_edit_distance(const char *a, const char *b) {
    enum { LONGEST = 48 };
    int m = (int)strnlen(a, LONGEST);
    int n = (int)strnlen(b, LONGEST);
    int cost[LONGEST + 1][LONGEST + 1] = {{0}};
    for (int i = 0; i <= m; i++) {
        for (int k = 0; k <= n; k++) {
            if (i == 0 || k == 0) {
                cost[i][k] = i + k;
                continue;
            }
            bool same = tolower((unsigned char)a[i - 1]) == tolower((unsigned char)b[k - 1]);
            cost[i][k] =
                least(least(cost[i - 1][k], cost[i][k - 1]) + 1, cost[i - 1][k - 1] + !same);
            if (i > 1 && k > 1 && a[i - 1] == b[k - 2] && a[i - 2] == b[k - 1]) {
                cost[i][k] = least(cost[i][k], cost[i - 2][k - 2] + 1);
            }
        }
    }
    return cost[m][n];
}
