/* A PromQL query that the cache keeps between askings, with a view at each source that it concerns.
 *
 *   watched_query.c  finds, makes and evicts them
 *   view.c           the link's side of one view: syncs, pushes and pauses
 *   run.c            evaluates the views' members, and sets their widths
 *   review.c         decides what each asker needs, and answers it
 *   askers.c         QUERY and FOLLOW QUERY
 *
 * Unlike a SUM, it never leans on a value that is true for only an instant. If a result is too wide
 * the intervals themselves are narrowed, so the next asking is a hit and FOLLOW needs nothing more.
 */
#pragma once

#include "core/cache_private.h"
#include "promql/evaluation.h"
#include "promql/members.h"
#include "promql/split.h"

struct view_notes {
    struct caveats caveats;
    char failure[]; /* empty if there is none */
};

/* There is one for each source and query, so it is kept small. */
struct view {
    struct watched_query *query;
    struct origin *origin;
    struct members members;
    struct view_notes *notes; /* NULL if there is nothing to say */
    varint_array advice;      /* unsent widths, for the members of that generation */
    uint64_t advice_generation;
    struct tolerance rule;
    double next_rule; /* its amount in the latest definition, which holds once that is answered */
    uint32_t id;      /* on this connection, or 0 if it is not defined there */
    uint32_t index;   /* in query->views */

    int64_t known_us; /* its members were true no earlier; if it is live, perhaps later */
    int64_t sent_us;
    uint64_t sent_serial, synced_serial; /* of the last sync to be sent, and to be answered */
    uint64_t lost_serial;                /* of the last whose connection ended first */
    int64_t held_ms;                     /* the date that /federate gives its series */

    /* As the latest evaluation found it. */
    struct {
        int64_t known_us;
        uint64_t synced_serial, generation;
        uint32_t first_number; /* of its members, among the rooms */
        bool is_included;
    } taken;

    bool has_data, is_new; /* the second: defined, with nothing received since */
    bool is_live, wants_live, is_exact, said_standing;
    bool has_request, wants_sync, awaits_sync;
    bool was_hit; /* since it went live */
    uint8_t unused_pushes, unweighed_pushes;
    uint8_t pulls_left, pull_streak; /* askings that a sync alone answers, before it goes live */
};

/* What an asker accepts. */
struct demand {
    struct age_limit limit;
    uint64_t arrival; /* a serial */
    bool is_standing;
    bool needs_exact; /* so an unreachable source's intervals are of no use */
};

struct asker {
    struct list node;
    struct watched_query *query;
    struct demand demand;
    struct promql_listener listener; /* a follower's is called again and again */
    uint64_t fetched, rounds, round_serial;
    bool is_late;
    int64_t expiry_us; /* a follower's: when its silence stops being true */
};

/* An evaluation under way. */
struct run {
    struct evaluation *evaluation;
    struct demand demand;
    struct part_input *inputs;
    struct rooms rooms;
    size_t view, member; /* the next to gather */
    bool is_holding;     /* that view's members, which are these */
    member_array held;
    int64_t held_ms;
    size_t series_count;
};

struct watched_query {
    struct cache *cache;
    struct list node, due;
    struct heap_node timer;
    struct buffer key, spelling;
    int64_t used_us;

    struct expr_pool pool;
    struct expr *root;
    part_array parts;
    char **part_texts;
    struct tolerance tolerance;
    bool partial, is_mirror;
    bool is_direct; /* the sources' series are the result, so they alone can meet the tolerance */

    ARRAY(struct view *) views;
    size_t awaited;        /* syncs */
    uint64_t round_serial; /* counts the rounds of them */
    int64_t check_us;      /* when to ping the sources that have yet to answer */
    struct list askers;
    size_t follower_count;

    uint64_t changed_serial; /* when a view last changed */
    struct run *run;
    struct promql_result *result; /* of the last run, or NULL */
    uint64_t result_serial;       /* when that began */
    bool is_undecided;
    unsigned narrowings;   /* since a result was last good */
    int64_t rest_until_us; /* before which a change does not wake the followers */

    /* The last hit. While it holds, the same asking reads no view. */
    struct {
        uint64_t result_serial;
        int64_t max_age_us;
        struct kept_answer answer;
        uint64_t uncounted; /* repeats, which the sources' counters still lack */
    } hit;
};

/* NULL, with an outcome that says why, if there is no such query. */
struct watched_query *watched_query_obtain(struct cache *cache,
                                           const struct promql_request *request,
                                           struct promql_outcome *refusal, struct problem *problem);

/* Evicts the queries that are idle, or over the limits. Returns when to call it again. */
int64_t watched_queries_trim(struct cache *cache);

static inline void watched_query_mark_due(struct watched_query *query)
{
    list_append(&query->cache->promql.due, &query->due);
}

void watched_query_review_at(struct watched_query *query, int64_t due_us);

/* After a review of its views, or an evaluation of this many series. See follow_rest_us(). */
void watched_query_rest(struct watched_query *query, size_t series_count);
void watched_query_note_change(struct watched_query *query);

/* Answers the askers that it can, and does what the rest need. */
void watched_query_review(struct watched_query *query);

/* Answers one that is in no list, if that needs no waiting. */
bool watched_query_answer_now(struct watched_query *query, struct asker *asker);

/* Call before its views change, or their sources' counters are read. */
void watched_query_count_hits(struct watched_query *query);

static inline int64_t promql_date_ms(const struct cache *cache, int64_t time_us)
{
    return (time_us + cache->promql.date_offset_us) / US_PER_MS;
}

/* view.c */

void view_new(struct watched_query *query, struct origin *origin);
void view_free(struct view *view);
int64_t view_known_us(const struct view *view);
bool view_is_too_old(const struct view *view); /* its source is, to evaluate PromQL */
bool view_is_inexact(const struct view *view);

/* The source must be up, and new enough. */
void view_sync(struct view *view);
void view_mark_request(struct view *view);

/* How a demand judges the view as it is now, or as the last evaluation took it. */
enum freshness view_judge(const struct view *view, struct demand demand, bool as_taken,
                          struct evidence *evidence);

/* run.c */

void run_start(struct watched_query *query, struct demand demand);
void run_cancel(struct watched_query *query);

/* Does a slice, and returns whether `query->result` is now its result. If that is undecided, the
 * views that are too wide are being synced, if any can be. */
bool run_advance(struct watched_query *query);
