#include "net/tls_buffer.h"

#include <openssl/err.h>

#include "base/memory.h"

struct tls_buffer {
    SSL *connection;
    struct buffer *wire;
    struct text unread; /* only during tls_buffer_receive() */
    struct buffer queued;
    bool has_written, is_closed;
    char *failure;
};

/* OpenSSL's memory BIOs would cost a copy each way, and keep their largest size for good. */

static int bio_read(BIO *bio, char *out, size_t room, size_t *count)
{
    struct tls_buffer *tls = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    *count = room < tls->unread.length ? room : tls->unread.length;
    if (*count == 0) {
        BIO_set_retry_read(bio);
        return 0;
    }
    memcpy(out, tls->unread.bytes, *count);
    tls->unread = text_skip(tls->unread, *count);
    return 1;
}

static int bio_write(BIO *bio, const char *bytes, size_t length, size_t *count)
{
    struct tls_buffer *tls = BIO_get_data(bio);
    buffer_append(tls->wire, (struct text){bytes, length});
    tls->has_written = true;
    *count = length;
    return 1;
}

static long bio_control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio, (void)number, (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static BIO *bio_new(void)
{
    static BIO_METHOD *method;
    if (!method && (method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "buffers"))) {
        BIO_meth_set_read_ex(method, bio_read);
        BIO_meth_set_write_ex(method, bio_write);
        BIO_meth_set_ctrl(method, bio_control);
    }
    BIO *bio = method ? BIO_new(method) : NULL;
    if (!bio)
        abort(); /* out of memory */
    return bio;
}

struct tls_buffer *tls_buffer_new(SSL *connection, struct buffer *wire)
{
    BIO *bio = bio_new();
    struct tls_buffer *tls = NEW(struct tls_buffer);
    *tls = (struct tls_buffer){.connection = connection, .wire = wire};
    BIO_set_data(bio, tls);
    SSL_set_bio(connection, bio, bio);
    return tls;
}

void tls_buffer_free(struct tls_buffer *tls)
{
    if (!tls)
        return;
    SSL_free(tls->connection);
    buffer_free(&tls->queued);
    free(tls->failure);
    free(tls);
}

enum tls_buffer_state tls_buffer_state(const struct tls_buffer *tls)
{
    if (tls->failure)
        return TLS_BUFFER_FAILED;
    if (tls->is_closed)
        return TLS_BUFFER_CLOSED;
    return SSL_is_init_finished(tls->connection) ? TLS_BUFFER_OPEN : TLS_BUFFER_HANDSHAKING;
}

const char *tls_buffer_failure(const struct tls_buffer *tls)
{
    return tls->failure;
}

static void fail(struct tls_buffer *tls)
{
    struct problem problem;
    tls_explain(&problem);
    tls->failure = text_copy(text_of(problem.message));
    /* OpenSSL says nothing to a peer that does not speak TLS. This alert gives it the hint. */
    if (!tls->has_written)
        buffer_append(tls->wire, TEXT("\x15\x03\x03\x00\x02\x02\x46"));
}

void tls_buffer_queue(struct tls_buffer *tls, struct text plain)
{
    buffer_append(&tls->queued, plain);
}

size_t tls_buffer_queued_bytes(const struct tls_buffer *tls)
{
    return buffer_length(&tls->queued);
}

void tls_buffer_flush(struct tls_buffer *tls)
{
    struct text plain = buffer_text(&tls->queued);
    if (plain.length == 0 || tls->failure || !SSL_is_init_finished(tls->connection))
        return;
    size_t count;
    ERR_clear_error();
    if (!SSL_write_ex(tls->connection, plain.bytes, plain.length, &count))
        fail(tls);
    buffer_free(&tls->queued);
}

void tls_buffer_receive(struct tls_buffer *tls, struct text received, struct buffer *plain)
{
    if (tls->failure || tls->is_closed)
        return;
    char record[SSL3_RT_MAX_PLAIN_LENGTH];
    size_t count;
    tls->unread = received;
    ERR_clear_error();
    while (SSL_read_ex(tls->connection, record, sizeof record, &count))
        buffer_append(plain, (struct text){record, count});
    tls->unread = TEXT("");
    int error = SSL_get_error(tls->connection, 0);
    if (error == SSL_ERROR_ZERO_RETURN)
        tls->is_closed = true;
    else if (error != SSL_ERROR_WANT_READ)
        fail(tls);
}

void tls_buffer_close(struct tls_buffer *tls)
{
    if (!tls->failure && SSL_is_init_finished(tls->connection))
        SSL_shutdown(tls->connection);
    ERR_clear_error();
}
