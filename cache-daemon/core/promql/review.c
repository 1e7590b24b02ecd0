/* Decides what each asker of a watched query needs: a sync, an evaluation, or only its answer. */
#include "core/promql/watched_query.h"
#include "core/sources/link_request.h"

/* How often a follower's query is evaluated if it reads the clock. */
static const int64_t TICK_US = US_PER_S;

/* A lag of one part in this many of the lease fits in the margin with which that is renewed. */
static const int64_t HARMLESS_LAG_PARTS = 32;

static const int64_t LOOKS_PER_LEASE = 8;

/* A heartbeat brings no review. So one is made this part of a lease before a follower's line would
 * expire, when the heartbeat has come and there is still time to narrow the next line. */
static const int64_t RENEWAL_PARTS = 32;

/* The views, as one demand finds them. */
struct survey {
    const struct view *missing;
    size_t unready;   /* views that must be synced */
    bool fits_result; /* the last result was made of just the views that it may use */
    struct answer answer;
    int64_t oldest_us;
};

static bool is_result_current(const struct watched_query *query)
{
    const struct cache *cache = query->cache;
    return query->result && query->changed_serial < query->result_serial &&
           promql_date_ms(cache, cache->now_us) < query->result->valid_until_ms;
}

/* Views may go on changing while they are evaluated, so a result that is no longer current still
 * serves those who asked before it began, judged by what was known then. */
static struct survey survey_views(struct watched_query *query, struct demand demand, bool is_new)
{
    bool as_taken = !is_result_current(query);
    struct survey survey = {
        .fits_result =
            query->result &&
            (!as_taken || (demand.is_standing ? is_new : query->result_serial > demand.arrival)),
        .answer.may_be_stale = age_limit_allows_stale(demand.limit),
        .oldest_us = NEVER_US,
    };
    query->cache->promql.work -= 1 + (int64_t)query->views.count / 4;
    for (size_t i = 0; i < query->views.count; i++) {
        const struct view *view = query->views.items[i];
        struct evidence evidence;
        enum freshness freshness = view_judge(view, demand, false, &evidence);
        survey.unready += freshness == MUST_ASK;
        if (freshness == MISSING && !survey.missing)
            survey.missing = view;
        survey.fits_result &= view->taken.is_included == (freshness != MISSING);
        if (!survey.fits_result || freshness == MISSING)
            continue;
        if (as_taken)
            freshness = view_judge(view, demand, true, &evidence);
        survey.fits_result = freshness_is_usable(freshness);
        if (survey.fits_result)
            lease_note_age(&survey.answer, demand.limit, evidence, query->cache->now_us);
        survey.oldest_us = earlier_us(survey.oldest_us, evidence.known_us);
    }
    return survey;
}

static void tell(struct asker *asker, const struct promql_outcome *outcome)
{
    asker->listener.answered(&asker->listener, outcome, asker->is_late);
}

static void tell_absence(struct asker *asker, const struct view *view)
{
    struct problem absence;
    struct promql_outcome outcome = {.code = "STALE", .message = absence.message};
    if (view_is_too_old(view)) {
        outcome.code = "ERR";
        problem_describe(&absence, "%s is too old to evaluate PromQL: upgrade its apc-sourced",
                         origin_title(view->origin).string);
    } else {
        origin_describe_absence(view->origin, &absence);
    }
    asker->expiry_us = NEVER_US;
    tell(asker, &outcome);
}

static void tell_result(struct asker *asker, const struct survey *survey)
{
    struct watched_query *query = asker->query;
    struct age_limit limit = asker->demand.limit;
    struct promql_outcome outcome = promql_outcome_of(query->result);
    outcome.answer = survey->answer;
    outcome.answer.fetched = asker->fetched;
    outcome.answer.rounds = asker->rounds;
    bool is_hit = !asker->demand.is_standing && asker->rounds == 0;
    query->cache->hits += is_hit;
    for (size_t i = 0; is_hit && i < query->views.count; i++) {
        query->views.items[i]->was_hit = true;
        query->views.items[i]->origin->hits++;
    }
    /* An asker that has waited may rely on syncs made since it came, and a later one may not. */
    if (is_hit && !asker->is_late && !asker->demand.needs_exact) {
        query->hit.result_serial = query->result_serial;
        query->hit.max_age_us = limit.max_age_us;
        query->hit.answer = kept_answer_of(query->cache, &survey->answer, limit);
    }
    int64_t span_us = survey->answer.stale_us ? limit.max_age_us : age_limit_fresh_us(limit);
    asker->expiry_us = survey->oldest_us == NEVER_US ? NEVER_US : survey->oldest_us + span_us;
    asker->demand.needs_exact = false;
    tell(asker, &outcome);
}

static void sync_unready(struct asker *asker)
{
    struct watched_query *query = asker->query;
    struct evidence evidence;
    for (size_t i = 0; i < query->views.count; i++)
        if (view_judge(query->views.items[i], asker->demand, false, &evidence) == MUST_ASK)
            view_sync(query->views.items[i]);
}

/* One asker after another, in one turn or review. */
struct pass {
    bool may_sync; /* Syncs go in rounds, or with many askers no round would ever end. */
    bool has_new_result;
};

static bool wait_for_syncs(struct asker *asker)
{
    struct watched_query *query = asker->query;
    if (asker->round_serial != query->round_serial) {
        asker->round_serial = query->round_serial;
        asker->rounds++;
        asker->fetched += query->awaited;
    }
    return false;
}

/* Returns whether it has been told anything. If not, something will bring another review. */
static bool serve(struct asker *asker, struct pass *pass)
{
    struct watched_query *query = asker->query;
    for (;;) {
        struct survey survey = survey_views(query, asker->demand, pass->has_new_result);
        if (survey.missing && !query->partial) {
            tell_absence(asker, survey.missing);
            return true;
        }
        if (survey.fits_result && !query->is_undecided) {
            tell_result(asker, &survey);
            return true;
        }
        /* A follower's syncs leave the views live, so they cannot keep a round from ending. */
        if (survey.unready && (pass->may_sync || asker->demand.is_standing))
            sync_unready(asker);
        if (survey.unready || (query->is_undecided && query->awaited))
            return wait_for_syncs(asker);
        /* Nothing could be narrowed, so what is too wide is out of reach. */
        asker->demand.needs_exact |= survey.fits_result && is_result_current(query);
        if (!query->run)
            run_start(query, asker->demand);
        if (!run_advance(query)) {
            watched_query_mark_due(query);
            return false;
        }
        pass->has_new_result = true;
    }
}

/* The lease can be newer than a view, as after a CATCHUP, and would then be renewed too late for
 * it. Returns when its ping is due. */
static int64_t renew_if_behind(const struct view *view, int64_t span_us)
{
    struct origin *origin = view->origin;
    int64_t known_us = view_known_us(view);
    if (!view->is_live || origin->lease.known_us - known_us <= span_us / HARMLESS_LAG_PARTS)
        return NEVER_US;
    int64_t due_us = known_us + span_us - span_us / 4;
    /* A request that is already out may be another CATCHUP, so it will not do. */
    if (origin->cache->now_us >= due_us && origin->promql.pinged_us < due_us) {
        origin->promql.pinged_us = origin->cache->now_us;
        request_draft(origin);
    }
    return due_us;
}

/* A lease that heartbeats are not renewing, or a view that lags behind it, needs a request. */
static void keep_for_follower(struct asker *asker)
{
    struct watched_query *query = asker->query;
    struct age_limit limit = asker->demand.limit;
    int64_t now_us = query->cache->now_us;
    int64_t renewal_us = asker->expiry_us - age_limit_fresh_us(limit) / RENEWAL_PARTS;
    int64_t next_us = asker->expiry_us != NEVER_US && renewal_us > now_us ? renewal_us : NEVER_US;
    for (size_t i = 0; i < query->views.count; i++) {
        struct view *view = query->views.items[i];
        if (view_is_too_old(view))
            continue;
        int64_t known_us = lease_evidence_as_of(view->origin, view_known_us(view)).known_us;
        const int64_t times_us[] = {lease_keep_for_standing_query(view->origin, limit),
                                    known_us + age_limit_fresh_us(limit),
                                    known_us + limit.max_age_us,
                                    renew_if_behind(view, age_limit_fresh_us(limit))};
        if (times_us[0] <= now_us) /* nothing else says when the ping's answer has come */
            next_us = earlier_us(next_us, now_us + age_limit_fresh_us(limit) / LOOKS_PER_LEASE + 1);
        for (size_t j = 0; j < COUNT_OF(times_us); j++)
            next_us = times_us[j] > now_us ? earlier_us(next_us, times_us[j]) : next_us;
        if (view->is_live && times_us[1] <= now_us && !view->awaits_sync)
            view_sync(view);
        else if (view->is_live && !view->said_standing)
            view_mark_request(view);
    }
    if (query->result && query->result->valid_until_ms != INT64_MAX)
        next_us = earlier_us(next_us, now_us + TICK_US);
    int64_t rest_until_us =
        earlier_us(query->rest_until_us, now_us + age_limit_fresh_us(limit) / FOLLOW_REST_PARTS);
    watched_query_review_at(query, later_us(next_us, rest_until_us));
    if (asker->expiry_us > now_us)
        watched_query_review_at(query, asker->expiry_us);
}

/* While a new answer is on its way, silence vouches for the old one only as long as its evidence.
 */
static void limit_silence(struct asker *asker)
{
    struct watched_query *query = asker->query;
    if (query->cache->now_us < asker->expiry_us) {
        watched_query_review_at(query, asker->expiry_us);
        return;
    }
    const struct view *late = NULL;
    for (size_t i = 0; !late && i < query->views.count; i++)
        if (query->views.items[i]->awaits_sync || query->views.items[i]->wants_sync)
            late = query->views.items[i];
    if (late)
        tell_absence(asker, late);
}

/* A sync is answered in its own time, so only a request can show that its link has failed. */
static void check_on_syncs(struct watched_query *query)
{
    struct cache *cache = query->cache;
    if (query->awaited == 0)
        return;
    for (size_t i = 0; i < query->views.count; i++) {
        struct view *view = query->views.items[i];
        if (view->awaits_sync && cache->now_us >= view->sent_us + cache->options.timeout_us &&
            requests_oldest_us(view->origin) == NEVER_US && cache->now_us >= query->check_us)
            request_draft(view->origin);
    }
    if (cache->now_us >= query->check_us)
        query->check_us = cache->now_us + cache->options.timeout_us;
    watched_query_review_at(query, query->check_us);
}

void watched_query_review(struct watched_query *query)
{
    struct pass pass = {.may_sync = query->awaited == 0};
    if (query->run && !(pass.has_new_result = run_advance(query))) {
        watched_query_mark_due(query);
        return;
    }
    watched_query_rest(query, 0);
    list_for_each (node, &query->askers) {
        struct asker *asker = CONTAINER_OF(node, struct asker, node);
        bool is_served = serve(asker, &pass);
        if (asker->demand.is_standing) {
            if (!is_served)
                limit_silence(asker);
            keep_for_follower(asker);
        } else if (is_served) {
            list_remove(node);
            free(asker);
        }
    }
    /* It may have changed while it was evaluated. */
    if (query->follower_count && pass.has_new_result &&
        query->changed_serial > query->result_serial)
        watched_query_review_at(query, query->rest_until_us);
    check_on_syncs(query);
}

/* /federate dates a source's series by their last change, until that is half a lease ago. */
static void redate_if_old(struct view *view)
{
    const struct cache *cache = view->query->cache;
    int64_t known_ms = promql_date_ms(cache, view_known_us(view));
    if (view->has_data && known_ms - view->held_ms > cache->options.lease_us / US_PER_MS / 2) {
        view->held_ms = known_ms;
        watched_query_note_change(view->query);
    }
}

void watched_query_count_hits(struct watched_query *query)
{
    for (size_t i = 0; query->hit.uncounted && i < query->views.count; i++) {
        query->views.items[i]->origin->queries += query->hit.uncounted;
        query->views.items[i]->origin->hits += query->hit.uncounted;
    }
    query->hit.uncounted = 0;
}

static bool repeat_hit(struct watched_query *query, struct asker *asker)
{
    if (!is_result_current(query) || query->hit.result_serial != query->result_serial ||
        query->hit.max_age_us != asker->demand.limit.max_age_us)
        return false;
    struct promql_outcome outcome = promql_outcome_of(query->result);
    if (!kept_answer_read(&query->hit.answer, query->cache, &outcome.answer))
        return false;
    query->cache->hits++;
    query->hit.uncounted++;
    tell(asker, &outcome);
    return true;
}

bool watched_query_answer_now(struct watched_query *query, struct asker *asker)
{
    if (repeat_hit(query, asker))
        return true;
    for (size_t i = 0; i < query->views.count; i++) {
        struct view *view = query->views.items[i];
        view->unused_pushes = 0;
        view->origin->queries++;
        if (view->wants_live || view->pulls_left == 0)
            lease_keep_for_query(view->origin, asker->demand.limit);
        if (query->is_mirror)
            redate_if_old(view);
    }
    if (serve(asker, &(struct pass){.may_sync = query->awaited == 0}))
        return true;
    check_on_syncs(query);
    return false;
}
