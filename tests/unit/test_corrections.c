/* Which runs a correction affects. The program is linked with the made-up correction_table.c that
 * lies beside it; tests/e2e/test_corrections.py tries the same table on stores. */
#include "support.h"

#include "host/results/correction.h"

/* The library's own table, under another name. */
#define fk_corrections real_corrections
#include "host/results/correction_table.c" // NOLINT(bugprone-suspicious-include)
#undef fk_corrections

static const char FIT[] = "{\"problem.equation\":\"approximation\",\"problem.tolerance\":1e-10}";
static const char FORMULA[] = "{\"problem.equation\":\"approximation\",\"problem.target\":\"x\"}";

/* A misspelt key would quietly affect no run, or all. */
static void assert_well_formed(const fk_correction *table) {
    for (int row = 0; table[row].revision > 0; row++) {
        assert_int_equal(table[row].revision, row + 1);
        assert_true(table[row].reason && *table[row].reason);

        for (int i = 0; i < FK_MAX_CONDITIONS; i++) {
            const fk_condition *condition = &table[row].conditions[i];
            if (condition->key) {
                assert_int_not_equal(fk_find_option(condition->key), FK_NONE);
                assert_true((condition->test == FK_KEY_IS) == (condition->value != NULL));
            }
        }
    }
}

TEST(the_tables_are_well_formed) {
    assert_well_formed(real_corrections);
    assert_well_formed(fk_corrections);
}

TEST(conditions_match_whole_keys_and_values) {
    assert_int_equal(fk_run_revision(FORMULA, "{\"optimizer.max_steps\":200}"), 4);
    assert_int_equal(fk_run_revision(FORMULA, "{\"optimizer.max_steps\":2000}"), 0);
    assert_int_equal(fk_run_revision(FORMULA, "{\"optimizer.max_steps\":20}"), 0);
    assert_int_equal(fk_run_revision(FORMULA, "{\"optimizer.target_error_2\":1}"), 0);
    assert_int_equal(fk_problem_revision("{\"problem.equation\":\"approximations\"}"), 0);
    assert_int_equal(fk_problem_revision("{\"problem.equation\":\"approximation\","
                                         "\"problem.data\":\"problem.target\"}"),
                     1);
}

TEST(the_last_correction_that_applies_counts) {
    assert_int_equal(fk_problem_revision(FIT), 1);
    assert_int_equal(fk_run_revision(FIT, "{\"optimizer.target_error\":0.1}"), 3);

    assert_string_equal(fk_why_outdated(FIT, "{\"optimizer.target_error\":0.1,\"revision\":1}"),
                        "growth was wrong");
    assert_null(fk_why_outdated(FIT, "{\"optimizer.target_error\":0.1,\"revision\":3}"));
    assert_null(fk_why_outdated(FIT, "{\"optimizer.max_steps\":1,\"revision\":1}"));
    assert_null(fk_why_outdated(FIT, "{\"optimizer.max_steps\":1,\"revision\":99}"));
}

TEST(samples_from_memory_are_a_fit_too) {
    fk_config *config = NULL;
    fk_result *result = NULL;
    assert_ok(fk_config_create("{space: {degree: 1, cells: 1}}", &config));
    assert_ok(fk_config_set_samples(config, 1, 4, (double[]){0, 0.4, 0.6, 1},
                                    (double[]){1, 3, 2, 5}, NULL));
    assert_ok(fk_solve(config, &result));

    assert_int_equal(fk_stored_revision(fk_result_text(result, "settings")), 1);
    assert_null(fk_result_text(result, "outdated"));
    fk_result_destroy(result);
    fk_config_destroy(config);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_tables_are_well_formed),
                                       cmocka_unit_test(conditions_match_whole_keys_and_values),
                                       cmocka_unit_test(the_last_correction_that_applies_counts),
                                       cmocka_unit_test(samples_from_memory_are_a_fit_too)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
