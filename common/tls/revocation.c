#include "tls/revocation.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include "base/text.h"

static bool is_signed_by_any(const X509_STORE *store, X509_CRL *list)
{
    const STACK_OF(X509_OBJECT) *objects = X509_STORE_get0_objects(store);
    for (int i = 0; i < sk_X509_OBJECT_num(objects); i++) {
        const X509 *authority = X509_OBJECT_get0_X509(sk_X509_OBJECT_value(objects, i));
        if (authority &&
            X509_NAME_cmp(X509_get_subject_name(authority), X509_CRL_get_issuer(list)) == 0 &&
            X509_CRL_verify(list, X509_get0_pubkey(authority)) == 1)
            return true;
    }
    return false;
}

/* NULL if all is well. A list that was passed over would let a stolen key back in. */
static const char *add_lists(X509_STORE *store, BIO *file)
{
    char no_passphrase[] = "";
    size_t count = 0;
    for (X509_CRL *list; (list = PEM_read_bio_X509_CRL(file, NULL, NULL, no_passphrase)); count++) {
        bool is_added = is_signed_by_any(store, list) && X509_STORE_add_crl(store, list) == 1;
        X509_CRL_free(list);
        if (!is_added)
            return "it is not signed by a CA in --tls-ca";
    }
    if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
        return "it is damaged or cut short";
    return count ? NULL : "expected a list in PEM form, as 'apc certs --revoke' makes";
}

bool revocation_load(X509_STORE *store, const char *path, struct problem *problem)
{
    BIO *file = BIO_new_file(path, "r");
    const char *fault = file ? add_lists(store, file) : "it cannot be opened";
    BIO_free(file);
    ERR_clear_error();
    return !fault || FAIL(problem, "cannot use the revocation list %s: %s",
                          text_excerpt(text_of(path)).string, fault);
}

bool revocation_has_lists(const X509_STORE *store)
{
    const STACK_OF(X509_OBJECT) *objects = X509_STORE_get0_objects(store);
    for (int i = 0; i < sk_X509_OBJECT_num(objects); i++)
        if (X509_OBJECT_get0_X509_CRL(sk_X509_OBJECT_value(objects, i)))
            return true;
    return false;
}

unsigned long revocation_issuer_hash(const X509_NAME *issuer)
{
    return X509_NAME_hash_ex(issuer, NULL, NULL, NULL);
}

bool revocation_includes_serial(const X509_STORE *store, unsigned long issuer_hash,
                                const ASN1_INTEGER *serial)
{
    const STACK_OF(X509_OBJECT) *objects = X509_STORE_get0_objects(store);
    for (int i = 0; i < sk_X509_OBJECT_num(objects); i++) {
        X509_CRL *list = X509_OBJECT_get0_X509_CRL(sk_X509_OBJECT_value(objects, i));
        if (list && X509_CRL_get0_by_serial(list, NULL, serial) == 1 &&
            revocation_issuer_hash(X509_CRL_get_issuer(list)) == issuer_hash)
            return true;
    }
    return false;
}

bool revocation_includes(const X509_STORE *store, X509 *certificate)
{
    const STACK_OF(X509_OBJECT) *objects = X509_STORE_get0_objects(store);
    for (int i = 0; i < sk_X509_OBJECT_num(objects); i++) {
        X509_CRL *list = X509_OBJECT_get0_X509_CRL(sk_X509_OBJECT_value(objects, i));
        if (list && X509_CRL_get0_by_cert(list, NULL, certificate) == 1)
            return true;
    }
    return false;
}
