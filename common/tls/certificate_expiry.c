#include "tls/certificate_expiry.h"

#include <openssl/x509v3.h>
#include <stdbool.h>
#include <string.h>

#include "tls/established.h"

enum {
    S_PER_DAY = 24 * 60 * 60
};

static void copy_name(const ASN1_STRING *name, struct certificate_expiry *expiry)
{
    const unsigned char *bytes = ASN1_STRING_get0_data(name);
    size_t length = (size_t)ASN1_STRING_length(name);
    for (size_t i = 0; i < length && i + 1 < sizeof expiry->name; i++) {
        bool is_plain = bytes[i] >= ' ' && bytes[i] <= '~' && !strchr("\"\\", bytes[i]);
        expiry->name[i] = (char)(is_plain ? bytes[i] : '_');
    }
}

static void find_name(const X509 *certificate, struct certificate_expiry *expiry)
{
    GENERAL_NAMES *names = X509_get_ext_d2i(certificate, NID_subject_alt_name, NULL, NULL);
    for (int i = 0; i < sk_GENERAL_NAME_num(names) && !expiry->name[0]; i++)
        if (sk_GENERAL_NAME_value(names, i)->type == GEN_DNS)
            copy_name(sk_GENERAL_NAME_value(names, i)->d.dNSName, expiry);
    GENERAL_NAMES_free(names);
    const X509_NAME *subject = X509_get_subject_name(certificate);
    int common = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
    if (!expiry->name[0] && common >= 0)
        copy_name(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, common)), expiry);
}

/* Not through time_t, which ends in 2038 on some machines, long before a CA does. */
struct certificate_expiry certificate_expiry_of(enum certificate_holder holder,
                                                const X509 *certificate)
{
    const struct tm epoch = {.tm_year = 70, .tm_mday = 1};
    struct certificate_expiry expiry = {.holder = holder};
    struct tm end;
    int days, seconds;
    if (ASN1_TIME_to_tm(X509_get0_notAfter(certificate), &end) &&
        OPENSSL_gmtime_diff(&days, &seconds, &epoch, &end))
        expiry.unix_s = (int64_t)days * S_PER_DAY + seconds;
    find_name(certificate, &expiry);
    return expiry;
}

static void add(certificate_list *list, enum certificate_holder holder, const X509 *certificate)
{
    if (certificate)
        ARRAY_PUSH(*list, certificate_expiry_of(holder, certificate));
}

void certificate_list_add_context(certificate_list *list, SSL_CTX *context)
{
    add(list, HOLDER_SELF, SSL_CTX_get0_certificate(context));
    STACK_OF(X509) *chain = NULL;
    SSL_CTX_get0_chain_certs(context, &chain);
    for (int i = 0; i < sk_X509_num(chain); i++)
        add(list, HOLDER_CA, sk_X509_value(chain, i));
    const STACK_OF(X509_OBJECT) *objects = X509_STORE_get0_objects(SSL_CTX_get_cert_store(context));
    for (int i = 0; i < sk_X509_OBJECT_num(objects); i++)
        add(list, HOLDER_CA, X509_OBJECT_get0_X509(sk_X509_OBJECT_value(objects, i)));
}

void certificate_list_add_peer(certificate_list *list, const struct peer_certificate *certificate)
{
    struct certificate_expiry expiry = {HOLDER_PEER, "", certificate->expiry_unix_s};
    snprintf(expiry.name, sizeof expiry.name, "%s", certificate->name);
    ARRAY_PUSH(*list, expiry);
}

static int compare_names(const struct certificate_expiry *a, const struct certificate_expiry *b)
{
    return a->holder != b->holder ? (int)a->holder - (int)b->holder : strcmp(a->name, b->name);
}

static int by_name_then_time(const void *left, const void *right)
{
    const struct certificate_expiry *a = left, *b = right;
    int order = compare_names(a, b);
    return order ? order : (a->unix_s > b->unix_s) - (a->unix_s < b->unix_s);
}

void certificate_list_keep_earliest(certificate_list *list)
{
    if (list->count == 0)
        return;
    qsort(list->items, list->count, sizeof *list->items, by_name_then_time);
    size_t kept = 1;
    for (size_t i = 1; i < list->count; i++)
        if (compare_names(&list->items[i], &list->items[kept - 1]) != 0)
            list->items[kept++] = list->items[i];
    list->count = kept;
}
