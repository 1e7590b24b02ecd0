/* SUM, AVG, MAX, MIN, COUNT, GET and MGET; and KEYS and CATCHUP, which hold no intervals. */
#pragma once

#include "core/query/route.h"
#include "core/query/term.h"

/* Scratch space for the query being read, so that a hit allocates nothing. All zeroes is empty. */
struct query_scratch {
    term_array terms;
    ARRAY(uint64_t) hashes;        /* of its selectors */
    ARRAY(struct entry *) guesses; /* the likely entry for each */
    struct routing routing;
    struct origin_set origins;
};

void query_scratch_free(struct query_scratch *scratch);

void cache_run_query(const struct call *call);
void cache_run_keys(const struct call *call);
void cache_run_scan(const struct call *call);
void cache_run_exists(const struct call *call);
void cache_run_dbsize(const struct call *call);
void cache_run_catchup(const struct call *call);
