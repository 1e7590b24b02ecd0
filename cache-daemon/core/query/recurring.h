/* Makes a query of patterns over many sources cheap to repeat.
 *
 * Its terms are kept until an aggregate's entry or a source goes, which spares the routing. Its
 * answer is kept until any source is heard from or lost, which spares reading the terms. A
 * PromQL query keeps its answer by the same rule. */
#pragma once

#include "core/query/term.h"

struct recurring_query;

struct kept_answer {
    struct answer answer;
    uint64_t version;
    int64_t answered_us, expiry_us;
};

/* `answer` was judged by `limit` just now. Its texts are not kept. */
struct kept_answer kept_answer_of(const struct cache *cache, const struct answer *answer,
                                  struct age_limit limit);

/* Gives it with the ages of now, if it still holds. */
bool kept_answer_read(const struct kept_answer *kept, const struct cache *cache,
                      struct answer *answer);

struct recurring {
    struct table *by_request;
    size_t bytes;
    uint64_t terms_version, answers_version; /* what was kept under an earlier one is void */
    struct list uncounted; /* queries with hits that their sources' counters still lack */

    /* Of the query being read. */
    struct buffer request; /* empty if it is not worth keeping */
    struct recurring_query *found;
};

void recurring_init(struct recurring *recurring, uint64_t hash_seed);
void recurring_free(struct recurring *recurring);

/* Every query starts with this. Returns whether it has replied, with a kept answer. */
bool recurring_reply(struct cache *cache, const struct call *call, const struct query *query);

/* As resolve_query(), if the terms were kept. */
bool recurring_resolve(struct cache *cache);

/* The query being read has been answered at once, from these terms. */
void recurring_keep(struct cache *cache, const struct query *query, const struct term *terms,
                    size_t count, const struct answer *answer);

static inline void recurring_forget_answers(struct recurring *recurring)
{
    recurring->answers_version++;
}

/* Call before an aggregate's entry leaves the table, and when the set of sources changes. */
void recurring_forget_terms(struct recurring *recurring);

/* Brings each source's counts of queries and hits up to date. */
void recurring_count_hits(struct recurring *recurring);
