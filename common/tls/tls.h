/* TLS 1.3 as apc speaks it: loading certificates, judging the other end's, and saying what went
 * wrong. Needs no event loop. */
#pragma once

#include <openssl/ssl.h>

#include "base/problem.h"

enum {
    TLS_RECORD_OVERHEAD_BYTES = 22, /* a header, a content type and a tag */
    TLS_HANDSHAKE_BYTE = 0x16,      /* starts every connection, and no request */
    TLS_ALERT_BYTE = 0x15,
};

/* Paths of PEM files. */
struct tls_files {
    const char *ca;                /* NULL trusts the system's authorities */
    const char *certificate, *key; /* both NULL for a client, which shows none */
    const char *crl;               /* optional: lists of the certificates to refuse */
};

enum tls_role {
    TLS_DIAL,
    TLS_ACCEPT_LINKS,   /* demands a certificate */
    TLS_ACCEPT_CLIENTS, /* asks for none */
};

/* NULL if a file is unreadable, the key is another certificate's, or the certificate has
 * expired. Free it with SSL_CTX_free(); connections made from it may outlive that. */
SSL_CTX *tls_context_new(const struct tls_files *files, enum tls_role role,
                         struct problem *problem);

/* Whether, by this machine's clock, the context's own certificate is not valid yet. */
bool tls_context_is_early(const SSL_CTX *context, struct problem *problem);

/* Whom the other end must be. All zeroes accepts any caller that the authority has signed. */
struct tls_peer {
    const char *host;    /* the name or IP address that was dialled */
    const char *name;    /* optional: a source's name, which is as good in a certificate */
    const char *callers; /* optional: the names that may dial in, split by spaces */
};

/* Ready for a socket or a BIO. `peer` must outlive it. Free it with SSL_free(). */
SSL *tls_connection_new(SSL_CTX *context, struct tls_peer *peer);

/* Says why a call on a connection has just failed, and clears OpenSSL's errors. */
void tls_explain(struct problem *problem);

/* Whether the other end's certificate is for this source name. */
bool tls_peer_has_name(const SSL *connection, const char *name, struct problem *problem);
