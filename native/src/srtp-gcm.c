// Makes libsrtp use OpenSSL for AES-GCM, the cipher that we prefer for WebRTC packets. Debian and Fedora build libsrtp
// on NSS instead. That build makes a new context and key schedule for every packet, which costs more than sending the
// packet. libsrtp lets a program replace a cipher with a table of functions, and this file is such a table. libsrtp
// still does all of SRTP itself: key derivation, nonces and replay protection.
#include <openssl/evp.h>
#include <srtp2/cipher.h>
#include <stdlib.h>
#include <string.h>

struct gcm {
  srtp_cipher_t cipher;
  uint8_t key[SRTP_AES_128_KEY_LEN];
  int tag_bytes;
};

// All ciphers of a thread share one OpenSSL context, which lasts as long as the process. In a crowd, giving it the next
// viewer's key costs less than fetching a context of that viewer's own from memory. libsrtp begins each packet with
// set_iv, and finishes it before it begins another.
static _Thread_local EVP_CIPHER_CTX *context;
// The cipher whose key the context has.
static _Thread_local const struct gcm *keyed;

static const srtp_cipher_type_t gcm_type;

static srtp_err_status_t status(int succeeded) { return succeeded > 0 ? srtp_err_status_ok : srtp_err_status_algo_fail; }

static srtp_err_status_t dealloc(srtp_cipher_t *cipher) {
  struct gcm *self = cipher->state;
  explicit_bzero(self->key, sizeof self->key);
  free(self);
  return srtp_err_status_ok;
}

static srtp_err_status_t alloc(srtp_cipher_t **made, int key_bytes, int tag_bytes) {
  if (key_bytes != SRTP_AES_GCM_128_KEY_LEN_WSALT || (tag_bytes != 16 && tag_bytes != 8))
    return srtp_err_status_bad_param;
  struct gcm *self = malloc(sizeof *self);
  if (!self) return srtp_err_status_alloc_fail;
  *self = (struct gcm){.cipher = {&gcm_type, self, key_bytes, SRTP_AES_GCM_128}, .tag_bytes = tag_bytes};
  *made = &self->cipher;
  return srtp_err_status_ok;
}

static srtp_err_status_t init(void *state, const uint8_t *key) {
  struct gcm *self = state;
  memcpy(self->key, key, sizeof self->key);
  // This cipher may have the address of a closed one, whose key the context still has.
  keyed = NULL;
  return srtp_err_status_ok;
}

static srtp_err_status_t set_iv(void *state, uint8_t *iv, srtp_cipher_direction_t direction) {
  const struct gcm *self = state;
  if (!context) context = EVP_CIPHER_CTX_new();
  if (!context) return srtp_err_status_alloc_fail;
  const EVP_CIPHER *algorithm = keyed ? NULL : EVP_aes_128_gcm();
  const uint8_t *key = keyed == self ? NULL : self->key;
  int succeeded = EVP_CipherInit_ex(context, algorithm, NULL, key, iv, direction == srtp_direction_encrypt);
  keyed = succeeded > 0 ? self : NULL;
  return status(succeeded);
}

// Whether the shared context has this cipher's key. Every step asks, so that no packet gets another viewer's key.
static int is_keyed(const void *state) { return keyed == state; }

// Feeds bytes to the cipher. Without `out`, they are authenticated but not encrypted.
static int update(uint8_t *out, const uint8_t *in, int size) {
  int written;
  return size == 0 || EVP_CipherUpdate(context, out, &written, in, size) > 0;
}

static int finish(void) {
  uint8_t nothing[EVP_MAX_BLOCK_LENGTH];
  int written;
  return EVP_CipherFinal_ex(context, nothing, &written) > 0;
}

static srtp_err_status_t set_aad(void *state, const uint8_t *aad, uint32_t size) {
  return status(is_keyed(state) && update(NULL, aad, size));
}

static srtp_err_status_t seal(void *state, uint8_t *data, unsigned int *size) {
  return status(is_keyed(state) && update(data, data, *size));
}

static srtp_err_status_t get_tag(void *state, uint8_t *tag, uint32_t *size) {
  *size = ((struct gcm *)state)->tag_bytes;
  return status(is_keyed(state) && finish() && EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_GET_TAG, *size, tag) > 0);
}

// Decrypts in place and checks the tag. `*size` includes the tag on entry, and excludes it on return.
static srtp_err_status_t unseal(void *state, uint8_t *data, unsigned int *size) {
  unsigned int tag_bytes = ((struct gcm *)state)->tag_bytes;
  if (*size < tag_bytes) return srtp_err_status_bad_param;
  *size -= tag_bytes;
  int is_genuine = is_keyed(state) && EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_SET_TAG, tag_bytes, data + *size) > 0 &&
                   update(data, data, *size) && finish();
  return is_genuine ? srtp_err_status_ok : srtp_err_status_auth_fail;
}

// libsrtp wants test cases for a cipher. This is test case 2 of the GCM specification, whose key, nonce and text are
// all zero.
static uint8_t zeros[SRTP_AES_GCM_128_KEY_LEN_WSALT];
static const srtp_cipher_test_case_t known_answer = {
    .key_length_octets = sizeof zeros, .key = zeros, .idx = zeros, .aad = zeros, .tag_length_octets = 16,
    .plaintext_length_octets = 16, .plaintext = zeros, .ciphertext_length_octets = 32,
    .ciphertext = (const uint8_t *)"\x03\x88\xda\xce\x60\xb6\xa3\x92\xf3\x28\xc2\xb9\x71\xb2\xfe\x78"
                                   "\xab\x6e\x47\xd4\x2c\xec\x13\xbd\xf5\x3a\x67\xb2\x12\x57\xbd\xdf"};

static const srtp_cipher_type_t gcm_type = {
    .alloc = alloc, .dealloc = dealloc, .init = init, .set_aad = set_aad, .encrypt = seal, .decrypt = unseal,
    .set_iv = set_iv, .get_tag = get_tag, .description = "AES-128 GCM by OpenSSL", .test_data = &known_answer,
    .id = SRTP_AES_GCM_128};

// Call this after srtp_init. libsrtp takes our cipher only if it passes both our test cases and those of its own.
// Returns 0 if it was taken.
int pg_srtp_replace_gcm(void) { return srtp_replace_cipher_type(&gcm_type, SRTP_AES_GCM_128); }
