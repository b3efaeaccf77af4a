// libsrtp2 and the per-viewer send loop: a frame costs one FFI call, however many packets it has.
#include "udp.h"
#include <errno.h>
#include <pthread.h>
#include <srtp2/srtp.h>
#include <stdbool.h>
#include <string.h>

#define MAX_RTP_BYTES 1300
#define RTP_MARKER 0x80

static void init_srtp(void) { srtp_init(); }

// One direction of a session. `profile` is the DTLS-SRTP number, `key` the master key followed by the salt.
srtp_t pg_srtp_open(int profile, uint8_t *key, bool outbound) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, init_srtp);
  srtp_policy_t policy = {.ssrc.type = outbound ? ssrc_any_outbound : ssrc_any_inbound, .key = key};
  srtp_t session = NULL;
  bool failed = srtp_crypto_policy_set_from_profile_for_rtp(&policy.rtp, profile) ||
                srtp_crypto_policy_set_from_profile_for_rtcp(&policy.rtcp, profile) || srtp_create(&session, &policy);
  return failed ? NULL : session;
}

// Sends `count` payloads, back to back in `payloads`, as RTP packets. Each gets a copy of `header` with the next
// sequence number; only the last keeps its marker bit. Returns how many left, or a negative errno if it refused.
int pg_srtp_send(srtp_t session, const struct pg_path *path, const uint8_t *header, int header_size,
                 const uint8_t *payloads, const uint16_t *sizes, int count) {
  uint8_t batch[PG_UDP_BATCH * (MAX_RTP_BYTES + SRTP_MAX_TRAILER_LEN)], *end = batch;
  _Alignas(uint32_t) uint8_t packet[MAX_RTP_BYTES + SRTP_MAX_TRAILER_LEN]; // libsrtp wants it word-aligned
  uint16_t batch_sizes[PG_UDP_BATCH], sequence = header[2] << 8 | header[3];
  int batched = 0, sent = 0;
  for (int i = 0; i < count; payloads += sizes[i++], sequence++) {
    int size = header_size + sizes[i];
    if (size > MAX_RTP_BYTES) return -EMSGSIZE;
    memcpy(packet, header, header_size);
    memcpy(packet + header_size, payloads, sizes[i]);
    packet[2] = sequence >> 8, packet[3] = sequence;
    if (i < count - 1) packet[1] &= ~RTP_MARKER;
    if (srtp_protect(session, packet, &size)) return -EPROTO;
    end = mempcpy(end, packet, size);
    batch_sizes[batched++] = size;
    if (batched == PG_UDP_BATCH || i == count - 1) {
      int result = pg_udp_send(path, batch, batch_sizes, batched);
      sent += result > 0 ? result : 0;
      batched = 0, end = batch;
    }
  }
  return sent;
}
