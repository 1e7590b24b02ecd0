/* Scenarios for FOLLOW: what silence means when sources are slow, gone or full. */
#include <stdio.h>

#include "pair.h"

static struct link *add_source(struct pair *pair, const char *name)
{
    struct node *source = world_add_source(pair->world, name);
    struct link *link = link_new(pair->reader->node, source, &pair->link->policy, &pair->loss);
    expect(client_new(source), "SET k 1", "+OK");
    link_connect(link);
    world_settle(pair->world);
    return link;
}

static void expect_last(const struct client *follower, const char *start)
{
    ck_assert_msg(text_starts_with(text_of(client_reply(follower)), text_of(start)),
                  "the last line is %s, not %s...", client_reply(follower), start);
}

START_TEST(a_line_does_not_outlive_the_lease_while_its_successor_is_fetched)
{
    struct cache_options options = cache_default_options();
    options.timeout_us = 10 * options.lease_us;
    struct pair *pair = pair_new("auto", &options);
    expect(pair->writer, "SET k 1", "+OK");
    expect(pair->reader, "FOLLOW SUM k", "+OK 1 1");

    /* The cache is up again before its turn ends, and then its fetch is held up. */
    world_settle(pair->world);
    pair->reader->node->turn_us = US_PER_MS;
    link_connect(pair->link);
    world_run_for(pair->world, 1);
    link_stall(pair->link, SIDE_CACHE, true);
    expect(pair->writer, "SET k 2", "+OK");
    world_run_for(pair->world, options.lease_us);
    expect_last(pair->reader, "-STALE the source is unreachable");

    link_stall(pair->link, SIDE_CACHE, false);
    world_settle(pair->world);
    expect_last(pair->reader, "+OK 2 2");
    pair_free(pair);
}
END_TEST

START_TEST(a_long_maxage_is_quiet_on_a_sound_link_and_admits_its_age_on_a_silent_one)
{
    struct cache_options options = cache_default_options();
    options.timeout_us = 10 * options.lease_us;
    struct pair *pair = pair_new("auto", &options);
    expect(pair->writer, "SET k 1", "+OK");
    expect(pair->reader, "FOLLOW SUM k MAXAGE 100", "+OK 1 1 stale_ms=0");
    world_run_for(pair->world, 900 * US_PER_S);
    ck_assert_uint_eq(pair->reader->reply_count, 1);

    link_stall(pair->link, SIDE_CACHE, true);
    world_run_for(pair->world, options.lease_us);
    expect_last(pair->reader, "+OK 1 1 stale_ms=30000");
    world_run_for(pair->world, 70 * US_PER_S);
    expect_last(pair->reader, "-STALE");
    pair_free(pair);
}
END_TEST

START_TEST(a_failure_names_a_source_that_is_still_missing)
{
    struct pair *pair = pair_new("auto", NULL);
    struct link *first = add_source(pair, "a");
    struct link *second = add_source(pair, "b");
    expect(pair->reader, "FOLLOW SUM *.k", "+OK 2 2");
    link_cut(second, 0, 0);
    world_run_for(pair->world, US_PER_S);
    link_cut(first, 0, 0);
    world_run_for(pair->world, US_PER_S);
    expect_last(pair->reader, "-STALE source b ");
    ck_assert_uint_eq(pair->reader->reply_count, 2);

    link_connect(second);
    world_settle(pair->world);
    expect_last(pair->reader, "-STALE source a ");
    pair_free(pair);
}
END_TEST

START_TEST(answers_resume_once_a_full_source_has_room)
{
    struct pair *pair = pair_new("auto", NULL);
    struct cache_options options = cache_default_options();
    expect(pair->writer, "SET k 1", "+OK");
    struct link *link = NULL;
    for (int count = 0; count < AGGREGATES_PER_SOURCE_MAX;) {
        struct node *cache = world_add_cache(pair->world, "other", &options);
        link = link_new(cache, pair->writer->node, &pair->link->policy, &pair->loss);
        link_connect(link);
        world_settle(pair->world);
        struct client *client = client_new(cache);
        for (int i = 0; i < AGGREGATES_PER_LINK_MAX; i++) {
            post(client, "COUNT %d*", count++);
            world_settle(pair->world);
        }
    }
    expect_start(pair->reader, "FOLLOW SUM k*", "-ERR the source is at its limit");
    world_run_for(pair->world, 3 * options.lease_us);
    ck_assert_uint_eq(pair->reader->reply_count, 1);

    link_cut(link, 0, 0);
    world_run_for(pair->world, 2 * options.lease_us);
    expect_last(pair->reader, "+OK 1 1");
    pair_free(pair);
}
END_TEST

enum {
    FLEET_SOURCES = 500
};

static const char *const FLEET_QUERIES[] = {"SUM *.k", "QUERY sum(k)"};

struct fleet {
    struct pair *pair;
    struct link *links[FLEET_SOURCES];
    struct client *writers[FLEET_SOURCES];
};

static struct fleet fleet_following(const char *query, const char *options)
{
    struct fleet fleet = {.pair = pair_new("auto", NULL)};
    for (int i = 0; i < FLEET_SOURCES; i++) {
        char name[16];
        snprintf(name, sizeof name, "s%d", i);
        fleet.links[i] = add_source(fleet.pair, name);
        fleet.writers[i] = client_new(fleet.links[i]->nodes[SIDE_SOURCE]);
    }
    post(fleet.pair->reader, "FOLLOW %s %s", query, options);
    world_run_for(fleet.pair->world, US_PER_S);
    ck_assert(strstr(client_reply(fleet.pair->reader), " 500 500"));
    return fleet;
}

START_TEST(a_large_fleets_changes_share_a_line_and_none_is_lost)
{
    for (size_t q = 0; q < COUNT_OF(FLEET_QUERIES); q++) {
        struct fleet fleet = fleet_following(FLEET_QUERIES[q], "");
        const struct client *follower = fleet.pair->reader;
        uint64_t lines = follower->reply_count;
        for (int i = 0; i < FLEET_SOURCES; i++) {
            post(fleet.writers[i], "SET k 2");
            world_run_for(fleet.pair->world, US_PER_MS / 10);
        }
        world_run_for(fleet.pair->world, 20 * US_PER_MS);
        ck_assert(strstr(client_reply(follower), " 1000 1000"));
        ck_assert_uint_le(follower->reply_count - lines, 10);
        pair_free(fleet.pair);
    }
}
END_TEST

/* Other sources keep changing, so the query is resting when the silent one's evidence runs out. */
START_TEST(a_rest_does_not_stretch_a_lines_evidence)
{
    for (size_t q = 0; q < COUNT_OF(FLEET_QUERIES); q++) {
        struct fleet fleet = fleet_following(FLEET_QUERIES[q], "MAXAGE 1");
        struct world *world = fleet.pair->world;
        post(fleet.writers[1], "SET k 2"); /* so that the rests are out of step with the next */
        world_run_for(world, 7 * US_PER_MS);
        post(fleet.writers[0], "SET k 2");
        world_run_for(world, 1);
        link_stall(fleet.links[0], SIDE_CACHE, true);
        for (int ms = 0; ms < 1000; ms++) {
            post(fleet.writers[1], "SET k %d", ms);
            world_run_for(world, US_PER_MS);
        }
        expect_last(fleet.pair->reader, "-STALE source s0 ");
        pair_free(fleet.pair);
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("follow", a_line_does_not_outlive_the_lease_while_its_successor_is_fetched,
                    a_long_maxage_is_quiet_on_a_sound_link_and_admits_its_age_on_a_silent_one,
                    a_failure_names_a_source_that_is_still_missing,
                    answers_resume_once_a_full_source_has_room,
                    a_large_fleets_changes_share_a_line_and_none_is_lost,
                    a_rest_does_not_stretch_a_lines_evidence);
}
