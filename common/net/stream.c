#include "net/stream.h"

#include <assert.h>
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"

enum {
    IDLE_BUFFER_BYTES_MAX = 4096
};

static bool is_oversized(const struct buffer *buffer)
{
    return buffer->capacity > IDLE_BUFFER_BYTES_MAX;
}

/* Buffers are given back after a delay, so that a busy stream does not allocate every turn. */
static void tidy_later(struct stream *stream)
{
    if (!list_is_linked(&stream->tidy.node))
        loop_schedule(stream->loop, &stream->tidy, PHASE_TIDY);
}

static void shrink(struct buffer *buffer)
{
    if (buffer_length(buffer) == 0) {
        buffer_free(buffer);
    } else if (is_oversized(buffer) && buffer_length(buffer) <= buffer->capacity / 8) {
        struct buffer smaller = {0};
        buffer_append(&smaller, buffer_text(buffer));
        buffer_free(buffer);
        *buffer = smaller;
    }
}

static void tidy(struct task *task)
{
    struct stream *stream = CONTAINER_OF(task, struct stream, tidy);
    shrink(&stream->input);
    shrink(&stream->output);
    if (is_oversized(&stream->input) || is_oversized(&stream->output))
        tidy_later(stream);
}

/* Each change is a system call, so `*is_watched` remembers the present state. */
static void watch(struct event *event, bool *is_watched, bool wanted)
{
    if (*is_watched == wanted)
        return;
    *is_watched = wanted;
    if (wanted)
        event_add(event, NULL);
    else
        event_del(event);
}

void stream_set_reading(struct stream *stream, bool wanted)
{
    watch(stream->readable, &stream->is_reading, wanted && !stream->has_ended);
}

static bool is_transient(int error)
{
    return error == EAGAIN || error == EINTR;
}

static void schedule_send(struct stream *stream)
{
    if (!stream->is_blocked && buffer_length(&stream->output) > 0)
        loop_schedule(stream->loop, &stream->send, stream->handler->send_phase);
}

/* Comes in a later phase, so that the owner first gets what was received before the end. */
static void report_end(struct task *task)
{
    struct stream *stream = CONTAINER_OF(task, struct stream, report_end);
    if (tls_buffer_state(stream->tls) == TLS_BUFFER_FAILED) {
        struct problem why;
        problem_describe(&why, "%s", tls_buffer_failure(stream->tls));
        stream->handler->broken(stream->owner, why.message);
    } else if (!stream->has_ended) {
        stream->has_ended = true;
        stream_set_reading(stream, false);
        stream->handler->ended(stream->owner);
    }
}

/* Gives TLS the owner's new output and, if not NULL, bytes from the wire. */
static void run_tls(struct stream *stream, const struct text *received)
{
    struct tls_buffer *tls = stream->tls;
    bool was_handshaking = tls_buffer_state(tls) == TLS_BUFFER_HANDSHAKING;
    size_t input_before = buffer_length(&stream->input);
    size_t output_before = buffer_length(&stream->output) + tls_buffer_queued_bytes(tls);
    tls_buffer_queue(tls, text_skip(buffer_text(&stream->output), stream->encrypted_bytes));
    buffer_truncate(&stream->output, stream->encrypted_bytes);
    if (received)
        tls_buffer_receive(tls, *received, &stream->input);
    tls_buffer_flush(tls);
    stream->encrypted_bytes = buffer_length(&stream->output);
    schedule_send(stream);

    const struct stream_handler *handler = stream->handler;
    size_t decrypted = buffer_length(&stream->input) - input_before;
    size_t output_after = stream->encrypted_bytes + tls_buffer_queued_bytes(tls);
    if (handler->overhead)
        handler->overhead(stream->owner,
                          received ? (int64_t)received->length - (int64_t)decrypted : 0,
                          (int64_t)output_after - (int64_t)output_before);
    if (handler->secured && was_handshaking && tls_buffer_state(tls) == TLS_BUFFER_OPEN)
        handler->secured(stream->owner);
    if (tls_buffer_state(tls) >= TLS_BUFFER_CLOSED)
        loop_schedule(stream->loop, &stream->report_end, PHASE_WOKEN);
}

static void take_input(struct stream *stream, struct text received)
{
    size_t before = buffer_length(&stream->input);
    if (stream->tls)
        run_tls(stream, &received);
    else
        buffer_append(&stream->input, received);
    tidy_later(stream);
    if (buffer_length(&stream->input) > before || stream->handler->hears_partial_records)
        stream->handler->received(stream->owner, buffer_length(&stream->input) - before);
}

void stream_start_tls(struct stream *stream, SSL *connection)
{
    assert(!stream->tls);
    struct buffer early = stream->input;
    struct text received = buffer_text(&early);
    stream->input = (struct buffer){0};
    stream->tls = tls_buffer_new(connection, &stream->output);
    run_tls(stream, &received);
    buffer_free(&early);
}

void stream_end_tls(struct stream *stream)
{
    if (!stream->tls)
        return;
    run_tls(stream, NULL);
    tls_buffer_close(stream->tls);
    stream->encrypted_bytes = buffer_length(&stream->output);
}

bool stream_was_cut(const struct stream *stream)
{
    return stream->tls && tls_buffer_state(stream->tls) != TLS_BUFFER_CLOSED;
}

bool stream_tls_has_failed(const struct stream *stream)
{
    return stream->tls && tls_buffer_state(stream->tls) == TLS_BUFFER_FAILED;
}

/* One read a turn, so that a fast sender cannot starve the others. */
static void read_once(struct task *task)
{
    struct stream *stream = CONTAINER_OF(task, struct stream, read);
    struct loop *loop = stream->loop;
    ssize_t count = recv(stream->fd, loop->read_space, sizeof loop->read_space, 0);
    if (count > 0) {
        take_input(stream, (struct text){loop->read_space, (size_t)count});
    } else if (count == 0) {
        stream->has_ended = true;
        stream_set_reading(stream, false);
        stream->handler->ended(stream->owner);
    } else if (!is_transient(errno)) {
        stream->handler->broken(stream->owner, strerror(errno));
    }
}

static void on_readable(int fd, short what, void *context)
{
    (void)fd, (void)what;
    struct stream *stream = context;
    struct loop *loop = stream->loop;
    /* A step of a handshake takes a millisecond or so. In a burst of them, the rest stay readable.
     */
    if (stream->tls && tls_buffer_state(stream->tls) == TLS_BUFFER_HANDSHAKING) {
        if (loop->handshake_reads++ < LOOP_HANDSHAKE_READS_MAX)
            read_once(&stream->read);
    } else if (stream->handler->send_phase == PHASE_SEND_LINKS &&
               (list_is_linked(&stream->read.node) || !loop_has_time_for_links(loop))) {
        loop_schedule(loop, &stream->read, PHASE_READ_LINKS);
    } else {
        read_once(&stream->read);
    }
}

static void send_output(struct stream *stream)
{
    struct text waiting = buffer_text(&stream->output);
    if (stream->tls)
        waiting.length = stream->encrypted_bytes;
    ssize_t result = send(stream->fd, waiting.bytes, waiting.length, MSG_NOSIGNAL);
    if (result < 0 && !is_transient(errno)) {
        stream->handler->broken(stream->owner, strerror(errno));
        return;
    }
    size_t count = result < 0 ? 0 : (size_t)result;
    buffer_consume(&stream->output, count);
    if (stream->tls)
        stream->encrypted_bytes -= count;
    watch(stream->writable, &stream->is_blocked, count < waiting.length);
    tidy_later(stream);
    stream->handler->sent(stream->owner, count);
}

static void on_send_phase(struct task *task)
{
    send_output(CONTAINER_OF(task, struct stream, send));
}

static void on_writable(int fd, short what, void *context)
{
    (void)fd, (void)what;
    struct stream *stream = context;
    loop_schedule(stream->loop, &stream->send, stream->handler->send_phase);
}

void stream_send(struct stream *stream)
{
    if (stream->tls && buffer_length(&stream->output) > stream->encrypted_bytes)
        run_tls(stream, NULL);
    schedule_send(stream);
}

struct stream *stream_new(struct loop *loop, int fd, const struct stream_handler *handler,
                          void *owner)
{
    /* A unix socket refuses this, and does not need it. */
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    struct stream *stream = NEW(struct stream);
    *stream = (struct stream){
        .loop = loop,
        .handler = handler,
        .owner = owner,
        .fd = fd,
        .readable = loop_event(loop, fd, EV_READ | EV_PERSIST, on_readable, stream),
        .writable = loop_event(loop, fd, EV_WRITE | EV_PERSIST, on_writable, stream),
        .read.run = read_once,
        .send.run = on_send_phase,
        .tidy.run = tidy,
        .report_end.run = report_end,
    };
    stream_set_reading(stream, true);
    return stream;
}

void stream_free(struct stream *stream)
{
    list_remove(&stream->read.node);
    list_remove(&stream->send.node);
    list_remove(&stream->tidy.node);
    list_remove(&stream->report_end.node);
    list_remove(&stream->finishing);
    tls_buffer_free(stream->tls);
    if (stream->give_up)
        event_free(stream->give_up);
    event_free(stream->readable);
    event_free(stream->writable);
    close(stream->fd);
    buffer_free(&stream->input);
    buffer_free(&stream->output);
    free(stream);
}

/* A finishing stream is its own owner. It reads and discards until the peer closes, because closing
 * a socket with unread input resets the connection, and the peer may then lose the last bytes sent.
 */

static void finishing_advance(void *owner)
{
    struct stream *stream = owner;
    loop_arm(stream->give_up, stream->timeout_us);
    if (buffer_length(&stream->output) > 0)
        stream_send(stream);
    else if (stream->has_ended || shutdown(stream->fd, SHUT_WR) != 0)
        stream_free(stream);
}

static void finishing_received(void *owner, size_t count)
{
    (void)count;
    struct stream *stream = owner;
    buffer_clear(&stream->input);
}

static void finishing_sent(void *owner, size_t count)
{
    if (count > 0)
        finishing_advance(owner);
}

static void finishing_broken(void *owner, const char *why)
{
    (void)why;
    stream_free(owner);
}

static void on_give_up(int fd, short what, void *context)
{
    (void)fd, (void)what;
    stream_free(context);
}

void stream_finish(struct stream *stream, int64_t timeout_us)
{
    static const struct stream_handler finishing = {
        .received = finishing_received,
        .sent = finishing_sent,
        .ended = finishing_advance,
        .broken = finishing_broken,
        .send_phase = PHASE_SEND_REPLIES,
    };
    stream->handler = &finishing;
    stream->owner = stream;
    stream_send(stream);
    list_remove(&stream->report_end.node);
    tls_buffer_free(stream->tls);
    stream->tls = NULL;
    stream->timeout_us = timeout_us;
    stream->give_up = loop_event(stream->loop, -1, 0, on_give_up, stream);
    list_append(&stream->loop->finishing_streams, &stream->finishing);
    buffer_free(&stream->input);
    stream_set_reading(stream, true);
    finishing_advance(stream);
}

void stream_limit_finishing(struct loop *loop, int64_t timeout_us)
{
    list_for_each (node, &loop->finishing_streams) {
        struct stream *stream = CONTAINER_OF(node, struct stream, finishing);
        if (stream->timeout_us > timeout_us) {
            stream->timeout_us = timeout_us;
            loop_arm(stream->give_up, timeout_us);
        }
    }
}

void stream_free_finishing(struct loop *loop)
{
    list_for_each (node, &loop->finishing_streams)
        stream_free(CONTAINER_OF(node, struct stream, finishing));
}
