#include "core/sources/origin.h"

#include <assert.h>
#include <stdio.h>

#include "core/cache_private.h"
#include "core/sources/link_request.h"

/* Every write to one of its keys pays for a watched aggregate, so an idle one is let go. */
static const int64_t AGGREGATE_IDLE_US = 3600 * US_PER_S;

struct origin *origin_new(struct cache *cache, const char *name, const struct policy *policy)
{
    struct origin *origin = NEW(struct origin);
    origin->cache = cache;
    origin->policy = origin->next_policy = *policy;
    origin->number = cache->origins.version;
    origin->epoch = 1;
    origin->lease.known_us = LONG_AGO_US;
    snprintf(origin->name_bytes, sizeof origin->name_bytes, "%s%s", name, name[0] ? "." : "");
    origin->name = (struct text){origin->name_bytes, strlen(name)};
    origin->prefix = text_of(origin->name_bytes);
    list_init(&origin->aggregates);
    follow_origin_init(origin);
    ranges_origin_init(origin);
    list_init(&origin->requests);
    list_init(&origin->catchups);
    list_init(&origin->queued);
    return origin;
}

void origin_free(struct origin *origin)
{
    ranges_link_reset(origin);
    last_known_free(origin);
    free(origin->failure);
    free(origin->watched.items);
    free(origin->free_ids.items);
    free(origin->drops.items);
    free(origin->advised.items);
    free(origin);
}

void origin_set_policy(struct origin *origin, const struct policy *policy)
{
    origin->next_policy = *policy;
}

void origin_note_failure(struct origin *origin, const char *why)
{
    if (origin->up || !origin->failure)
        origin->failed_us = origin->cache->now_us;
    free(origin->failure);
    origin->failure = text_copy(text_of(why));
}

void origin_charge(struct origin *origin, uint64_t ip_bytes)
{
    link_bill_add(&origin->counters.bill,
                  &(struct link_bill){.ip_bytes = ip_bytes, .since_us = origin->cache->now_us});
}

bool origin_was_tried(const struct origin *origin)
{
    return origin->up || origin->failure;
}

const struct link_counters *origin_counters(const struct origin *origin)
{
    return &origin->counters;
}

struct interval origin_peek(const struct origin *origin, struct text key)
{
    for (size_t id = 0; id < origin->watched.count; id++) {
        const struct entry *entry = origin->watched.items[id];
        if (entry && entry->kind == QUANTITY_KEY && entry_is_promised(entry, origin->epoch) &&
            text_equals(entry_subject(entry), key))
            return entry->bounds;
    }
    return (struct interval){-INFINITY, INFINITY};
}

struct origin_title origin_title(const struct origin *origin)
{
    struct origin_title title = {"the source"};
    if (origin->name.length)
        snprintf(title.string, sizeof title.string, "source %.*s", (int)origin->name.length,
                 origin->name.bytes);
    return title;
}

const char *origin_why_down(const struct origin *origin)
{
    return origin->failure ? origin->failure : "it has not connected yet";
}

void origin_describe_absence(const struct origin *origin, struct problem *problem)
{
    problem_describe(problem, "%s is unreachable: %s", origin_title(origin).string,
                     origin->up ? "it has not answered in time" : origin_why_down(origin));
}

void origin_describe_refusal(const struct origin *origin, struct problem *problem)
{
    problem_describe(problem, "%s is at its limit of %d watched aggregates",
                     origin_title(origin).string, AGGREGATES_PER_SOURCE_MAX);
}

void origin_call_when_wanted(struct origin *origin, void (*wanted)(void *owner), void *owner)
{
    origin->wanted = wanted;
    origin->owner = owner;
}

void origin_note_wanted(const struct origin *origin)
{
    if (!origin->up && origin->wanted)
        origin->wanted(origin->owner);
}

void origin_reply_stale(const struct origin *origin, struct reply *reply)
{
    origin_note_wanted(origin);
    struct problem absence;
    origin_describe_absence(origin, &absence);
    reply_error(reply, "STALE", "%s", absence.message);
}

/* One step takes every entry out of use, but as a last known value. Each is watched afresh when a
 * query next wants it, so recovery costs what is asked for and not what was stored. */
static void start_epoch(struct origin *origin)
{
    last_known_end_epoch(origin);
    origin->epoch++;
    ranges_link_reset(origin);
    origin->link_mode = (struct link_mode){0};
    if (origin->entry_count)
        evictor_expect_obsolete(&origin->cache->entries.evictor);
    origin->lease = (struct lease){.known_us = LONG_AGO_US};
    origin->short_of_aggregates = false;
}

void origin_note_change(struct origin *origin)
{
    recurring_forget_answers(&origin->cache->recurring);
    follow_source_changed(origin);
}

void origin_went_up(struct origin *origin, bool is_version_1)
{
    /* It changes which patterns can be sent, so standing queries must be routed again. */
    origin->cache->origins.version += is_version_1 != origin->is_version_1;
    origin->is_version_1 = is_version_1;
    start_epoch(origin);
    origin->up = true;
    origin_note_change(origin);
    promql_origin_went_up(origin);
}

void origin_went_down(struct origin *origin, const char *why)
{
    origin_note_failure(origin, why);
    origin->up = origin->drops_due = false;
    origin->watched.count = origin->free_ids.count = origin->drops.count = origin->advised.count =
        0;
    list_remove(&origin->dirty);
    if (origin->lease.mid_update)
        start_epoch(origin);
    origin_note_change(origin);
    promql_origin_went_down(origin);
    requests_fail(origin);
}

void origin_watch(struct origin *origin, struct entry *entry, int side)
{
    assert(origin->up && entry->watched_epoch != origin->epoch);
    if (origin->free_ids.count) {
        entry->id = origin->free_ids.items[--origin->free_ids.count];
        origin->watched.items[entry->id] = entry;
    } else {
        entry->id = (uint32_t)origin->watched.count;
        ARRAY_PUSH(origin->watched, entry);
    }
    entry->watched_epoch = origin->epoch;
    entry->fetched_once = false;
    if (entry->kind == QUANTITY_VERSIONS)
        return;
    entry->advised = entry->standing || origin->policy.kind == POLICY_AUTO;
    if (entry->advised) {
        entry->width_costs = width_costs_start(side);
        entry->width_costs.followed = entry->standing;
    } else {
        entry->hint = (struct width_hint){0};
    }
}

void origin_unwatch(struct origin *origin, struct entry *entry)
{
    if (!origin->up || entry->watched_epoch != origin->epoch)
        return;
    origin->watched.items[entry->id] = NULL;
    ARRAY_PUSH(origin->drops, entry->id);
}

void origin_advise(struct origin *origin, const struct entry *entry)
{
    ARRAY_PUSH(origin->advised, entry->id);
    origin_mark_dirty(origin);
}

void origin_mark_dirty(struct origin *origin)
{
    assert(origin->up);
    list_append(&origin->cache->dirty, &origin->dirty);
}

void origin_use_aggregate(struct origin *origin, struct entry *entry)
{
    entry_aggregate(entry)->used_us = origin->cache->now_us;
    list_remove(&entry_aggregate(entry)->node);
    list_append(&origin->aggregates, &entry_aggregate(entry)->node);
}

void origin_shed_aggregates(struct origin *origin)
{
    list_for_each (node, &origin->aggregates) {
        struct entry_aggregate *oldest = CONTAINER_OF(node, struct entry_aggregate, node);
        bool idle = origin->cache->now_us - oldest->used_us >= AGGREGATE_IDLE_US;
        if (!idle && origin->aggregate_count <= AGGREGATES_PER_LINK_MAX)
            return;
        if (entry_of_aggregate(oldest)->pins == 0)
            entry_evict(&origin->cache->entries, entry_of_aggregate(oldest));
    }
}
