/* The start of every query, and the whole of a hit. */
#include "core/query/pending_query.h"
#include "core/query/resolve.h"

void query_scratch_free(struct query_scratch *scratch)
{
    free(scratch->terms.items);
    free(scratch->hashes.items);
    free(scratch->guesses.items);
    routing_free(&scratch->routing);
    origin_set_free(&scratch->origins);
}

/* Lists the sources of the terms in `scratch->origins`, unless one of them is not held. */
static bool all_held(struct query_scratch *scratch)
{
    origin_set_clear(&scratch->origins);
    for (size_t i = 0; i < scratch->terms.count; i++) {
        const struct term *term = &scratch->terms.items[i];
        if (!term->held)
            return false;
        if (term->entry)
            origin_set_obtain(&scratch->origins, term->entry->origin);
    }
    return true;
}

/* A source that is down is left to the pending query, which may have to leave it out. */
static bool all_recent(const struct cache *cache, struct age_limit limit, struct answer *answer)
{
    const struct origin_set *origins = &cache->query.origins;
    for (size_t i = 0; i < origins->members.count; i++) {
        struct evidence evidence = lease_evidence(origins->members.items[i]);
        if (!evidence.reachable ||
            !freshness_is_usable(lease_judge(limit, evidence, cache->now_us)))
            return false;
        lease_note_age(answer, limit, evidence, cache->now_us);
    }
    return true;
}

static void count_hit(struct cache *cache, struct age_limit limit)
{
    cache->hits++;
    for (size_t i = 0; i < cache->query.origins.members.count; i++) {
        struct origin *origin = cache->query.origins.members.items[i];
        origin->queries++;
        origin->hits++;
        lease_keep_for_query(origin, limit);
    }
}

static bool reply_if_hit(struct cache *cache, const struct query *query, struct answer *answer,
                         struct reply *reply)
{
    const struct term *terms = cache->query.terms.items;
    size_t count = cache->query.terms.count;
    struct age_limit limit = cache_age_limit(cache, query);
    if (!all_held(&cache->query) || !all_recent(cache, limit, answer))
        return false;
    terms_estimate(terms, count, query, answer);
    if (!terms_suffice(terms, count, query, answer))
        return false;
    count_hit(cache, limit);
    auto_policy_note_hit(cache, terms, count, query, answer);
    recurring_keep(cache, query, terms, count, answer);
    terms_reply(terms, count, query, answer, reply);
    return true;
}

static void note_uses(struct cache *cache)
{
    for (size_t i = 0; i < cache->query.terms.count; i++)
        if (cache->query.terms.items[i].entry)
            entry_use(&cache->entries, cache->query.terms.items[i].entry, cache->now_us);
}

void cache_run_query(const struct call *call)
{
    struct cache *cache = call->core;
    struct query query;
    if (!query_of_call(call, &query))
        return;
    if (query.has_risk) {
        cache_run_risk(call, &query);
        return;
    }
    if (recurring_reply(cache, call, &query))
        return;
    struct answer answer = {
        .first_selector = query.selectors[0],
        .may_be_stale = age_limit_allows_stale(cache_age_limit(cache, &query)),
    };
    struct problem problem;
    if (!recurring_resolve(cache) && !resolve_query(cache, &query, &answer.absent_key, &problem)) {
        reply_error(call->reply, "ERR", "%s", problem.message);
        return;
    }
    cache->queries++;
    if (!query.versions)
        auto_policy_note_terms(cache, cache->query.terms.items, cache->query.terms.count);
    if (evictor_needs_usage(&cache->entries.evictor))
        note_uses(cache);
    if (!reply_if_hit(cache, &query, &answer, call->reply))
        pending_query_start(cache, call, &query, &answer);
}
