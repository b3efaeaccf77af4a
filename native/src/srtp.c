// Wraps libsrtp2. The loop over a frame's packets is in C, because it runs for every viewer and each packet would
// otherwise cost an FFI call.
#include <errno.h>
#include <pthread.h>
#include <srtp2/srtp.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define MAX_RTP_BYTES 1300
#define RTP_MARKER 0x80

int pg_srtp_replace_gcm(void);

static void init_srtp(void) {
  srtp_init();
  pg_srtp_replace_gcm();
}

// Opens one direction of an SRTP session. `profile` is the DTLS-SRTP number, and `key` is the master key followed by
// the salt.
srtp_t pg_srtp_open(int profile, uint8_t *key, bool outbound) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, init_srtp);
  srtp_policy_t policy = {.ssrc.type = outbound ? ssrc_any_outbound : ssrc_any_inbound, .key = key,
                          // A viewer without RTX gets a lost packet again under the same sequence number.
                          .window_size = 2048, .allow_repeat_tx = outbound};
  srtp_t session = NULL;
  bool failed = srtp_crypto_policy_set_from_profile_for_rtp(&policy.rtp, profile) ||
                srtp_crypto_policy_set_from_profile_for_rtcp(&policy.rtcp, profile) || srtp_create(&session, &policy);
  return failed ? NULL : session;
}

static void add16(uint8_t *big_endian, int amount) {
  uint16_t sum = (big_endian[0] << 8 | big_endian[1]) + amount;
  big_endian[0] = sum >> 8;
  big_endian[1] = sum;
}

// Turns the payloads from `first` on into SRTP packets, which lie back to back in `out`. Payload i runs from bounds[i]
// to bounds[i + 1]. Each packet gets a copy of `header` with the next sequence number. If `counter_at` is set, the next
// transport-wide number is written there. Only the last packet keeps its marker bit. Returns 0 or a negative errno.
int pg_srtp_protect(srtp_t session, const uint8_t *header, int header_size, int counter_at, const uint8_t *payloads,
                    const uint32_t *bounds, int first, int count, uint8_t *out, uint16_t *out_sizes) {
  // libsrtp needs a packet to be word-aligned.
  _Alignas(uint32_t) uint8_t packet[MAX_RTP_BYTES + SRTP_MAX_TRAILER_LEN];
  bounds += first;
  for (int i = 0; i < count; i++) {
    uint32_t payload_size = bounds[i + 1] - bounds[i];
    if (payload_size > MAX_RTP_BYTES || header_size + payload_size > MAX_RTP_BYTES) return -EMSGSIZE;
    int size = header_size + payload_size;
    memcpy(packet, header, header_size);
    memcpy(packet + header_size, payloads + bounds[i], payload_size);
    add16(packet + 2, i);
    if (counter_at) add16(packet + counter_at, i);
    if (i < count - 1) packet[1] &= ~RTP_MARKER;
    if (srtp_protect(session, packet, &size)) return -EPROTO;
    out_sizes[i] = size;
    out = mempcpy(out, packet, size);
  }
  return 0;
}
