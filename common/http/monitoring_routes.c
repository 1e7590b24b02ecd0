/* The routes for monitoring systems: /metrics and /healthz.
 *
 * GET /metrics gives STATS, each source's or feed's STATS, and the named queries. */
#include "http/http_command.h"
#include "http/http_private.h"
#include "http/metrics_writer.h"
#include "http/series_text.h"
#include "numeric/number.h"
#include "promql/request.h"
#include "stats/link_counters.h"

/* A scrape takes at most this share of the time that Prometheus says it will wait. */
static const double TIMEOUT_SHARE = 0.8;
static const double TIMEOUT_S_MAX = 3600;

/* More would make one long pause of a cache with thousands of sources. */
enum {
    SOURCES_AT_ONCE = 64
};

#define QUERY_HELP "of a named query's answer at this scrape"

struct scrape {
    struct http_request *request;
    struct metrics_writer writer;
    struct list parts;     /* those under way */
    struct buffer unasked; /* names of sources, each ended by a NUL */
    struct event *deadline;
};

/* One command of a scrape. */
struct scrape_part {
    struct list node;
    struct scrape *scrape;
    struct http_command *running;
    void *asking; /* instead, for a QUERY */
    char *name;   /* of its source or query */
    void (*record)(const struct scrape_part *part, const struct parsed_reply *reply);
};

static void part_free(struct scrape_part *part)
{
    list_remove(&part->node);
    free(part->name);
    free(part);
}

static void part_cancel(struct scrape_part *part)
{
    if (part->running)
        http_command_cancel(part->running);
    else
        part->scrape->request->http->service->promql->cancel(part->asking);
    part_free(part);
}

static void scrape_free(struct scrape *scrape)
{
    buffer_free(&scrape->unasked);
    event_free(scrape->deadline);
    metrics_writer_free(&scrape->writer);
    free(scrape);
}

static void scrape_cancel(void *work)
{
    struct scrape *scrape = work;
    list_for_each (node, &scrape->parts)
        part_cancel(CONTAINER_OF(node, struct scrape_part, node));
    scrape_free(scrape);
}

static void scrape_finish(struct scrape *scrape)
{
    struct buffer body = {0};
    metrics_writer_write(&scrape->writer, &body);
    http_reply(scrape->request, STATUS_OK, METRICS_CONTENT_TYPE, buffer_text(&body));
    buffer_free(&body);
    scrape_free(scrape);
}

static void on_done(void *context, const struct parsed_reply *reply)
{
    struct scrape_part *part = context;
    struct scrape *scrape = part->scrape;
    part->record(part, reply);
    part_free(part);
    if (list_is_empty(&scrape->parts))
        scrape_finish(scrape);
}

static void
start_part(struct scrape *scrape, const struct text *words, size_t count, struct text name,
           void (*record)(const struct scrape_part *part, const struct parsed_reply *reply))
{
    struct scrape_part *part = NEW(struct scrape_part);
    *part = (struct scrape_part){
        .scrape = scrape,
        .running = http_command_start(scrape->request, words, count, on_done, part),
        .name = text_copy(name),
        .record = record,
    };
    list_append(&scrape->parts, &part->node);
}

static void record_number(const struct scrape_part *part, const struct metric_group *group,
                          struct text name, struct text word)
{
    double value;
    enum number_status status = number_parse(word, &value);
    if (status == NUMBER_OK || status == NUMBER_INEXACT_INTEGER)
        metrics_writer_add(&part->scrape->writer, group, name, value);
}

static void record_fields(const struct scrape_part *part, const struct metric_group *group,
                          const struct parsed_reply *reply)
{
    struct text name;
    struct text value;
    for (size_t i = 0; i < reply->count; i++)
        if (parsed_reply_split_field(reply->words[i], &name, &value))
            record_number(part, group, name, value);
}

static void record_totals(const struct scrape_part *part, const struct parsed_reply *reply)
{
    const struct metric_group totals = {"apc_", "as STATS gives it", .has_counters = true};
    record_fields(part, &totals, reply);
}

static void ask_next_source(struct scrape *scrape);

static void record_source_and_ask_next(const struct scrape_part *part,
                                       const struct parsed_reply *reply)
{
    const struct metric_group source = {"apc_source_", "as STATS gives it for one source", "source",
                                        part->name, .has_counters = true};
    record_fields(part, &source, reply);
    ask_next_source(part->scrape);
}

static void ask_next_source(struct scrape *scrape)
{
    if (buffer_length(&scrape->unasked) == 0)
        return;
    const struct text command[] = {TEXT("STATS"), text_of(buffer_text(&scrape->unasked).bytes)};
    start_part(scrape, command, COUNT_OF(command), command[1], record_source_and_ask_next);
    buffer_consume(&scrape->unasked, command[1].length + 1);
}

/* The words are each source's name and state. A source daemon refuses SOURCES, and so has none. */
static void ask_sources(const struct scrape_part *part, const struct parsed_reply *reply)
{
    for (size_t i = 0; i < reply->count; i += 2) {
        buffer_append(&part->scrape->unasked, reply->words[i]);
        buffer_append_byte(&part->scrape->unasked, '\0');
    }
    for (int i = 0; i < SOURCES_AT_ONCE; i++)
        ask_next_source(part->scrape);
}

static void record_feed(const struct scrape_part *part, const struct parsed_reply *reply)
{
    const struct metric_group feed = {"apc_feed_", "as STATS gives it for one feed", "feed",
                                      part->name, .has_counters = true};
    record_fields(part, &feed, reply);
}

/* A cache refuses FEEDS, and so has none. */
static void ask_feeds(const struct scrape_part *part, const struct parsed_reply *reply)
{
    for (size_t i = 0; i < reply->count; i += FEEDS_COLUMNS) {
        const struct text command[] = {TEXT("STATS"), reply->words[i]};
        start_part(part->scrape, command, COUNT_OF(command), command[1], record_feed);
    }
}

static void record_query(const struct scrape_part *part, const struct parsed_reply *reply)
{
    const struct metric_group query = {"apc_query_", QUERY_HELP, "query", part->name,
                                       .has_counters = false};
    metrics_writer_add(&part->scrape->writer, &query, TEXT("ok"), reply->code ? 0 : 1);
    if (reply->code || reply->count == 0)
        return;
    record_number(part, &query, TEXT("lo"), reply->words[0]);
    record_number(part, &query, TEXT("hi"), reply->words[parsed_reply_is_interval(reply) ? 1 : 0]);
    record_fields(part, &query, reply);
}

/* A series keeps its labels, and its metric's name becomes the label `metric`. */
static void record_series(const struct scrape_part *part, const struct element *element)
{
    struct buffer labels = {0};
    struct buffer scratch = {0};
    struct text metric = labels_get(element->labels, LABEL_NAME);
    labels_set(&labels, element->labels, LABEL_NAME, TEXT(""));
    labels_make_plain(&labels, &scratch);
    if (metric.length)
        labels_impose(&labels, &scratch, TEXT("metric"), metric);
    labels_impose(&labels, &scratch, TEXT("query"), text_of(part->name));
    buffer_clear(&scratch);
    labels_write(&scratch, buffer_text(&labels));
    const struct metric_group group = {"apc_query_", QUERY_HELP, .labels = buffer_text(&scratch)};
    metrics_writer_add(&part->scrape->writer, &group, TEXT("lo"), element->value.lo);
    metrics_writer_add(&part->scrape->writer, &group, TEXT("hi"), element->value.hi);
    buffer_free(&labels);
    buffer_free(&scratch);
}

static void on_series(const struct promql_listener *listener, const struct promql_outcome *outcome,
                      bool is_late)
{
    struct scrape_part *part = listener->owner;
    struct scrape *scrape = part->scrape;
    const struct promql_result *result = outcome->result;
    const struct metric_group query = {"apc_query_", QUERY_HELP, "query",
                                       .label_value = part->name};
    bool is_ok = !outcome->code && result->elements.count <= NAMED_QUERY_SERIES_MAX;
    metrics_writer_add(&scrape->writer, &query, TEXT("ok"), is_ok);
    for (size_t i = 0; is_ok && i < result->elements.count; i++)
        record_series(part, &result->elements.items[i]);
    if (is_ok) {
        metrics_writer_add(&scrape->writer, &query, TEXT("missing_keys"),
                           result->caveats.unknown_keys);
        metrics_writer_add(&scrape->writer, &query, TEXT("missing_sources"),
                           (double)result->missing_count);
    }
    part_free(part);
    if (is_late && list_is_empty(&scrape->parts))
        scrape_finish(scrape);
}

static void start_promql(struct scrape *scrape, const struct words *words, struct text name)
{
    const struct service *service = scrape->request->http->service;
    struct promql_request request;
    struct problem none; /* it has been checked with the settings */
    promql_request_read(words->items + 1, words->count - 1, &request, &none);
    struct scrape_part *part = NEW(struct scrape_part);
    *part = (struct scrape_part){.scrape = scrape, .name = text_copy(name), .record = record_query};
    list_append(&scrape->parts, &part->node);
    void *asking = service->promql->ask(
        service->core, &request, (struct promql_listener){.answered = on_series, .owner = part});
    if (asking)
        part->asking = asking;
}

static bool tells_of_fetching(struct text word)
{
    return text_starts_with(word, TEXT("fetched=")) || text_starts_with(word, TEXT("rounds=")) ||
           text_starts_with(word, TEXT("age_ms="));
}

/* For a query that was given EXPLAIN only for the sake of its last field, `keys`. */
static void record_query_and_keys(const struct scrape_part *part, const struct parsed_reply *reply)
{
    text_array kept = {0};
    for (size_t i = 0; i < reply->count; i++)
        if (!tells_of_fetching(reply->words[i]))
            ARRAY_PUSH(kept, reply->words[i]);
    record_query(part, &(struct parsed_reply){reply->code, reply->message, kept.items, kept.count});
    free(kept.items);
}

static void ask_query(struct scrape *scrape, const struct named_query *query)
{
    struct words words = {0};
    struct problem problem;
    bool is_valid = words_split(&words, text_of(query->command), &problem);
    if (is_valid && text_is_word(words.items[0], "QUERY")) {
        start_promql(scrape, &words, text_of(query->name));
    } else if (is_valid) {
        bool adds_explain = named_query_lacks_explain(words.items, words.count);
        text_array command = {0};
        for (size_t i = 0; i < words.count + adds_explain; i++)
            ARRAY_PUSH(command, i < words.count ? words.items[i] : TEXT("EXPLAIN"));
        start_part(scrape, command.items, command.count, text_of(query->name),
                   adds_explain ? record_query_and_keys : record_query);
        free(command.items);
    }
    words_free(&words);
}

static void record_certificates(struct scrape *scrape)
{
    static const char *const prefixes[] = {
        [HOLDER_SELF] = "apc_certificate_",
        [HOLDER_CA] = "apc_ca_certificate_",
        [HOLDER_PEER] = "apc_peer_certificate_",
    };
    certificate_list list = {0};
    server_list_certificates(scrape->request->http->server, &list);
    for (size_t i = 0; i < list.count; i++) {
        const struct certificate_expiry *expiry = &list.items[i];
        const struct metric_group group = {prefixes[expiry->holder], "in Unix time", "name",
                                           expiry->name, .has_counters = false};
        metrics_writer_add(&scrape->writer, &group, TEXT("expiry_timestamp_seconds"),
                           (double)expiry->unix_s);
    }
    free(list.items);
}

/* One slow source must not cost the whole scrape. Each source's STATS uses no link, so those run
 * on, and no source is missing from the page. */
static void on_deadline(int fd, short what, void *context)
{
    (void)fd, (void)what;
    struct scrape *scrape = context;
    list_for_each (node, &scrape->parts) {
        struct scrape_part *part = CONTAINER_OF(node, struct scrape_part, node);
        if (part->record == record_source_and_ask_next)
            continue;
        part->record(part, &(struct parsed_reply){.code = "STALE", .message = "out of time"});
        part_cancel(part);
    }
    if (list_is_empty(&scrape->parts))
        scrape_finish(scrape);
}

static void set_deadline(struct scrape *scrape)
{
    const char *header = http_header(scrape->request, "X-Prometheus-Scrape-Timeout-Seconds");
    double seconds;
    if (header && number_parse(text_of(header), &seconds) == NUMBER_OK && seconds > 0 &&
        seconds <= TIMEOUT_S_MAX)
        loop_arm(scrape->deadline, (int64_t)(seconds * TIMEOUT_SHARE * (double)US_PER_S));
}

void metrics_route_handle(struct http_request *request, void *context)
{
    (void)context;
    struct scrape *scrape = NEW(struct scrape);
    scrape->request = request;
    scrape->deadline = loop_event(request->http->loop, -1, 0, on_deadline, scrape);
    list_init(&scrape->parts);
    start_part(scrape, &TEXT("STATS"), 1, TEXT(""), record_totals);
    start_part(scrape, &TEXT("SOURCES"), 1, TEXT(""), ask_sources);
    record_certificates(scrape);
    start_part(scrape, &TEXT("FEEDS"), 1, TEXT(""), ask_feeds);
    for (size_t i = 0; i < request->http->queries.count; i++)
        ask_query(scrape, &request->http->queries.items[i]);
    set_deadline(scrape);
    http_defer(request, scrape_cancel, scrape);
}

/* GET /healthz: whether queries are worth sending here. A cache that has lost some of its sources
 * still answers for the rest, so it is unready only when it has lost them all. */

/* The words are each source's name and state. A source daemon refuses SOURCES, and so has none. */
static void on_health_sources(void *request, const struct parsed_reply *reply)
{
    bool is_ready = reply->count == 0;
    for (size_t i = 1; i < reply->count; i += 2)
        is_ready |= text_equals(reply->words[i], TEXT("up"));
    http_reply(request, is_ready ? STATUS_OK : STATUS_UNAVAILABLE, "text/plain; charset=utf-8",
               is_ready ? TEXT("ok\n") : TEXT("not ready\n"));
}

static void cancel_health(void *running)
{
    http_command_cancel(running);
}

void health_route_handle(struct http_request *request, void *context)
{
    (void)context;
    http_defer(request, cancel_health,
               http_command_start(request, &TEXT("SOURCES"), 1, on_health_sources, request));
}
