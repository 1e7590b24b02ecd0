#include "core/query/resolve.h"

#include "core/versions/versions_get.h"
#include "index/table.h"
#include "query/selection.h"

enum {
    FULL_KEY_BYTES_MAX = SOURCE_NAME_BYTES_MAX + 1 + KEY_BYTES_MAX,
    /* Under the auto policy, this many keys of one source become an aggregate at first sight. */
    LARGE_LIST_KEYS = 256,
};

static void add_term(struct cache *cache, const struct query *query, struct entry *entry)
{
    if (entry->selected && query_combination(query) != COMBINE_NONE)
        return;
    entry->selected = entry->used = true;
    ARRAY_PUSH(cache->query.terms, (struct term){.entry = entry});
    term_read_entry(&cache->query.terms.items[cache->query.terms.count - 1]);
}

static void add_unrouted(struct cache *cache, struct text selector, struct text *unrouted)
{
    if (unrouted->length == 0)
        *unrouted = selector;
    ARRAY_PUSH(cache->query.terms, term_of_unrouted_key());
}

static void clear_marks(struct cache *cache)
{
    for (size_t i = 0; i < cache->query.terms.count; i++)
        if (cache->query.terms.items[i].entry)
            cache->query.terms.items[i].entry->selected = false;
}

/* Hashes every selector and starts loading its entry. Returns a hash of the whole query. */
static uint64_t hash_selectors(struct cache *cache, const struct query *query)
{
    uint64_t list_hash = query_quantity(query);
    ARRAY_RESERVE(cache->query.hashes, query->selector_count);
    for (size_t i = 0; i < query->selector_count; i++) {
        cache->query.hashes.items[i] = table_hash(cache->entries.by_name, query->selectors[i]);
        table_prefetch(cache->entries.by_name, cache->query.hashes.items[i]);
        list_hash = list_hash * 31 + cache->query.hashes.items[i];
    }
    return list_hash;
}

/* The usual case: every selector is the name of a key that has an entry, which proves it valid. */
static bool find_known_keys(struct cache *cache, const struct query *query)
{
    ARRAY_RESERVE(cache->query.guesses, query->selector_count);
    struct entry **guesses = cache->query.guesses.items;
    for (size_t i = 0; i < query->selector_count; i++) {
        guesses[i] = table_guess(cache->entries.by_name, cache->query.hashes.items[i]);
        if (guesses[i])
            entry_prefetch(guesses[i], query->selectors[i].length);
    }
    for (size_t i = 0; i < query->selector_count; i++) {
        struct entry *entry = guesses[i];
        if (!entry || !text_equals(entry_name(entry), query->selectors[i]))
            entry = table_find(cache->entries.by_name, cache->query.hashes.items[i],
                               query->selectors[i]);
        if (!entry || entry->kind != QUANTITY_KEY ||
            (query_takes_patterns(query) && !entry->is_selector))
            return false;
        add_term(cache, query, entry);
    }
    return true;
}

static void add_versions(struct origin *origin, const struct query *query, struct text key)
{
    struct term term = {.entry = versions_obtain_entry(origin, key, query->versions)};
    term_read_entry(&term);
    versions_limit_term(&term, query->versions);
    ARRAY_PUSH(origin->cache->query.terms, term);
}

static bool resolve_keys(struct cache *cache, const struct query *query, struct text *unrouted,
                         struct problem *problem)
{
    struct origin *owner = NULL;
    for (size_t i = 0; i < query->selector_count; i++)
        if (!route_key(&cache->origins, query->selectors[i], &owner, problem))
            return false;
    for (size_t i = 0; i < query->selector_count; i++) {
        struct text key = query->selectors[i];
        struct origin *origin = NULL;
        if (!route_key(&cache->origins, key, &origin, problem) || !origin)
            add_unrouted(cache, key, unrouted);
        else if (query->versions)
            add_versions(origin, query, key);
        else
            add_term(cache, query, entries_obtain(&cache->entries, origin, QUANTITY_KEY, key));
    }
    return true;
}

static void add_aggregate(struct cache *cache, const struct query *query, struct routed *routed)
{
    struct origin *origin = routed->origin;
    struct entry *entry = entries_obtain(&cache->entries, origin, query_quantity(query),
                                         routed_aggregate_name(routed, query_quantity(query)));
    entry->optional = routed->patterns == 0;
    origin_use_aggregate(origin, entry);
    add_term(cache, query, entry);
}

/* `lines` are a selection that has only keys. */
static void add_keys(struct cache *cache, const struct query *query, struct origin *origin,
                     struct text lines)
{
    char name[FULL_KEY_BYTES_MAX];
    size_t start = origin->prefix.length;
    memcpy(name, origin->prefix.bytes, start);
    for (struct text line; lines_take(&lines, &line);) {
        memcpy(name + start, line.bytes + 1, line.length - 1);
        struct text key = {name, start + line.length - 1};
        add_term(cache, query, entries_obtain(&cache->entries, origin, QUANTITY_KEY, key));
    }
}

/* In an aggregate the keys' movements cancel before anything is sent. A source that cannot start
 * one now may have been keeping it already. */
static bool deserves_aggregate(struct routed *routed, enum quantity_kind kind, bool recurs)
{
    const struct origin *origin = routed->origin;
    if (origin->policy.kind != POLICY_AUTO || routed->keys < 2 ||
        routed_selection(routed).length > SELECTION_BYTES_MAX)
        return false;
    if (!origin->up || origin->short_of_aggregates)
        return table_get(origin->cache->entries.by_name, routed_aggregate_name(routed, kind));
    return recurs || routed->keys >= LARGE_LIST_KEYS;
}

static bool any_source_is_down(const term_array *terms)
{
    for (size_t i = 0; i < terms->count; i++)
        if (!terms->items[i].entry->origin->up)
            return true;
    return false;
}

static bool find_terms(struct cache *cache, const struct query *query, struct text *unrouted,
                       struct problem *problem)
{
    *unrouted = TEXT("");
    cache->query.terms.count = 0;
    if (query->versions)
        return resolve_keys(cache, query, unrouted, problem);
    uint64_t list_hash = hash_selectors(cache, query);
    bool is_list = query_takes_patterns(query) && query->selector_count > 1;
    bool recurs = is_list && auto_policy_list_recurs(&cache->auto_policy, list_hash);
    bool may_promote = recurs || (is_list && query->selector_count >= LARGE_LIST_KEYS);
    if (!may_promote && find_known_keys(cache, query) &&
        !(is_list && any_source_is_down(&cache->query.terms)))
        return true;
    clear_marks(cache);
    cache->query.terms.count = 0;
    if (!query_takes_patterns(query))
        return resolve_keys(cache, query, unrouted, problem);
    struct routing *routing = &cache->query.routing;
    if (!route_query(&cache->origins, query, routing, problem))
        return false;
    for (size_t i = 0; i < routing->unrouted_count; i++)
        add_unrouted(cache, routing->first_unrouted, unrouted);
    for (size_t i = 0; i < routing->sources.count; i++) {
        struct routed *routed = &routing->sources.items[i];
        if (routed->patterns || deserves_aggregate(routed, query_quantity(query), recurs))
            add_aggregate(cache, query, routed);
        else
            add_keys(cache, query, routed->origin, routed_selection(routed));
    }
    return true;
}

bool resolve_query(struct cache *cache, const struct query *query, struct text *unrouted,
                   struct problem *problem)
{
    bool valid = find_terms(cache, query, unrouted, problem);
    clear_marks(cache);
    return valid;
}

void resolve_without_aggregates(struct cache *cache, const struct query *query,
                                const struct term *terms, size_t count)
{
    cache->query.terms.count = 0;
    for (const struct term *term = terms; term < terms + count; term++) {
        if (!term->entry)
            ARRAY_PUSH(cache->query.terms, term_of_unrouted_key());
        else if (term_needs_its_keys(term))
            add_keys(cache, query, term->entry->origin, entry_subject(term->entry));
        else
            add_term(cache, query, term->entry);
    }
    clear_marks(cache);
}
