/* The greatest or the least value among a set of keys. Unlike an ordered set, it takes in a key in
 * constant time on average, and in about a byte if the keys around it in memory are members too. */
#pragma once

#include "core/store/key.h"

struct extreme;

struct extreme *extreme_new(bool is_greatest, uint64_t hash_seed);
void extreme_free(struct extreme *extreme);

/* Call after each change to a member, and for a new member as if it had been absent. */
void extreme_update(struct extreme *extreme, const struct key *key, struct key_value before);

/* 0 if no member has a value. */
double extreme_value(struct extreme *extreme);
