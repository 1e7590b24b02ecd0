/* Decides what a standing query's followers should now be told. */
#include "core/follow/standing_query.h"
#include "core/sources/link_request.h"

enum {
    SOURCES_PER_REST_MS = 50,
    SERIES_PER_REST_MS = 200,
    SOURCES_REVIEWED_PER_TURN = 8192,
};

/* A standing query as it stands now. */
struct evaluation {
    struct answer answer;
    const struct origin *missing, *refused_by;
    bool pending;     /* something is being fetched, or half applied */
    int64_t next_us;  /* when a lease next needs attention */
    int64_t known_us; /* the oldest knowledge that the answer uses, or NEVER_US */
};

static struct age_limit limit_of(const struct standing_query *standing)
{
    return cache_age_limit(standing->cache, &standing->query);
}

static void review_at(struct evaluation *evaluation, int64_t due_us, int64_t now_us)
{
    if (due_us > now_us)
        evaluation->next_us = earlier_us(evaluation->next_us, due_us);
}

/* Of a source that is down, it is the last that was known. */
static struct evidence read_term(struct term *term)
{
    const struct origin *origin = term->entry->origin;
    struct last_known found;
    term_read_entry(term);
    /* Half an update is waited out, so it does not count against the source. */
    if (origin->up || !last_known_find(&term, 1, LAST_KNOWN_LATEST, &found))
        return lease_settled_evidence(origin);
    last_known_read(term, found);
    return (struct evidence){.known_us = found.known_us};
}

/* When a stalled link moves again, what it held up comes first. To answer from that would be true,
 * but out of date and soon withdrawn, so the source is asked for something newer. */
static bool predates_failure(const struct standing_query *standing, struct origin *origin,
                             struct evidence evidence)
{
    const struct last_reply *last_reply = &standing->last_reply;
    if (!origin->up || !last_reply->failure_code || last_reply->failed_source != origin->number ||
        evidence.known_us >= last_reply->failed_us)
        return false;
    if (requests_oldest_us(origin) == NEVER_US)
        request_draft(origin);
    return true;
}

static void evaluate_term(const struct standing_query *standing, struct term *term,
                          bool trust_unreachable, struct evaluation *evaluation)
{
    const struct cache *cache = standing->cache;
    struct origin *origin = term->entry->origin;
    struct age_limit limit = limit_of(standing);
    struct evidence evidence = read_term(term);
    term->unreachable = !origin->up;
    term->left_out = false;
    if (origin->up && term->entry->refused && term->entry->watched_epoch == origin->epoch) {
        evaluation->refused_by = origin;
        return;
    }
    if (origin->up && !term->held) {
        if (!term->entry->request)
            standing_fetch(standing, term->entry);
        lease_keep_for_standing_query(origin, limit);
        evaluation->pending = true;
        return;
    }
    review_at(evaluation, lease_keep_for_standing_query(origin, limit), cache->now_us);
    review_at(evaluation, evidence.known_us + age_limit_fresh_us(limit), cache->now_us);
    review_at(evaluation, evidence.known_us + limit.max_age_us, cache->now_us);
    term->left_out = !freshness_is_usable(lease_judge(limit, evidence, cache->now_us)) ||
                     (term->unreachable && !(trust_unreachable && term->held)) ||
                     predates_failure(standing, origin, evidence);
    if (term->left_out) {
        /* A failure goes on naming the same source for as long as that one is missing. */
        if (!evaluation->missing || origin->number == standing->last_reply.failed_source)
            evaluation->missing = origin;
        evaluation->answer.missing_sources++;
        return;
    }
    evaluation->pending |= origin->lease.mid_update;
    evaluation->known_us = earlier_us(evaluation->known_us, evidence.known_us);
    lease_note_age(&evaluation->answer, limit, evidence, cache->now_us);
}

static struct evaluation evaluate(struct standing_query *standing, bool trust_unreachable)
{
    struct evaluation evaluation = {
        .answer = {.first_selector = standing->query.selectors[0],
                   .absent_key = standing->unrouted,
                   .may_be_stale = age_limit_allows_stale(limit_of(standing))},
        .next_us = NEVER_US,
        .known_us = NEVER_US,
    };
    for (size_t i = 0; i < standing->entries.count; i++)
        evaluate_term(standing, &standing->terms.items[i], trust_unreachable, &evaluation);
    terms_estimate(standing->terms.items, standing->terms.count, &standing->query,
                   &evaluation.answer);
    return evaluation;
}

static bool still_holds(const struct standing_query *standing, const struct answer *now)
{
    const struct query *query = &standing->query;
    const struct answer *last = &standing->last_reply.answer;
    bool failed = answer_is_settled(now, query);
    if (!standing->has_last_reply || standing->last_reply.failure_code ||
        failed != answer_is_settled(last, query))
        return false;
    if (failed)
        return !now->absent == !last->absent && !now->unknown == !last->unknown;
    return interval_contains(last->bounds, now->bounds) &&
           now->absent + now->unknown == last->absent + last->unknown &&
           now->missing_sources == last->missing_sources && !now->stale_us == !last->stale_us;
}

static void publish(struct standing_query *standing, bool changed)
{
    standing->has_last_reply = true;
    standing->attempts = 0;
    followers_notify(standing, changed);
}

/* A newcomer gets the line that the others have, but with the ages of now. */
static void publish_answer(struct standing_query *standing, const struct evaluation *evaluation)
{
    struct answer answer = evaluation->answer;
    struct last_reply *last_reply = &standing->last_reply;
    bool changed = !still_holds(standing, &answer);
    struct buffer name_bytes = {0};
    terms_name_missing_keys(standing->terms.items, standing->terms.count, &answer, &name_bytes);
    if (!changed)
        answer.bounds = last_reply->answer.bounds;
    int64_t span_us =
        answer.stale_us ? limit_of(standing).max_age_us : age_limit_fresh_us(limit_of(standing));
    last_reply->expiry_us =
        evaluation->known_us == NEVER_US ? NEVER_US : evaluation->known_us + span_us;
    last_reply->failure_code = NULL;
    last_reply->absent_key = text_excerpt(answer.absent_key);
    last_reply->answer = answer;
    last_reply->answer.absent_key = text_of(last_reply->absent_key.string);
    last_reply->answer.unknown_key = TEXT("");
    last_reply->example = unknown_key_keep(answer.example);
    last_reply->example_prefix = text_excerpt(answer.example_prefix);
    last_reply->answer.example = unknown_key_of(&last_reply->example);
    last_reply->answer.example_prefix = text_of(last_reply->example_prefix.string);
    buffer_free(&name_bytes);
    publish(standing, changed);
}

static void publish_failure(struct standing_query *standing, const char *code,
                            const struct origin *failed_source, const struct problem *why)
{
    struct last_reply *last_reply = &standing->last_reply;
    uint32_t number = failed_source ? failed_source->number : UINT32_MAX;
    bool changed = !last_reply->failure_code || strcmp(last_reply->failure_code, code) != 0 ||
                   last_reply->failed_source != number;
    if (changed)
        last_reply->failed_us = standing->cache->now_us;
    last_reply->failed_source = number;
    last_reply->failure_code = code;
    last_reply->failure = *why;
    publish(standing, changed);
}

static bool fits(const struct standing_query *standing, const struct evaluation *evaluation)
{
    return terms_suffice(standing->terms.items, standing->terms.count, &standing->query,
                         &evaluation->answer);
}

static void publish_absence(struct standing_query *standing, const struct origin *origin)
{
    struct problem absence;
    origin_describe_absence(origin, &absence);
    publish_failure(standing, "STALE", origin, &absence);
}

/* A source does not say when it has room again, so it is asked once a lease. */
static void publish_refusal(struct standing_query *standing, struct evaluation *evaluation)
{
    const struct cache *cache = standing->cache;
    standing->retry_us = earlier_us(standing->retry_us, cache->now_us + cache->options.lease_us);
    review_at(evaluation, standing->retry_us, cache->now_us);
    struct problem refusal;
    origin_describe_refusal(evaluation->refused_by, &refusal);
    publish_failure(standing, "ERR", evaluation->refused_by, &refusal);
}

static const struct origin *awaited_origin(const struct standing_query *standing)
{
    for (size_t i = 0; i < standing->entries.count; i++) {
        const struct entry *entry = standing->entries.items[i]->entry;
        if (entry->request || entry->origin->lease.mid_update)
            return entry->origin;
    }
    return NULL;
}

/* When silence stops being true. */
static int64_t line_expiry_us(const struct standing_query *standing)
{
    bool has_answer = standing->has_last_reply && !standing->last_reply.failure_code;
    return has_answer ? standing->last_reply.expiry_us : NEVER_US;
}

/* While a new answer is being fetched, silence still vouches for the old one. That may go on only
 * as long as its own evidence lasts, however recently the leases have been renewed. */
static void limit_silence(struct standing_query *standing, struct evaluation *evaluation)
{
    const struct origin *awaited = awaited_origin(standing);
    if (!awaited)
        return;
    if (standing->cache->now_us >= line_expiry_us(standing))
        publish_absence(standing, awaited);
    else
        review_at(evaluation, line_expiry_us(standing), standing->cache->now_us);
}

static bool update_entries(struct standing_query *standing)
{
    const struct cache *cache = standing->cache;
    if (standing->origins_version == cache->origins.version && cache->now_us < standing->retry_us)
        return true;
    /* Even a line that rested on no source is now in doubt. */
    if (standing->last_reply.expiry_us == NEVER_US)
        standing->last_reply.expiry_us = cache->now_us + age_limit_fresh_us(limit_of(standing));
    struct problem problem;
    if (standing_resolve(standing, &problem))
        return true;
    publish_failure(standing, "ERR", NULL, &problem);
    return false;
}

static int64_t review(struct standing_query *standing)
{
    if (!update_entries(standing))
        return NEVER_US;
    /* An interval that cannot be narrowed is of use only while everything fits. */
    struct evaluation evaluation = evaluate(standing, true);
    if (evaluation.answer.may_be_stale && !evaluation.pending && !fits(standing, &evaluation))
        evaluation = evaluate(standing, false);

    bool nothing_left = !evaluation.pending && evaluation.answer.known == 0;
    if (evaluation.refused_by) {
        publish_refusal(standing, &evaluation);
    } else if (evaluation.missing && (!standing->query.partial || nothing_left)) {
        publish_absence(standing, evaluation.missing);
    } else if (!evaluation.pending && fits(standing, &evaluation)) {
        standing_balance(standing, &evaluation.answer);
        publish_answer(standing, &evaluation);
    } else {
        if (!evaluation.pending)
            standing_narrow(standing, &evaluation.answer);
        limit_silence(standing, &evaluation);
    }
    return evaluation.next_us;
}

int64_t follow_rest_us(size_t source_count, size_t series_count)
{
    return (int64_t)(source_count / SOURCES_PER_REST_MS + series_count / SERIES_PER_REST_MS) *
           US_PER_MS;
}

static void review_and_rest(struct standing_query *standing)
{
    struct cache *cache = standing->cache;
    int64_t next_us = review(standing);
    int64_t rest_us = earlier_us(follow_rest_us(standing->entries.count, 0),
                                 age_limit_fresh_us(limit_of(standing)) / FOLLOW_REST_PARTS);
    standing->rest_until_us = earlier_us(cache->now_us + rest_us, line_expiry_us(standing));
    if (next_us == NEVER_US)
        heap_remove(&cache->follow.timers, &standing->timer);
    else
        heap_place(&cache->follow.timers, &standing->timer,
                   (double)later_us(next_us, standing->rest_until_us));
}

int64_t follow_end_turn(struct cache *cache)
{
    struct heap *timers = &cache->follow.timers;
    for (const struct heap_slot *first;
         (first = heap_top(timers)) && first->priority <= (double)cache->now_us;) {
        struct standing_query *standing = CONTAINER_OF(first->node, struct standing_query, timer);
        heap_remove(timers, &standing->timer);
        list_append(&cache->follow.due, &standing->due);
    }
    size_t reviewed = 0;
    list_for_each (node, &cache->follow.due) {
        struct standing_query *standing = CONTAINER_OF(node, struct standing_query, due);
        if (reviewed >= SOURCES_REVIEWED_PER_TURN && cache->now_us < line_expiry_us(standing))
            continue;
        list_remove(node);
        review_and_rest(standing);
        reviewed += standing->entries.count;
    }
    if (!list_is_empty(&cache->follow.due))
        return cache->now_us;
    return heap_top(timers) ? (int64_t)heap_top(timers)->priority : NEVER_US;
}
