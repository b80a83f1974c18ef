/* The interpreter on tiny kernels, whose counts, results and faults are known. */
#include "launch.h"
#include "symbols.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "samples.h"

enum { WORDS = 2048, LONGEST_TEXT = 2048, PROLOGUE = 3 };

static _Alignas(128) int64_t memory[WORDS];
static char fault[LONGEST_TEXT];
static jmp_buf *on_fault;

void ptx_fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(fault, sizeof fault, format, arguments);
    va_end(arguments);
    if (on_fault) {
        longjmp(*on_fault, 1);
    }
    fail_msg("%s", fault);
    abort();
}

static bool find_global(const void *address, const char **start, size_t *size) {
    *start = (const char *)memory;
    *size = sizeof memory;
    return (uintptr_t)address - (uintptr_t)memory < sizeof memory;
}

static ptx_counts run_text(const char *source, const char *name, ptx_launch launch) {
    const int64_t *argument = memory;
    launch.argument = (const void *)&argument;
    launch.argument_size = sizeof argument;
    launch.find_global = find_global;

    ptx_text text = ptx_read_text(source);
    ptx_kernel kernel = ptx_decode(&text, ptx_find_item(&text, name));
    ptx_counts counts = ptx_run(&kernel, &launch);
    ptx_free_kernel(&kernel);
    ptx_free_text(&text);
    return counts;
}

/* After PROLOGUE instructions %memory is the memory, %t the thread, and %p is true below 8. */
static ptx_counts run_launch(const char *body, ptx_launch launch) {
    char source[2 * LONGEST_TEXT];
    (void)snprintf(source, sizeof source, "%s%s}",
                   ".extern .shared .align 16 .b8 dynamic[];"
                   ".entry tiny(.param .u64 argument) .maxntid 256, 1, 1 {"
                   ".reg .b64 %memory, %a, %x; .reg .b32 %t, %i; .reg .pred %p, %q;"
                   ".shared .align 8 .b8 tile[8192]; .local .align 8 .b8 own[16];"
                   "ld.param.u64 %memory, [argument]; mov.u32 %t, %tid.x; setp.lt.u32 %p, %t, 8;",
                   body);
    return run_text(source, "tiny", launch);
}

static ptx_counts run(const char *body, unsigned blocks, unsigned threads) {
    return run_launch(body, (ptx_launch){.blocks = blocks, .threads = threads});
}

static void paths_take_the_slowest_thread_of_each_interval(void **state) {
    (void)state;
    ptx_counts counts = run("@!%p bra A; mov.u32 %i, 0; mov.u32 %i, 0; A: bar.sync 0;"
                            "@%p bra B; mov.u32 %i, 0; B: ret;",
                            1, 40);
    assert_int_equal(counts.path, PROLOGUE + 4 + 3);
    assert_int_equal(counts.barriers, 1);
    assert_int_equal(counts.warp_instructions, (PROLOGUE + 7) + (PROLOGUE + 5));
    assert_int_equal(counts.lane_instructions, 8 * (PROLOGUE + 6) + 32 * (PROLOGUE + 5));
}

static void lanes_rejoin_wherever_the_text_puts_a_branch(void **state) {
    (void)state;
    ptx_counts counts = run("@%p bra RARE; mov.u32 %i, 0; JOIN: mov.u32 %i, 1; ret;"
                            "RARE: mov.u32 %i, 2; bra.uni JOIN;",
                            1, 32);
    assert_int_equal(counts.path, PROLOGUE + 5);
    assert_int_equal(counts.warp_path, PROLOGUE + 6);
    assert_int_equal(counts.lane_instructions, 8 * (PROLOGUE + 5) + 24 * (PROLOGUE + 4));

    /* Thread t goes round t + 1 times. */
    counts = run("LOOP: add.s32 %t, %t, -1; setp.ge.s32 %q, %t, 0; @%q bra LOOP; ret;", 1, 32);
    assert_int_equal(counts.warp_instructions, PROLOGUE + 3 * 32 + 1);
    assert_int_equal(counts.lane_instructions, 32 * (PROLOGUE + 1) + 3 * (32 * 33 / 2));
}

static void an_indexed_branch_is_one_instruction(void **state) {
    (void)state;
    ptx_counts counts =
        run("mad.wide.u32 %a, %t, 8, %memory; rem.u32 %i, %t, 3;"
            "LIST: .branchtargets A, B, C; brx.idx %i, LIST;"
            "A: st.u64 [%a], 5; ret; B: st.u64 [%a], 6; ret; C: st.u64 [%a], 7; ret;",
            1, 32);
    assert_int_equal(counts.path, PROLOGUE + 5);
    for (int thread = 0; thread < 32; thread++) {
        assert_int_equal(memory[thread], 5 + thread % 3);
    }
}

static void waves_follow_the_occupancy(void **state) {
    (void)state;
    const struct {
        unsigned threads;
        unsigned shared_bytes;
        unsigned resident;
    } cases[] = {{32, 0, 16}, {33, 0, 8}, {256, 0, 2}, {32, 40960, 3}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        for (unsigned extra = 0; extra < 2; extra++) {
            ptx_counts counts =
                run_launch("ret;", (ptx_launch){.blocks = 108 * cases[i].resident + extra,
                                                .threads = cases[i].threads,
                                                .shared_bytes = cases[i].shared_bytes});
            assert_int_equal(counts.path, PROLOGUE + 1);
            assert_int_equal(counts.wave_path, (1 + extra) * (PROLOGUE + 1));
        }
    }
}

static void sectors_follow_the_stride(void **state) {
    (void)state;
    const struct {
        int stride;
        int offset;
        int sectors;
    } cases[] = {{0, 0, 1}, {8, 0, 8}, {8, 8, 9}, {-8, 248, 8}, {16, 0, 16}, {256, 0, 32}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char body[LONGEST_TEXT];
        (void)snprintf(body, sizeof body,
                       "mad.wide.s32 %%a, %%t, %d, %%memory; ld.f64 %%x, [%%a+%d];",
                       cases[i].stride, cases[i].offset);
        ptx_counts counts = run(body, 1, 32);
        assert_int_equal(counts.global_requests, 1);
        assert_int_equal(counts.sectors, cases[i].sectors);
        assert_int_equal(counts.shared_requests, 0);
    }
}

static void conflicts_follow_the_stride(void **state) {
    (void)state;
    const struct {
        int width;
        int stride;
        int conflicts;
    } cases[] = {{8, 1, 0},    {32, 0, 0}, {32, 4, 0},  {32, 8, 1},    {32, 128, 31},
                 {32, 132, 0}, {64, 8, 0}, {64, 16, 2}, {64, 128, 30}, {64, 136, 0}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char body[LONGEST_TEXT];
        (void)snprintf(body, sizeof body,
                       "mad.lo.u32 %%i, %%t, %d, tile; ld.shared.b%d %%x, [%%i];", cases[i].stride,
                       cases[i].width);
        ptx_counts counts = run(body, 1, 32);
        assert_int_equal(counts.shared_requests, 1);
        assert_int_equal(counts.bank_conflicts, cases[i].conflicts);
        assert_int_equal(counts.global_requests, 0);
    }
}

static void only_double_precision_arithmetic_is_flops(void **state) {
    (void)state;
    ptx_counts counts = run("mov.f64 %x, 0d3FF0000000000000; fma.rn.f64 %x, %x, %x, %x;"
                            "@%p div.rn.f64 %x, %x, %x; add.f32 %i, %t, %t; add.s64 %a, %x, 1;",
                            3, 40);
    assert_int_equal(counts.flops, 3 * (2 * 40 + 8));
}

static bool fails_with(const char *body, unsigned threads, const char *words) {
    jmp_buf here;
    on_fault = &here;
    fault[0] = '\0';
    if (setjmp(here) == 0) {
        run_launch(body, (ptx_launch){.blocks = 1, .threads = threads, .shared_bytes = 24});
    }
    on_fault = NULL;
    return strstr(fault, words) != NULL;
}

static void faults_are_named(void **state) {
    (void)state;
    const char *const cases[][2] = {
        {"ret; atom.global.add.u32 %i, [%memory], 1;", "unknown instruction"},
        {"add.rz.f64 %x, %x, %x;", "unknown instruction"},
        {"mov.u32 %i, %tid.y;", "unknown operand"},
        {"ld.f64 %x, [%memory+4];", "misaligned"},
        {"ld.shared.v2.f64 {%x, %a}, [tile+8];", "misaligned"},
        {"ld.f64 %x, [%memory+16376]; ld.f64 %x, [%memory+16384];", "out of bounds"},
        {"mad.wide.s32 %a, %t, -8, %memory; st.f64 [%a], %x;", "thread 1: access out of bounds"},
        {"ld.shared.f64 %x, [tile+8192];", "out of bounds"},
        {"ld.shared.f64 %x, [dynamic+24];", "out of bounds"},
        {"st.local.f64 [own+16], %x;", "out of bounds"},
        {"mov.u64 %a, 0; ld.f64 %x, [%a];", "out of bounds"},
        {"mov.u64 %a, tile; ld.global.f64 %x, [%a];", "wrong kind of memory"},
        {"div.s32 %i, 1, %t;", "division by zero"},
        {"@%p ret; bar.sync 0;", "divergent barrier"},
        {"@%p bra A; bar.sync 0; ret; A: bar.sync 0;", "divergent barrier"},
        {"setp.lt.u32 %q, %t, 32; @%q ret; bar.sync 0;", "divergent barrier"},
        {"setp.lt.u32 %q, %t, 32; @%q bra A; bar.sync 0; ret; A: bar.sync 0;", "divergent barrier"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        if (!fails_with(cases[i][0], 64, cases[i][1])) {
            fail_msg("'%s' gave '%s'", cases[i][0], fault);
        }
    }
    assert_true(fails_with("ret;", 257, "outside its bounds"));
    assert_int_equal(run("@%p ret; bar.sync 0;", 1, 8).barriers, 0);
}

static void what_nvcc_emits_agrees_with_c(void **state) {
    (void)state;
    unsigned seed = 1;
    int64_t inputs[SAMPLE_THREADS];
    for (int i = 0; i < SAMPLE_THREADS; i++) {
        uint64_t bits =
            (uint64_t)rand_r(&seed) << 33 ^ (uint64_t)rand_r(&seed) << 9 ^ rand_r(&seed);
        memory[i] = inputs[i] = (int64_t)bits >> i % 60 | 1;
    }

    char *source = ptx_read_file(SAMPLES_FILE);
    run_text(source, "samples",
             (ptx_launch){.blocks = 1, .threads = SAMPLE_THREADS, .shared_bytes = sizeof inputs});
    free(source);

    for (int i = 0; i < SAMPLE_THREADS; i++) {
        for (int which = 0; which < SAMPLE_COUNT; which++) {
            sample_pair pair = {inputs[i], inputs[SAMPLE_THREADS - 1 - i]};
            assert_int_equal(memory[(1 + which) * SAMPLE_THREADS + i],
                             sample((which + i) % SAMPLE_COUNT, pair));
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(paths_take_the_slowest_thread_of_each_interval),
        cmocka_unit_test(lanes_rejoin_wherever_the_text_puts_a_branch),
        cmocka_unit_test(an_indexed_branch_is_one_instruction),
        cmocka_unit_test(waves_follow_the_occupancy),
        cmocka_unit_test(sectors_follow_the_stride),
        cmocka_unit_test(conflicts_follow_the_stride),
        cmocka_unit_test(only_double_precision_arithmetic_is_flops),
        cmocka_unit_test(faults_are_named),
        cmocka_unit_test(what_nvcc_emits_agrees_with_c),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
