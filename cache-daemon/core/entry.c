#include "core/entry.h"

#include <assert.h>

#include "core/cache_private.h"
#include "core/versions/versions_get.h"
#include "index/slab.h"
#include "index/table.h"

static struct text name_of(const void *entry)
{
    return entry_name(entry);
}

struct text entry_subject(const struct entry *entry)
{
    size_t header = entry_aggregate(entry) ? AGGREGATE_HEADER_BYTES : 0;
    return text_skip(entry_title(entry), entry->origin->prefix.length + header);
}

bool entry_has_width_costs(const struct entry *entry)
{
    return entry->advised && entry->watched_epoch == entry->origin->epoch &&
           width_costs_is_ready(&entry->width_costs);
}

/* A usage follows the name, and only under the eviction policies that need one. */
static size_t usage_offset(size_t name_length)
{
    size_t alignment = _Alignof(struct usage);
    return (offsetof(struct entry, name) + name_length + alignment - 1) / alignment * alignment;
}

static struct usage *usage_of(struct heap_node *rank)
{
    struct entry *entry = CONTAINER_OF(rank, struct entry, rank);
    return (void *)((char *)entry + usage_offset(entry->name_length));
}

static bool is_of_earlier_connection(struct heap_node *rank)
{
    const struct entry *entry = CONTAINER_OF(rank, struct entry, rank);
    return entry->watched_epoch != entry->origin->epoch;
}

void entries_init(struct entries *entries, const struct cache_options *options)
{
    *entries = (struct entries){.by_name = table_new(name_of, options->hash_seed),
                                .records = slab_new(),
                                .capacity = options->capacity};
    evictor_init(&entries->evictor, options->eviction,
                 (struct evictor_owner){usage_of, is_of_earlier_connection});
}

static size_t entry_size(const struct entries *entries, size_t name_length)
{
    return usage_offset(name_length) +
           (evictor_needs_usage(&entries->evictor) ? sizeof(struct usage) : 0);
}

static void free_entry(void *item, void *context)
{
    struct entry *entry = item;
    struct entries *entries = context;
    if (entry->kind == QUANTITY_VERSIONS)
        free(entry->versions);
    if (entry_aggregate(entry)) {
        free(entry_aggregate(entry)->exact);
        free(entry_aggregate(entry));
    } else {
        slab_release(entries->records, entry, entry_size(entries, entry->name_length));
    }
}

void entries_destroy(struct entries *entries)
{
    table_each(entries->by_name, free_entry, entries);
    slab_free(entries->records);
    table_free(entries->by_name);
    evictor_destroy(&entries->evictor);
}

static bool reads_as_itself(struct text name)
{
    for (size_t i = 0; i < name.length; i++)
        if (name.bytes[i] == '*' || name.bytes[i] == '?' || name.bytes[i] == '\\')
            return false;
    return true;
}

static struct entry *entry_new(struct entries *entries, struct origin *origin,
                               enum quantity_kind kind, struct text name)
{
    size_t bytes = entry_size(entries, name.length);
    struct entry *entry =
        quantity_is_aggregate(kind)
            ? entry_of_aggregate(memory_zeroed(1, sizeof(struct entry_aggregate) + bytes))
            : slab_allocate(entries->records, bytes);
    entry->origin = origin;
    entry->kind = (uint8_t)kind;
    entry->is_selector = kind == QUANTITY_KEY && reads_as_itself(name);
    entry->name_length = (uint32_t)name.length;
    memcpy(entry->name, name.bytes, name.length);
    if (kind == QUANTITY_VERSIONS)
        entry->versions = NEW(struct entry_versions);
    origin->aggregate_count += quantity_is_aggregate(kind);
    origin->entry_count++;
    return entry;
}

struct entry *entries_obtain(struct entries *entries, struct origin *origin,
                             enum quantity_kind kind, struct text name)
{
    uint64_t hash = table_hash(entries->by_name, name);
    struct entry *entry = table_find(entries->by_name, hash, name);
    if (!entry) {
        entry = entry_new(entries, origin, kind, name);
        table_insert(entries->by_name, hash, entry);
        sweep_note_new_key(&entries->sweep, hash);
    }
    entry->used = true;
    return entry;
}

struct entry *entry_new_standing(struct entries *entries, struct origin *origin,
                                 enum quantity_kind kind, struct text name)
{
    struct entry *entry = entry_new(entries, origin, kind, name);
    entry->standing = entry->detached = true;
    entry->pins = 1;
    return entry;
}

static void discard(struct entries *entries, struct entry *entry)
{
    struct origin *origin = entry->origin;
    origin_unwatch(origin, entry);
    if (entry_aggregate(entry)) {
        if (!entry_is_empty(entry))
            recurring_forget_terms(&origin->cache->recurring);
        origin->aggregate_count--;
        list_remove(&entry_aggregate(entry)->node);
    }
    evictor_withdraw(&entries->evictor, &entry->rank);
    if (!entry->detached)
        table_remove(entries->by_name, entry);
    free_entry(entry, entries);
    if (--origin->entry_count == 0 && origin->kind == ORIGIN_REMOVED)
        origin_free(origin);
}

static void rank(struct entries *entries, struct entry *entry)
{
    evictor_offer(&entries->evictor, &entry->rank, entry->original_width);
}

void entry_pin(struct entries *entries, struct entry *entry)
{
    if (entry->pins++ == 0)
        evictor_withdraw(&entries->evictor, &entry->rank);
}

void entry_unpin(struct entries *entries, struct entry *entry)
{
    assert(entry->pins > 0);
    if (--entry->pins > 0)
        return;
    if (!entry_is_empty(entry) && !entry->refused && !entry->detached)
        rank(entries, entry);
    else
        discard(entries, entry);
}

void entry_set_key_counts(struct entry *entry, struct key_counts counts)
{
    struct entry_aggregate *aggregate = entry_aggregate(entry);
    if (aggregate && entry->name[entry->origin->prefix.length + 1] >= KIND_LETTER_OF_PATTERNS)
        counts.absent = counts.first_absent = 0;
    if (aggregate)
        aggregate->counts = counts;
    entry->known = counts.known > 0;
    entry->unknown = counts.known == 0 && counts.unknown > 0;
}

struct extent entry_extent(const struct entry *entry)
{
    if (entry->extent_kind == EXTENT_PLAIN)
        return extent_of_width(entry->original_width);
    double reach = entry->extent_kind == EXTENT_EXACT ? 0 : INFINITY;
    return (struct extent){reach, reach, entry->original_width};
}

void entry_set_extent(struct entry *entry, struct extent extent)
{
    entry->original_width = extent.original_width;
    if (extent_is_exact(extent))
        entry->extent_kind = EXTENT_EXACT;
    else if (extent_is_silent(extent))
        entry->extent_kind = EXTENT_SILENT;
    else
        entry->extent_kind = isnan(extent_plain_width(extent)) ? EXTENT_UNREPEATABLE : EXTENT_PLAIN;
}

static void refresh_aggregate(struct entry_aggregate *aggregate, const struct exact_sum *exact,
                              bool fetched)
{
    aggregate->pushes += !fetched;
    aggregate->has_exact = exact != NULL;
    if (exact) {
        if (!aggregate->exact)
            aggregate->exact = NEW(struct exact_sum);
        *aggregate->exact = *exact;
        aggregate->bracket = interval_of_sum(exact);
    }
}

void entry_refresh(struct entries *entries, struct entry *entry, const struct refresh *refresh)
{
    /* Until now it has kept what an earlier connection left, in case this one failed. */
    if (!entry->fetched_once) {
        entry_set_extent(entry, (struct extent){0});
        entry_set_key_counts(entry, (struct key_counts){.known = 1});
    }
    struct extent extent =
        refresh->interval.has_extent ? refresh->interval.extent : entry_extent(entry);
    const struct exact_sum *exact = entry->kind == QUANTITY_SUM ? refresh->exact : NULL;
    entry_set_extent(entry, extent);
    if (refresh->counts && refresh->counts->absent && !refresh->fetched)
        sweep_note_deletion(&entries->sweep);
    if (refresh->counts)
        entry_set_key_counts(entry, *refresh->counts);
    if (entry_aggregate(entry) && (refresh->example || !entry->fetched_once))
        entry_aggregate(entry)->example =
            refresh->example ? *refresh->example : (struct kept_unknown_key){0};
    if (entry_aggregate(entry))
        refresh_aggregate(entry_aggregate(entry), exact, refresh->fetched);
    entry->centre = refresh->interval.centre;
    entry->bounds = extent_bounds(extent, entry->centre, exact);
    entry->fetched_once = true;
    entry->just_fetched = refresh->fetched;
    entry->refused = refresh->refused;
    entry->origin->short_of_aggregates |= refresh->refused;
    entry->promised = !entry->refused && !extent_is_silent(extent);
    if (refresh->interval.has_extent && entry->pins == 0)
        rank(entries, entry);
}

void entry_use(struct entries *entries, struct entry *entry, int64_t now_us)
{
    assert(evictor_needs_usage(&entries->evictor));
    size_t bytes = sizeof *entry + entry->name_length +
                   (entry_aggregate(entry) ? sizeof(struct entry_aggregate) : 0);
    struct use use = {(double)now_us / US_PER_S, entry->origin->policy.cost_fetch, (double)bytes};
    evictor_use(&entries->evictor, &entry->rank, use);
}

void entry_evict(struct entries *entries, struct entry *entry)
{
    assert(entry->pins == 0);
    entry->origin->evicted.entries++;
    discard(entries, entry);
}

bool entries_overflow(const struct entries *entries)
{
    return table_count(entries->by_name) > entries->capacity;
}

void entries_trim(struct entries *entries, int64_t now_us)
{
    while (evictor_offered_count(&entries->evictor) > entries->capacity) {
        struct heap_node *victim = evictor_take(&entries->evictor, (double)now_us / US_PER_S);
        entry_evict(entries, CONTAINER_OF(victim, struct entry, rank));
    }
}

struct search {
    const struct origin *origin;
    struct text prefix;
    ARRAY(struct entry *) found;
};

static void collect(void *item, void *context)
{
    struct entry *entry = item;
    struct search *search = context;
    if (entry->origin == search->origin && text_starts_with(entry_name(entry), search->prefix))
        ARRAY_PUSH(search->found, entry);
}

void entries_detach(struct entries *entries, const struct origin *origin, struct text prefix)
{
    struct search search = {.origin = origin, .prefix = prefix};
    if (origin->entry_count)
        table_each(entries->by_name, collect, &search);
    for (size_t i = 0; i < search.found.count; i++) {
        struct entry *entry = search.found.items[i];
        table_remove(entries->by_name, entry);
        entry->detached = true;
        if (entry->pins == 0)
            discard(entries, entry);
    }
    free(search.found.items);
}
