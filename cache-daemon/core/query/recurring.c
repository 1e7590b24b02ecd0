#include "core/query/recurring.h"

#include "core/cache_private.h"
#include "index/pattern.h"
#include "index/table.h"

enum {
    TERMS_MIN = 2,
    KEPT_BYTES_MAX = 32 << 20,
    /* A kept answer renews no lease, so the terms are read this often in each. */
    READINGS_PER_LEASE = 64,
};

struct recurring_query {
    term_array terms; /* `entry` is NULL where it was empty, and so went with its query */
    ARRAY(struct origin *) origins; /* of each term */
    uint64_t terms_version;
    struct kept_answer answer;
    struct list uncounted;
    uint64_t uncounted_hits;
    size_t request_length;
    char request[];
};

struct kept_answer kept_answer_of(const struct cache *cache, const struct answer *answer,
                                  struct age_limit limit)
{
    /* The oldest evidence is the first to go stale, and the first to be too old. */
    int64_t fresh_us = age_limit_fresh_us(limit);
    int64_t left_us = (answer->age_us < fresh_us ? fresh_us : limit.max_age_us) - answer->age_us;
    return (struct kept_answer){
        .answer = {.bounds = answer->bounds,
                   .known = answer->known,
                   .unknown = answer->unknown,
                   .absent = answer->absent,
                   .missing_sources = answer->missing_sources,
                   .age_us = answer->age_us,
                   .stale_us = answer->stale_us,
                   .may_be_stale = answer->may_be_stale},
        .version = cache->recurring.answers_version,
        .answered_us = cache->now_us,
        .expiry_us = cache->now_us + earlier_us(left_us, limit.lease_us / READINGS_PER_LEASE),
    };
}

bool kept_answer_read(const struct kept_answer *kept, const struct cache *cache,
                      struct answer *answer)
{
    if (kept->version != cache->recurring.answers_version || cache->now_us >= kept->expiry_us)
        return false;
    *answer = kept->answer;
    answer->age_us += cache->now_us - kept->answered_us;
    if (answer->stale_us)
        answer->stale_us += cache->now_us - kept->answered_us;
    return true;
}

static struct text request_of(const void *item)
{
    const struct recurring_query *kept = item;
    return (struct text){kept->request, kept->request_length};
}

void recurring_init(struct recurring *recurring, uint64_t hash_seed)
{
    recurring->by_request = table_new(request_of, hash_seed);
    list_init(&recurring->uncounted);
}

static void free_query(void *item, void *context)
{
    struct recurring_query *kept = item;
    (void)context;
    free(kept->terms.items);
    free(kept->origins.items);
    free(kept);
}

static void free_queries(struct recurring *recurring)
{
    table_each(recurring->by_request, free_query, NULL);
    table_free(recurring->by_request);
    recurring->bytes = 0;
    recurring->found = NULL;
}

void recurring_free(struct recurring *recurring)
{
    free_queries(recurring);
    buffer_free(&recurring->request);
}

static void count_hits_of(struct recurring_query *kept)
{
    for (size_t i = 0; kept->uncounted_hits && i < kept->terms.count; i++) {
        kept->origins.items[i]->queries += kept->uncounted_hits;
        link_mode_note_queries(&kept->origins.items[i]->link_mode, kept->uncounted_hits);
        kept->origins.items[i]->hits += kept->terms.items[i].left_out ? 0 : kept->uncounted_hits;
    }
    kept->uncounted_hits = 0;
    list_remove(&kept->uncounted);
}

void recurring_count_hits(struct recurring *recurring)
{
    while (!list_is_empty(&recurring->uncounted))
        count_hits_of(CONTAINER_OF(recurring->uncounted.next, struct recurring_query, uncounted));
}

void recurring_forget_terms(struct recurring *recurring)
{
    recurring_count_hits(recurring);
    recurring->terms_version++;
    recurring_forget_answers(recurring);
}

/* Each source then has one term, an aggregate, whatever the policy has learnt. */
static bool has_only_patterns(const struct query *query)
{
    struct problem problem;
    for (size_t i = 0; i < query->selector_count; i++)
        if (selector_classify(query->selectors[i], &problem) != SELECTOR_PATTERN)
            return false;
    return true;
}

/* The eviction policies that weigh each use must see every one. */
static bool may_keep(const struct cache *cache, const struct query *query)
{
    return cache->origins.all.count >= TERMS_MIN && query_takes_patterns(query) &&
           query->selector_count <= PATTERNS_PER_QUERY_MAX && has_only_patterns(query) &&
           !evictor_needs_usage(&cache->entries.evictor);
}

static void find(struct cache *cache, const struct call *call, const struct query *query)
{
    struct recurring *recurring = &cache->recurring;
    buffer_clear(&recurring->request);
    recurring->found = NULL;
    if (!may_keep(cache, query))
        return;
    for (const struct text *word = call->words; word < call->words + call->count; word++) {
        buffer_append(&recurring->request,
                      (struct text){(const char *)&word->length, sizeof word->length});
        buffer_append(&recurring->request, *word);
    }
    recurring->found = table_get(recurring->by_request, buffer_text(&recurring->request));
}

bool recurring_reply(struct cache *cache, const struct call *call, const struct query *query)
{
    struct recurring *recurring = &cache->recurring;
    find(cache, call, query);
    struct recurring_query *kept = recurring->found;
    struct answer answer;
    if (!kept || !kept_answer_read(&kept->answer, cache, &answer))
        return false;
    answer.first_selector = query->selectors[0];
    cache->queries++;
    cache->hits++;
    if (kept->uncounted_hits++ == 0)
        list_append(&recurring->uncounted, &kept->uncounted);
    auto_policy_note_hit(cache, kept->terms.items, kept->terms.count, query, &answer);
    terms_reply(kept->terms.items, kept->terms.count, query, &answer, call->reply);
    return true;
}

bool recurring_resolve(struct cache *cache)
{
    const struct recurring_query *kept = cache->recurring.found;
    if (!kept || kept->terms_version != cache->recurring.terms_version)
        return false;
    term_array *terms = &cache->query.terms;
    ARRAY_RESERVE(*terms, kept->terms.count);
    terms->count = kept->terms.count;
    for (size_t i = 0; i < terms->count; i++) {
        struct entry *entry = kept->terms.items[i].entry;
        entry->used = true;
        origin_use_aggregate(entry->origin, entry);
        terms->items[i] = (struct term){.entry = entry};
        term_read_entry(&terms->items[i]);
    }
    return true;
}

static struct recurring_query *add_query(struct cache *cache)
{
    struct recurring *recurring = &cache->recurring;
    struct text request = buffer_text(&recurring->request);
    if (recurring->bytes > KEPT_BYTES_MAX) {
        recurring_count_hits(recurring);
        free_queries(recurring);
        recurring_init(recurring, cache->options.hash_seed);
    }
    struct recurring_query *kept = memory_zeroed(1, sizeof *kept + request.length);
    kept->request_length = request.length;
    memcpy(kept->request, request.bytes, request.length);
    table_insert(recurring->by_request, table_hash(recurring->by_request, request), kept);
    recurring->bytes += sizeof *kept + request.length;
    return kept;
}

static void keep_terms(struct recurring *recurring, struct recurring_query *kept,
                       const struct term *terms, size_t count)
{
    count_hits_of(kept);
    recurring->bytes += (count - kept->terms.count) * (sizeof *terms + sizeof(struct origin *));
    kept->terms.count = kept->origins.count = 0;
    kept->terms_version = recurring->terms_version;
    for (size_t i = 0; i < count; i++) {
        struct term term = terms[i];
        ARRAY_PUSH(kept->origins, term.entry->origin);
        if (term.exact)
            term.exact = entry_aggregate(term.entry)->exact;
        if (entry_is_empty(term.entry)) {
            term.entry = NULL;
            kept->terms_version = recurring->terms_version - 1;
        }
        ARRAY_PUSH(kept->terms, term);
    }
}

void recurring_keep(struct cache *cache, const struct query *query, const struct term *terms,
                    size_t count, const struct answer *answer)
{
    struct recurring *recurring = &cache->recurring;
    if (count < TERMS_MIN || buffer_length(&recurring->request) == 0)
        return;
    struct recurring_query *kept = recurring->found ? recurring->found : add_query(cache);
    keep_terms(recurring, kept, terms, count);
    kept->answer = kept_answer_of(cache, answer, cache_age_limit(cache, query));
}
