#include "net/peer.h"

#include <limits.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "base/memory.h"
#include "base/problem.h"
#include "net/stream.h"
#include "net/tcp_bill.h"

#define CLOSE_TIMEOUT_US (250 * US_PER_MS)

enum {
    BACKLOG_BYTES_MIN = 1024, /* no core holds frames back for less waiting output than this */

    /* A record is of no use until all of it has come. This many bytes take 7 s at 2.4 kbit/s, where
     * the usual 16 KiB take a minute, and TLS adds 1% to them. */
    RECORD_BYTES_MAX = 2048,

    /* Certificates take long on a thin link, so each step of a handshake restarts its time. There
     * are only so many, which bounds a peer that trickles. */
    HANDSHAKE_STEP_BYTES = 1024,
    HANDSHAKE_STEPS_MAX = 8,
};

struct peer {
    struct channel channel;
    struct list node;
    struct loop *loop;
    struct stream *stream;
    struct peer_options options;
    char *label, *far_end;
    struct tcp_bill bill;
    void *side;
    int64_t established_us; /* NEVER_US until the hello is accepted */
    char *hang_up_reason;   /* set once the core has let go */
    struct task free_later;
    struct queued_connection queued;
    size_t handshake_bytes;
    bool has_spoken; /* the core has been given some bytes */
    SSL *tls;        /* the stream's, or NULL */
    char *callers;   /* a copy, since a reload may come in mid-handshake */
    struct peer_certificate *certificate;
};

void link_role_charge(const struct link_role *role, struct loop *loop, const char *far_end,
                      uint64_t ip_bytes)
{
    loop_set_core_time(loop);
    if (role->charge)
        role->charge(role->context, far_end, ip_bytes);
}

int64_t link_role_delay_us(const struct link_role *role, struct loop *loop, const char *far_end,
                           struct problem *why)
{
    loop_set_core_time(loop);
    return role->delay_us ? role->delay_us(role->context, far_end, why) : 0;
}

static void log_end(struct peer *peer, const char *why)
{
    struct log *log = &peer->loop->log;
    if (peer->established_us != NEVER_US) {
        log_line(log, "link down: %s: %s", peer->label, why);
        return;
    }
    struct problem subject;
    problem_describe(&subject, "no link: %s", peer->label);
    log_complaint(log, peer->options.complaints, subject.message, why);
}

void peer_close(struct peer *peer, const char *why)
{
    if (!peer->hang_up_reason) {
        loop_set_core_time(peer->loop);
        peer->options.role->close(peer->side, why);
    }
    log_end(peer, peer->hang_up_reason ? peer->hang_up_reason : why);
    peer->loop->wants_turn = true;
    stream_finish(peer->stream, CLOSE_TIMEOUT_US);
    list_remove(&peer->node);
    list_remove(&peer->free_later.node);
    timeout_queue_remove(&peer->queued);
    peer_certificate_free(peer->certificate);
    free(peer->callers);
    free(peer->hang_up_reason);
    free(peer->label);
    free(peer->far_end);
    free(peer);
}

void peer_close_all(struct list *group, const char *why)
{
    list_for_each (node, group)
        peer_close(CONTAINER_OF(node, struct peer, node), why);
}

/* Before the hello, a core that hangs up on silence has refused nothing. */
static struct dial_outcome outcome_of(const struct peer *peer)
{
    struct dial_outcome outcome = {.retry_after_us = peer->channel.retry_after_us};
    if (peer->established_us != NEVER_US) {
        outcome.kind = DIAL_LOST;
        outcome.lived_us = clock_now_us() - peer->established_us;
    } else if (stream_tls_has_failed(peer->stream) || (peer->hang_up_reason && peer->has_spoken)) {
        outcome.kind = DIAL_REFUSED;
    }
    return outcome;
}

static void on_lost(void *owner, const char *why)
{
    struct peer *peer = owner;
    struct peer_options options = peer->options;
    struct dial_outcome outcome = outcome_of(peer);
    peer_close(peer, why);
    if (options.gone)
        options.gone(options.owner, &outcome);
}

void peer_drop(struct peer *peer, const char *why)
{
    on_lost(peer, why);
}

void peer_visit_all(struct list *group, peer_visit_fn *visit, void *context)
{
    list_for_each (node, group)
        visit(CONTAINER_OF(node, struct peer, node), context);
}

const struct peer_certificate *peer_certificate(const struct peer *peer)
{
    return peer->certificate;
}

bool peer_may_stay(const struct peer *peer, const SSL_CTX *newer, struct problem *problem)
{
    return !peer->tls || tls_peer_may_stay(peer->tls, peer->certificate, newer, problem);
}

static void on_ended(void *owner)
{
    on_lost(owner, "the other end closed the connection");
}

static void on_received(void *owner, size_t count)
{
    struct peer *peer = owner;
    if (peer->hang_up_reason)
        return;
    peer->has_spoken |= count > 0;
    loop_set_core_time(peer->loop);
    peer->options.role->read(peer->side, count);
}

/* Sending comes after the core's turn, so a core that was holding back needs another. */
static void on_sent(void *owner, size_t count)
{
    struct peer *peer = owner;
    if (count + buffer_length(&peer->stream->output) >= BACKLOG_BYTES_MIN)
        peer->loop->wants_turn = true;
}

static void advance_handshake(struct peer *peer, size_t count)
{
    size_t steps = peer->handshake_bytes / HANDSHAKE_STEP_BYTES;
    peer->handshake_bytes += count;
    if (steps < HANDSHAKE_STEPS_MAX && peer->handshake_bytes / HANDSHAKE_STEP_BYTES > steps)
        timeout_queue_restart(&peer->queued);
}

static void count_overhead(void *owner, int64_t in_bytes, int64_t out_bytes)
{
    struct peer *peer = owner;
    if (peer->established_us == NEVER_US && in_bytes > 0)
        advance_handshake(peer, (size_t)in_bytes);
    struct link_counters *counters = peer->channel.counters;
    if (peer->hang_up_reason || !counters)
        return;
    counters->bytes_in += (uint64_t)in_bytes;
    counters->bytes_out += (uint64_t)out_bytes;
}

static void drop(struct queued_connection *queued, const char *why)
{
    on_lost(CONTAINER_OF(queued, struct peer, queued), why);
}

static void free_later(struct task *task)
{
    struct peer *peer = CONTAINER_OF(task, struct peer, free_later);
    on_lost(peer, peer->hang_up_reason);
}

static void transmit(struct channel *channel)
{
    stream_send(CONTAINER_OF(channel, struct peer, channel)->stream);
}

/* The core is still on the stack, so the rest must wait. */
static void hang_up(struct channel *channel, const char *why)
{
    struct peer *peer = CONTAINER_OF(channel, struct peer, channel);
    peer->hang_up_reason = text_copy(text_of(why));
    loop_schedule(peer->loop, &peer->free_later, PHASE_WOKEN);
}

static void established(struct channel *channel, const char *name)
{
    struct peer *peer = CONTAINER_OF(channel, struct peer, channel);
    peer->established_us = clock_now_us();
    timeout_queue_complete(&peer->queued);
    if (peer->tls)
        peer->certificate = tls_release_handshake(peer->tls);
    if (peer->options.group && *name) { /* only now is it known who has dialled in */
        struct problem label;
        problem_describe(&label, "%s (%s)", peer->label, name);
        free(peer->label);
        peer->label = text_copy(text_of(label.message));
    }
    *peer->options.complaints = (struct log_memory){0};
    log_line(&peer->loop->log, "link up: %s", peer->label);
}

static bool may_claim(struct channel *channel, const char *name, struct problem *problem)
{
    const struct peer *peer = CONTAINER_OF(channel, struct peer, channel);
    return !peer->tls || tls_peer_has_name(peer->tls, name, problem);
}

/* A unix socket refuses this, and does not need it. */
static void limit_unacknowledged(struct channel *channel, int64_t limit_us)
{
    const struct peer *peer = CONTAINER_OF(channel, struct peer, channel);
    int limit_ms = limit_us / US_PER_MS < INT_MAX ? (int)(limit_us / US_PER_MS) + 1 : 0;
    setsockopt(peer->stream->fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &limit_ms, sizeof limit_ms);
}

static void warn(struct channel *channel, const char *warning)
{
    struct peer *peer = CONTAINER_OF(channel, struct peer, channel);
    log_line(&peer->loop->log, "%s: %s", peer->label, warning);
}

static uint64_t measure(struct channel *channel)
{
    struct peer *peer = CONTAINER_OF(channel, struct peer, channel);
    return tcp_bill_read(&peer->bill, peer->stream->fd, buffer_length(&peer->stream->output));
}

/* The core has the link already, so it counts the handshake's bytes and learns of its failure. No
 * frame passes either way until the other end's certificate is accepted. */
static void start_tls(struct peer *peer)
{
    struct tls_peer *expected = &peer->options.expected;
    if (expected->callers)
        expected->callers = peer->callers = text_copy(text_of(expected->callers));
    peer->tls = tls_connection_new(peer->options.tls, expected);
    SSL_set_max_send_fragment(peer->tls, RECORD_BYTES_MAX);
    stream_start_tls(peer->stream, peer->tls);
}

struct peer *peer_open(struct loop *loop, int fd, const struct peer_options *options)
{
    static const struct stream_handler handler = {
        .received = on_received,
        .sent = on_sent,
        .ended = on_ended,
        .broken = on_lost,
        .overhead = count_overhead,
        .send_phase = PHASE_SEND_LINKS,
        .hears_partial_records = true,
    };
    struct peer *peer = NEW(struct peer);
    struct stream *stream = stream_new(loop, fd, &handler, peer);
    *peer = (struct peer){
        .channel = {.input = &stream->input,
                    .output = &stream->output,
                    .transmit = transmit,
                    .hang_up = hang_up,
                    .established = established,
                    .may_claim = may_claim,
                    .limit_unacknowledged = limit_unacknowledged,
                    .frame_overhead_bytes = options->tls ? TLS_RECORD_OVERHEAD_BYTES : 0,
                    .warn = warn},
        .loop = loop,
        .stream = stream,
        .options = *options,
        .label = text_copy(text_of(options->label)),
        .far_end = text_copy(text_of(options->far_end)),
        .bill = tcp_bill_start(fd),
        .established_us = NEVER_US,
        .free_later.run = free_later,
        .queued.drop = drop,
    };
    peer->channel.far_end = peer->far_end;
    peer->channel.packet_header_bytes = peer->bill.header_bytes;
    peer->channel.measure = peer->bill.header_bytes ? measure : NULL;
    if (options->group)
        list_append(options->group, &peer->node);
    if (options->queue)
        timeout_queue_add(options->queue, &peer->queued);
    loop_set_core_time(loop);
    peer->side = options->role->open(options->role->context, &peer->channel);
    if (options->tls)
        start_tls(peer);
    return peer;
}
