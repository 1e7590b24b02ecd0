/* Aggregates against a plain array of keys, in a store so large that scans take several turns. */
#include <stdio.h>

#include "base/random.h"
#include "core/store/store.h"
#include "harness.h"
#include "index/ordered_set.h"
#include "require.h"

enum {
    RACKS = 90,
    METERS = 100,
    KEYS = RACKS * METERS,
    QUERIES = 60,
};

struct query {
    struct aggregate *aggregate; /* NULL while it is not asked */
    struct observer observer;
    enum quantity_kind kind;
    bool is_ordered;
    bool selects[KEYS];
};

struct model {
    struct store store;
    struct random random;
    char names[KEYS][24];
    struct key_value contents[KEYS];
    struct query queries[QUERIES];
};

static int below(struct model *model, int limit)
{
    return (int)random_below(&model->random, (size_t)limit);
}

static void write_key(struct model *model, int key, struct key_value content)
{
    model->contents[key] = content;
    store_write(&model->store,
                &(struct change){text_of(model->names[key]), content, .deadline_us = NEVER_US});
}

static struct key_value known(double value)
{
    return (struct key_value){.value = value, .state = KEY_KNOWN};
}

static struct model *model_new(uint64_t seed)
{
    struct model *model = NEW(struct model);
    model->random.state = seed;
    store_init(&model->store, seed, 0);
    for (int key = 0; key < KEYS; key++) {
        snprintf(model->names[key], sizeof model->names[key], "r%d.m%d.w", key / METERS,
                 key % METERS);
        write_key(model, key, known(key));
    }
    return model;
}

static void drop(struct query *query)
{
    if (query->aggregate)
        aggregate_unobserve(query->aggregate, &query->observer);
    query->aggregate = NULL;
}

static void model_free(struct model *model)
{
    for (int i = 0; i < QUERIES; i++)
        drop(&model->queries[i]);
    store_destroy(&model->store);
    free(model);
}

/* Frees `encoded`. */
static void ask(struct model *model, struct query *query, struct buffer *encoded)
{
    struct problem problem;
    struct selection selection;
    struct text text = buffer_text(encoded);
    ck_assert(selection_parse(text, &selection, &problem));
    for (int key = 0; key < KEYS; key++) {
        query->selects[key] = selection_matches(&selection, text_of(model->names[key]));
        for (size_t i = 0; i < selection.keys.count; i++)
            query->selects[key] |= text_equals(selection.keys.items[i], text_of(model->names[key]));
    }
    query->observer = observer_pin();
    query->aggregate =
        query->is_ordered
            ? aggregate_observe_ordered(&model->store, text, &query->observer, &problem)
            : aggregate_observe(&model->store, query->kind, text, &query->observer, &problem);
    selection_free(&selection);
    buffer_free(encoded);
}

static void draw_line(struct model *model, struct buffer *encoded)
{
    int rack = below(model, RACKS);
    int meter = below(model, METERS);
    switch (below(model, 9)) {
    case 0:
        buffer_printf(encoded, "~*\n!r%d.\n", rack);
        break;
    case 1:
        buffer_printf(encoded, "~*.m%d.w\n", meter);
        break;
    case 2:
        buffer_printf(encoded, "~r*.m%d.*\n", meter);
        break;
    case 3:
        buffer_printf(encoded, "=r%d.m0.w\n=r%d.m0.w\n", rack % 3, meter % 3);
        break;
    case 4:
        for (int i = 0; i < 20; i++) /* enough to be costly */
            buffer_printf(encoded, "~*%d.m*%d.*\n", rack, i);
        break;
    case 5:
        buffer_printf(encoded, "~*.m%d.*\n", meter);
        break;
    default:
        buffer_printf(encoded, "~r%d.*\n", rack);
    }
}

static void ask_at_random(struct model *model, struct query *query)
{
    static const enum quantity_kind KINDS[] = {QUANTITY_SUM, QUANTITY_MAX, QUANTITY_MIN,
                                               QUANTITY_COUNT};
    struct buffer encoded = {0};
    do
        draw_line(model, &encoded);
    while (random_chance(&model->random, 0.3));
    query->kind = KINDS[below(model, COUNT_OF(KINDS))];
    query->is_ordered = random_chance(&model->random, 0.1);
    ask(model, query, &encoded);
}

static bool is_ready(const struct query *query)
{
    return query->aggregate && !scan_is_running(aggregate_scan(query->aggregate));
}

static void check(const struct model *model, const struct query *query)
{
    uint32_t count = 0;
    uint32_t unknown = 0;
    double expected = 0;
    for (int key = 0; key < KEYS; key++) {
        struct key_value content = model->contents[key];
        unknown += query->selects[key] && content.state == KEY_UNKNOWN;
        if (!query->selects[key] || content.state != KEY_KNOWN)
            continue;
        if (query->kind == QUANTITY_SUM)
            expected += content.value;
        else if (query->kind != QUANTITY_COUNT &&
                 (!count || (content.value > expected) == (query->kind == QUANTITY_MAX)))
            expected = content.value;
        count++;
    }
    const struct exact_value *found = aggregate_read(query->aggregate);
    REQUIRE(found->counts.known == count && found->counts.unknown == unknown,
            "%u known and %u unknown, not %u and %u", found->counts.known, found->counts.unknown,
            count, unknown);
    if (query->is_ordered)
        ck_assert_uint_eq(ordered_set_count(aggregate_values(query->aggregate)), count);
    else
        REQUIRE(found->value == expected, "%g, not %g", found->value, expected);
}

static void write_at_random(struct model *model)
{
    int key = below(model, KEYS);
    int choice = below(model, 10);
    if (choice < 2)
        write_key(model, key, (struct key_value){.state = KEY_ABSENT});
    else if (choice < 3)
        write_key(model, key, key_value_unknown(UNKNOWN_SILENT));
    else
        write_key(model, key, known(below(model, choice < 6 ? 3 : 20000) - 1));
}

static void end_turn(struct model *model)
{
    scans_advance(&model->store);
    key_indexes_expire(&model->store.searches.indexes, model->store.now_us);
    aggregates_tidy(&model->store.aggregates);
}

static void run_at_random(uint64_t seed, double asks_per_turn)
{
    struct model *model = model_new(seed);
    int checked = 0;
    for (int turn = 0; turn < 400; turn++) {
        for (int i = 0; i < 100; i++)
            write_at_random(model);
        for (struct query *query = model->queries; query < model->queries + QUERIES; query++) {
            if (!random_chance(&model->random, asks_per_turn / QUERIES))
                continue;
            if (query->aggregate && random_chance(&model->random, 0.2))
                scan_finish(&model->store, aggregate_scan(query->aggregate));
            if (is_ready(query)) {
                check(model, query);
                checked++;
            }
            drop(query);
            ask_at_random(model, query);
        }
        model->store.now_us += US_PER_S / 2;
        end_turn(model);
    }
    ck_assert_int_gt(checked, 40);
    model_free(model);
}

START_TEST(aggregates_are_right_when_their_scans_overlap)
{
    run_at_random(1, 1.5);
}
END_TEST

START_TEST(aggregates_are_right_when_their_scans_come_singly)
{
    run_at_random(2, 0.3);
}
END_TEST

static void ask_for_pattern(struct model *model, struct query *query, const char *before,
                            int number, const char *after)
{
    struct buffer encoded = {0};
    buffer_printf(&encoded, "~%s%d%s\n", before, number, after);
    query->kind = QUANTITY_SUM;
    ask(model, query, &encoded);
}

static int turns_to_finish(struct model *model)
{
    int turns = 0;
    for (; !list_is_empty(&model->store.scans); turns++)
        end_turn(model);
    end_turn(model);
    return turns;
}

START_TEST(scans_that_start_together_take_about_as_long_as_one)
{
    struct model *model = model_new(3);
    ask_for_pattern(model, &model->queries[0], "r", 0, ".*");
    int alone = turns_to_finish(model);
    for (int i = 1; i < QUERIES; i++)
        ask_for_pattern(model, &model->queries[i], "r", 10 + i, ".*");
    ck_assert_int_le(turns_to_finish(model), 2 * alone + 2);
    for (int i = 0; i < QUERIES; i++)
        check(model, &model->queries[i]);
    model_free(model);
}
END_TEST

START_TEST(like_patterns_get_an_index_until_they_stop_coming)
{
    static const char *const STARTS[] = {"r", "*.m"};
    for (size_t start = 0; start < COUNT_OF(STARTS); start++) {
        struct model *model = model_new(4);
        for (int i = 0; i < QUERIES; i++) {
            for (int writes = 0; writes < 300; writes++)
                write_at_random(model);
            ask_for_pattern(model, &model->queries[i], STARTS[start], 10 + i, ".*");
            ck_assert_int_eq(turns_to_finish(model) > 0, i < 2);
            check(model, &model->queries[i]);
        }
        model->store.now_us += 60 * US_PER_S;
        end_turn(model);
        ck_assert_uint_eq(model->store.searches.indexes.count, 0);
        model_free(model);
    }
}
END_TEST

START_TEST(part_of_a_word_is_not_looked_up_as_a_word)
{
    static const char *const STARTS[] = {"*.m", "*m", "*?m", "*.?", "*.\\m", "*\\.m", "*.m*"};
    static const char *const ENDS[] = {".*", "*", "?*", "?.*", "\\.*", "\\0.*"};
    struct model *model = model_new(7);
    struct query *query = &model->queries[0];
    for (int i = 0; i < 2; i++) {
        ask_for_pattern(model, query, "*.m", i, ".*");
        turns_to_finish(model);
        drop(query);
    }
    ck_assert_uint_eq(model->store.searches.indexes.count, 1);
    for (size_t i = 0; i < COUNT_OF(STARTS) * COUNT_OF(ENDS); i++) {
        ask_for_pattern(model, query, STARTS[i / COUNT_OF(ENDS)], 5, ENDS[i % COUNT_OF(ENDS)]);
        turns_to_finish(model);
        check(model, query);
        drop(query);
    }
    model_free(model);
}
END_TEST

/* Half of the keys are in all of them. Each of the rest has a membership of its own. */
START_TEST(aggregates_that_share_keys_come_and_go)
{
    struct model *model = model_new(5);
    for (int round = 0; round < 400; round++) {
        struct query *query = &model->queries[below(model, QUERIES)];
        if (query->aggregate)
            check(model, query);
        drop(query);
        struct buffer encoded = {0};
        for (int meter = 0; meter < 30; meter++)
            if (random_chance(&model->random, meter < 15 ? 1 : 0.7))
                buffer_printf(&encoded, "=r0.m%d.w\n", meter);
        query->kind = round % 2 ? QUANTITY_SUM : QUANTITY_MIN;
        ask(model, query, &encoded);
        write_key(model, below(model, 30), known(below(model, 100)));
        if (round % 50 == 0)
            end_turn(model);
    }
    model_free(model);
}
END_TEST

START_TEST(an_extreme_follows_as_its_winners_are_taken_away)
{
    struct model *model = model_new(6);
    struct query *query = &model->queries[0];
    struct buffer encoded = {0};
    buffer_printf(&encoded, "~*\n");
    query->kind = QUANTITY_MAX;
    ask(model, query, &encoded);
    turns_to_finish(model);
    for (int key = KEYS; key-- > 0;) {
        REQUIRE(aggregate_read(query->aggregate)->value == key, "at %d", key);
        write_key(model, key, key % 2 ? known(-1) : (struct key_value){.state = KEY_ABSENT});
    }
    check(model, query);
    model_free(model);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("aggregates", aggregates_are_right_when_their_scans_overlap,
                    aggregates_are_right_when_their_scans_come_singly,
                    scans_that_start_together_take_about_as_long_as_one,
                    like_patterns_get_an_index_until_they_stop_coming,
                    part_of_a_word_is_not_looked_up_as_a_word,
                    aggregates_that_share_keys_come_and_go,
                    an_extreme_follows_as_its_winners_are_taken_away);
}
