#include "core/promql/watched_query.h"

#include "index/table.h"
#include "promql/promql_limits.h"

static const int64_t IDLE_US = 3600 * US_PER_S;

static struct text key_of(const void *query)
{
    return buffer_text(&((const struct watched_query *)query)->key);
}

static struct text spelling_of(const void *query)
{
    return buffer_text(&((const struct watched_query *)query)->spelling);
}

void cache_promql_init(struct cache *cache)
{
    cache->promql = (struct cache_promql){
        .by_key = table_new(key_of, cache->options.hash_seed),
        .by_spelling = table_new(spelling_of, cache->options.hash_seed),
        .work = PROMQL_SLICE_WORK,
    };
    list_init(&cache->promql.queries);
    list_init(&cache->promql.due);
}

static void query_free(struct watched_query *query)
{
    run_cancel(query);
    while (query->views.count)
        view_free(query->views.items[query->views.count - 1]);
    for (size_t i = 0; query->part_texts && i < query->parts.count; i++)
        free(query->part_texts[i]);
    promql_result_release(query->result);
    expr_pool_free(&query->pool);
    buffer_free(&query->key);
    buffer_free(&query->spelling);
    free(query->part_texts);
    free(query->parts.items);
    free(query->views.items);
    free(query);
}

static void evict(struct watched_query *query)
{
    struct cache_promql *promql = &query->cache->promql;
    table_remove(promql->by_key, query);
    table_remove(promql->by_spelling, query);
    list_remove(&query->node);
    list_remove(&query->due);
    heap_remove(&promql->timers, &query->timer);
    promql->count--;
    query_free(query);
}

void cache_promql_free(struct cache *cache)
{
    list_for_each (node, &cache->promql.queries)
        evict(CONTAINER_OF(node, struct watched_query, node));
    for (size_t i = 0; i < cache->origins.all.count; i++)
        promql_origin_removed(cache->origins.all.items[i]);
    table_free(cache->promql.by_key);
    table_free(cache->promql.by_spelling);
    heap_free(&cache->promql.timers);
    buffer_free(&cache->promql.key);
}

static struct watched_query *oldest_unasked(const struct cache *cache)
{
    list_for_each (node, &cache->promql.queries)
        if (list_is_empty(&CONTAINER_OF(node, struct watched_query, node)->askers))
            return CONTAINER_OF(node, struct watched_query, node);
    return NULL;
}

int64_t watched_queries_trim(struct cache *cache)
{
    struct watched_query *oldest = oldest_unasked(cache);
    if (!oldest)
        return NEVER_US;
    if (cache->now_us < oldest->used_us + IDLE_US &&
        cache->promql.member_count <= cache->options.capacity)
        return oldest->used_us + IDLE_US;
    evict(oldest);
    return cache->now_us;
}

/* What, besides the expression, makes two queries differ. */
static void spell_options(const struct promql_request *request, struct buffer *out)
{
    const struct query *options = &request->options;
    buffer_clear(out);
    buffer_append(out, (struct text){(const char *)&options->tolerance.amount, sizeof(double)});
    /* Under PARTIAL, the age accepted decides which sources are in the result. */
    int64_t max_age_us = options->partial ? options->max_age_us : 0;
    buffer_append(out, (struct text){(const char *)&max_age_us, sizeof max_age_us});
    buffer_append_byte(out, (char)(options->tolerance.relative | options->partial << 1 |
                                   request->is_mirror << 2 | request->are_selectors << 3 |
                                   (request->count > 1) << 4));
}

static void spell_piece(struct text piece, struct buffer *out)
{
    buffer_append(out, (struct text){(const char *)&piece.length, sizeof piece.length});
    buffer_append(out, piece);
}

static void spell_request(const struct promql_request *request, struct buffer *out)
{
    spell_options(request, out);
    spell_piece(request->label, out);
    for (size_t i = 0; i < request->count && buffer_length(out) <= 2 * (size_t)PROMQL_BYTES_MAX;
         i++)
        spell_piece(request->expressions[i], out);
}

static bool is_direct(const struct expr *expr)
{
    if (expr->is_union)
        return is_direct(expr->arguments[0]) && is_direct(expr->arguments[1]);
    return expr->part > 0;
}

static void add_view_if_concerned(struct watched_query *query, struct origin *origin)
{
    for (size_t i = 0; i < query->parts.count; i++) {
        if (part_concerns(&query->parts.items[i], origin->name)) {
            view_new(query, origin);
            return;
        }
    }
}

static void admit(struct watched_query *query, const struct promql_request *request)
{
    struct cache *cache = query->cache;
    struct cache_promql *promql = &cache->promql;
    struct buffer text = {0};
    query->part_texts = memory_zeroed(query->parts.count + 1, sizeof(char *));
    for (size_t i = 0; i < query->parts.count; i++) {
        buffer_clear(&text);
        promql_print(&text, query->parts.items[i].expr);
        query->part_texts[i] = text_copy(buffer_text(&text));
    }
    buffer_free(&text);
    query->tolerance = request->options.tolerance;
    query->partial = request->options.partial;
    query->is_mirror = request->is_mirror;
    query->is_direct = is_direct(query->root);
    list_init(&query->askers);
    buffer_append(&query->spelling, buffer_text(&promql->key));
    table_insert(promql->by_key, table_hash(promql->by_key, key_of(query)), query);
    table_insert(promql->by_spelling, table_hash(promql->by_spelling, spelling_of(query)), query);
    promql->count++;
    for (size_t i = 0; i < cache->origins.all.count; i++)
        add_view_if_concerned(query, cache->origins.all.items[i]);
}

static bool make_room(struct cache *cache, struct problem *problem)
{
    if (cache->promql.count < PROMQL_WATCHED_MAX)
        return true;
    struct watched_query *oldest = oldest_unasked(cache);
    if (oldest)
        evict(oldest);
    return oldest ||
           FAIL(problem, "the cache is at its limit of %d different PromQL queries at once",
                PROMQL_WATCHED_MAX);
}

static struct watched_query *parse_and_obtain(struct cache *cache,
                                              const struct promql_request *request,
                                              struct promql_outcome *refusal,
                                              struct problem *problem)
{
    struct watched_query *query = NEW(struct watched_query);
    struct watched_query *found = NULL;
    query->cache = cache;
    query->root = promql_request_parse(request, &query->pool, problem);
    *refusal = (struct promql_outcome){"ERR", problem->message, .is_malformed = !query->root};
    if (query->root) {
        spell_options(request, &query->key);
        promql_print(&query->key, query->root);
        found = table_get(cache->promql.by_key, key_of(query));
    }
    if (query->root && !found && promql_split(&query->pool, query->root, &query->parts, problem) &&
        make_room(cache, problem)) {
        admit(query, request);
        return query;
    }
    query_free(query);
    return found;
}

struct watched_query *watched_query_obtain(struct cache *cache,
                                           const struct promql_request *request,
                                           struct promql_outcome *refusal, struct problem *problem)
{
    struct cache_promql *promql = &cache->promql;
    spell_request(request, &promql->key);
    struct watched_query *query = table_get(promql->by_spelling, buffer_text(&promql->key));
    if (!query)
        query = parse_and_obtain(cache, request, refusal, problem);
    if (buffer_length(&promql->key) > 2 * (size_t)PROMQL_BYTES_MAX)
        buffer_free(&promql->key);
    if (!query)
        return NULL;
    query->used_us = cache->now_us;
    list_remove(&query->node);
    list_append(&promql->queries, &query->node);
    return query;
}

void watched_query_review_at(struct watched_query *query, int64_t due_us)
{
    struct heap *timers = &query->cache->promql.timers;
    uint32_t position = query->timer.position;
    if (due_us != NEVER_US &&
        (!position || (double)due_us < timers->slots.items[position - 1].priority))
        heap_place(timers, &query->timer, (double)due_us);
}

void watched_query_rest(struct watched_query *query, size_t series_count)
{
    int64_t rest_us = follow_rest_us(query->views.count, series_count);
    query->rest_until_us = later_us(query->rest_until_us, query->cache->now_us + rest_us);
}

void watched_query_note_change(struct watched_query *query)
{
    query->changed_serial = ++query->cache->promql.serial;
    if (query->follower_count)
        watched_query_review_at(query, query->rest_until_us);
}

/* An evaluation goes through the views in order, so it cannot survive a change to the list. */
static void note_other_sources(struct watched_query *query)
{
    run_cancel(query);
    promql_result_release(query->result);
    query->result = NULL;
    watched_query_note_change(query);
    list_for_each (node, &query->askers) {
        /* A follower's last line is of the old set of sources, so it ages from now at the latest.
         */
        struct asker *asker = CONTAINER_OF(node, struct asker, node);
        asker->expiry_us = earlier_us(
            asker->expiry_us, query->cache->now_us + age_limit_fresh_us(asker->demand.limit));
        watched_query_review_at(query, query->rest_until_us);
    }
}

void promql_origin_added(struct origin *origin)
{
    list_for_each (node, &origin->cache->promql.queries)
        add_view_if_concerned(CONTAINER_OF(node, struct watched_query, node), origin);
    for (size_t i = 0; i < origin->promql.views.count; i++)
        note_other_sources(origin->promql.views.items[i]->query);
}

void promql_origin_removed(struct origin *origin)
{
    while (origin->promql.views.count) {
        struct view *view = origin->promql.views.items[origin->promql.views.count - 1];
        note_other_sources(view->query);
        view_free(view);
    }
    free(origin->promql.views.items);
    free(origin->promql.drops.items);
    origin->promql = (struct origin_promql){0};
}

int64_t promql_end_turn(struct cache *cache)
{
    struct cache_promql *promql = &cache->promql;
    for (const struct heap_slot *first;
         (first = heap_top(&promql->timers)) && first->priority <= (double)cache->now_us;) {
        struct watched_query *query = CONTAINER_OF(first->node, struct watched_query, timer);
        heap_remove(&promql->timers, &query->timer);
        watched_query_mark_due(query);
    }
    promql->work = PROMQL_SLICE_WORK;
    for (struct list *node; promql->work > 0 && (node = list_pop(&promql->due));)
        watched_query_review(CONTAINER_OF(node, struct watched_query, due));
    promql->work = PROMQL_SLICE_WORK;
    int64_t next_us = watched_queries_trim(cache);
    if (heap_top(&promql->timers))
        next_us = earlier_us(next_us, (int64_t)heap_top(&promql->timers)->priority);
    return list_is_empty(&promql->due) ? next_us : cache->now_us;
}
