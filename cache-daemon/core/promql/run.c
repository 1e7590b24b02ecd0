/* Evaluates a watched query over copies of its views, and then uses the rooms that this finds.
 * Members that are too wide are narrowed at once. Those that keep being pushed, and could be wider,
 * are widened. */
#include "core/promql/watched_query.h"
#include "core/sources/link_request.h"
#include "numeric/decimal.h"
#include "promql/promql_limits.h"

enum {
    WORK_PER_MEMBER = 3,
    PUSHES_PER_WEIGHING = 8,
};

static const double ROOM_SHARE = 0.8; /* the rest is for the values to move in */
static const double WORTHWHILE_WIDENING = 1.5;
static const double WIDTH_MAX = 1e30;

void run_start(struct watched_query *query, struct demand demand)
{
    struct cache *cache = query->cache;
    struct run *run = query->run = NEW(struct run);
    run->demand = demand;
    run->inputs = memory_zeroed(query->parts.count + 1, sizeof *run->inputs);
    struct evaluation_options options = {.time_ms = promql_date_ms(cache, cache->now_us),
                                         .hash_seed = cache->options.hash_seed,
                                         .inputs = run->inputs,
                                         .rooms = &run->rooms,
                                         .tolerance = query->tolerance};
    run->evaluation = evaluation_new(&query->root, 1, &options);
    promql_result_release(query->result);
    query->result = NULL;
    query->result_serial = ++cache->promql.serial;
}

void run_cancel(struct watched_query *query)
{
    struct run *run = query->run;
    if (!run)
        return;
    if (run->is_holding)
        members_release(&query->views.items[run->view]->members);
    for (size_t i = 0; i < query->parts.count; i++)
        free(run->inputs[i].elements.items);
    evaluation_free(run->evaluation);
    rooms_free(&run->rooms);
    free(run->inputs);
    free(run);
    query->run = NULL;
}

static bool gather_members(struct run *run, const struct view *view, int64_t *work)
{
    struct promql_result *result = run->evaluation->result;
    for (; run->member<run->held.count && * work> 0; *work -= WORK_PER_MEMBER) {
        const struct member *member = &run->held.items[run->member++];
        struct element element = {.labels = promql_result_keep(result, member_labels(member)),
                                  .value = member_estimate(member, view->rule),
                                  .time_ms = run->held_ms,
                                  .number = view->query->is_direct ? 0 : rooms_add(&run->rooms),
                                  .is_unknown = member->is_unknown};
        ARRAY_PUSH(run->inputs[member->part].elements, element);
    }
    return run->member == run->held.count;
}

/* The evaluator relies on a scalar's having one value. */
static void note_parts_given(struct run *run, const struct view *view)
{
    const part_array *parts = &view->query->parts;
    for (size_t i = 0; i < parts->count; i++) {
        if (parts->items[i].is_of_one_source &&
            !text_equals(parts->items[i].source, view->origin->name))
            continue;
        run->inputs[i].is_given = true;
        if (parts->items[i].expr->type == TYPE_SCALAR && run->inputs[i].elements.count != 1)
            evaluation_fail(run->evaluation, "%s has sent a malformed scalar",
                            origin_title(view->origin).string);
    }
}

/* Takes the view as it is now, and holds its members if they are to be used. */
static void take(struct run *run, struct view *view)
{
    struct promql_result *result = run->evaluation->result;
    struct evidence evidence;
    view->taken.is_included =
        view_judge(view, run->demand, false, &evidence) != MISSING && view->has_data;
    view->taken.known_us = view_known_us(view);
    view->taken.synced_serial = view->synced_serial;
    view->taken.generation = view->members.generation;
    view->taken.first_number = (uint32_t)run->rooms.widths.count + 1;
    if (!view->taken.is_included) {
        if (result->missing_count++ < MISSING_NAMED_MAX)
            ARRAY_PUSH(result->missing, promql_result_keep(result, view->origin->name));
        return;
    }
    if (view->notes && view->notes->failure[0])
        evaluation_fail(run->evaluation, "%s: %s", origin_title(view->origin).string,
                        view->notes->failure);
    else if (view->notes)
        caveats_merge(&result->caveats, &view->notes->caveats);
    run->series_count += view->members.list.count;
    if (run->series_count > PROMQL_SELECTED_MAX ||
        result->arena.total + view->members.label_bytes > PROMQL_WORKING_BYTES_MAX)
        evaluation_fail(run->evaluation,
                        "the sources give more than %d series, or %d MiB of labels, for this query",
                        PROMQL_SELECTED_MAX, PROMQL_WORKING_BYTES_MAX >> 20);
    if (!result->has_failed) {
        run->held = members_hold(&view->members);
        run->held_ms = view->held_ms;
        run->member = 0;
        run->is_holding = true;
    }
}

static bool gather(struct run *run, struct view *view, int64_t *work)
{
    if (!run->is_holding)
        take(run, view);
    if (!run->is_holding)
        return true;
    if (!gather_members(run, view, work))
        return false;
    members_release(&view->members);
    run->is_holding = false;
    note_parts_given(run, view);
    return true;
}

static double width_for(double room)
{
    double most = fmin(room * ROOM_SHARE, WIDTH_MAX);
    return decimal_between(most * 0.9, most, most);
}

/* Writes advice for the members that are too wide and, if `may_widen`, for those that have moved
 * and could be much wider. Returns whether there are any. */
static bool advise(const struct run *run, struct view *view, bool may_widen)
{
    bool is_worthwhile = false;
    view->advice.count = 0;
    view->advice_generation = view->members.generation;
    if (view->taken.generation != view->members.generation)
        return false;
    for (uint32_t i = 0, next = 0; i < view->members.list.count; i++) {
        struct member *member = &view->members.list.items[i];
        double room = rooms_width(&run->rooms, view->taken.first_number + i);
        double width = member_width(member, view->rule);
        bool widens =
            may_widen && member->has_moved && width_for(room) > WORTHWHILE_WIDENING * width;
        member->has_moved &= !may_widen;
        is_worthwhile |= may_widen ? widens : width > room;
        /* Leaving exactness brings back the earlier advice, which has proved too wide. */
        if (!widens && width <= room && !view->is_exact)
            continue;
        ARRAY_PUSH(view->advice, i - next);
        varints_put_number(&view->advice, width_for(room));
        next = i + 1;
    }
    view->advice.count = is_worthwhile ? view->advice.count : 0;
    return is_worthwhile;
}

static bool can_be_advised(const struct view *view)
{
    return view->taken.is_included && view->id && !view->is_new && view->has_data;
}

/* The last round asks for everything exactly, so it always ends. */
static void narrow(struct watched_query *query)
{
    bool is_last = ++query->narrowings >= ROUNDS_MAX || query->is_direct ||
                   query->run->evaluation->result->has_failed;
    for (size_t i = 0; !is_last && i < query->views.count; i++) {
        struct view *view = query->views.items[i];
        if (can_be_advised(view) && advise(query->run, view, false))
            view_sync(view);
    }
    is_last |= query->awaited == 0;
    for (size_t i = 0; is_last && i < query->views.count; i++) {
        struct view *view = query->views.items[i];
        if (view->taken.is_included && view->origin->up && !view_is_too_old(view) &&
            view_is_inexact(view)) {
            view->is_exact = true;
            view_mark_request(view);
            view_sync(view);
        }
    }
}

static void widen(struct watched_query *query)
{
    query->narrowings = 0;
    for (size_t i = 0; !query->is_direct && i < query->views.count; i++) {
        struct view *view = query->views.items[i];
        if (!can_be_advised(view) || !view->is_live || view->unweighed_pushes < PUSHES_PER_WEIGHING)
            continue;
        view->unweighed_pushes = 0;
        if (advise(query->run, view, true)) {
            view->is_exact = false;
            view_mark_request(view);
        }
    }
}

bool run_advance(struct watched_query *query)
{
    struct run *run = query->run;
    int64_t *work = &query->cache->promql.work;
    for (; run->view < query->views.count; run->view++, --*work)
        if (*work <= 0 || !gather(run, query->views.items[run->view], work))
            return false;
    if (!evaluation_run(run->evaluation, work))
        return false;
    query->result = promql_result_share(run->evaluation->result);
    query->is_undecided = run->evaluation->is_undecided;
    if (query->is_undecided && query->awaited == 0)
        narrow(query);
    else if (!query->is_undecided && !query->result->has_failed)
        widen(query);
    watched_query_rest(query, run->series_count);
    run_cancel(query);
    return true;
}
