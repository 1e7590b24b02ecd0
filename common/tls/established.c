/* OpenSSL has no call that releases a handshake, so each part is overwritten with an empty one.
 * None is read again in TLS 1.3 without resumption. A step that fails only leaves memory in use. */
#include "tls/established.h"

#include <openssl/err.h>
#include <string.h>

#include "tls/certificate_expiry.h"
#include "tls/revocation.h"

/* Giving a key a type frees what it holds. The type is X25519 because asking the size of an empty
 * EC key crashes. */
static void empty_exchanged_keys(SSL *connection)
{
    EVP_PKEY *keys[2] = {NULL, NULL};
    SSL_get_tmp_key(connection, &keys[0]);
    SSL_get_peer_tmp_key(connection, &keys[1]);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (keys[i])
            EVP_PKEY_set_type(keys[i], EVP_PKEY_X25519);
        EVP_PKEY_free(keys[i]);
    }
}

/* Decoding into a session replaces its certificate. It would also lose a limit on the size of
 * records, which apc never asks for but a TLS proxy might. */
static void empty_session(const SSL *connection)
{
    SSL_SESSION *session = SSL_get_session(connection);
    uint8_t record_limit = SSL_SESSION_get_max_fragment_length(session);
    if (record_limit >= TLSEXT_max_fragment_length_512 &&
        record_limit <= TLSEXT_max_fragment_length_4096)
        return;
    SSL_SESSION *empty = SSL_SESSION_new();
    unsigned char *encoded = NULL;
    if (empty && SSL_SESSION_set_protocol_version(empty, SSL_version(connection)) &&
        SSL_SESSION_set_cipher(empty, SSL_get_current_cipher(connection))) {
        int length = i2d_SSL_SESSION(empty, &encoded);
        d2i_SSL_SESSION(&session, &(const unsigned char *){encoded}, length);
    }
    OPENSSL_free(encoded);
    SSL_SESSION_free(empty);
}

/* The issuers stay in the verified chain, where most are shared with the context. */
static void drop_certificate(const SSL *connection)
{
    for (X509 *shown; (shown = sk_X509_pop(SSL_get_peer_cert_chain(connection)));)
        X509_free(shown);
    X509_free(sk_X509_shift(SSL_get0_verified_chain(connection)));
    empty_session(connection);
}

static struct peer_certificate *peer_certificate_new(const X509 *certificate)
{
    struct certificate_expiry expiry = certificate_expiry_of(HOLDER_PEER, certificate);
    size_t name_bytes = strlen(expiry.name) + 1;
    struct peer_certificate *kept = memory_zeroed(1, sizeof *kept + name_bytes);
    kept->expiry_unix_s = expiry.unix_s;
    kept->issuer_hash = revocation_issuer_hash(X509_get_issuer_name(certificate));
    kept->serial = ASN1_INTEGER_dup(X509_get0_serialNumber(certificate));
    if (!kept->serial)
        abort(); /* out of memory */
    memcpy(kept->name, expiry.name, name_bytes);
    return kept;
}

struct peer_certificate *tls_release_handshake(SSL *connection)
{
    struct peer_certificate *kept = peer_certificate_new(SSL_get0_peer_certificate(connection));
    drop_certificate(connection);
    empty_exchanged_keys(connection);
    ERR_clear_error();
    return kept;
}

void peer_certificate_free(struct peer_certificate *certificate)
{
    if (certificate)
        ASN1_INTEGER_free(certificate->serial);
    free(certificate);
}

bool tls_peer_may_stay(const SSL *connection, const struct peer_certificate *kept,
                       const SSL_CTX *newer, struct problem *problem)
{
    const X509_STORE *store = SSL_CTX_get_cert_store(newer);
    /* A handshake under way would be judged by the older lists. */
    if (!kept && !SSL_is_init_finished(connection))
        return !revocation_has_lists(store) ||
               FAIL(problem, "TLS: --tls-crl was read again during the handshake");
    bool is_revoked = kept && revocation_includes_serial(store, kept->issuer_hash, kept->serial);
    const STACK_OF(X509) *chain = SSL_get0_verified_chain(connection);
    for (int i = 0; i < sk_X509_num(chain); i++)
        is_revoked |= revocation_includes(store, sk_X509_value(chain, i));
    return !is_revoked || FAIL(problem, "TLS: the other end's certificate is revoked in --tls-crl");
}
