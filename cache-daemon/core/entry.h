/* One quantity that the cache holds an interval around, and the table of them all. */
#pragma once

#include "base/list.h"
#include "core/auto/width_costs.h"
#include "core/eviction/evictor.h"
#include "core/eviction/sweep.h"
#include "core/sources/last_known.h"
#include "link/update.h"

struct cache_options;
struct origin;
struct link_request;

/* What only an aggregate's entry needs. It comes just before the entry in memory. */
struct entry_aggregate {
    struct list node; /* in its origin's list, least recently used first */
    struct key_counts counts;
    int64_t used_us;
    uint64_t pushes;
    bool has_exact;
    struct interval bracket;         /* of `exact` */
    struct exact_sum *exact;         /* large and seldom needed, so NULL until it is */
    struct kept_unknown_key example; /* of its unknown keys, while it has any */
};

/* Enough, with the original width, to repeat the extents that a source may leave unsaid. */
enum extent_kind {
    EXTENT_PLAIN,
    EXTENT_EXACT,
    EXTENT_SILENT,
    EXTENT_UNREPEATABLE
};

/* A cache may hold millions, so it is kept small. What a hit reads comes last, beside the name. */
struct entry {
    union {
        struct width_costs width_costs;  /* if `advised` */
        struct width_hint hint;          /* otherwise: what the source has been told */
        struct entry_versions *versions; /* instead, for QUANTITY_VERSIONS */
    };
    struct link_request *request; /* the latest unanswered one that fetches it */
    struct entry_last_known last_known;
    double original_width;
    double centre;
    struct heap_node rank; /* among the entries that may be evicted */
    uint32_t pins;
    uint32_t id;

    uint32_t watched_epoch; /* the connection on which `id` names it */
    struct origin *origin;
    struct interval bounds;
    uint32_t name_length;
    uint8_t kind; /* an enum quantity_kind */
    uint8_t extent_kind : 2;
    bool known : 1, unknown : 1; /* a key's key counts */
    bool promised : 1;     /* the source kept `bounds` true on the connection that brought them */
    bool selected : 1;     /* by the query being read */
    bool used : 1;         /* by some query, since the sweep last passed it */
    bool is_selector : 1;  /* its name, read as a selector, means just this key */
    bool fetched_once : 1; /* its first fetch on this connection has come */
    bool just_fetched : 1; /* by the update now being applied, so `centre` is its value */
    bool advised : 1;      /* the cache chooses its width, as under the auto policy */
    bool standing : 1;     /* it belongs to a standing query */
    bool fetched_rounded : 1; /* the last value fetched was a sum that no double holds */
    bool optional : 1; /* an aggregate that stands in for a list of keys, which would do instead */
    bool refused : 1;
    bool detached : 1; /* out of the table, and freed when the last pin goes */
    /* The origin's prefix, then: a key; for its versions, a key and LF; or LF, a kind, a selection.
     */
    char name[];
};

/* In an aggregate's name, the kind is added to a letter that says what its named keys stand for. */
enum {
    AGGREGATE_HEADER_BYTES = 2,
    KIND_LETTER_OF_KEYS = '0',
    KIND_LETTER_OF_PATTERNS = 'a',
};

static inline struct text entry_name(const struct entry *entry)
{
    return (struct text){entry->name, entry->name_length};
}

/* The name without the mark that sets a key's versions apart from the key. */
static inline struct text entry_title(const struct entry *entry)
{
    return (struct text){entry->name, entry->name_length - (entry->kind == QUANTITY_VERSIONS)};
}

/* NULL unless the entry is an aggregate's. */
static inline struct entry_aggregate *entry_aggregate(const struct entry *entry)
{
    return quantity_is_aggregate(entry->kind) ? (struct entry_aggregate *)entry - 1 : NULL;
}

static inline struct entry *entry_of_aggregate(struct entry_aggregate *aggregate)
{
    return (struct entry *)(aggregate + 1);
}

static inline struct key_counts entry_key_counts(const struct entry *entry)
{
    const struct entry_aggregate *aggregate = entry_aggregate(entry);
    if (aggregate)
        return aggregate->counts;
    return (struct key_counts){entry->known, entry->unknown, !entry->known && !entry->unknown, 0};
}

/* Nothing has ever filled it, so it lasts only while it is pinned. */
static inline bool entry_is_empty(const struct entry *entry)
{
    return entry->last_known.refreshed_update == 0;
}

void entry_set_key_counts(struct entry *entry, struct key_counts counts);

/* Whether the source keeps `bounds` true on the latest connection. */
static inline bool entry_is_promised(const struct entry *entry, uint32_t epoch)
{
    return entry->promised && entry->fetched_once && entry->watched_epoch == epoch;
}

/* The last extent, unless that was unrepeatable. */
struct extent entry_extent(const struct entry *entry);
void entry_set_extent(struct entry *entry, struct extent extent);

/* Starts loading what a hit reads. */
static inline void entry_prefetch(const struct entry *entry, size_t name_length)
{
    memory_prefetch(&entry->watched_epoch, offsetof(struct entry, name) -
                                               offsetof(struct entry, watched_epoch) + name_length);
}

/* Whether `width_costs` is in use, and of this connection. */
bool entry_has_width_costs(const struct entry *entry);

/* The key or the selection, as the source knows it. */
struct text entry_subject(const struct entry *entry);

struct entries {
    struct table *by_name;
    struct slab *records; /* of all but aggregates */
    struct evictor evictor;
    struct sweep_clock sweep;
    size_t capacity;
};

void entries_init(struct entries *entries, const struct cache_options *options);
void entries_destroy(struct entries *entries);

/* Finds or makes an entry. A new one holds nothing, and its maker must pin it. */
struct entry *entries_obtain(struct entries *entries, struct origin *origin,
                             enum quantity_kind kind, struct text name);

/* A pinned entry that is in no table, and so is shared with nobody. */
struct entry *entry_new_standing(struct entries *entries, struct origin *origin,
                                 enum quantity_kind kind, struct text name);

/* A pinned entry is never evicted, so a query may span more keys than the capacity, and an id is
 * never reused while a fetch of it is under way. Unpinning frees an entry that holds nothing. */
void entry_pin(struct entries *entries, struct entry *entry);
void entry_unpin(struct entries *entries, struct entry *entry);

void entry_refresh(struct entries *entries, struct entry *entry, const struct refresh *refresh);

/* Records that a query wants the entry. Call it only if evictor_needs_usage(). */
void entry_use(struct entries *entries, struct entry *entry, int64_t now_us);

/* The entry must not be pinned. Its source is told with the next frame. */
void entry_evict(struct entries *entries, struct entry *entry);

/* Whether there are more entries than the capacity, as there are while newcomers are pinned. */
bool entries_overflow(const struct entries *entries);

/* Evicts until the entries that are not pinned fit the capacity. Counting the pinned would push out
 * better entries for newcomers that are themselves about to go. */
void entries_trim(struct entries *entries, int64_t now_us);

/* Takes out the origin's entries whose names start with `prefix`. It reads the whole table. */
void entries_detach(struct entries *entries, const struct origin *origin, struct text prefix);
