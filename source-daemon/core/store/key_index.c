/* An index holds the hashes of names, not records, so deleting a key leaves it alone: that hash
 * then finds nothing. Once as many keys have been made as it began with, it is dropped. */
#include "core/store/key_index.h"

#include "core/store/store.h"

enum {
    STORE_KEYS_MIN = 4096, /* fewer are scanned in a turn or two */
    KEYS_PER_BIN = 128,
    FOUND_KEYS_MAX = 16384,
    SCANS_BEFORE_INDEX = 2,
    WORK_TO_FILE_WORDS = 4 * SCAN_WORK_PER_VISIT,
};

static const int64_t UNUSED_MAX_US = 60 * US_PER_S;

/* One that reaches FOUND_KEYS_MAX is of no use, and is emptied for good. */
struct bin {
    ARRAY(uint64_t) hashes;
    bool has_overflowed;
};

struct key_index {
    struct scan scan; /* which fills it */
    const struct table *keys;
    struct pattern_ends lengths; /* both 0 if it goes by words */
    int64_t until_us;
    size_t new_keys_left;
    size_t bin_count;
    struct bin bins[];
};

static bool is_by_words(struct pattern_ends lengths)
{
    return lengths.head + lengths.tail == 0;
}

static bool is_word_byte(char byte)
{
    return (byte >= '0' && byte <= '9') || ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z') ||
           (unsigned char)byte > 0x7f;
}

static bool is_separator(char byte)
{
    return !is_word_byte(byte) && byte != '*' && byte != '?' && byte != '\\';
}

/* Takes the next run of letters and digits that has a separator on each side. No wildcard or escape
 * is one, so a pattern's words are words of every key that it matches. */
static bool take_word(struct text *rest, struct text *word)
{
    while (rest->length > 0) {
        size_t end = 1;
        while (end < rest->length && is_word_byte(rest->bytes[end]))
            end++;
        bool is_found = end > 1 && end < rest->length && is_separator(rest->bytes[0]) &&
                        is_separator(rest->bytes[end]);
        *word = (struct text){rest->bytes + 1, end - 1};
        *rest = text_skip(*rest, end);
        if (is_found)
            return true;
    }
    return false;
}

static struct bin *bin_at(struct key_index *index, uint64_t hash)
{
    return &index->bins[(uint32_t)hash * (uint64_t)index->bin_count >> 32];
}

/* Takes the next of the bins that a key belongs in. Given a pattern instead, or its two ends
 * joined if the index goes by ends, each bin has all of the pattern's keys. NULL after the last. */
static struct bin *take_bin(struct key_index *index, struct text *rest)
{
    struct text word;
    if (is_by_words(index->lengths))
        return take_word(rest, &word) ? bin_at(index, table_hash(index->keys, word)) : NULL;
    if (rest->length < index->lengths.head + index->lengths.tail)
        return NULL;
    struct text head = {rest->bytes, index->lengths.head};
    struct text tail = text_skip(*rest, rest->length - index->lengths.tail);
    rest->length = 0;
    return bin_at(index, table_hash(index->keys, head) + 3 * table_hash(index->keys, tail));
}

static void file_key(struct key_index *index, struct text name, uint64_t hash)
{
    for (struct bin *bin; (bin = take_bin(index, &name));) {
        if (bin->hashes.count == FOUND_KEYS_MAX) {
            free(bin->hashes.items);
            *bin = (struct bin){.has_overflowed = true};
        }
        if (!bin->has_overflowed)
            ARRAY_PUSH(bin->hashes, hash);
    }
}

static void visit(void *key, void *scan)
{
    struct key_index *index = CONTAINER_OF(scan, struct key_index, scan);
    file_key(index, key_name(key), table_hash(index->keys, key_name(key)));
}

void key_indexes_add(struct key_indexes *indexes, struct text name, uint64_t hash)
{
    for (size_t i = 0; i < indexes->count; i++) {
        struct key_index *index = indexes->items[i];
        file_key(index, name, hash);
        index->new_keys_left -= index->new_keys_left > 0;
    }
}

static void make_index(struct store *store, struct pattern_ends lengths)
{
    struct key_indexes *indexes = &store->searches.indexes;
    size_t bin_count = table_count(store->keys) / KEYS_PER_BIN;
    struct key_index *index = memory_zeroed(1, sizeof *index + bin_count * sizeof *index->bins);
    index->keys = store->keys;
    index->lengths = lengths;
    index->until_us = store->now_us + UNUSED_MAX_US;
    index->new_keys_left = table_count(store->keys);
    index->bin_count = bin_count;
    indexes->items[indexes->count++] = index;
    scan_start(store, &index->scan, is_by_words(lengths) ? WORK_TO_FILE_WORDS : 0, visit);
}

static bool are_equal(struct pattern_ends a, struct pattern_ends b)
{
    return a.head == b.head && a.tail == b.tail;
}

static const struct key_index *find_index(const struct key_indexes *indexes,
                                          struct pattern_ends lengths)
{
    for (size_t i = 0; i < indexes->count; i++)
        if (are_equal(indexes->items[i]->lengths, lengths))
            return indexes->items[i];
    return NULL;
}

static bool wants_index(const struct key_indexes *indexes, struct pattern_ends lengths,
                        int64_t now_us)
{
    if (find_index(indexes, lengths))
        return false;
    size_t scans = 0;
    for (size_t i = 0; i < RECENT_SCANS_MAX; i++)
        scans +=
            indexes->recent[i].until_us > now_us && are_equal(indexes->recent[i].lengths, lengths);
    return scans >= SCANS_BEFORE_INDEX && indexes->count < KEY_INDEXES_MAX;
}

/* The smallest bin that has all of a pattern's keys, or NULL. */
static const struct bin *choose_bin(struct store *store, struct text pattern)
{
    const struct key_indexes *indexes = &store->searches.indexes;
    char ends[PATTERN_BYTES_MAX];
    struct pattern_ends lengths = pattern_read_ends(pattern, ends);
    struct key_index *chosen = NULL;
    const struct bin *smallest = NULL;
    for (size_t i = 0; i < indexes->count; i++) {
        struct key_index *index = indexes->items[i];
        if (scan_is_running(&index->scan) || index->lengths.head > lengths.head ||
            index->lengths.tail > lengths.tail)
            continue;
        struct text rest = is_by_words(index->lengths)
                               ? pattern
                               : (struct text){ends, lengths.head + lengths.tail};
        for (const struct bin *bin; (bin = take_bin(index, &rest));) {
            if (!bin->has_overflowed && (!smallest || bin->hashes.count < smallest->hashes.count)) {
                chosen = index;
                smallest = bin;
            }
        }
    }
    if (chosen)
        chosen->until_us = store->now_us + UNUSED_MAX_US;
    return smallest;
}

static void note_need(struct store *store, struct pattern_ends lengths)
{
    struct key_indexes *indexes = &store->searches.indexes;
    indexes->recent[indexes->scan_count++ % RECENT_SCANS_MAX] =
        (struct recent_scan){lengths, store->now_us + UNUSED_MAX_US};
    if (table_count(store->keys) >= STORE_KEYS_MIN && wants_index(indexes, lengths, store->now_us))
        make_index(store, lengths);
}

static struct pattern_ends lengths_of(struct text pattern)
{
    char ends[PATTERN_BYTES_MAX];
    return pattern_read_ends(pattern, ends);
}

void key_indexes_note_scan(struct store *store, const struct selection *selection)
{
    size_t at = 0;
    while (at < selection->patterns.count && choose_bin(store, selection->patterns.items[at]))
        at++;
    if (at == selection->patterns.count)
        return;
    struct text pattern = selection->patterns.items[at];
    struct pattern_ends lengths = lengths_of(pattern);
    const struct key_index *by_ends = find_index(&store->searches.indexes, lengths);
    if (by_ends && !scan_is_running(&by_ends->scan)) /* too many keys share the pattern's ends */
        lengths = (struct pattern_ends){0, 0};
    if (!is_by_words(lengths) || take_word(&pattern, &(struct text){0}))
        note_need(store, lengths);
}

static void collect(void *key, void *context)
{
    key_array *keys = context;
    ARRAY_PUSH(*keys, key);
}

static int by_address(const void *a, const void *b)
{
    uintptr_t left = (uintptr_t) * (struct key *const *)a;
    uintptr_t right = (uintptr_t) * (struct key *const *)b;
    return (left > right) - (left < right);
}

/* Patterns and words may share a bin, and a key that is deleted and made again is filed twice. */
static void remove_repeats(key_array *keys)
{
    if (keys->count == 0)
        return;
    qsort(keys->items, keys->count, sizeof *keys->items, by_address);
    size_t kept = 1;
    for (size_t i = 1; i < keys->count; i++)
        if (keys->items[i] != keys->items[kept - 1])
            keys->items[kept++] = keys->items[i];
    keys->count = kept;
}

bool key_indexes_find(struct store *store, const struct selection *selection, key_array *keys)
{
    size_t total = 0;
    for (size_t i = 0; i < selection->patterns.count; i++) {
        const struct bin *bin = choose_bin(store, selection->patterns.items[i]);
        if (!bin || (total += bin->hashes.count) > FOUND_KEYS_MAX)
            return false;
    }
    for (size_t i = 0; i < selection->patterns.count; i++) {
        const struct bin *bin = choose_bin(store, selection->patterns.items[i]);
        for (size_t k = 0; k < bin->hashes.count; k++)
            table_prefetch(store->keys, bin->hashes.items[k]);
        for (size_t k = 0; k < bin->hashes.count; k++)
            table_each_candidate(store->keys, bin->hashes.items[k], collect, keys);
        /* An index made for `rack1.*` serves `rack100.*`, but with ten other racks' keys. */
        if (bin->hashes.count > STORE_KEYS_MIN)
            note_need(store, lengths_of(selection->patterns.items[i]));
    }
    remove_repeats(keys);
    return true;
}

static void free_index(struct key_index *index)
{
    scan_cancel(&index->scan);
    for (size_t i = 0; i < index->bin_count; i++)
        free(index->bins[i].hashes.items);
    free(index);
}

int64_t key_indexes_expire(struct key_indexes *indexes, int64_t now_us)
{
    int64_t next_us = NEVER_US;
    for (size_t i = indexes->count; i-- > 0;) {
        struct key_index *index = indexes->items[i];
        if (index->until_us > now_us && index->new_keys_left > 0) {
            next_us = earlier_us(next_us, index->until_us);
            continue;
        }
        indexes->items[i] = indexes->items[--indexes->count];
        free_index(index);
    }
    return next_us;
}
