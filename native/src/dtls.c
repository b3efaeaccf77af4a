// The DTLS handshake of WebRTC, by OpenSSL, over memory in place of a socket.
//
// This is C so that one OpenSSL serves every call. Node exports a copy of its own, to which the dynamic linker binds
// this file. FFI would call the system's libssl, whose calls to libcrypto would then land in Node's other version.
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdbool.h>
#include <stdint.h>

// These must be the same numbers as STATES in dtls.ts.
enum pg_dtls_state { PG_HANDSHAKING, PG_SECURED, PG_CLOSED, PG_FAILED };

#define DAY_SECONDS (24 * 60 * 60)
// A flight is first sent again after this long. OpenSSL's default of a second would make one lost packet a long wait.
#define FIRST_TIMEOUT_US 200000
#define LONGEST_TIMEOUT_US 2000000
// Every WebRTC peer has AES-GCM. With a CBC cipher, OpenSSL may take a forged record for a fatal error.
#define CIPHERS "ECDHE+AESGCM+AES128:ECDHE+AESGCM"
#define SRTP_PROFILES "SRTP_AEAD_AES_128_GCM:SRTP_AES128_CM_SHA1_80"

// Certificates in WebRTC are self-signed. The caller compares the peer's with the fingerprint in its SDP. OpenSSL still
// checks that the peer holds the certificate's key.
static int accept_any_issuer(int is_trusted, X509_STORE_CTX *store) {
  (void)is_trusted;
  (void)store;
  return 1;
}

static bool sign_certificate(X509 *certificate, EVP_PKEY *key) {
  X509_NAME *name = X509_get_subject_name(certificate);
  return X509_set_version(certificate, X509_VERSION_3) &&
         ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1) &&
         X509_gmtime_adj(X509_getm_notBefore(certificate), -DAY_SECONDS) &&
         X509_gmtime_adj(X509_getm_notAfter(certificate), 3650L * DAY_SECONDS) &&
         X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, (const uint8_t *)"WebRTC", -1, -1, 0) &&
         X509_set_issuer_name(certificate, name) &&
         X509_set_pubkey(certificate, key) &&
         X509_sign(certificate, key, EVP_sha256());
}

static bool add_certificate(SSL_CTX *context) {
  EVP_PKEY *key = EVP_EC_gen("P-256");
  X509 *certificate = X509_new();
  bool is_added = key && certificate && sign_certificate(certificate, key) &&
                  SSL_CTX_use_certificate(context, certificate) && SSL_CTX_use_PrivateKey(context, key);
  X509_free(certificate);
  EVP_PKEY_free(key);
  return is_added;
}

// Makes the settings that all connections share, with a new self-signed certificate. Returns NULL on failure.
SSL_CTX *pg_dtls_context_new(void) {
  SSL_CTX *context = SSL_CTX_new(DTLS_method());
  if (!context) return NULL;
  SSL_CTX_set_options(context, SSL_OP_NO_QUERY_MTU | SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, accept_any_issuer);
  // Unlike the others, SSL_CTX_set_tlsext_use_srtp returns 0 on success.
  bool is_ready = SSL_CTX_set_min_proto_version(context, DTLS1_2_VERSION) &&
                  SSL_CTX_set_cipher_list(context, CIPHERS) &&
                  SSL_CTX_set_tlsext_use_srtp(context, SRTP_PROFILES) == 0 && add_certificate(context);
  if (is_ready) return context;
  SSL_CTX_free(context);
  return NULL;
}

// Connections that are still open keep the context alive.
void pg_dtls_context_free(SSL_CTX *context) { SSL_CTX_free(context); }

static int write_certificate(const X509 *certificate, uint8_t *out, int capacity) {
  if (!certificate || i2d_X509(certificate, NULL) > capacity) return 0;
  return i2d_X509(certificate, &out);
}

// These two write a certificate as DER. They return its size, or 0 or less if there is none.
int pg_dtls_own_certificate(SSL_CTX *context, uint8_t *out, int capacity) {
  return write_certificate(SSL_CTX_get0_certificate(context), out, capacity);
}

int pg_dtls_peer_certificate(SSL *ssl, uint8_t *out, int capacity) {
  return write_certificate(SSL_get0_peer_certificate(ssl), out, capacity);
}

static unsigned int next_timeout(SSL *ssl, unsigned int last_us) {
  (void)ssl;
  if (last_us == 0) return FIRST_TIMEOUT_US;
  return 2 * last_us < LONGEST_TIMEOUT_US ? 2 * last_us : LONGEST_TIMEOUT_US;
}

// Opens one connection, whose records are at most `mtu` bytes long. Returns NULL on failure.
SSL *pg_dtls_open(SSL_CTX *context, bool is_client, int mtu) {
  SSL *ssl = SSL_new(context);
  if (!ssl) return NULL;
  SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  if (!SSL_get_rbio(ssl) || !SSL_get_wbio(ssl)) {
    SSL_free(ssl);
    return NULL;
  }
  SSL_set_mtu(ssl, mtu);
  DTLS_set_timer_cb(ssl, next_timeout);
  if (is_client) SSL_set_connect_state(ssl);
  else SSL_set_accept_state(ssl);
  return ssl;
}

static enum pg_dtls_state run(SSL *ssl) {
  // SSL_read also runs the handshake. What it reads is a data channel's, which we do not serve.
  uint8_t unwanted[2048];
  int result;
  do result = SSL_read(ssl, unwanted, sizeof unwanted);
  while (result > 0);
  int error = SSL_get_error(ssl, result);
  if (error == SSL_ERROR_ZERO_RETURN) return PG_CLOSED;
  if (error != SSL_ERROR_WANT_READ) return PG_FAILED;
  return SSL_is_init_finished(ssl) ? PG_SECURED : PG_HANDSHAKING;
}

// Takes a datagram, if `size` is not 0, and sends again what has timed out. On failure, `*reason` may say why.
enum pg_dtls_state pg_dtls_step(SSL *ssl, const uint8_t *datagram, int size, const char **reason) {
  // The queue of errors belongs to the thread, so we share it with Node.
  ERR_clear_error();
  if (size > 0) BIO_write(SSL_get_rbio(ssl), datagram, size);
  enum pg_dtls_state state = run(ssl);
  *reason = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  // OpenSSL must not take the rest of this datagram for the start of the next.
  (void)BIO_reset(SSL_get_rbio(ssl));
  return state;
}

// Returns the ms until pg_dtls_step must be called again, or -1 if no timer runs.
int pg_dtls_timeout(SSL *ssl) {
  struct timeval left;
  if (!DTLSv1_get_timeout(ssl, &left)) return -1;
  return left.tv_sec * 1000 + (left.tv_usec + 999) / 1000;
}

// Takes the records that wait to be sent, back to back. Returns their size, or 0 or less if there are none.
int pg_dtls_take(SSL *ssl, uint8_t *out, int capacity) { return BIO_read(SSL_get_wbio(ssl), out, capacity); }

// Returns the SRTP protection profile that was agreed, or 0 if there is none.
int pg_dtls_srtp_profile(SSL *ssl) {
  const SRTP_PROTECTION_PROFILE *profile = SSL_get_selected_srtp_profile(ssl);
  return profile ? profile->id : 0;
}

// Derives SRTP's keys and salts (RFC 5764, 4.2).
bool pg_dtls_srtp_keys(SSL *ssl, uint8_t *out, int size) {
  static const char label[] = "EXTRACTOR-dtls_srtp";
  return SSL_export_keying_material(ssl, out, size, label, sizeof label - 1, NULL, 0, 0) == 1;
}

// Queues the alert that tells the peer of the end.
void pg_dtls_shut_down(SSL *ssl) {
  SSL_shutdown(ssl);
  ERR_clear_error();
}

void pg_dtls_close(SSL *ssl) { SSL_free(ssl); }
