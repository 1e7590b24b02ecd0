/* A tournament in two rounds. The members whose records start in one page of memory are a group,
 * which has a bit for each and knows its best value; a heap orders the groups. When a group's best
 * gets worse, its records are read again, which is quick because they lie together.
 *
 * A scan brings members in no order, so each one's group is a wait for memory. They join in
 * batches, whose waits overlap. */
#include "core/store/extreme.h"

#include <math.h>
#include <stdalign.h>

#include "index/heap.h"
#include "index/slab.h"
#include "index/table.h"

enum {
    PAGE_BYTES = 4096,
    WORD_BITS = 64,
    GROUP_WORDS = PAGE_BYTES / alignof(struct key) / WORD_BITS,
    BATCH_KEYS = 64,
};

struct group {
    const char *page;
    double best; /* a rank */
    struct heap_node node;
    uint64_t members[GROUP_WORDS];
};

struct extreme {
    double sign; /* a value times this is its rank, and the least rank is the best */
    struct table *by_page;
    struct slab *groups;
    struct heap by_best;

    struct newcomer {
        const struct key *key;
        double rank;
    } batch[BATCH_KEYS];
    size_t batch_count;
};

static struct text page_name(const char *const *page)
{
    return (struct text){(const char *)page, sizeof *page};
}

static struct text name_of(const void *item)
{
    const struct group *group = item;
    return page_name(&group->page);
}

struct extreme *extreme_new(bool is_greatest, uint64_t hash_seed)
{
    struct extreme *extreme = NEW(struct extreme);
    extreme->sign = is_greatest ? -1 : 1;
    extreme->by_page = table_new(name_of, hash_seed);
    extreme->groups = slab_new();
    return extreme;
}

void extreme_free(struct extreme *extreme)
{
    if (!extreme)
        return;
    heap_free(&extreme->by_best);
    table_free(extreme->by_page);
    slab_free(extreme->groups);
    free(extreme);
}

static const char *page_of(const struct key *key)
{
    return (const char *)key - (uintptr_t)key % PAGE_BYTES;
}

static uint64_t hash_of(const struct extreme *extreme, const char *page)
{
    return table_hash(extreme->by_page, page_name(&page));
}

static struct group *obtain_group(struct extreme *extreme, const char *page, uint64_t hash)
{
    struct group *group = table_find(extreme->by_page, hash, page_name(&page));
    if (group)
        return group;
    group = slab_allocate(extreme->groups, sizeof *group);
    group->page = page;
    group->best = INFINITY;
    table_insert(extreme->by_page, hash, group);
    return group;
}

/* Infinite if the group is empty. No member is better than `group->best`, so a tie ends it. */
static double find_best(const struct extreme *extreme, const struct group *group)
{
    double best = INFINITY;
    for (size_t word = 0; word < GROUP_WORDS && best != group->best; word++) {
        for (uint64_t bits = group->members[word]; bits; bits &= bits - 1) {
            size_t place = word * WORD_BITS + (size_t)__builtin_ctzll(bits);
            const struct key *key = (const void *)(group->page + place * alignof(struct key));
            double rank = extreme->sign * key->value;
            best = rank < best ? rank : best;
        }
    }
    return best;
}

static void set_best(struct extreme *extreme, struct group *group, double best)
{
    group->best = best;
    if (best < INFINITY) {
        heap_place(&extreme->by_best, &group->node, best);
        return;
    }
    heap_remove(&extreme->by_best, &group->node);
    table_remove(extreme->by_page, group);
    slab_release(extreme->groups, group, sizeof *group);
}

static void toggle_member(struct group *group, const struct key *key)
{
    size_t place = (uintptr_t)key % PAGE_BYTES / alignof(struct key);
    group->members[place / WORD_BITS] ^= UINT64_C(1) << place % WORD_BITS;
}

static void admit_batch(struct extreme *extreme)
{
    uint64_t hashes[BATCH_KEYS];
    struct group *likely[BATCH_KEYS];
    size_t count = extreme->batch_count;
    extreme->batch_count = 0;
    for (size_t i = 0; i < count; i++) {
        hashes[i] = hash_of(extreme, page_of(extreme->batch[i].key));
        table_prefetch(extreme->by_page, hashes[i]);
    }
    for (size_t i = 0; i < count; i++) {
        likely[i] = table_guess(extreme->by_page, hashes[i]);
        if (likely[i])
            memory_prefetch(likely[i], sizeof(struct group));
    }
    for (size_t i = 0; i < count; i++) {
        struct newcomer newcomer = extreme->batch[i];
        const char *page = page_of(newcomer.key);
        struct group *group = likely[i] && likely[i]->page == page
                                  ? likely[i]
                                  : obtain_group(extreme, page, hashes[i]);
        toggle_member(group, newcomer.key);
        if (newcomer.rank < group->best)
            set_best(extreme, group, newcomer.rank);
    }
}

void extreme_update(struct extreme *extreme, const struct key *key, struct key_value before)
{
    bool is_known = key->state == KEY_KNOWN;
    if (before.state != KEY_KNOWN) {
        if (is_known)
            extreme->batch[extreme->batch_count++] =
                (struct newcomer){key, extreme->sign * key->value};
        if (extreme->batch_count == BATCH_KEYS)
            admit_batch(extreme);
        return;
    }
    admit_batch(extreme);
    struct group *group = obtain_group(extreme, page_of(key), hash_of(extreme, page_of(key)));
    if (!is_known)
        toggle_member(group, key);
    if (is_known && extreme->sign * key->value < group->best)
        set_best(extreme, group, extreme->sign * key->value);
    else if (extreme->sign * before.value == group->best)
        set_best(extreme, group, find_best(extreme, group));
}

double extreme_value(struct extreme *extreme)
{
    admit_batch(extreme);
    const struct heap_slot *top = heap_top(&extreme->by_best);
    return top ? extreme->sign * top->priority : 0;
}
