#include <arpa/inet.h>
#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509.h>
#include <openssl/x509v3.h>
#include <stdbool.h>

#include "base/text.h"
#include "tls/revocation.h"
#include "tls/tls.h"

/* Whom a certificate is for. Only its subject alternative names count, never its common name. */

/* The first few names, for use in place in a message. */
struct names_text {
    char string[200];
};

static GENERAL_NAMES *names_of(const X509 *certificate)
{
    return X509_get_ext_d2i(certificate, NID_subject_alt_name, NULL, NULL);
}

static struct text text_of_string(const ASN1_STRING *string)
{
    return (struct text){(const char *)ASN1_STRING_get0_data(string),
                         (size_t)ASN1_STRING_length(string)};
}

/* Whether it is for this host name or IP address. */
static bool names_include_host(X509 *certificate, const char *host)
{
    const unsigned flags =
        X509_CHECK_FLAG_NEVER_CHECK_SUBJECT | X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS;
    const int not_an_address = -2;
    int result = X509_check_ip_asc(certificate, host, 0);
    if (result != not_an_address)
        return result == 1;
    size_t length = strlen(host);
    if (length > 1 && host[length - 1] == '.')
        length--;
    /* To OpenSSL a leading dot means any host in the domain. */
    return *host != '.' && X509_check_host(certificate, host, length, flags, NULL) == 1;
}

static bool names_source(struct text dns, struct text name)
{
    if (name.length == 0 || memchr(dns.bytes, '*', dns.length))
        return false;
    const char *dot = memchr(dns.bytes, '.', dns.length);
    return text_equals(dns, name) ||
           (dot && text_equals((struct text){dns.bytes, (size_t)(dot - dns.bytes)}, name));
}

/* Whether one of its DNS names, or the first label of one, is `name`. Wildcards match nothing, and
 * case matters as it does in keys, so that one certificate cannot pass for many sources. */
static bool names_include_source(const X509 *certificate, const char *name)
{
    GENERAL_NAMES *names = names_of(certificate);
    bool found = false;
    for (int i = 0; !found && i < sk_GENERAL_NAME_num(names); i++) {
        const GENERAL_NAME *entry = sk_GENERAL_NAME_value(names, i);
        found =
            entry->type == GEN_DNS && names_source(text_of_string(entry->d.dNSName), text_of(name));
    }
    GENERAL_NAMES_free(names);
    return found;
}

/* Empty for the kinds of name that apc does not use. */
static struct excerpt entry_text(const GENERAL_NAME *entry)
{
    if (entry->type == GEN_DNS)
        return text_excerpt(text_of_string(entry->d.dNSName));
    struct excerpt text = {""};
    struct text ip = entry->type == GEN_IPADD ? text_of_string(entry->d.iPAddress) : TEXT("");
    if (ip.length == sizeof(struct in_addr) || ip.length == sizeof(struct in6_addr))
        inet_ntop(ip.length == sizeof(struct in_addr) ? AF_INET : AF_INET6, ip.bytes, text.string,
                  sizeof text.string);
    return text;
}

static struct names_text names_text(const X509 *certificate)
{
    struct names_text text = {"no DNS name or IP address (it lacks a subjectAltName)"};
    GENERAL_NAMES *names = names_of(certificate);
    size_t used = 0;
    for (int i = 0; i < sk_GENERAL_NAME_num(names) && used < sizeof text.string; i++) {
        struct excerpt name = entry_text(sk_GENERAL_NAME_value(names, i));
        if (name.string[0] != '\0')
            used += (size_t)snprintf(text.string + used, sizeof text.string - used, "%s%s",
                                     used ? ", " : "", name.string);
    }
    GENERAL_NAMES_free(names);
    return text;
}

static const char *chain_fault(int error)
{
    switch (error) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
        return "it has expired";
    case X509_V_ERR_CERT_REVOKED:
        return "it is revoked in --tls-crl";
    case X509_V_ERR_CERT_NOT_YET_VALID:
        return "it is not valid yet; check both clocks";
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
        return "it is from an unknown CA, not the one in --tls-ca";
    default:
        return X509_verify_cert_error_string(error);
    }
}

static bool check_name(const struct tls_peer *peer, X509 *certificate, struct problem *problem)
{
    bool has_name = peer->name && *peer->name;
    if (names_include_host(certificate, peer->host) ||
        (has_name && names_include_source(certificate, peer->name)))
        return true;
    return FAIL(problem, "the other end's certificate has the wrong name: it is for %s, not %s%s%s",
                names_text(certificate).string, peer->host, has_name ? " or " : "",
                has_name ? peer->name : "");
}

static bool check_caller(const struct tls_peer *peer, const X509 *certificate,
                         struct problem *problem)
{
    char *names = peer->callers ? text_copy(text_of(peer->callers)) : NULL;
    bool is_allowed = !names;
    for (char *rest = names; rest && !is_allowed;)
        is_allowed = names_include_source(certificate, strsep(&rest, " "));
    free(names);
    return is_allowed ||
           FAIL(problem,
                "the other end's certificate is for %s, and no such name is in --tls-allow",
                names_text(certificate).string);
}

static bool check_certificate(bool is_sound, X509_STORE_CTX *chain, struct problem *problem)
{
    const SSL *connection = X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx());
    const struct tls_peer *peer = SSL_get_app_data(connection);
    bool is_issuer = X509_STORE_CTX_get_error_depth(chain) > 0;
    if (is_sound && revocation_includes(X509_STORE_CTX_get0_store(chain),
                                        X509_STORE_CTX_get_current_cert(chain))) {
        X509_STORE_CTX_set_error(chain, X509_V_ERR_CERT_REVOKED);
        is_sound = false;
    }
    if (!is_sound)
        return FAIL(problem, "the %s is refused: %s",
                    is_issuer ? "CA of the other end's certificate" : "other end's certificate",
                    chain_fault(X509_STORE_CTX_get_error(chain)));
    X509 *certificate = X509_STORE_CTX_get0_cert(chain);
    if (is_issuer || (SSL_is_server(connection) ? check_caller(peer, certificate, problem)
                                                : check_name(peer, certificate, problem)))
        return true;
    X509_STORE_CTX_set_error(chain, X509_V_ERR_HOSTNAME_MISMATCH);
    return false;
}

/* OpenSSL calls this for each certificate in the chain, the other end's own last. The reason for a
 * refusal goes among its errors, for tls_explain(). */
static int verify_certificate(int is_sound, X509_STORE_CTX *chain)
{
    struct problem refusal;
    if (check_certificate(is_sound, chain, &refusal))
        return true;
    ERR_clear_error();
    ERR_raise_data(ERR_LIB_USER, 0, "%s", refusal.message);
    return false;
}

SSL *tls_connection_new(SSL_CTX *context, struct tls_peer *peer)
{
    SSL *connection = SSL_new(context);
    if (!connection || !SSL_set_app_data(connection, peer))
        abort(); /* out of memory */
    SSL_set_verify(connection, SSL_CTX_get_verify_mode(context), verify_certificate);
    if (SSL_is_server(connection))
        SSL_set_accept_state(connection);
    else
        SSL_set_connect_state(connection);
    return connection;
}

static const char *describe_reason(unsigned long error)
{
    switch (ERR_GET_LIB(error) == ERR_LIB_SSL ? ERR_GET_REASON(error) : 0) {
    case SSL_R_TLSV1_ALERT_UNKNOWN_CA:
        return "the other end refused our certificate: it is from an unknown CA";
    case SSL_R_TLSV1_ALERT_DECRYPT_ERROR:
        return "the other end refused our certificate: its signature is from an unknown CA";
    case SSL_R_SSLV3_ALERT_CERTIFICATE_EXPIRED:
        return "the other end refused our certificate: it has expired";
    case SSL_R_SSLV3_ALERT_CERTIFICATE_REVOKED:
        return "the other end refused our certificate: it is revoked";
    case SSL_R_SSLV3_ALERT_BAD_CERTIFICATE:
        return "the other end refused our certificate: it has the wrong name, or is not valid yet";
    case SSL_R_SSLV3_ALERT_UNSUPPORTED_CERTIFICATE:
        return "the other end refused our certificate: it must allow serverAuth and clientAuth";
    case SSL_R_TLSV13_ALERT_CERTIFICATE_REQUIRED:
        return "the other end wants a certificate, as a link port does";
    case SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE:
        return "the other end showed no certificate";
    case SSL_R_UNSUPPORTED_PROTOCOL:
    case SSL_R_TLSV1_ALERT_PROTOCOL_VERSION:
        return "the other end does not speak TLS 1.3";
    case SSL_R_WRONG_VERSION_NUMBER:
    case SSL_R_HTTP_REQUEST:
    case SSL_R_PACKET_LENGTH_TOO_LONG:
        return "the other end does not speak TLS; give it certificates with --tls-ca, --tls-cert "
               "and --tls-key";
    case SSL_R_UNEXPECTED_EOF_WHILE_READING:
        return "the other end closed the connection";
    default:
        return ERR_reason_error_string(error);
    }
}

void tls_explain(struct problem *problem)
{
    const char *cause = NULL;
    unsigned long error = ERR_peek_error_data(&cause, NULL);
    if (ERR_GET_LIB(error) != ERR_LIB_USER)
        cause = describe_reason(error);
    if (!cause)
        cause = errno ? strerror(errno) : "the connection failed";
    problem_describe(problem, "TLS: %s", cause);
    ERR_clear_error();
}

bool tls_peer_has_name(const SSL *connection, const char *name, struct problem *problem)
{
    const X509 *certificate = SSL_get0_peer_certificate(connection);
    if (!certificate)
        return FAIL(problem, "no certificate was shown");
    return names_include_source(certificate, name) ||
           FAIL(problem, "the name '%s' is not in the certificate, which is for %s",
                text_excerpt(text_of(name)).string, names_text(certificate).string);
}
