// Drives the C that handles a peer's bytes, for libFuzzer with ASan and UBSan. An input's first byte chooses the part.
// The rest is pieces, as in pieces.js. The libraries themselves are the system's, and are not instrumented.
#include "../../native/src/codec.c"
#include "../../native/src/dtls.c"
#include "../../native/src/srtp-gcm.c"
#include "../../native/src/srtp.c"
#include "../../native/src/udp.c"
#include <assert.h>

// This is MAX_BATCH in udp-queue.ts.
#define MAX_BATCH 48

struct pieces {
  int count;
  const uint8_t *data[MAX_BATCH];
  int size[MAX_BATCH];
};

static struct pieces pieces_of(const uint8_t *input, size_t left) {
  struct pieces pieces = {0};
  while (left >= 2 && pieces.count < MAX_BATCH) {
    size_t stated = input[0] << 8 | input[1], size = stated < left - 2 ? stated : left - 2;
    pieces.data[pieces.count] = input + 2;
    pieces.size[pieces.count++] = size;
    input += 2 + size;
    left -= 2 + size;
  }
  return pieces;
}

// Returns the path from a socket on loopback to itself.
static const struct pg_path *loopback(void) {
  static struct pg_path path;
  if (path.fd) return &path;
  uint16_t port = 0;
  path.fd = pg_udp_open(false, &port, 1 << 20);
  assert(path.fd > 0);
  path.local.v4.s_addr = htonl(INADDR_LOOPBACK);
  path.remote.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = path.local.v4};
  path.offload = pg_udp_has_offload(path.fd);
  return &path;
}

// The first piece is a header, and the others are payloads. They are encrypted, sent, received and decrypted. Then every
// piece is taken for a stranger's packet.
static void fuzz_srtp(const struct pieces *pieces, int profile) {
  static uint8_t key[32], payloads[1 << 16], sealed[MAX_BATCH * (MAX_RTP_BYTES + SRTP_MAX_TRAILER_LEN)];
  static _Alignas(uint32_t) uint8_t packet[1 << 16];
  if (pieces->count < 2 || pieces->size[0] < 20) return;
  srtp_t outbound = pg_srtp_open(profile, key, true), inbound = pg_srtp_open(profile, key, false);
  uint32_t bounds[MAX_BATCH] = {0};
  uint16_t sizes[MAX_BATCH];
  int count = pieces->count - 1;
  for (int i = 0; i < count; i++) {
    memcpy(payloads + bounds[i], pieces->data[i + 1], pieces->size[i + 1]);
    bounds[i + 1] = bounds[i] + pieces->size[i + 1];
  }
  if (pg_srtp_protect(outbound, pieces->data[0], pieces->size[0], 17, payloads, bounds, 0, count, sealed, sizes) == 0) {
    pg_udp_send(loopback(), &(uint16_t){count}, 1, sealed, sizes);
    for (int i = 0; i < count; i++) {
      struct pg_path from;
      uint16_t received;
      assert(pg_udp_receive(loopback()->fd, false, 1, packet, sizeof packet, &received, &from) == 1);
      int size = received;
      assert(size == sizes[i]);
      if (srtp_unprotect(inbound, packet, &size) != srtp_err_status_ok) continue;
      assert(memcmp(packet + pieces->size[0], pieces->data[i + 1], pieces->size[i + 1]) == 0);
    }
  }
  for (int i = 0; i < 2 * pieces->count; i++) {
    int size = pieces->size[i / 2];
    memcpy(packet, pieces->data[i / 2], size);
    assert((i % 2 ? srtp_unprotect_rtcp : srtp_unprotect)(inbound, packet, &size) != srtp_err_status_ok);
  }
  srtp_dealloc(outbound);
  srtp_dealloc(inbound);
}

// A client and a server shake hands. Each piece damages one flight: after its first byte, it has offsets of two bytes,
// each followed by the bits to flip there.
static void fuzz_dtls(const struct pieces *pieces) {
  static SSL_CTX *context;
  if (!context) context = pg_dtls_context_new();
  SSL *ends[] = {pg_dtls_open(context, true, 1200), pg_dtls_open(context, false, 1200)};
  uint8_t flight[16384];
  int size = 0;
  for (int turn = 0; turn < 5; turn++) {
    for (int at = 1; size > 0 && turn < pieces->count && at + 3 <= pieces->size[turn]; at += 3) {
      const uint8_t *change = pieces->data[turn] + at;
      flight[(change[0] << 8 | change[1]) % size] ^= change[2];
    }
    SSL *ssl = ends[turn % 2];
    const char *reason;
    if (pg_dtls_step(ssl, flight, size, &reason) == PG_SECURED) {
      assert(pg_dtls_peer_certificate(ssl, flight, sizeof flight) > 0 && pg_dtls_srtp_keys(ssl, flight, 60));
    }
    pg_dtls_timeout(ssl);
    size = pg_dtls_take(ssl, flight, sizeof flight);
  }
  for (int i = 0; i < 2; i++) {
    pg_dtls_shut_down(ends[i]);
    pg_dtls_close(ends[i]);
  }
}

// Each piece is a frame. The last byte of each picture's luma is read, as the gateway would.
static void fuzz_decoder(const struct pieces *pieces, const char *name) {
  struct pg_codec *codec = NULL;
  assert(pg_codec_new(&codec, name, false) == 0);
  assert(pg_codec_set(codec, "max_pixels", "1000000") == 0 && pg_codec_open(codec) == 0);
  for (int i = 0; i < pieces->count; i++) {
    pg_decoder_send(codec, pieces->data[i], pieces->size[i]);
    struct pg_image image;
    while (pg_decoder_receive(codec, &image) > 0) {
      volatile uint8_t last = image.planes[0][(image.height - 1) * image.strides[0] + image.width - 1];
      (void)last;
    }
  }
  pg_codec_close(codec);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
  if (size == 0) return 0;
  struct pieces pieces = pieces_of(input + 1, size - 1);
  switch (input[0] % 5) {
    case 0: fuzz_srtp(&pieces, srtp_profile_aead_aes_128_gcm); break;
    case 1: fuzz_srtp(&pieces, srtp_profile_aes128_cm_sha1_80); break;
    case 2: fuzz_dtls(&pieces); break;
    case 3: fuzz_decoder(&pieces, "h264"); break;
    default: fuzz_decoder(&pieces, "vp8");
  }
  return 0;
}
