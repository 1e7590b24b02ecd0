/* One source as the cache knows it. It outlives its connections. */
#pragma once

#include "base/limits.h"
#include "core/auto/link_mode.h"
#include "core/cache.h"
#include "core/entry.h"
#include "core/follow/follow.h"
#include "core/promql/cache_promql.h"
#include "core/range/ranges.h"
#include "core/risk/risk_get.h"
#include "core/sources/heartbeat.h"
#include "core/sources/lease.h"

struct eviction_counters {
    uint64_t entries;
    uint64_t wasted_pushes; /* that came for an entry already gone */
    uint64_t drops;         /* watches that the source was told to end */
};

static inline void eviction_counters_add(struct eviction_counters *total,
                                         const struct eviction_counters *more)
{
    total->entries += more->entries;
    total->wasted_pushes += more->wasted_pushes;
    total->drops += more->drops;
}

enum origin_kind {
    ORIGIN_DIALLED,  /* the cache dials it */
    ORIGIN_EXPECTED, /* it dials in, and the settings list it */
    ORIGIN_SEEN,     /* it has dialled in, and is remembered until FORGET */
    ORIGIN_REMOVED,  /* kept only until the queries that were using it end */
};

struct origin {
    struct lease lease;
    struct heartbeat_demand heartbeat_demand;
    uint32_t epoch; /* counts connections, from 1; only the latest's intervals are kept true */
    uint32_t index; /* in origins->all */
    bool up;
    bool drops_due;    /* a dropped watch is costing pushes, so they get a frame of their own */
    bool is_version_1; /* of the link, on its latest connection */
    bool short_of_aggregates; /* it has refused one on this connection */

    struct cache *cache;
    struct text name, prefix; /* both empty for the source without a prefix */
    char name_bytes[SOURCE_NAME_BYTES_MAX + 2];
    uint32_t number; /* in order of arrival, and never used again */
    enum origin_kind kind;
    struct policy policy, next_policy;
    struct source_link *link;
    char *failure;               /* the latest, or NULL if there has been none */
    int64_t failed_us;           /* when the outage that it belongs to began */
    void (*wanted)(void *owner); /* optional */
    void *owner;

    ARRAY(struct entry *) watched; /* by id */
    id_array free_ids;
    id_array drops;   /* they ride on the next frame, and only then are the ids free */
    id_array advised; /* whose advice cannot wait for a fetch */
    struct list aggregates;
    size_t entry_count, aggregate_count;

    /* Requests being gathered for the end of the turn, and those sent, oldest first. */
    struct link_request *draft, *draft_catchup;
    struct list requests, catchups;
    struct list queued; /* drafts that are too much for one turn, and go a piece at a time */
    struct list dirty;  /* in cache->dirty */
    uint32_t keys_request_serial, keys_request_count;

    struct origin_last_known last_known;
    struct link_mode link_mode;
    struct origin_follow follow;
    struct origin_risk risk;
    struct origin_ranges ranges;
    struct origin_promql promql;

    struct link_counters counters;
    uint64_t queries, hits;
    struct eviction_counters evicted;
};

struct origin *origin_new(struct cache *cache, const char *name, const struct policy *policy);
void origin_free(struct origin *origin);

/* For messages: "source web1", or "the source". */
struct origin_title {
    char string[SOURCE_NAME_BYTES_MAX + 16];
};
struct origin_title origin_title(const struct origin *origin);
const char *origin_why_down(const struct origin *origin);
void origin_describe_absence(const struct origin *origin, struct problem *problem);
void origin_describe_refusal(const struct origin *origin, struct problem *problem);
void origin_reply_stale(const struct origin *origin, struct reply *reply);

/* A query needs it. If it is down, whoever dials it is told. */
void origin_note_wanted(const struct origin *origin);

/* What is known of it, or whether that can be trusted, may have changed. */
void origin_note_change(struct origin *origin);

void origin_went_up(struct origin *origin, bool is_version_1);
void origin_went_down(struct origin *origin, const char *why);

/* Gives an entry an id on this connection, and takes it back. `side` is as for width_costs_start().
 */
void origin_watch(struct origin *origin, struct entry *entry, int side);
void origin_unwatch(struct origin *origin, struct entry *entry);

/* Sends the entry's advice at the end of the turn. */
void origin_advise(struct origin *origin, const struct entry *entry);

static inline struct costs origin_costs(const struct origin *origin)
{
    /* Only their ratio matters, and this keeps it inside a float. */
    double ratio = origin->policy.cost_push / origin->policy.cost_fetch;
    return (struct costs){(float)(2 * fmin(fmax(ratio, 1e-6), 1e6)), 2};
}

/* Has the turn's end send this source a frame. It must be up. */
void origin_mark_dirty(struct origin *origin);

void origin_use_aggregate(struct origin *origin, struct entry *entry);

/* Evicts the aggregates that are over the limit or that nobody has asked for lately. */
void origin_shed_aggregates(struct origin *origin);
