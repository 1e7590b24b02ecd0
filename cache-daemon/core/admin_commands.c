/* The commands for operators, which the status page and apc top use too. None touches a link. */
#include "core/cache_private.h"
#include "core/sources/source_link.h"
#include "index/table.h"

static const struct link_counters *current_counters(const struct origin *origin)
{
    if (origin->link)
        source_link_update_bill(origin->link);
    return &origin->counters;
}

static void reply_for_origin(const struct origin *origin, struct reply *reply)
{
    recurring_count_hits(&origin->cache->recurring);
    promql_count_hits(origin);
    const struct statistic own[] = {
        {"keys", origin->entry_count},
        {"queries", origin->queries},
        {"hits", origin->hits},
        {"evictions", origin->evicted.entries},
        {"wasted_pushes", origin->evicted.wasted_pushes},
        {"drops", origin->evicted.drops},
        {"aggregates", origin->aggregate_count},
        {"range_tables", origin->ranges.count},
        {"connected", origin->up},
    };
    link_counters_reply(current_counters(origin), own, COUNT_OF(own), origin->cache->now_us, reply);
}

static void reply_totals(const struct cache *cache, struct reply *reply)
{
    struct link_counters counters = cache->retired_counters;
    struct eviction_counters evicted = cache->retired_evicted;
    uint64_t aggregates = 0;
    uint64_t tables = 0;
    uint64_t connected = 0;
    for (size_t i = 0; i < cache->origins.all.count; i++) {
        const struct origin *origin = cache->origins.all.items[i];
        link_counters_add(&counters, current_counters(origin));
        eviction_counters_add(&evicted, &origin->evicted);
        aggregates += origin->aggregate_count;
        tables += origin->ranges.count;
        connected += origin->up;
    }
    const struct statistic own[] = {
        {"keys", table_count(cache->entries.by_name)},
        {"queries", cache->queries},
        {"hits", cache->hits},
        {"evictions", evicted.entries},
        {"wasted_pushes", evicted.wasted_pushes},
        {"drops", evicted.drops},
        {"aggregates", aggregates},
        {"range_queries", cache->ranges.queries},
        {"range_hits", cache->ranges.hits},
        {"range_tables", tables},
        {"range_rows", cache->ranges.rows},
        {"promql_queries", cache->promql.count},
        {"standing_queries", cache->follow.count},
        {"risk_queries", cache->risk.queries},
        {"risk_hits", cache->risk.hits},
        {"risk_fetches", cache->risk.fetches},
        {"risk_keys", table_count(cache->risk.values.by_name)},
        {"sources", cache->origins.all.count},
        {"connected", connected},
    };
    link_counters_reply(&counters, own, COUNT_OF(own), cache->now_us, reply);
}

static struct origin *named_origin(const struct call *call)
{
    const struct cache *cache = call->core;
    struct origin *origin = origins_find(&cache->origins, call->words[1]);
    if (!origin)
        reply_error(call->reply, "ERR", "no source is named '%s'",
                    text_excerpt(call->words[1]).string);
    return origin;
}

void cache_run_stats(const struct call *call)
{
    if (call->count == 1) {
        reply_totals(call->core, call->reply);
        return;
    }
    const struct origin *origin = named_origin(call);
    if (origin)
        reply_for_origin(origin, call->reply);
}

void cache_run_forget(const struct call *call)
{
    struct origin *origin = named_origin(call);
    if (!origin)
        return;
    if (origin->kind != ORIGIN_SEEN) {
        reply_error(call->reply, "ERR", "%s is in the settings: take it out and send SIGHUP",
                    origin_title(origin).string);
    } else if (origin->up) {
        reply_error(call->reply, "ERR", "%s is connected: stop it first",
                    origin_title(origin).string);
    } else {
        cache_remove_origin(call->core, origin);
        reply_ok(call->reply);
    }
}

enum {
    BRIEF_COLUMNS = 2,
    FULL_COLUMNS = 8,
};

static void reply_details(const struct origin *origin, struct reply *reply)
{
    const struct link_counters *counters = &origin->counters;
    bool known = origin->lease.known_us != LONG_AGO_US;
    reply_integer(reply, known ? (origin->cache->now_us - origin->lease.known_us) / US_PER_MS : -1);
    reply_integer(reply, (int64_t)origin->entry_count);
    reply_integer(reply, (int64_t)counters->value_refreshes);
    reply_integer(reply, (int64_t)counters->query_refreshes);
    reply_integer(reply, (int64_t)(counters->bytes_in + counters->bytes_out));
    reply_text(reply, text_of(origin->up && !origin->failure ? "" : origin_why_down(origin)));
}

static void reply_outages(const struct cache *cache, struct reply *reply)
{
    reply_array(reply, 2 * cache->origins.all.count);
    for (size_t i = 0; i < cache->origins.all.count; i++) {
        const struct origin *origin = cache->origins.all.items[i];
        bool has_failed = origin->failure != NULL;
        reply_text(reply, origin->name);
        reply_integer(reply, has_failed ? (cache->now_us - origin->failed_us) / US_PER_MS : -1);
    }
}

void cache_run_sources(const struct call *call)
{
    if (call->count > 1 && text_is_word(call->words[1], "OUTAGES")) {
        reply_outages(call->core, call->reply);
        return;
    }
    bool full = call->count > 1;
    if (full && !text_is_word(call->words[1], "FULL")) {
        reply_error(call->reply, "ERR", "SOURCES takes only FULL or OUTAGES, not '%s'",
                    text_excerpt(call->words[1]).string);
        return;
    }
    const struct origins *origins = &((const struct cache *)call->core)->origins;
    reply_array(call->reply, (full ? FULL_COLUMNS : BRIEF_COLUMNS) * origins->all.count);
    for (size_t i = 0; i < origins->all.count; i++) {
        const struct origin *origin = origins->all.items[i];
        reply_text(call->reply, origin->name);
        reply_text(call->reply, origin->up ? TEXT("up") : TEXT("down"));
        if (full)
            reply_details(origin, call->reply);
    }
}

void cache_run_bill(const struct call *call)
{
    const struct cache *cache = call->core;
    reply_array(call->reply, BILL_COLUMNS * cache->origins.all.count);
    for (size_t i = 0; i < cache->origins.all.count; i++) {
        const struct origin *origin = cache->origins.all.items[i];
        link_bill_reply(&current_counters(origin)->bill, origin->name, cache->now_us, call->reply);
    }
}

void cache_run_costliest(const struct call *call)
{
    struct cache *cache = call->core;
    costliest_reply(&cache->costliest, cache->now_us, call);
}
