/* FOLLOW, as the rest of the cache sees it. */
#pragma once

#include "index/heap.h"
#include "protocol/command.h"

struct cache;
struct origin;

struct cache_follow {
    struct list all, due; /* standing queries; those to review at the end of the turn */
    struct heap timers;
    size_t count;
};

struct origin_follow {
    struct list entries;
};

void follow_init(struct cache *cache);
void follow_free(struct cache *cache);
void follow_origin_init(struct origin *origin);

void cache_run_follow(const struct call *call);

/* One source has sent a frame, or gone up or down; or a source has been added or removed. */
void follow_source_changed(struct origin *origin);
void follow_sources_changed(struct cache *cache);

/* A review reads every source, and any source's frame calls for one, so their cost would grow with
 * the square of the fleet. Changes therefore wait this long after one. It is 0 for a small query.
 */
int64_t follow_rest_us(size_t source_count, size_t series_count);

/* Reviews also renew the leases. So a rest puts off a renewal by at most this part of the age that
 * the query allows, and never lasts past the time when the last line's evidence runs out. */
enum {
    FOLLOW_REST_PARTS = 64
};

/* Reviews the standing queries that are due. Returns when the next will be. */
int64_t follow_end_turn(struct cache *cache);
