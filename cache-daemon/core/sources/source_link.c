#include "core/sources/source_link.h"

#include "core/sources/admission.h"
#include "link/hello.h"
#include "numeric/number.h"

void source_link_set_deadline(struct source_link *link, int64_t due_us)
{
    heap_place(&link->cache->deadlines, &link->deadline, (double)due_us);
}

/* Since when the source has shown no progress with something that it was asked, or NEVER_US. */
static int64_t waiting_since_us(const struct source_link *link)
{
    if (link->stage != SOURCE_LINK_ESTABLISHED)
        return later_us(link->asked_us, link->read_us);
    int64_t oldest_us = requests_oldest_us(link->origin);
    /* Without stamps, frames that were held up cannot be told from those of a source that hears
     * nothing. */
    return wire_is_version_1(&link->wire) ? oldest_us : later_us(oldest_us, link->read_us);
}

/* In a TLS handshake the other end is silent for a round trip and for as long as our certificate
 * takes to reach it, and neither has been measured yet. */
static int64_t timeout_of(const struct source_link *link)
{
    bool may_be_in_handshake =
        link->stage == SOURCE_LINK_HELLO && link->wire.channel->frame_overhead_bytes > 0;
    return link->cache->options.timeout_us * (may_be_in_handshake ? 3 : 1);
}

int64_t source_link_patience_us(const struct source_link *link)
{
    int64_t timeout_us = timeout_of(link);
    return timeout_us + earlier_us(link->round_trip.mean_us, timeout_us);
}

void source_link_describe_timeout(const struct source_link *link, struct problem *problem)
{
    double timeout_s = (double)timeout_of(link) / (double)US_PER_S;
    problem_describe(problem, "no %s within %s s",
                     link->stage == SOURCE_LINK_HELLO ? "greeting" : "answer",
                     number_text(timeout_s).string);
}

/* Heartbeats keep a link from being idle, but now and then their anchor needs a round trip. */
static int64_t next_ping_us(const struct source_link *link)
{
    int64_t keepalive_us = link->cache->options.keepalive_us;
    int64_t period_us = earlier_us(link->heartbeat.period_us, keepalive_us);
    if (period_us == 0)
        return link->asked_us + keepalive_us;
    return earlier_us(later_us(link->asked_us, link->read_us) + keepalive_us,
                      link->asked_us + HEARTBEATS_PER_ANCHOR * period_us);
}

static void schedule(struct source_link *link)
{
    int64_t since_us = waiting_since_us(link);
    source_link_set_deadline(link, since_us == NEVER_US ? next_ping_us(link)
                                                        : since_us + source_link_patience_us(link));
}

static struct source_link *source_link_new(struct cache *cache, struct channel *channel)
{
    struct source_link *link = NEW(struct source_link);
    link->cache = cache;
    link->wire = (struct wire){.channel = channel,
                               .arena = &cache->arena,
                               .version = cache->options.link_version ? cache->options.link_version
                                                                      : LINK_VERSION_NEWEST};
    link->asked_us = link->read_us = cache->now_us;
    link->active_us = LONG_AGO_US;
    schedule(link);
    return link;
}

static void attach(struct source_link *link, struct origin *origin)
{
    const struct cache_options *options = &link->cache->options;
    if (origin->link)
        source_link_hang_up(origin->link, "a newer connection has replaced this one");
    link->origin = origin;
    origin->link = link;
    origin->policy = origin->next_policy;
    link->wire.channel->counters = link->wire.counters = &origin->counters;

    /* A keepalive is due only once the last request is answered, and may itself be slow. */
    int64_t silence_us = options->keepalive_us + 3 * options->timeout_us;
    hello_send_from_cache(
        &link->wire,
        &(struct cache_hello){origin->policy, silence_us, options->lease_us, options->timeout_us});
}

struct source_link *source_link_open(struct cache *cache, struct origin *origin,
                                     struct channel *channel)
{
    struct source_link *link = source_link_new(cache, channel);
    attach(link, origin);
    return link;
}

struct source_link *source_link_accept(struct cache *cache, const struct policy *policy,
                                       struct channel *channel)
{
    struct source_link *link = source_link_new(cache, channel);
    link->admission = admission_new(link, policy);
    return link;
}

void source_link_update_bill(struct source_link *link)
{
    struct link_bill cost = meter_take(&link->wire.meter, link->wire.channel, link->cache->now_us);
    link_bill_add(&link->wire.counters->bill, &cost);
}

void source_link_close(struct source_link *link, const char *why)
{
    struct cache *cache = link->cache;
    struct origin *origin = link->origin;
    meter_note_close(&link->wire.meter, link->wire.channel);
    source_link_update_bill(link);
    heap_remove(&cache->deadlines, &link->deadline);
    list_remove(&link->pieces.ping.node);
    if (origin) {
        origin->link = NULL;
        origin_went_down(origin, why);
        entries_trim(&cache->entries, cache->now_us);
    } else {
        admission_free(link->admission, &cache->retired_counters);
    }
    link->wire.channel->counters = &cache->retired_counters;
    free(link);
}

void source_link_hang_up(struct source_link *link, const char *why)
{
    struct channel *channel = link->wire.channel;
    if (link->origin) {
        Apc__CacheFrame frame = APC__CACHE_FRAME__INIT;
        frame.goodbye = (char *)why;
        wire_send(&link->wire, &frame.base);
    } else {
        hello_send_refusal(&link->wire, why, 0);
    }
    source_link_close(link, why);
    channel->hang_up(channel, why);
}

static void establish(struct source_link *link, const char *name)
{
    link->stage = SOURCE_LINK_ESTABLISHED;
    origin_went_up(link->origin, wire_is_version_1(&link->wire));
    source_link_update_bill(link);
    link->wire.channel->established(link->wire.channel, name);
    schedule(link);
}

void source_link_admit(struct source_link *link, struct origin *origin, const char *name)
{
    attach(link, origin);
    establish(link, name);
}

static enum wire_status read_hello(struct source_link *link, struct problem *problem)
{
    const char *name = NULL;
    enum wire_status status = hello_receive_from_source(&link->wire, &name, problem);
    if (status != WIRE_MESSAGE)
        return status;
    if (!link->origin)
        return admission_claim_name(link, name, problem) ? WIRE_MESSAGE : WIRE_BROKEN;
    pieces_note_exchange(link, link->wire.last_frame_bytes, link->cache->now_us - link->asked_us);
    establish(link, name);
    return WIRE_MESSAGE;
}

static enum wire_status read_next(struct source_link *link, struct problem *problem)
{
    if (link->stage == SOURCE_LINK_ESTABLISHED)
        return source_link_read_frame(link, problem);
    if (link->stage == SOURCE_LINK_HELLO)
        return read_hello(link, problem);
    if (buffer_length(link->wire.channel->input) == 0)
        return WIRE_INCOMPLETE;
    problem_describe(problem, "a malformed frame: it comes before the cache's greeting");
    return WIRE_BROKEN;
}

/* No ping goes while a request is unanswered, so the source would take a cache that is still
 * reading a long answer for dead. */
static void keep_alive_while_reading(struct source_link *link)
{
    if (link->stage != SOURCE_LINK_ESTABLISHED || wire_is_version_1(&link->wire) ||
        requests_oldest_us(link->origin) == NEVER_US ||
        link->cache->now_us - link->sent_us < link->cache->options.keepalive_us)
        return;
    link->acknowledgement_due = true;
    origin_mark_dirty(link->origin);
}

void source_link_read(struct source_link *link, size_t count)
{
    struct problem problem;
    enum wire_status status = WIRE_MESSAGE;
    link->wire.counters->bytes_in += count;
    link->read_us = link->cache->now_us;
    if (link->origin)
        origin_shed_aggregates(link->origin);
    while (status == WIRE_MESSAGE)
        status = read_next(link, &problem);
    if (status == WIRE_BROKEN) {
        source_link_hang_up(link, problem.message);
    } else if (link->stage != SOURCE_LINK_IN_CONFLICT) {
        keep_alive_while_reading(link);
        schedule(link);
        entries_trim(&link->cache->entries, link->cache->now_us);
    }
}

void source_link_flush(struct source_link *link)
{
    origin_shed_aggregates(link->origin);
    source_link_write_frames(link);
    schedule(link);
}

int64_t source_links_next_deadline_us(const struct cache *cache)
{
    const struct heap_slot *first = heap_top(&cache->deadlines);
    return first ? (int64_t)first->priority : NEVER_US;
}

static void meet_deadline(struct source_link *link)
{
    if (link->stage == SOURCE_LINK_IN_CONFLICT) {
        admission_meet_deadline(link);
    } else if (waiting_since_us(link) == NEVER_US) {
        request_draft(link->origin); /* whose flush sets the next deadline */
    } else {
        struct problem late;
        source_link_describe_timeout(link, &late);
        source_link_hang_up(link, late.message);
    }
}

void source_links_keep_deadlines(struct cache *cache)
{
    while (source_links_next_deadline_us(cache) <= cache->now_us) {
        struct heap_node *due = heap_top(&cache->deadlines)->node;
        heap_remove(&cache->deadlines, due);
        meet_deadline(CONTAINER_OF(due, struct source_link, deadline));
    }
}
