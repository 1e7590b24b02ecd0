/* When certificates expire, for monitoring. */
#pragma once

#include <openssl/ssl.h>
#include <stdint.h>

#include "base/memory.h"

enum certificate_holder {
    HOLDER_SELF,
    HOLDER_CA,
    HOLDER_PEER,
};

struct certificate_expiry {
    enum certificate_holder holder;
    char name[128]; /* its first DNS name, or its common name; needs no quoting */
    int64_t unix_s;
};

/* A date that cannot be read counts as long past. */
struct certificate_expiry certificate_expiry_of(enum certificate_holder holder,
                                                const X509 *certificate);

typedef ARRAY(struct certificate_expiry) certificate_list;

/* The context's own certificate, with those that it sends along, and its authorities. */
void certificate_list_add_context(certificate_list *list, SSL_CTX *context);

struct peer_certificate;
void certificate_list_add_peer(certificate_list *list, const struct peer_certificate *certificate);

/* Of those with one holder and name, keeps the first to expire. */
void certificate_list_keep_earliest(certificate_list *list);
