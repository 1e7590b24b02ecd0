/* A link that has been let in may stay for months, beside thousands of others. OpenSSL keeps what
 * its handshake used for all that time, which is a third of the link's memory. */
#pragma once

#include <openssl/ssl.h>
#include <stdint.h>

#include "base/problem.h"

/* What may still be asked about the other end's certificate. */
struct peer_certificate {
    int64_t expiry_unix_s;
    unsigned long issuer_hash;
    ASN1_INTEGER *serial;
    char name[]; /* as in a certificate_expiry */
};

/* Frees the other end's certificate and the keys of the key exchange. The handshake must be over,
 * and the other end must have shown a certificate. */
struct peer_certificate *tls_release_handshake(SSL *connection);
void peer_certificate_free(struct peer_certificate *certificate);

/* Whether a connection may stay open, given the revocations in a newer context. `kept` is NULL
 * until tls_release_handshake(). */
bool tls_peer_may_stay(const SSL *connection, const struct peer_certificate *kept,
                       const SSL_CTX *newer, struct problem *problem);
