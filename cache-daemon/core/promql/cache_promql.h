/* PromQL at a cache, as the rest of the core sees it. */
#pragma once

#include "index/heap.h"
#include "link/wire.h"
#include "promql/request.h"

struct cache;
struct frame_writer;
struct origin;

struct cache_promql {
    struct table *by_key, *by_spelling;
    struct list queries; /* least recently used first */
    struct list due;     /* to review at the end of the turn */
    struct heap timers;
    size_t count, member_count;
    uint32_t last_id;
    uint64_t serial; /* orders arrivals, syncs and evaluations */
    int64_t work;    /* left in this turn */
    int64_t date_offset_us;
    struct buffer key;
};

/* All zeroes is the start. */
struct origin_promql {
    ARRAY(struct view *) views;
    id_array drops;
    bool has_requests;
    int64_t known_us;  /* of the live views */
    int64_t pinged_us; /* when a follower last asked for that to be renewed */
};

extern const struct promql_service CACHE_PROMQL;

void cache_promql_init(struct cache *cache);
void cache_promql_free(struct cache *cache);

void cache_run_promql(const struct call *call);
void cache_follow_promql(const struct call *call);

void promql_origin_added(struct origin *origin);
void promql_origin_removed(struct origin *origin);
void promql_origin_went_up(struct origin *origin);
void promql_origin_went_down(struct origin *origin);

/* Brings its counts of queries and hits up to date. */
void promql_count_hits(const struct origin *origin);

/* Call once an update has ended, and the lease has taken in its stamp. `updates` may be NULL. */
bool promql_read_update(struct origin *origin, const Apc__ViewUpdates *updates,
                        struct problem *problem);
void promql_write_frame(struct frame_writer *writer, struct origin *origin);

/* Reviews the queries that are due. Returns when the next will be. */
int64_t promql_end_turn(struct cache *cache);
