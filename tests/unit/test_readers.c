/* Text, CSV and solution files. */
#include "support.h"

#include "host/base/date.h"
#include "host/base/text.h"
#include "host/equations/samples/file.h"
#include "host/results/json.h"
#include "host/results/packed.h"

#include <stdlib.h>

static fk_status parse(fk_pool *pool, const char *bytes, size_t size, fk_samples *samples) {
    const fk_problem_spec spec = {.data = {.text = "data.csv"}};
    fk_buffer text = {0};
    fk_buffer notes = {0};
    fk_status status = fk_decode_text("data.csv", bytes, size, &text);
    if (status == FK_OK) {
        status = fk_parse_samples(pool, &spec, fk_buffer_text(&text), samples, &notes);
    }

    fk_buffer_free(&notes);
    return fk_buffer_close(&text, status);
}

static void check_table(const char *bytes, size_t size) {
    const double points[] = {1, 30};
    const double values[] = {-2.5, 0.004};
    fk_pool pool = {0};
    fk_samples samples = {0};
    print_message("%s\n", bytes);
    assert_ok(parse(&pool, bytes, size, &samples));
    assert_int_equal(samples.count, 2);
    assert_int_equal(samples.dimension, 1);
    assert_memory_equal(samples.points, points, sizeof points);
    assert_memory_equal(samples.values, values, sizeof values);
    fk_pool_free(&pool);
}

TEST(every_dialect_gives_the_same_table) {
    static const char *const files[] = {
        "x,y\n1,-2.5\n30,0.004\n",
        "1,-2.5\r\n30,4e-3",
        "x;y\r1;-2,5\r30;0,004\r",
        "x\ty\n1\t-2,5\n\n30\t0,004\n",
        "  1   -2.5\n 30    4D-3\n",
        "\xef\xbb\xbf\"x\",\"y\"\n\"1\",\"-2,5\"\n\"30\",\"0,004\"\n",
        "Run 7, furnace 2\n\nx,y\n[K],[W]\n1, -2.5\n,\n30, 0.004\n",
        "2024 measurements\nx,y\n1,-2.5\n30,0.004\n",
        "sep=;\nT \260C;y;\n1;\342\210\2222,5;\n30;0,004;\n",
        ",x,y\n0,1,-2.5\n1,30,0.004\n",
        "# x y\n1 -2.5\n# more\n+30 .004\n",
        "x|y\n1|-2.5\n30|0.004\n",
        "x,y,note\n1,-2.5,checked\n30,0.004,\n",
        "x,y,note\ns,m,\n1,-2.5\n30,0.004,checked\n",
        "rate,100\nt,u\n\357\274\221,-2.5\n30,0.004\n"};
    for (int i = 0; i < COUNT(files); i++) {
        check_table(files[i], strlen(files[i]));
    }
    for (int form = 0; form < 4; form++) {
        char wide[64] = {form % 2 ? '\xfe' : '\xff', form % 2 ? '\xff' : '\xfe'};
        for (size_t i = 0; files[0][i]; i++) {
            wide[2 + 2 * i + form % 2] = files[0][i];
        }
        check_table(wide + form / 2 * 2, 2 * strlen(files[0]) + 2 - form / 2 * 2);
    }
}

TEST(doubtful_tables_are_refused_with_the_line) {
    static const char *const cases[][2] = {
        {"x,y\n1,2\n3,abc\n", "data.csv:3: 'abc' in column 2"},
        {"x,y\n1,2\n3\n", "data.csv:3: column 2 is empty"},
        {"x,y\nNaN,2\n1,2", "data.csv:2: 'NaN'"},
        {"1,2\n,4\n", "data.csv:2:"},
        {"1;2,5\n2;3.5\n", "one decimal mark"},
        {"1\t1,234\n2\t5,678\n", "decimals or thousands"},
        {"x,y\n1,2\ntotal,2\n3,4\n", "data.csv:3: 'total'"},
        {"x,y\n8,2\n9,2\nl0,2\n", "data.csv:4: 'l0'"},
        {"O.5,2\n1,2\n2,3\n", "data.csv:1: 'O.5'"},
        {"1,1e999\n", "not a finite number"},
        {"x,y\n", "no line of numbers"},
        {"x,y\nabout 1,2\n2,3\n", "data.csv:2: 'about 1'"},
        {"(1),2\n2,3\n", "data.csv:1: '(1)'"},

        {"1,2\n#DIV/0!,3\n2,3\n", "data.csv:2: '#DIV/0!'"},
        {"x,y,weight\n1,2,none\n2,3,4\n", "data.csv:2: 'none' in column 3"},
        {"x,y\n1.O,2\n2,3\n", "data.csv:2: '1.O'"},
        {"x,y\n1,\n2,3\n", "data.csv:2: column 2"},
        {"1,2\n\x01", "data.csv:2: control character"}};
    for (int i = 0; i < COUNT(cases); i++) {
        fk_pool pool = {0};
        fk_samples samples;
        assert_refused(parse(&pool, cases[i][0], strlen(cases[i][0]), &samples), cases[i][1]);
        fk_pool_free(&pool);
    }
}

TEST(every_day_of_four_centuries_is_read_as_it_is_written) {
    double first = 0;
    assert_true(fk_parse_date("1800-01-01", strlen("1800-01-01"), &first));
    assert_true(first == -62091);

    const int days_in_400_years = 146097;
    char text[FK_DATE_SIZE];
    for (int day = 0; day <= days_in_400_years; day++) {
        double back = 0;
        fk_format_date(text, first + day + 0.25);
        assert_true(fk_parse_date(text, strlen(text), &back));
        assert_true(back == first + day + 0.25);
    }
    assert_string_equal(text, "2200-01-01T06:00:00Z");
}

#define HEAD                                                                                       \
    "{\"format\": \"freeknot-solution\", \"version\": 1, \"domain\": [[0, 2]], \"patches\": "

TEST(a_hat_function_is_read_and_evaluated) {
    fk_solution *solution = NULL;
    double values[3];
    double slopes[3];
    assert_ok(fk_parse_solution(
        "s.json", HEAD "[{\"degree\": [1], \"knots\": [[0, 0.5, 2]], \"coefficients\": [3]}]}",
        &solution));
    assert_ok(fk_solution_evaluate(solution, 3, (double[]){0.25, 1, 2}, values, slopes));
    assert_memory_equal(values, ((double[]){1.5, 2, 0}), sizeof values);
    assert_memory_equal(slopes, ((double[]){6, -2, -2}), sizeof slopes);
    assert_refused(fk_solution_evaluate(solution, 1, (double[]){2.1}, values, NULL),
                   "outside the domain");
    fk_buffer bytes = {0};
    fk_solution *copy = NULL;
    fk_pack_spline(&solution->spline, solution->box, &bytes);
    for (size_t i = 0; i < bytes.size; i++) {
        bytes.bytes[i] ^= 4;
        assert_refused(fk_unpack_solution((fk_blob){bytes.bytes, bytes.size}, (fk_blob){0}, &copy),
                       "damaged");
        bytes.bytes[i] ^= 4;
    }
    fk_buffer_free(&bytes);
    fk_solution_destroy(solution);
}

TEST(damaged_solutions_are_refused) {
    static const char *const cases[][2] = {
        {HEAD "\n[{\"degree\": [1]", "s.json:2: not valid JSON"},
        {"{\"format\": \"other\"}", "not a solution"},
        {"{\"format\": \"freeknot-solution\", \"version\": 3}", "use a later release"},
        {HEAD "[{\"degree\": [1], \"knots\": [[0, 1, 2]], \"coefficients\": [1, 2]}]}",
         "one coefficient for each"},
        {HEAD "[{\"degree\": [1], \"knots\": [[0, 3, 2]], \"coefficients\": [1]}]}",
         "do not ascend"},
        {HEAD "[{\"degree\": [1], \"knots\": [[0, 1, 2]], \"coefficients\": [null]}]}",
         "not a number"},
        {HEAD "[{\"degree\": [-1], \"knots\": [[0]], \"coefficients\": [1]}]}", "a degree from 0"}};
    for (int i = 0; i < COUNT(cases); i++) {
        fk_solution *solution = NULL;
        assert_refused(fk_parse_solution("s.json", cases[i][0], &solution), cases[i][1]);
        assert_null(solution);
    }
}

static void check_conversions(double value) {
    for (int digits = 1; digits <= 17; digits++) {
        char ours[FK_NUMBER_SIZE];
        char theirs[FK_NUMBER_SIZE];
        fk_format(theirs, sizeof theirs, "%.*g", digits, value);
        assert_string_equal(fk_format_digits(ours, value, digits), theirs);

        double back = 0;
        double expected = strtod(theirs, NULL);
        assert_int_equal(fk_parse_real(theirs, &back), isfinite(expected) != 0);
        assert_true(back == expected || !isfinite(expected));
    }
}

/* Ids hash these texts, so one digit's difference would do a stored run again. */
TEST(numbers_are_written_and_read_as_by_the_c_library) {
    const double odd[] = {0,   -0.0,   5e-324,     1.7e308,     INFINITY,
                          NAN, 0x1p53, 0x1p53 - 1, 0x1p52 - 0.5};
    for (int i = 0; i < COUNT(odd); i++) {
        check_conversions(odd[i]);
    }

    for (int power = -30; power <= 30; power++) {
        double round = pow(10, power);
        check_conversions(round);
        check_conversions(nextafter(round, 0));
        check_conversions(nextafter(round, INFINITY));
        for (int i = 1; i < 100; i += STRIDE) {
            check_conversions(round * tan(i));
            check_conversions(ldexp(i, power)); /* among these are ties */
        }
    }
}

TEST(a_number_ends_where_strtod_ends_it) {
    const char *const texts[] = {"1.",
                                 ".5.5",
                                 "1.e2",
                                 "2e",
                                 "2e+",
                                 "2E-x",
                                 "3e+2x",
                                 "007",
                                 "1e23",
                                 "0e999",
                                 "1e-99999999999999999999",
                                 "9007199254740993",
                                 "0.000000000000000000000001e24"};
    for (int i = 0; i < COUNT(texts); i++) {
        char *end = NULL;
        double value = 0;
        double expected = strtod(texts[i], &end);
        assert_ptr_equal(fk_scan_real(texts[i], &value), end);
        assert_near(value, expected, 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_dialect_gives_the_same_table),
        cmocka_unit_test(doubtful_tables_are_refused_with_the_line),
        cmocka_unit_test(every_day_of_four_centuries_is_read_as_it_is_written),
        cmocka_unit_test(numbers_are_written_and_read_as_by_the_c_library),
        cmocka_unit_test(a_number_ends_where_strtod_ends_it),
        cmocka_unit_test(a_hat_function_is_read_and_evaluated),
        cmocka_unit_test(damaged_solutions_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
