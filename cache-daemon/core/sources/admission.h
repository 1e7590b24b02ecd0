/* A source that has dialled in, until it is given the origin of its name. */
#pragma once

#include "core/cache.h"

struct admission;

/* It counts the link's bytes meanwhile, and adds them to `total` when it is freed. */
struct admission *admission_new(struct source_link *link, const struct policy *policy);
void admission_free(struct admission *admission, struct link_counters *total);

/* Admits the link, or starts a conflict with the one that holds the name. */
bool admission_claim_name(struct source_link *link, const char *name, struct problem *problem);

/* For a link in conflict. It is admitted unless the holder has shown life. */
void admission_meet_deadline(struct source_link *link);
