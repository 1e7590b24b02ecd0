/* A term is what a query knows of one quantity: a copy of its entry at one instant. */
#pragma once

#include "core/sources/origin.h"
#include "query/answer.h"

struct term {
    struct entry *entry; /* NULL for a key that belongs to no source */
    struct interval bounds;
    const struct exact_sum *exact; /* if the value is known exactly but is no double */
    struct key_counts counts;
    uint16_t part;    /* in a pending query, the same for all the terms of one source */
    bool held;        /* false if the cache knows nothing of it */
    bool unseen;      /* it had not been fetched on this connection when the query arrived */
    bool left_out;    /* its source is unreachable, and the query is PARTIAL */
    bool unreachable; /* its source is unreachable, so it cannot be fetched */
    bool fetch;       /* chosen, in this round or an earlier one */
};

typedef ARRAY(struct term) term_array;

/* A key that belongs to no source is known to be absent. */
static inline struct term term_of_unrouted_key(void)
{
    return (struct term){.held = true, .counts.absent = 1};
}

/* Copies all but `held`: the entry's interval or, `as_fetched`, the value at its centre. */
static inline void term_copy_entry(struct term *term, bool as_fetched)
{
    const struct entry *entry = term->entry;
    const struct entry_aggregate *aggregate = entry_aggregate(entry);
    term->counts = entry_key_counts(entry);
    term->bounds = as_fetched ? (struct interval){entry->centre, entry->centre} : entry->bounds;
    term->exact = NULL;
    if (aggregate && aggregate->has_exact && (as_fetched || entry->extent_kind == EXTENT_EXACT)) {
        term->exact = aggregate->exact;
        term->bounds = aggregate->bracket;
    }
}

static inline void term_read_entry(struct term *term)
{
    const struct entry *entry = term->entry;
    term->held = entry_is_promised(entry, entry->origin->epoch) || entry->just_fetched;
    term_copy_entry(term, entry->just_fetched);
}

/* Whether it has a part in the answer's bounds. */
static inline bool term_counts(const struct term *term)
{
    return term->held && !term->left_out && term->counts.known;
}

static inline bool term_is_inexact(const struct term *term)
{
    return term_counts(term) && !term->exact && term->bounds.lo != term->bounds.hi;
}

/* The counts and bounds that the held terms give. */
void terms_estimate(const struct term *terms, size_t count, const struct query *query,
                    struct answer *answer);

/* Whether that estimate, with every term held, is good enough to send. */
bool terms_suffice(const struct term *terms, size_t count, const struct query *query,
                   const struct answer *answer);

/* Finds keys to name in an error. `name_bytes` is room for one that is in no entry's name. */
void terms_name_missing_keys(const struct term *terms, size_t count, struct answer *answer,
                             struct buffer *name_bytes);

void terms_reply(const struct term *terms, size_t count, const struct query *query,
                 struct answer *answer, struct reply *reply);
