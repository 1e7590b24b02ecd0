/* A standing query, shared by all the clients that FOLLOW the same words.
 *
 * An ordinary query may lean on a fetched value, which is true for an instant. A standing one must
 * be covered by intervals at all times, so that silence means "still so". It therefore has an entry
 * of its own at each source, and sets their widths itself, whatever the cache's policy. */
#pragma once

#include "core/cache_private.h"
#include "query/selection.h"

enum {
    STANDING_QUERIES_MAX = 1024
};

/* A standing query's entry at one source. */
struct standing_entry {
    struct list node; /* in origin->follow.entries */
    struct standing_query *standing;
    struct entry *entry; /* pinned, and in no table */
};

/* What the followers were last told. */
struct last_reply {
    const char *failure_code; /* NULL if `answer` says it all */
    struct problem failure;
    uint32_t failed_source; /* the number of the source that the failure names */
    int64_t failed_us;      /* when that failure was first told */
    int64_t expiry_us;      /* when the answer's evidence is too old to rest on, unless reviewed */
    struct answer answer;
    struct excerpt absent_key, example_prefix;
    struct kept_unknown_key example;
};

struct standing_query {
    struct list node, due;
    struct heap_node timer;
    struct cache *cache;
    struct list followers;

    char *encoded; /* the command's words, a line each */
    text_array words;
    struct query query;

    ARRAY(struct standing_entry *) entries;
    term_array terms; /* one for each entry, then those of keys that belong to no source */
    struct text unrouted;
    uint32_t origins_version;
    int64_t retry_us; /* when to ask again of a source that has refused an entry, or NEVER_US */
    int64_t rest_until_us; /* before which only a newcomer brings a review */

    bool has_last_reply;
    bool has_newcomers; /* followers that are waiting for their first line */
    unsigned attempts;  /* at narrowing, since it last fitted */
    uint64_t pushes_seen;
    struct last_reply last_reply;
};

/* Takes the words after FOLLOW. NULL if they are no query. It lasts while it has followers. */
struct standing_query *standing_obtain(struct cache *cache, const struct text *words, size_t count,
                                       struct problem *problem);
void standing_release(struct standing_query *standing);

/* Brings the entries into line with the cache's sources, and replaces any that were refused. */
bool standing_resolve(struct standing_query *standing, struct problem *problem);

/* Adjusts the widths while the terms fit, and fetches narrower ones when they do not. */
void standing_balance(struct standing_query *standing, const struct answer *answer);
void standing_narrow(struct standing_query *standing, const struct answer *answer);
void standing_fetch(const struct standing_query *standing, struct entry *entry);

/* Tells the followers that are waiting for their first line and, if the reply has `changed`, the
 * others. */
void followers_notify(struct standing_query *standing, bool changed);
