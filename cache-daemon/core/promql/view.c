/* One view, on the link.
 *
 * A view is live while it is being asked for, and then its source pushes its changes. Once several
 * pushes in a row have gone unused it is paused: both ends keep the members, so a sync sends only
 * what has changed. If going live again keeps proving a waste, it is tried less and less often. */
#include "core/promql/watched_query.h"
#include "core/sources/link_request.h"
#include "core/sources/link_send.h"

enum {
    UNUSED_PUSHES_MAX = 8,
    PULL_STREAK_MAX = 32,
};

/* Of the tolerance. It lets the two sides of a ratio share it, without a second round. */
static const double FIRST_SHARE = 0.45;

void view_new(struct watched_query *query, struct origin *origin)
{
    watched_query_count_hits(query);
    struct view *view = NEW(struct view);
    *view = (struct view){.query = query,
                          .origin = origin,
                          .index = (uint32_t)query->views.count,
                          .known_us = LONG_AGO_US};
    ARRAY_PUSH(query->views, view);
    ARRAY_PUSH(origin->promql.views, view);
}

static void forget_members(struct view *view)
{
    view->query->cache->promql.member_count -= view->members.list.count;
    members_clear(&view->members);
    free(view->notes);
    view->notes = NULL;
    view->has_data = false;
}

static void end_sync(struct view *view)
{
    struct watched_query *query = view->query;
    if ((view->wants_sync || view->awaits_sync) && --query->awaited == 0)
        watched_query_mark_due(query);
    view->wants_sync = view->awaits_sync = false;
}

static void drop_advice(struct view *view)
{
    free(view->advice.items);
    view->advice = (varint_array){0};
}

void view_free(struct view *view)
{
    struct watched_query *query = view->query;
    struct origin_promql *at_origin = &view->origin->promql;
    watched_query_count_hits(query);
    query->awaited -= view->wants_sync || view->awaits_sync;
    if (view->id)
        ARRAY_PUSH(at_origin->drops, view->id);
    query->views.items[view->index] = query->views.items[--query->views.count];
    query->views.items[view->index]->index = view->index;
    size_t at = at_origin->views.count - 1;
    while (at_origin->views.items[at] != view)
        at--;
    at_origin->views.items[at] = at_origin->views.items[--at_origin->views.count];
    forget_members(view);
    drop_advice(view);
    free(view);
}

int64_t view_known_us(const struct view *view)
{
    /* The source leaves a view that it is syncing out of its lag. */
    return view->is_live && !view->awaits_sync
               ? later_us(view->known_us, view->origin->promql.known_us)
               : view->known_us;
}

bool view_is_too_old(const struct view *view)
{
    return view->origin->up && view->origin->is_version_1;
}

bool view_is_inexact(const struct view *view)
{
    for (size_t i = 0; i < view->members.list.count; i++)
        if (member_width(&view->members.list.items[i], view->rule) > 0)
            return true;
    return false;
}

enum freshness view_judge(const struct view *view, struct demand demand, bool as_taken,
                          struct evidence *evidence)
{
    const struct origin *origin = view->origin;
    bool is_synced = (as_taken ? view->taken.synced_serial : view->synced_serial) > demand.arrival;
    *evidence = lease_evidence_as_of(origin, as_taken ? view->taken.known_us : view_known_us(view));
    evidence->answered = evidence->since_query = is_synced;
    if (view_is_too_old(view) ||
        (!origin->up && (!view->has_data || (demand.needs_exact && view_is_inexact(view)))))
        return MISSING;
    /* An asking does not outlive its connection, or one that kept being replaced would hang it. */
    enum freshness must_ask =
        !demand.is_standing && view->lost_serial > demand.arrival ? MISSING : MUST_ASK;
    if (origin->up && (!view->has_data || (!view->is_live && !is_synced)))
        return must_ask;
    enum freshness freshness = lease_judge(demand.limit, *evidence, origin->cache->now_us);
    if (freshness != MUST_ASK)
        return freshness;
    /* A follower cannot wait for the answer, because its silence says that all is well. */
    return demand.is_standing && !as_taken ? MISSING : must_ask;
}

static void stop_being_live(struct view *view)
{
    view->known_us = view_known_us(view);
    view->is_live = view->wants_live = false;
}

/* Requests */

void view_mark_request(struct view *view)
{
    view->has_request = view->origin->promql.has_requests = true;
    origin_mark_dirty(view->origin);
}

void view_sync(struct view *view)
{
    if (view->wants_sync || view->awaits_sync)
        return;
    view->wants_sync = true;
    view->query->round_serial += view->query->awaited++ == 0;
    if (!view->wants_live) {
        view->wants_live = view->pulls_left == 0 || view->query->follower_count;
        if (view->pulls_left)
            view->pulls_left--;
        view->was_hit = false;
    }
    view_mark_request(view);
    request_draft(view->origin); /* whose answer shows that the link is working */
}

static struct tolerance first_rule(const struct watched_query *query)
{
    struct tolerance rule = query->tolerance;
    if (!query->is_direct)
        rule.amount *= rule.relative ? FIRST_SHARE : FIRST_SHARE / (double)query->views.count;
    return rule;
}

/* Every source gets every part, so that they are numbered alike. One that is not its own is sent as
 * something that is empty. */
static Apc__ViewDefinition *write_definition(struct frame_writer *writer, struct view *view)
{
    static char nothing[] = "vector(0)>0";
    const struct watched_query *query = view->query;
    struct text name = view->origin->name;
    size_t count = query->parts.count;
    Apc__ViewDefinition *definition = arena_allocate(&writer->messages, sizeof *definition);
    apc__view_definition__init(definition);
    definition->parts = arena_allocate(&writer->messages, count * sizeof(char *));
    definition->exact_parts = arena_allocate(&writer->messages, count * sizeof(uint32_t));
    for (uint32_t i = 0; i < count; i++) {
        bool is_own = part_concerns(&query->parts.items[i], name);
        definition->parts[definition->n_parts++] = is_own ? query->part_texts[i] : nothing;
        if (query->parts.items[i].needs_exact)
            definition->exact_parts[definition->n_exact_parts++] = i;
        writer->bytes += strlen(definition->parts[i]);
    }
    definition->source = arena_copy(&writer->messages, name.bytes, name.length + 1);
    definition->source[name.length] = '\0';
    definition->partial = query->partial;
    definition->exact_counters = query->is_mirror;
    definition->tolerance = first_rule(query).amount;
    definition->relative = query->tolerance.relative;
    view->next_rule = first_rule(query).amount;
    view->id = ++query->cache->promql.last_id;
    view->id += view->id == 0 ? ++query->cache->promql.last_id : 0;
    view->is_new = true;
    return definition;
}

static Apc__ViewRequest *add_request(struct frame_writer *writer, uint32_t id)
{
    frame_writer_make_room_unasked(writer);
    Apc__ViewRequest *request = arena_allocate(&writer->messages, sizeof *request);
    apc__view_request__init(request);
    request->id = id;
    ARRAY_PUSH(writer->views, request);
    writer->bytes += MESSAGE_BYTES;
    return request;
}

static void write_request(struct frame_writer *writer, struct view *view)
{
    struct cache *cache = view->query->cache;
    Apc__ViewRequest *request = add_request(writer, view->id);
    if (!view->id) {
        request->definition = write_definition(writer, view);
        request->id = view->id;
    }
    request->live = view->wants_live;
    request->standing = view->said_standing = view->query->follower_count > 0;
    request->exact = view->is_exact;
    if (view->advice.count) {
        request->n_widths = view->advice.count;
        request->widths = arena_copy(&writer->messages, view->advice.items,
                                     view->advice.count * sizeof(uint64_t));
        request->generation = view->advice_generation;
        writer->bytes += view->advice.count * sizeof(uint64_t);
        drop_advice(view);
    }
    if (view->wants_sync) {
        view->known_us = view_known_us(view);
        request->sync = view->awaits_sync = true;
        view->sent_us = cache->now_us;
        view->sent_serial = ++cache->promql.serial;
    }
    view->has_request = view->wants_sync = false;
}

void promql_write_frame(struct frame_writer *writer, struct origin *origin)
{
    struct origin_promql *promql = &origin->promql;
    if (!promql->has_requests && !origin->draft)
        return;
    for (size_t i = 0; i < promql->drops.count; i++)
        add_request(writer, promql->drops.items[i])->drop = true;
    for (size_t i = 0; promql->has_requests && i < promql->views.count; i++)
        if (promql->views.items[i]->has_request)
            write_request(writer, promql->views.items[i]);
    promql->drops.count = 0;
    promql->has_requests = false;
}

/* Updates */

/* A source may not pass its series off as another's. */
static bool may_hold(void *context, size_t part, struct text labels)
{
    const struct view *view = context;
    const part_array *parts = &view->query->parts;
    if (part >= parts->count)
        return false;
    if (parts->items[part].is_of_one_source)
        return text_equals(parts->items[part].source, view->origin->name);
    return text_equals(labels_get(labels, LABEL_SOURCE), view->origin->name);
}

static void read_notes(struct view *view, const Apc__ViewNotes *notes)
{
    struct problem failure;
    problem_describe(&failure, "%s", notes->failure);
    free(view->notes);
    view->notes = NULL;
    if (!failure.message[0] && !notes->unknown_keys && !notes->short_history)
        return;
    size_t bytes = strlen(failure.message) + 1;
    view->notes = memory_zeroed(1, sizeof *view->notes + bytes);
    view->notes->caveats = (struct caveats){notes->unknown_keys, notes->short_history,
                                            text_excerpt(text_of_bytes(notes->first_unknown))};
    memcpy(view->notes->failure, failure.message, bytes);
}

static void note_synced(struct view *view, bool has_changed)
{
    view->known_us = later_us(view->known_us, view->sent_us);
    view->synced_serial = view->sent_serial;
    view->is_live = view->wants_live;
    view->has_data = true;
    view->unused_pushes = 0;
    if (!has_changed) /* so being live would have cost nothing */
        view->pulls_left = 0;
    end_sync(view);
}

static void note_push(struct view *view)
{
    if (view->unweighed_pushes < UINT8_MAX)
        view->unweighed_pushes++;
    if (!view->is_live || view->wants_sync || view->awaits_sync ||
        !list_is_empty(&view->query->askers) || ++view->unused_pushes <= UNUSED_PUSHES_MAX)
        return;
    unsigned doubled = view->pull_streak ? 2U * view->pull_streak : 1;
    view->pull_streak = (uint8_t)(doubled < PULL_STREAK_MAX ? doubled : PULL_STREAK_MAX);
    if (view->was_hit)
        view->pull_streak = 0;
    view->pulls_left = view->pull_streak;
    stop_being_live(view);
    view_mark_request(view);
}

static bool read_view(struct view *view, const Apc__ViewUpdate *update)
{
    struct cache *cache = view->query->cache;
    bool has_changed = view->is_new || update->notes;
    if (view->is_new) {
        if (view->members.hold) /* the evaluation starts again, as it is still due */
            run_cancel(view->query);
        forget_members(view);
        view->rule = (struct tolerance){view->next_rule, view->query->tolerance.relative};
        view->is_new = false;
        watched_query_note_change(view->query);
    }
    if ((update->synced && (!view->awaits_sync || update->more)) ||
        !members_apply(&view->members, (struct varint_reader){update->edits, update->n_edits},
                       text_of_bytes(update->labels), may_hold, view))
        return false;
    if (update->more)
        return true;
    cache->promql.member_count -= view->members.list.count;
    has_changed |= members_end_walk(&view->members);
    cache->promql.member_count += view->members.list.count;
    if (update->notes)
        read_notes(view, update->notes);
    view->origin->counters.query_refreshes += update->synced != 0;
    view->origin->counters.value_refreshes += !update->synced;
    if (update->synced)
        note_synced(view, has_changed);
    else
        note_push(view);
    if (has_changed) {
        view->held_ms = later_us(promql_date_ms(cache, view_known_us(view)), view->held_ms + 1);
        watched_query_note_change(view->query);
    }
    return true;
}

/* Updates come mostly in the order of the views, so each search starts where the last one ended. */
static struct view *find_view(const struct origin_promql *promql, uint32_t id, size_t *at)
{
    for (size_t left = promql->views.count; left > 0; left--, *at = (*at + 1) % promql->views.count)
        if (promql->views.items[*at]->id == id)
            return promql->views.items[*at];
    return NULL;
}

bool promql_read_update(struct origin *origin, const Apc__ViewUpdates *updates,
                        struct problem *problem)
{
    const uint64_t lag_ms_max = UINT64_C(1) << 40;
    struct origin_promql *promql = &origin->promql;
    uint64_t lag_ms = updates ? updates->lag_ms : 0;
    promql->known_us =
        origin->lease.known_us - (int64_t)(lag_ms < lag_ms_max ? lag_ms : lag_ms_max) * US_PER_MS;
    for (size_t i = 0, at = 0; updates && i < updates->n_views; i++) {
        const Apc__ViewUpdate *update = updates->views[i];
        struct view *view = find_view(promql, update->id, &at);
        if (!view && promql->drops.count) { /* its drop should not wait */
            promql->has_requests = true;
            origin_mark_dirty(origin);
        }
        if (!update->id || (view && !read_view(view, update))) {
            promql->known_us = LONG_AGO_US;
            return FAIL(problem, "a malformed frame: the edits of view %u", update->id);
        }
    }
    return true;
}

void promql_count_hits(const struct origin *origin)
{
    for (size_t i = 0; i < origin->promql.views.count; i++)
        watched_query_count_hits(origin->promql.views.items[i]->query);
}

void promql_origin_went_up(struct origin *origin)
{
    origin->promql.known_us = LONG_AGO_US;
    for (size_t i = 0; i < origin->promql.views.count; i++)
        watched_query_note_change(origin->promql.views.items[i]->query);
}

/* The members stay, for queries whose MAXAGE accepts them. */
void promql_origin_went_down(struct origin *origin)
{
    origin->promql.drops.count = 0;
    origin->promql.has_requests = false;
    for (size_t i = 0; i < origin->promql.views.count; i++) {
        struct view *view = origin->promql.views.items[i];
        if (view->awaits_sync)
            view->lost_serial = view->sent_serial;
        stop_being_live(view);
        end_sync(view);
        drop_advice(view);
        view->id = 0;
        view->has_request = view->is_new = view->is_exact = false;
        if (!list_is_empty(&view->query->askers))
            watched_query_review_at(view->query, view->query->rest_until_us);
    }
}
