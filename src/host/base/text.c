#include "host/base/text.h"

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum {
    HIGH_SURROGATES = 0xd800,
    LOW_SURROGATES = 0xdc00,
    SURROGATES_END = 0xe000,
    INVISIBLE = 0xfeff, /* the byte-order mark, which stands for all that is dropped */
    LAST_CHARACTER = 0x10ffff
};

/* Bytes read at a time: a few pages, which any thread's stack can spare. */
enum { CHUNK_SIZE = 1 << 14 };

typedef struct {
    const unsigned char *next;
    const unsigned char *end;
    int unit; /* bytes: 1, 2 or 4 */
    bool big_endian;
} decoder;

static bool starts_as_utf32(const unsigned char *bytes, size_t size) {
    return size >= 4 &&
           (memcmp(bytes, "\xff\xfe\0\0", 4) == 0 || memcmp(bytes, "\0\0\xfe\xff", 4) == 0);
}

/* Without a byte-order mark, the zero half of an ASCII character gives it away. */
static bool starts_as_utf16(const unsigned char *bytes, size_t size) {
    if (size < 2) {
        return false;
    }

    bool marked = memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0;
    bool half_zero = (bytes[0] == 0) != (bytes[1] == 0);
    return marked || half_zero;
}

static decoder detect_encoding(const unsigned char *bytes, size_t size) {
    decoder in = {.next = bytes, .end = bytes + size, .unit = 1};
    if (starts_as_utf32(bytes, size)) {
        in.unit = 4;
        in.big_endian = bytes[0] == 0;
    } else if (starts_as_utf16(bytes, size)) {
        in.unit = 2;
        in.big_endian = bytes[0] == 0 || bytes[0] == 0xfe;
    }
    return in;
}

static uint32_t next_unit(decoder *in) {
    uint32_t value = 0;
    for (int i = 0; i < in->unit && in->next < in->end; i++) {
        int place = in->big_endian ? in->unit - 1 - i : i;
        value |= (uint32_t)*in->next << (8 * place);
        in->next++;
    }
    return value;
}

/* It differs from Unicode in 0x80 to 0x9f alone, where only the punctuation matters here. */
static uint32_t from_windows_1252(uint32_t byte) {
    static const uint32_t punctuation[] = {0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013};
    if (byte >= 0x91 && byte <= 0x96) {
        return punctuation[byte - 0x91];
    }
    return byte >= 0x80 && byte < 0xa0 ? '?' : byte;
}

/* How many bytes follow this one in UTF-8; 0 if it starts no sequence. */
static int continuations_after(uint32_t lead) {
    if (lead < 0xc2 || lead >= 0xf5) {
        return 0;
    }
    if (lead < 0xe0) {
        return 1;
    }
    return lead < 0xf0 ? 2 : 3;
}

static uint32_t next_utf8(decoder *in) {
    uint32_t lead = *in->next++;
    int extra = continuations_after(lead);
    if (extra == 0 || in->end - in->next < extra) {
        return from_windows_1252(lead);
    }

    uint32_t code = lead & (0x3FU >> extra);
    for (int i = 0; i < extra; i++) {
        if ((in->next[i] & 0xc0) != 0x80) {
            return from_windows_1252(lead);
        }
        code = (code << 6) | (in->next[i] & 0x3FU);
    }

    in->next += extra;
    return code;
}

static uint32_t next_character(decoder *in) {
    uint32_t code = in->unit == 1 ? next_utf8(in) : next_unit(in);
    if (in->unit == 2 && code >= HIGH_SURROGATES && code < LOW_SURROGATES) {
        code = 0x10000 + ((code & 0x3ff) << 10) + (next_unit(in) & 0x3ff);
    }

    bool lone_surrogate = code >= HIGH_SURROGATES && code < SURROGATES_END;
    return lone_surrogate || code > LAST_CHARACTER ? '?' : code;
}

static uint32_t plain_form(uint32_t code) {
    /* In ascending order. */
    static const struct {
        uint32_t first, last, plain;
    } ranges[] = {
        {.first = 0x001a, .last = 0x001a, .plain = INVISIBLE}, /* DOS's end of file */
        {.first = 0x00a0, .last = 0x00a0, .plain = ' '},       /* no-break space */
        {.first = 0x00ad, .last = 0x00ad, .plain = INVISIBLE}, /* soft hyphen */
        {.first = 0x2000, .last = 0x200a, .plain = ' '},       /* spaces of set widths */
        {.first = 0x200b, .last = 0x200f, .plain = INVISIBLE}, /* marks of no width */
        {.first = 0x2010, .last = 0x2013, .plain = '-'},       /* hyphens and short dashes */
        {.first = 0x2018, .last = 0x2019, .plain = '\''},      /* single quotes */
        {.first = 0x201c, .last = 0x201e, .plain = '"'},       /* double quotes */
        {.first = 0x202f, .last = 0x202f, .plain = ' '},       /* narrow no-break space */
        {.first = 0x2060, .last = 0x2060, .plain = INVISIBLE}, /* word joiner */
        {.first = 0x2212, .last = 0x2212, .plain = '-'},       /* minus sign */
    };

    if (code >= 0xff01 && code <= 0xff5e) {
        return code - 0xff01 + '!'; /* full-width forms */
    }
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++) {
        if (code < ranges[i].first) {
            break;
        }
        if (code <= ranges[i].last) {
            return ranges[i].plain;
        }
    }
    return code;
}

static void append_utf8(fk_buffer *text, uint32_t code) {
    static const uint32_t last_codes[] = {0x7f, 0x7ff, 0xffff};
    static const uint32_t lead_bits[] = {0x00, 0xc0, 0xe0, 0xf0};
    int extra = 0;
    while (extra < 3 && code > last_codes[extra]) {
        extra++;
    }

    unsigned char bytes[4];
    for (int i = extra; i > 0; i--) {
        bytes[i] = (unsigned char)(0x80 | (code & 0x3f));
        code >>= 6;
    }
    bytes[0] = (unsigned char)(lead_bits[extra] | code);
    fk_append(text, bytes, (size_t)extra + 1);
}

/* Most of a file is printable ASCII, which can be copied as it stands. */
static size_t printable_length(const decoder *in) {
    if (in->unit != 1) {
        return 0;
    }

    const unsigned char *at = in->next;
    while (at < in->end && *at >= ' ' && *at <= '~') {
        at++;
    }
    return (size_t)(at - in->next);
}

fk_status fk_decode_text(const char *name, const void *bytes, size_t size, fk_buffer *text) {
    if (size == 0) {
        return FK_OK;
    }

    decoder in = detect_encoding(bytes, size);
    fk_origin origin = {.file = name, .line = 1};
    bool after_return = false;
    while (in.next < in.end) {
        size_t printable = printable_length(&in);
        if (printable > 0) {
            fk_append(text, in.next, printable);
            in.next += printable;
            after_return = false;
            continue;
        }

        uint32_t code = plain_form(next_character(&in));
        if (code == '\r' || (code == '\n' && !after_return)) {
            fk_append_text(text, "\n");
            origin.line++;
        } else if (code < ' ' && code != '\t' && code != '\n') {
            return FK_REFUSE_AT(origin, "control character %u: this is not a text file", code);
        } else if (code != INVISIBLE && code != '\n') {
            append_utf8(text, code);
        }
        after_return = code == '\r';
    }
    return fk_buffer_status(text);
}

static fk_status refuse_unreadable(const char *path) {
    return FK_REFUSE("%s: cannot read it: %s", path, strerror(errno));
}

static fk_status refuse_too_large(const char *path, size_t limit) {
    return FK_REFUSE("%s: the file is larger than the limit of %zu MiB", path, limit >> 20);
}

static fk_status read_bytes(FILE *file, const char *path, size_t limit, fk_buffer *bytes) {
    struct stat info;
    if (fstat(fileno(file), &info) == 0 && (size_t)info.st_size > limit) {
        return refuse_too_large(path, limit);
    }

    char chunk[CHUNK_SIZE];
    size_t count = 0;
    do {
        count = fread(chunk, 1, sizeof chunk, file);
        fk_append(bytes, chunk, count);
        if (bytes->size > limit) { /* a pipe does not tell its size beforehand */
            return refuse_too_large(path, limit);
        }
    } while (count > 0 && !bytes->failed);

    if (ferror(file)) {
        return refuse_unreadable(path);
    }
    return fk_buffer_status(bytes);
}

fk_status fk_read_text(const char *path, size_t limit, fk_buffer *text) {
    FILE *file = fopen(path, "rbe");
    if (!file && errno == ENOMEM) {
        return fk_out_of_memory();
    }
    if (!file) {
        return refuse_unreadable(path);
    }

    fk_buffer raw = {0};
    fk_status status = read_bytes(file, path, limit, &raw);
    (void)fclose(file);

    if (status == FK_OK) {
        status = fk_decode_text(path, raw.bytes, raw.size, text);
    }
    fk_buffer_free(&raw);
    return status;
}
