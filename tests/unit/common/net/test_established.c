#include <openssl/x509.h>

#include "certs/identity.h"
#include "harness.h"
#include "net/tls_buffer.h"
#include "tls/established.h"

struct end {
    struct identity identity;
    struct tls_peer expected;
    SSL *connection;
    struct tls_buffer *tls;
    struct buffer wire, plain;
};

static struct identity authority;
static struct end caller, callee;

static void start_end(struct end *end, const SSL_METHOD *method, const char *name,
                      const char *group)
{
    struct problem problem;
    struct host host;
    ck_assert(host_parse(name, &host, &problem));
    ck_assert(identity_issue(&end->identity, &authority, &host, 1, &problem));
    SSL_CTX *context = SSL_CTX_new(method);
    ck_assert(SSL_CTX_use_certificate(context, end->identity.certificate));
    ck_assert(SSL_CTX_use_PrivateKey(context, end->identity.key));
    ck_assert(X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.certificate));
    ck_assert(SSL_CTX_set1_groups_list(context, group));
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    end->expected.host = "hub";
    end->connection = tls_connection_new(context, &end->expected);
    end->tls = tls_buffer_new(end->connection, &end->wire);
    SSL_CTX_free(context);
}

static void deliver(struct end *from, struct end *to)
{
    tls_buffer_flush(from->tls);
    tls_buffer_receive(to->tls, buffer_text(&from->wire), &to->plain);
    buffer_clear(&from->wire);
}

static void connect_ends(const char *group, uint8_t record_limit)
{
    struct problem problem;
    ck_assert(identity_make_authority(&authority, &problem));
    start_end(&caller, TLS_client_method(), "web1", group);
    start_end(&callee, TLS_server_method(), "hub", group);
    ck_assert(SSL_set_tlsext_max_fragment_length(caller.connection, record_limit));
    for (int round = 0; round < 3; round++) {
        deliver(&callee, &caller);
        deliver(&caller, &callee);
    }
}

static void free_end(struct end *end)
{
    tls_buffer_free(end->tls);
    identity_free(&end->identity);
    buffer_free(&end->wire);
    buffer_free(&end->plain);
    *end = (struct end){0};
}

static void free_ends(void)
{
    free_end(&caller);
    free_end(&callee);
    identity_free(&authority);
}

static void assert_carries(struct end *from, struct end *to)
{
    static const char NEWS[3000] = "news";
    const struct text news = {NEWS, sizeof NEWS};
    tls_buffer_queue(from->tls, news);
    deliver(from, to);
    ck_assert_int_eq(tls_buffer_state(to->tls), TLS_BUFFER_OPEN);
    ck_assert(text_equals(buffer_text(&to->plain), news));
    buffer_clear(&to->plain);
}

static bool holds_exchanged_key(const struct end *end)
{
    EVP_PKEY *key = NULL;
    bool is_held = SSL_get_tmp_key(end->connection, &key) && EVP_PKEY_get_bits(key) > 0 &&
                   EVP_PKEY_get0_provider(key);
    EVP_PKEY_free(key);
    return is_held;
}

static void assert_releases(const struct end *end, const struct end *other, const char *name)
{
    ck_assert(holds_exchanged_key(end));
    struct peer_certificate *kept = tls_release_handshake(end->connection);
    ck_assert(!holds_exchanged_key(end));
    ck_assert_ptr_null(SSL_get0_peer_certificate(end->connection));
    ck_assert_str_eq(kept->name, name);
    ck_assert(!ASN1_INTEGER_cmp(kept->serial, X509_get0_serialNumber(other->identity.certificate)));
    peer_certificate_free(kept);
}

/* A change of keys is the one later step that goes back to what the handshake left. */
START_TEST(a_link_outlives_its_handshake_and_can_change_keys)
{
    static const char *const GROUPS[] = {"X25519", "P-256", "P-384"};
    for (size_t i = 0; i < COUNT_OF(GROUPS); i++) {
        connect_ends(GROUPS[i], TLSEXT_max_fragment_length_DISABLED);
        assert_releases(&caller, &callee, "hub");
        assert_releases(&callee, &caller, "web1");
        for (int change = 0; change < 2; change++) {
            assert_carries(&caller, &callee);
            assert_carries(&callee, &caller);
            ck_assert(
                SSL_key_update((change ? caller : callee).connection, SSL_KEY_UPDATE_REQUESTED));
            ck_assert_int_eq(SSL_do_handshake((change ? caller : callee).connection), 1);
        }
        assert_carries(&caller, &callee);
        assert_carries(&callee, &caller);
        tls_buffer_close(caller.tls);
        deliver(&caller, &callee);
        ck_assert_int_eq(tls_buffer_state(callee.tls), TLS_BUFFER_CLOSED);
        free_ends();
    }
}
END_TEST

START_TEST(a_limit_on_the_size_of_records_is_kept)
{
    connect_ends("X25519", TLSEXT_max_fragment_length_512);
    peer_certificate_free(tls_release_handshake(callee.connection));
    assert_carries(&callee, &caller);
    assert_carries(&caller, &callee);
    free_ends();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("established", a_link_outlives_its_handshake_and_can_change_keys,
                    a_limit_on_the_size_of_records_is_kept);
}
