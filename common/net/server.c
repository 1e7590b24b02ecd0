#include "net/server.h"

#include <assert.h>
#include <errno.h>
#include <signal.h>
#include <sys/resource.h>

#include "net/acceptor.h"
#include "net/clients.h"
#include "net/notify.h"
#include "net/stream.h"

#define DRAIN_US (10 * US_PER_S)
#define WARM_UP_US US_PER_S

static const int signal_numbers[] = {SIGTERM, SIGINT, SIGHUP};

struct server {
    struct loop *loop;
    struct security security;
    struct clients clients;
    struct acceptor acceptor;
    struct server_http http; /* all zeroes if there is none */
    ARRAY(struct listener *) listeners;
    bool has_remote_clients, has_remote_links; /* whether other machines can reach such a port */

    struct dialer_context dialling;
    struct timeout_queue dialled;
    ARRAY(struct dialer *) dialers;

    const struct server_settings *settings; /* as they were at the start */
    struct reloader reloader;
    struct warm_up warm_up;
    struct event *signals[COUNT_OF(signal_numbers)];
    struct event *drain_timer;
    bool is_stopping, is_out_of_time;
};

static bool covers_ports(const struct server *server, const struct security *security,
                         struct problem *problem)
{
    return (!server->has_remote_clients || security_covers_clients(security, problem)) &&
           (!server->has_remote_links || security_covers_links(security, problem));
}

static void visit_peers(struct server *server, peer_visit_fn *visit, void *context)
{
    peer_visit_all(&server->acceptor.peers, visit, context);
    for (size_t i = 0; i < server->dialers.count; i++)
        if (dialer_peer(server->dialers.items[i]))
            visit(dialer_peer(server->dialers.items[i]), context);
}

static void drop_if_revoked(struct peer *peer, void *context)
{
    struct problem why;
    if (!peer_may_stay(peer, context, &why))
        peer_drop(peer, why.message);
}

static void list_certificate(struct peer *peer, void *list)
{
    if (peer_certificate(peer))
        certificate_list_add_peer(list, peer_certificate(peer));
}

void server_list_certificates(struct server *server, certificate_list *list)
{
    if (server->security.dialling)
        certificate_list_add_context(list, server->security.dialling);
    visit_peers(server, list_certificate, list);
    certificate_list_keep_earliest(list);
}

/* A certificate that is not valid yet will do, unless it would replace one that is. */
static bool accept_dates(struct server *server, const struct security *security,
                         struct problem *problem)
{
    struct problem ignored;
    if (!security->dialling || !tls_context_is_early(security->dialling, problem))
        return true;
    if (server->security.dialling && !tls_context_is_early(server->security.dialling, &ignored))
        return false;
    log_line(&server->loop->log, "%s. Links will open once the time is right", problem->message);
    return true;
}

/* Changes nothing on failure. Open connections keep the certificates that they began with. */
static bool apply_settings(struct server *server, const struct server_settings *settings,
                           struct problem *problem)
{
    struct security security;
    if (!security_load(&security, &settings->security, problem) ||
        !covers_ports(server, &security, problem) || !accept_dates(server, &security, problem)) {
        security_free(&security);
        return false;
    }
    security_free(&server->security);
    server->security = security;
    if (security.dialling)
        visit_peers(server, drop_if_revoked, security.dialling);

    const struct server_limits *limits = &settings->limits;
    clients_set_limits(&server->clients, limits);
    server->acceptor.count_max = limits->links;
    timeout_queue_set_limits(&server->acceptor.handshakes, limits->handshake_us,
                             limits->handshakes);
    timeout_queue_set_limits(&server->dialled, limits->handshake_us, SIZE_MAX);
    if (server->http.owner)
        server->http.apply_settings(server->http.owner, settings);
    return true;
}

static bool is_among(const char *name, const char *const *names)
{
    for (; names && *names; names++)
        if (strcmp(name, *names) == 0)
            return true;
    return false;
}

/* The server applies all of its own settings but the addresses that it listens on. */
static bool server_applies(const struct settings_schema *schema, const struct setting *row)
{
    size_t start = schema->record_offset - offsetof(struct server_settings, record);
    return row->offset >= start && row->offset < start + sizeof(struct server_settings) &&
           row->type != &setting_address_list;
}

/* Names the settings that differ from those at the start, and that no reload applies. */
static void log_ignored_changes(struct log *log, const struct reloader *reloader,
                                const struct settings_record *at_start,
                                const struct settings_record *now)
{
    const struct settings_schema *schema = now->schema;
    struct buffer names = {0};
    for (size_t i = 0; i < schema->table.count; i++) {
        const struct setting *row = &schema->table.rows[i];
        if (now->digests[i] != at_start->digests[i] && !server_applies(schema, row) &&
            !is_among(row->name, reloader->names))
            buffer_printf(&names, "%s%s", buffer_length(&names) ? ", " : "", row->name);
    }
    struct text list = buffer_text(&names);
    if (list.length > 0)
        log_line(log, "these changes need a restart: %.*s", (int)list.length, list.bytes);
    buffer_free(&names);
}

static void reload(struct server *server)
{
    const struct settings_record *at_start = &server->settings->record;
    const struct settings_schema *schema = at_start->schema;
    struct log *log = &server->loop->log;
    struct problem problem;
    notify_reloading(log);
    char *fields = settings_read_again(at_start, &problem);
    const struct server_settings *fresh =
        fields ? CONTAINER_OF(fields + schema->record_offset, struct server_settings, record)
               : NULL;
    if (fresh && apply_settings(server, fresh, &problem)) {
        loop_set_core_time(server->loop);
        if (server->reloader.apply)
            server->reloader.apply(server->reloader.context, fields);
        for (size_t i = 0; i < server->dialers.count; i++)
            dialer_start_over(server->dialers.items[i]);
        log_ignored_changes(log, &server->reloader, at_start, &fresh->record);
        log_line(log, "reloaded the settings");
    } else {
        log_line(log, "reload failed, and nothing has changed: %s", problem.message);
    }
    if (fields)
        settings_clear(schema, fields);
    free(fields);
    notify_ready(log);
}

/* A second signal to stop cuts the draining short. */
static void on_signal(int number, short what, void *context)
{
    (void)what;
    struct server *server = context;
    if (number == SIGHUP) {
        if (!server->is_stopping)
            reload(server);
    } else if (server->is_stopping) {
        server->is_out_of_time = true;
    } else {
        log_line(&server->loop->log, "stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
        server->is_stopping = true;
    }
}

static void on_drain_timer(int fd, short what, void *context)
{
    (void)fd, (void)what;
    struct server *server = context;
    server->is_out_of_time = true;
}

static void prepare_process(void)
{
    signal(SIGPIPE, SIG_IGN);
    struct rlimit descriptors;
    if (getrlimit(RLIMIT_NOFILE, &descriptors) == 0) {
        descriptors.rlim_cur = descriptors.rlim_max;
        setrlimit(RLIMIT_NOFILE, &descriptors);
    }
}

struct server *server_new(const struct service *service, struct loop_core core,
                          struct problem *problem)
{
    prepare_process();
    struct loop *loop = loop_new(service->name, core);
    if (!loop) {
        problem_describe(problem, "cannot start the event loop: %s", strerror(errno));
        return NULL;
    }
    struct server *server = NEW(struct server);
    server->loop = loop;
    clients_init(&server->clients, loop, service, &server->security);
    acceptor_init(&server->acceptor, loop, &server->security);
    timeout_queue_init(&server->dialled, loop, "handshake");
    server->dialling = (struct dialer_context){{.loop = loop}, &server->security, &server->dialled};
    server->drain_timer = loop_event(loop, -1, 0, on_drain_timer, server);
    for (size_t i = 0; i < COUNT_OF(signal_numbers); i++) {
        server->signals[i] =
            loop_event(loop, signal_numbers[i], EV_SIGNAL | EV_PERSIST, on_signal, server);
        event_add(server->signals[i], NULL);
    }
    return server;
}

struct loop *server_loop(struct server *server)
{
    return server->loop;
}

static bool listen_on(struct server *server, const address_list *addresses, const char *kind,
                      listener_callback *accepted, bool *is_remote, struct problem *problem)
{
    for (size_t i = 0; i < addresses->count; i++) {
        const struct address *address = &addresses->items[i];
        struct listener *listener = listener_new(server->loop, address, accepted, server, problem);
        if (!listener)
            return false;
        ARRAY_PUSH(server->listeners, listener);
        *is_remote |= !listener_is_local(listener);
        log_line(&server->loop->log, "listening for %ss on %s", kind, address->text);
    }
    return true;
}

static void accept_client(void *owner, int fd, const struct sockaddr *peer, socklen_t length)
{
    struct server *server = owner;
    clients_add(&server->clients, fd, peer, length);
}

static void accept_http(void *owner, int fd, const struct sockaddr *peer, socklen_t length)
{
    struct server *server = owner;
    server->http.accepted(server->http.owner, fd, peer, length);
}

static void accept_link(void *owner, int fd, const struct sockaddr *peer, socklen_t length)
{
    struct server *server = owner;
    acceptor_add(&server->acceptor, fd, peer, length);
}

bool server_accept_links(struct server *server, const address_list *addresses, const char *kind,
                         struct link_role role, struct problem *problem)
{
    assert(!server->acceptor.kind);
    server->acceptor.kind = kind;
    server->acceptor.role = role;
    size_t first = server->listeners.count;
    if (!listen_on(server, addresses, kind, accept_link, &server->has_remote_links, problem))
        return false;
    for (size_t i = first; i < server->listeners.count; i++)
        listener_defer_to(server->listeners.items[i], &server->acceptor.handshakes);
    return true;
}

struct dialer *server_dial(struct server *server, const struct dialer_options *options)
{
    struct dialer *dialer = dialer_new(&server->dialling, options);
    ARRAY_PUSH(server->dialers, dialer);
    return dialer;
}

void server_stop_dialling(struct server *server, struct dialer *dialer, const char *why)
{
    size_t at = 0;
    while (server->dialers.items[at] != dialer)
        at++;
    server->dialers.items[at] = server->dialers.items[--server->dialers.count];
    dialer_free(dialer, why);
}

void server_set_http(struct server *server, struct server_http http)
{
    server->http = http;
}

const struct security *server_security(const struct server *server)
{
    return &server->security;
}

void server_set_reloader(struct server *server, struct reloader reloader)
{
    server->reloader = reloader;
}

void server_set_warm_up(struct server *server, struct warm_up warm_up)
{
    server->warm_up = warm_up;
}

static void on_warm_up_timer(int fd, short what, void *context)
{
    (void)fd, (void)what;
    *(bool *)context = true;
}

static void await_warm_up(struct server *server)
{
    const struct warm_up *warm_up = &server->warm_up;
    if (!warm_up->is_done)
        return;
    bool is_late = false;
    struct event *timer = loop_event(server->loop, -1, 0, on_warm_up_timer, &is_late);
    loop_arm(timer, WARM_UP_US);
    while (!is_late && !server->is_stopping && !warm_up->is_done(warm_up->context))
        loop_turn(server->loop);
    event_free(timer);
}

static void close_listeners(struct server *server)
{
    while (server->listeners.count > 0)
        listener_free(server->listeners.items[--server->listeners.count]);
}

static void close_connections(struct server *server)
{
    const char *why = "shutting down";
    clients_close(&server->clients);
    if (server->http.owner)
        server->http.free(server->http.owner);
    server->http = (struct server_http){0};
    acceptor_close(&server->acceptor, why);
    while (server->dialers.count > 0)
        dialer_free(server->dialers.items[--server->dialers.count], why);
}

static void turn_until_empty(struct server *server, const struct list *list)
{
    while (!list_is_empty(list) && !server->is_out_of_time)
        loop_turn(server->loop);
}

/* Links outlast clients, whose last queries may need them. */
static void drain(struct server *server)
{
    close_listeners(server);
    int64_t request_us = server->settings->longest_request_us;
    loop_arm(server->drain_timer, request_us > DRAIN_US ? request_us : DRAIN_US);
    clients_drain(&server->clients);
    if (server->http.owner) {
        server->http.drain(server->http.owner);
        turn_until_empty(server, server->http.connections);
    }
    turn_until_empty(server, &server->clients.all);
    close_connections(server);
    turn_until_empty(server, &server->loop->finishing_streams);
}

bool server_run(struct server *server, const struct server_settings *settings,
                struct problem *problem)
{
    assert(settings->record.schema);
    server->settings = settings;
    /* Nothing is accepted between turns, so each port can be judged once it is open. */
    if (!apply_settings(server, settings, problem))
        return false;
    await_warm_up(server);
    if ((server->http.owner && !listen_on(server, &settings->http, "HTTP client", accept_http,
                                          &server->has_remote_clients, problem)) ||
        !listen_on(server, &settings->listen, "client", accept_client, &server->has_remote_clients,
                   problem) ||
        !covers_ports(server, &server->security, problem))
        return false;
    notify_ready(&server->loop->log);
    while (!server->is_stopping)
        loop_turn(server->loop);
    notify_stopping(&server->loop->log);
    drain(server);
    return true;
}

void server_free(struct server *server)
{
    if (!server)
        return;
    close_listeners(server);
    close_connections(server);
    stream_free_finishing(server->loop);
    resolver_close(&server->dialling.resolver);
    timeout_queue_close(&server->dialled);
    security_free(&server->security);
    for (size_t i = 0; i < COUNT_OF(signal_numbers); i++)
        event_free(server->signals[i]);
    event_free(server->drain_timer);
    loop_free(server->loop);
    free(server->listeners.items);
    free(server->dialers.items);
    free(server);
}
