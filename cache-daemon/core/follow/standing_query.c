/* A standing query's life, its entries and its followers. */
#include "core/follow/standing_query.h"

void follow_init(struct cache *cache)
{
    list_init(&cache->follow.all);
    list_init(&cache->follow.due);
}

void follow_free(struct cache *cache)
{
    heap_free(&cache->follow.timers);
}

void follow_origin_init(struct origin *origin)
{
    list_init(&origin->follow.entries);
}

static void standing_entry_free(struct cache *cache, struct standing_entry *held)
{
    list_remove(&held->node);
    entry_unpin(&cache->entries, held->entry);
    free(held);
}

static struct standing_entry *standing_entry_new(struct standing_query *standing,
                                                 struct routed *routed)
{
    struct origin *origin = routed->origin;
    enum quantity_kind kind = query_quantity(&standing->query);
    struct standing_entry *held = NEW(struct standing_entry);
    held->standing = standing;
    held->entry = entry_new_standing(&standing->cache->entries, origin, kind,
                                     routed_aggregate_name(routed, kind));
    list_append(&origin->follow.entries, &held->node);
    return held;
}

/* Leaves each source's old entry, if it selects the same as before, in `kept`. */
static void keep_unchanged_entries(struct standing_query *standing, struct standing_entry **kept)
{
    struct cache *cache = standing->cache;
    for (size_t i = 0; i < standing->entries.count; i++) {
        struct standing_entry *held = standing->entries.items[i];
        const struct routed *routed = routing_find(&cache->query.routing, held->entry->origin);
        if (routed && !held->entry->refused &&
            text_equals(entry_subject(held->entry), routed_selection(routed)))
            kept[routed - cache->query.routing.sources.items] = held;
        else
            standing_entry_free(cache, held);
    }
}

/* Even a list of keys becomes an aggregate at each source. */
static bool route_to_aggregates(struct cache *cache, const struct query *query,
                                struct problem *problem)
{
    struct routing *routing = &cache->query.routing;
    bool valid = route_query(&cache->origins, query, routing, problem);
    for (size_t i = 0; valid && i < routing->sources.count; i++)
        valid = routed_fits_aggregate(&routing->sources.items[i], problem);
    return valid;
}

bool standing_resolve(struct standing_query *standing, struct problem *problem)
{
    struct cache *cache = standing->cache;
    if (!route_to_aggregates(cache, &standing->query, problem))
        return false;
    const struct routing *routing = &cache->query.routing;
    size_t count = routing->sources.count;
    struct standing_entry **entries = memory_zeroed(count, sizeof *entries);
    keep_unchanged_entries(standing, entries);

    standing->entries.count = standing->terms.count = 0;
    for (size_t i = 0; i < count; i++) {
        if (!entries[i])
            entries[i] = standing_entry_new(standing, &routing->sources.items[i]);
        ARRAY_PUSH(standing->entries, entries[i]);
        ARRAY_PUSH(standing->terms, (struct term){.entry = entries[i]->entry});
    }
    for (size_t i = 0; i < routing->unrouted_count; i++)
        ARRAY_PUSH(standing->terms, term_of_unrouted_key());
    standing->unrouted = routing->first_unrouted;
    standing->origins_version = cache->origins.version;
    standing->retry_us = NEVER_US;
    free(entries);
    return true;
}

void standing_release(struct standing_query *standing)
{
    struct cache *cache = standing->cache;
    if (!list_is_empty(&standing->followers))
        return;
    for (size_t i = 0; i < standing->entries.count; i++)
        standing_entry_free(cache, standing->entries.items[i]);
    list_remove(&standing->node);
    list_remove(&standing->due);
    heap_remove(&cache->follow.timers, &standing->timer);
    cache->follow.count--;
    free(standing->entries.items);
    free(standing->terms.items);
    free(standing->words.items);
    free(standing->encoded);
    free(standing);
}

/* Takes over `encoded`. */
static struct standing_query *standing_new(struct cache *cache, char *encoded, enum query_kind kind,
                                           struct problem *problem)
{
    struct standing_query *standing = NEW(struct standing_query);
    standing->cache = cache;
    standing->encoded = encoded;
    list_init(&standing->followers);
    list_append(&cache->follow.all, &standing->node);
    cache->follow.count++;

    struct text lines = text_of(encoded);
    for (struct text word; lines_take(&lines, &word);)
        ARRAY_PUSH(standing->words, word);
    if (query_parse(kind, standing->words.items + 1, standing->words.count - 1, &standing->query,
                    problem) &&
        standing_resolve(standing, problem))
        return standing;
    standing_release(standing);
    return NULL;
}

/* Words that pass hold no control character, and so can be kept as lines. */
static bool check_words(struct cache *cache, enum query_kind *kind, const struct text *words,
                        size_t count, struct problem *problem)
{
    struct query query;
    if (!query_kind_named(words[0], kind) || !query_traits(*kind).can_be_followed)
        return FAIL(problem, "FOLLOW takes SUM, AVG, MAX, MIN or QUERY, not '%s'",
                    text_excerpt(words[0]).string);
    if (!query_parse(*kind, words + 1, count - 1, &query, problem))
        return false;
    if (query.max_age_us >= 0 && query.max_age_us < US_PER_MS)
        return FAIL(problem, "FOLLOW needs a MAXAGE longer than the link's round trip");
    return route_to_aggregates(cache, &query, problem);
}

struct standing_query *standing_obtain(struct cache *cache, const struct text *words, size_t count,
                                       struct problem *problem)
{
    enum query_kind kind;
    if (!check_words(cache, &kind, words, count, problem))
        return NULL;
    struct buffer lines = {0};
    for (size_t i = 0; i < count; i++) {
        buffer_append(&lines, words[i]);
        buffer_append_byte(&lines, '\n');
    }
    char *encoded = text_copy(buffer_text(&lines));
    buffer_free(&lines);

    list_for_each (node, &cache->follow.all) {
        struct standing_query *standing = CONTAINER_OF(node, struct standing_query, node);
        if (strcmp(standing->encoded, encoded) == 0) {
            free(encoded);
            return standing;
        }
    }
    if (cache->follow.count < STANDING_QUERIES_MAX)
        return standing_new(cache, encoded, kind, problem);
    problem_describe(problem, "the cache is at its limit of %d different standing queries",
                     STANDING_QUERIES_MAX);
    free(encoded);
    return NULL;
}

/* No timer is set for before the end of a rest, so moving it there cannot put anything off. */
static void note_change(struct standing_query *standing)
{
    struct cache *cache = standing->cache;
    if (cache->now_us < standing->rest_until_us)
        heap_place(&cache->follow.timers, &standing->timer, (double)standing->rest_until_us);
    else
        list_append(&cache->follow.due, &standing->due);
}

void follow_source_changed(struct origin *origin)
{
    list_for_each (node, &origin->follow.entries)
        note_change(CONTAINER_OF(node, struct standing_entry, node)->standing);
}

void follow_sources_changed(struct cache *cache)
{
    list_for_each (node, &cache->follow.all)
        note_change(CONTAINER_OF(node, struct standing_query, node));
}

/* A client's subscription to a standing query. */
struct follower {
    struct list node;
    struct standing_query *standing;
    struct session *session;
    struct reply *first_reply; /* until it has been written */
};

static void write_last_reply(void *work, struct reply *reply)
{
    const struct standing_query *standing = ((const struct follower *)work)->standing;
    const struct last_reply *last_reply = &standing->last_reply;
    if (last_reply->failure_code)
        reply_error(reply, last_reply->failure_code, "%s", last_reply->failure.message);
    else
        answer_reply(&last_reply->answer, &standing->query, reply);
}

static void follower_free(void *work)
{
    struct follower *follower = work;
    list_remove(&follower->node);
    standing_release(follower->standing);
    free(follower);
}

void followers_notify(struct standing_query *standing, bool changed)
{
    if (!changed && !standing->has_newcomers)
        return;
    standing->has_newcomers = false;
    list_for_each (node, &standing->followers) {
        struct follower *follower = CONTAINER_OF(node, struct follower, node);
        if (follower->first_reply) {
            write_last_reply(follower, follower->first_reply);
            session_resume(follower->session, follower->first_reply);
            follower->first_reply = NULL;
        } else if (changed) {
            session_notify_update(follower->session);
        }
    }
}

void cache_run_follow(const struct call *call)
{
    struct cache *cache = call->core;
    if (call->in_transaction) {
        reply_error(call->reply, "ERR", "FOLLOW cannot be part of a transaction");
        return;
    }
    if (text_is_word(call->words[1], "QUERY")) {
        cache_follow_promql(call);
        return;
    }
    struct problem problem;
    struct standing_query *standing =
        standing_obtain(cache, call->words + 1, call->count - 1, &problem);
    if (!standing) {
        reply_error(call->reply, "ERR", "%s", problem.message);
        return;
    }
    struct follower *follower = NEW(struct follower);
    *follower = (struct follower){
        .standing = standing, .session = call->session, .first_reply = call->reply};
    list_append(&standing->followers, &follower->node);
    standing->has_newcomers = true;
    list_append(&cache->follow.due, &standing->due);
    session_suspend(call->session, NULL, NULL);
    session_subscribe(call->session,
                      (struct subscription){write_last_reply, follower_free, follower});
}
