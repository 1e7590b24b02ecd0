/* The name of a source that has dialled in may already be on another connection. That is usually a
 * leftover, from before a restart or a NAT timeout, but it could be a live source, and two of those
 * taking turns would make answers from either look valid. So the holder is pinged: if it answers it
 * stays, and if not it goes. */
#include "core/sources/admission.h"

#include <stdio.h>

#include "core/sources/source_link.h"

static const int64_t NAME_CONFLICT_US_MIN = 2 * US_PER_S;

struct admission {
    struct source_link *link;
    struct link_counters counters;
    struct policy policy;
    char name[SOURCE_NAME_BYTES_MAX + 1];
    struct waiter name_conflict;
};

struct admission *admission_new(struct source_link *link, const struct policy *policy)
{
    struct admission *admission = NEW(struct admission);
    admission->link = link;
    admission->policy = *policy;
    link->wire.channel->counters = link->wire.counters = &admission->counters;
    return admission;
}

void admission_free(struct admission *admission, struct link_counters *total)
{
    link_counters_add(total, &admission->counters);
    list_remove(&admission->name_conflict.node);
    free(admission);
}

/* A holder that is sending anything at all is alive, and is left to its own timeout. */
static int64_t holder_deadline_us(const struct source_link *link, const struct source_link *holder)
{
    int64_t wait_us = link->cache->options.timeout_us;
    if (holder->round_trip.is_measured)
        wait_us = later_us(earlier_us(wait_us, NAME_CONFLICT_US_MIN),
                           2 * delay_estimate_high_us(&holder->round_trip));
    return later_us(link->asked_us, holder->read_us) + wait_us;
}

static void admit(struct source_link *link, struct origin *origin)
{
    struct admission *admission = link->admission;
    link->admission = NULL;
    source_link_admit(link, origin, admission->name);
    admission_free(admission, &origin->counters);
}

static void name_conflict_done(struct waiter *waiter, const struct link_request *answered)
{
    struct source_link *link = CONTAINER_OF(waiter, struct admission, name_conflict)->link;
    if (!answered) {
        source_link_set_deadline(link, link->cache->now_us);
        return;
    }
    struct problem taken;
    problem_describe(&taken, "another source named %s is connected: give each its own --name",
                     link->admission->name);
    source_link_hang_up(link, taken.message);
}

static void start_name_conflict(struct source_link *link, struct origin *origin)
{
    const struct cache *cache = link->cache;
    link->stage = SOURCE_LINK_IN_CONFLICT;
    link->asked_us = cache->now_us;
    link->admission->name_conflict.done = name_conflict_done;
    source_link_set_deadline(link, holder_deadline_us(link, origin->link));
    request_await(request_draft(origin), &link->admission->name_conflict);
    /* The source has probably restarted, so its lease is no longer to be relied on. */
    origin->lease.doubted_us = cache->now_us;
    origin_note_change(origin);
}

bool admission_claim_name(struct source_link *link, const char *name, struct problem *problem)
{
    struct channel *channel = link->wire.channel;
    if (!origin_check_name(name, problem) ||
        (channel->may_claim && !channel->may_claim(channel, name, problem)))
        return false;
    struct origin *origin = origins_admit(link->cache, name, &link->admission->policy, problem);
    if (!origin)
        return false;
    snprintf(link->admission->name, sizeof link->admission->name, "%s", name);
    if (origin->up)
        start_name_conflict(link, origin);
    else
        admit(link, origin);
    return true;
}

void admission_meet_deadline(struct source_link *link)
{
    struct problem problem;
    bool holder_left = !list_is_linked(&link->admission->name_conflict.node);
    const struct source_link *holder =
        holder_left ? NULL : cache_find_origin(link->cache, link->admission->name)->link;
    if (holder && holder_deadline_us(link, holder) > link->cache->now_us) {
        source_link_set_deadline(link, holder_deadline_us(link, holder));
        return;
    }
    list_remove(&link->admission->name_conflict.node);
    struct origin *origin =
        origins_admit(link->cache, link->admission->name, &link->admission->policy, &problem);
    if (!origin)
        source_link_hang_up(link, problem.message);
    else if (holder_left && origin->up)
        start_name_conflict(link, origin); /* a rival was quicker, and has not been asked */
    else
        admit(link, origin);
}
