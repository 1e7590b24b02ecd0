/* Finds the keys that a pattern might match without a scan. An index files every key by its first
 * and last few bytes, so it serves the patterns whose literal start and end are at least as long:
 * one made for `rack17.*` serves `rack18.*` and `rack18.*.watts`. Where those do not help, it files
 * each key under its inner words instead, which serves `*.meter3.*`. It is made when such patterns
 * keep causing scans, and dropped when they stop coming, so that most sources never pay for one. */
#pragma once

#include "core/store/key.h"
#include "index/pattern.h"
#include "query/selection.h"

struct store;

enum {
    KEY_INDEXES_MAX = 4,
    RECENT_SCANS_MAX = 16,
};

struct key_indexes {
    struct key_index *items[KEY_INDEXES_MAX];
    size_t count;
    struct recent_scan {
        struct pattern_ends lengths;
        int64_t until_us;
    } recent[RECENT_SCANS_MAX];
    size_t scan_count;
};

typedef ARRAY(struct key *) key_array;

/* A selection is costing a scan. This may start to make an index, for the next one like it. */
void key_indexes_note_scan(struct store *store, const struct selection *selection);

/* A record has been made. `hash` is its name's, in the store's table. */
void key_indexes_add(struct key_indexes *indexes, struct text name, uint64_t hash);

/* Gives an empty array every key that the patterns match, once, and perhaps some others. False if
 * no index serves them, or if the keys are too many for one turn. */
bool key_indexes_find(struct store *store, const struct selection *selection, key_array *keys);

/* Drops the indexes that are unused or out of date. Returns when to look again, or NEVER_US. */
int64_t key_indexes_expire(struct key_indexes *indexes, int64_t now_us);
