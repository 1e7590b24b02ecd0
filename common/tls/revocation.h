/* Revocation lists, as plain lists of what to refuse. OpenSSL's own check would refuse everyone
 * when a list is out of date or a CA has none, which would cut off a site with a wrong clock. */
#pragma once

#include <openssl/x509.h>

#include "base/problem.h"

/* Adds each list in a PEM file to `store`, which must hold the CA that signed it. */
bool revocation_load(X509_STORE *store, const char *path, struct problem *problem);

bool revocation_has_lists(const X509_STORE *store);
bool revocation_includes(const X509_STORE *store, X509 *certificate);

/* The same for a certificate that is no longer held. Two issuers may share a hash, so this can be
 * wrongly true, and is for ending a link, which then dials again, not for refusing one. */
unsigned long revocation_issuer_hash(const X509_NAME *issuer);
bool revocation_includes_serial(const X509_STORE *store, unsigned long issuer_hash,
                                const ASN1_INTEGER *serial);
