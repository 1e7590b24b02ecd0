/* One link connection, dialled or accepted: a core's channel on a stream. */
#pragma once

#include "link/channel.h"
#include "net/redial.h"
#include "net/security.h"
#include "net/timeout_queue.h"
#include "tls/established.h"

/* How a core takes part in links. `side` is whatever open() returned. */
struct link_role {
    void *(*open)(void *context, struct channel *channel);
    void (*read)(void *side, size_t count); /* 0 for bytes that TLS cannot hand over yet */
    void (*close)(void *side, const char *why);
    void (*unreachable)(void *context, const char *why); /* optional: dialling failed */
    void *context;

    /* Optional. What a connection has cost that never reached open(). */
    void (*charge)(void *context, const char *far_end, uint64_t ip_bytes);
    /* Optional. How long until a connection can be paid for, and if that is not 0, why. */
    int64_t (*delay_us)(void *context, const char *far_end, struct problem *why);
};

/* These call the role's, if it has them. */
void link_role_charge(const struct link_role *role, struct loop *loop, const char *far_end,
                      uint64_t ip_bytes);
int64_t link_role_delay_us(const struct link_role *role, struct loop *loop, const char *far_end,
                           struct problem *why);

struct peer;

struct peer_options {
    const char *label;   /* such as "source web1 at 10.0.0.1:7471"; copied */
    const char *far_end; /* for the channel; copied */
    const struct link_role *role;
    struct list *group;            /* optional: a list to be in, for peer_close_all() */
    struct log_memory *complaints; /* about links that fail before the hello */
    struct timeout_queue *queue;   /* optional: where to wait for the hello */

    SSL_CTX *tls;             /* NULL for a plain link */
    struct tls_peer expected; /* its host and name must outlive the peer */

    void (*gone)(void *owner, const struct dial_outcome *outcome); /* optional */
    void *owner;
};

/* Takes over a connected, non-blocking socket. The peer frees itself when the link ends, which is
 * never during this call. */
struct peer *peer_open(struct loop *loop, int fd, const struct peer_options *options);

/* NULL for a plain link, and until the hello is accepted. */
const struct peer_certificate *peer_certificate(const struct peer *peer);

/* False if a newer context revokes its certificate. */
bool peer_may_stay(const struct peer *peer, const SSL_CTX *newer, struct problem *problem);

/* Ends a link as if it had failed, so gone() is called and a dialer tries again. */
void peer_drop(struct peer *peer, const char *why);

/* The visitor may drop the peer that it is given. */
typedef void peer_visit_fn(struct peer *peer, void *context);
void peer_visit_all(struct list *group, peer_visit_fn *visit, void *context);

/* Ends links from this side, sending what is waiting. These do not call gone(). */
void peer_close(struct peer *peer, const char *why);
void peer_close_all(struct list *group, const char *why);
