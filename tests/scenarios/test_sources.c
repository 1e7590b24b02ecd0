/* Scenarios for sources that dial in, and for keys that expire or fall silent. */
#include "pair.h"

/* A new source named web, whose key k has this value. */
static struct link *dial_in(struct pair *pair, const char *value)
{
    struct node *source = world_add_source(pair->world, "web");
    post(client_new(source), "SET k %s", value);
    struct link *link = link_new_dialling(pair->reader->node, source, &pair->link->policy,
                                          DIALLING_IN_UNLISTED, &pair->loss);
    link_connect(link);
    world_settle(pair->world);
    return link;
}

START_TEST(of_two_rivals_for_a_leftover_name_the_first_stays)
{
    struct pair *pair = pair_new("auto", NULL);
    struct link *leftover = dial_in(pair, "1");
    expect(pair->reader, "GET web.k", "+OK 1");
    link_cut(leftover, NEVER_US, NEVER_US);
    struct link *first = dial_in(pair, "2");
    world_run_for(pair->world, US_PER_S);
    struct link *second = dial_in(pair, "3");
    world_run_for(pair->world, 3 * US_PER_S);
    ck_assert(first->up);
    ck_assert(!second->up);
    expect(pair->reader, "GET web.k", "+OK 2");
    pair_free(pair);
}
END_TEST

START_TEST(a_repeated_query_follows_its_sources_and_counts_for_each)
{
    const char *sum = "SUM *k PARTIAL";
    struct pair *pair = pair_new("push", NULL);
    struct link *link = dial_in(pair, "1");
    expect(pair->writer, "SET k 10", "+OK");
    for (int i = 0; i < 5; i++)
        expect(pair->reader, sum, "+OK 11 11 missing_keys=0 missing_sources=0");
    ck_assert_ptr_nonnull(strstr(client_ask(pair->reader, "STATS web"), " queries=5 hits=4 "));

    expect(pair->writer, "SET k 20", "+OK");
    world_settle(pair->world);
    for (int i = 0; i < 2; i++)
        expect(pair->reader, sum, "+OK 21 21 missing_keys=0 missing_sources=0");
    link_cut(link, 0, 0);
    world_run_for(pair->world, US_PER_MS);
    for (int i = 0; i < 2; i++)
        expect(pair->reader, sum, "+OK 20 20 missing_keys=0 missing_sources=1");
    ck_assert_ptr_nonnull(strstr(client_ask(pair->reader, "STATS web"), " queries=9 hits=6 "));
    expect(pair->reader, sum, "+OK 20 20 missing_keys=0 missing_sources=1");
    expect(pair->reader, "FORGET web", "+OK");
    expect(pair->reader, sum, "+OK 20 20 missing_keys=0 missing_sources=0");
    pair_free(pair);
}
END_TEST

START_TEST(a_fleet_too_large_for_one_turn_is_all_asked_and_kept_alive)
{
    struct pair *pair = pair_new("auto", NULL);
    struct link *links[300];
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        char name[16];
        snprintf(name, sizeof name, "web%zu", i);
        struct node *source = world_add_source(pair->world, name);
        post(client_new(source), "SET k 1");
        links[i] = link_new_dialling(pair->reader->node, source, &pair->link->policy,
                                     DIALLING_IN_UNLISTED, &pair->loss);
        link_connect(links[i]);
    }
    world_settle(pair->world);
    expect(pair->reader, "SUM *.k", "+OK 300 300");
    expect(pair->reader, "QUERY sum(k)", "+OK 1 {} 300 300");
    world_run_for(pair->world, 3600 * US_PER_S);
    for (size_t i = 0; i < COUNT_OF(links); i++)
        ck_assert(links[i]->up);
    pair_free(pair);
}
END_TEST

START_TEST(a_repeated_query_is_a_hit_only_until_the_lease_ends)
{
    static const char *const CASES[][2] = {{"SUM *k MAXAGE 1", "+OK 11 11"},
                                           {"QUERY sum(k) MAXAGE 1", "+OK 1 {} 11 11"}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        struct pair *pair = pair_new("push", NULL);
        struct link *link = dial_in(pair, "1");
        expect(pair->writer, "SET k 10", "+OK");
        expect(pair->reader, CASES[i][0], CASES[i][1]);
        link_stall(link, SIDE_CACHE, true);
        link_stall(pair->link, SIDE_CACHE, true);
        for (int tenth = 0; tenth < 10; tenth++) {
            expect(pair->reader, CASES[i][0], CASES[i][1]);
            world_run_for(pair->world, US_PER_S / 10);
        }
        expect_start(pair->reader, CASES[i][0], "-STALE");
        pair_free(pair);
    }
}
END_TEST

START_TEST(a_repeated_promql_query_follows_its_sources_and_counts_for_each)
{
    struct pair *pair = pair_new("push", NULL);
    struct link *link = dial_in(pair, "1");
    expect(pair->writer, "SET k 10", "+OK");
    for (int i = 0; i < 5; i++)
        expect(pair->reader, "QUERY sum(k)", "+OK 1 {} 11 11");
    ck_assert_ptr_nonnull(strstr(client_ask(pair->reader, "STATS web"), " queries=5 hits=4 "));

    expect(pair->writer, "SET k 20", "+OK");
    world_settle(pair->world);
    for (int i = 0; i < 2; i++)
        expect(pair->reader, "QUERY sum(k)", "+OK 1 {} 21 21");
    uint64_t hits = statistic(pair->reader, "hits");
    expect(pair->reader, "QUERY sum(k) MAXAGE 0", "+OK 1 {} 21 21");
    ck_assert_uint_eq(statistic(pair->reader, "hits"), hits);

    expect(pair->reader, "QUERY sum(k)", "+OK 1 {} 21 21");
    link_cut(link, 0, 0);
    world_run_for(pair->world, US_PER_MS);
    expect_start(pair->reader, "QUERY sum(k)", "-STALE source web ");
    pair_free(pair);
}
END_TEST

/* The first asker's evaluation takes many turns. Meanwhile the source answers a second, and goes.
 */
START_TEST(a_hit_that_leant_on_anothers_sync_is_not_repeated)
{
    const char *query = "QUERY quantile(1,{__name__=~'k.*'})";
    struct pair *pair = pair_new("auto", NULL);
    struct client *other = client_new(pair->reader->node);
    pair_set_all(pair, 20000, 1, "1");
    expect(pair->writer, "SET k 1", "+OK");
    expect(pair->reader, query, "+OK 1 {} 1 1");
    pair->reader->node->turn_us = US_PER_MS;
    expect(pair->writer, "SET k 2", "+OK");
    world_run_for(pair->world, 2 * US_PER_S);

    post(pair->reader, "%s", query);
    post(other, "%s MAXAGE 0", query);
    world_run_for(pair->world, 3 * US_PER_MS);
    link_cut(pair->link, 0, 0);
    world_run_for(pair->world, 100 * US_PER_MS);
    ck_assert_str_eq(client_reply(pair->reader), "+OK 1 {} 2 2");
    expect_start(pair->reader, query, "-STALE");
    pair_free(pair);
}
END_TEST

START_TEST(a_follower_sees_a_source_come_go_and_be_forgotten)
{
    struct pair *pair = pair_new("auto", NULL);
    struct client *follower = client_new(pair->reader->node);
    expect(pair->writer, "SET web.k 5", "+OK");
    expect(follower, "FOLLOW SUM web.k", "+OK 5 5");
    struct link *link = dial_in(pair, "1");
    ck_assert_str_eq(client_reply(follower), "+OK 1 1");

    link_cut(link, 0, 0);
    world_run_for(pair->world, US_PER_S);
    ck_assert(text_starts_with(text_of(client_reply(follower)), TEXT("-STALE source web ")));
    expect(pair->reader, "FORGET web", "+OK");
    world_settle(pair->world);
    ck_assert_str_eq(client_reply(follower), "+OK 5 5");
    pair_free(pair);
}
END_TEST

START_TEST(an_expiry_reaches_intervals_and_followers_on_time)
{
    struct pair *pair = pair_new("fixed:100", NULL);
    struct client *follower = client_new(pair->reader->node);
    expect(pair->writer, "SET a 1 EX 10", "+OK");
    expect(pair->writer, "SET b 2 EX 10", "+OK");
    expect(pair->writer, "SET b 2", "+OK");
    expect(follower, "FOLLOW SUM *", "+OK 3 3");
    world_run_for(pair->world, 10 * US_PER_S - 1);
    expect_start(pair->reader, "GET a WITHIN 100", "+OK");
    ck_assert_uint_eq(follower->reply_count, 1);

    world_run_for(pair->world, 1);
    ck_assert_str_eq(client_reply(follower), "+OK 2 2");
    expect_start(pair->reader, "GET a WITHIN 100", "-NOKEY");
    pair_free(pair);
}
END_TEST

START_TEST(a_key_is_unknown_once_silent_and_rewriting_it_costs_no_frame)
{
    struct pair *pair = pair_new("push", NULL);
    pair->writer->node->max_silence_us = 4 * US_PER_S;
    node_restart(pair->writer->node, 0);
    link_connect(pair->link);
    world_settle(pair->world);
    expect(pair->writer, "SET k 1", "+OK");
    expect(pair->reader, "FOLLOW MAX k", "+OK 1 1");
    world_settle(pair->world);
    uint64_t frames = pair->link->toward[SIDE_CACHE].frames;
    for (int i = 0; i < 4; i++) {
        expect(pair->writer, "SET k 1", "+OK");
        world_run_for(pair->world, 4 * US_PER_S - 1);
    }
    ck_assert_uint_eq(pair->link->toward[SIDE_CACHE].frames, frames);

    world_run_for(pair->world, 1);
    ck_assert(text_starts_with(text_of(client_reply(pair->reader)), TEXT("-UNKNOWN")));
    expect(pair->writer, "SET k 1", "+OK");
    world_settle(pair->world);
    ck_assert_str_eq(client_reply(pair->reader), "+OK 1 1");
    pair_free(pair);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("sources", a_fleet_too_large_for_one_turn_is_all_asked_and_kept_alive,
                    a_repeated_query_is_a_hit_only_until_the_lease_ends,
                    a_repeated_query_follows_its_sources_and_counts_for_each,
                    a_repeated_promql_query_follows_its_sources_and_counts_for_each,
                    a_hit_that_leant_on_anothers_sync_is_not_repeated,
                    of_two_rivals_for_a_leftover_name_the_first_stays,
                    a_follower_sees_a_source_come_go_and_be_forgotten,
                    an_expiry_reaches_intervals_and_followers_on_time,
                    a_key_is_unknown_once_silent_and_rewriting_it_costs_no_frame);
}
