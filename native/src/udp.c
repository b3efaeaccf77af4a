// A UDP socket with two things that node:dgram lacks: segmentation offload, and replies from the address that the peer
// wrote to. Every function returns a negative errno on failure.
#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

// One pg_udp_send takes at most this many datagrams. At 1,200 bytes each, they fit the 64 kB that one GSO send may
// carry.
#define PG_UDP_BATCH 48

// The two addresses of a conversation. Unused bytes are zero, so equal paths have equal bytes. udp.ts reads `remote`.
struct pg_path {
  union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
  } remote;
  union {
    struct in_addr v4;
    struct in6_addr v6;
  } local;
  int32_t fd, offload;
};

_Static_assert(sizeof(struct pg_path) == 52, "PATH_BYTES in udp.ts");

union control {
  struct cmsghdr aligned;
  uint8_t bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(uint16_t))];
};

static int set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

// Enlarges a socket buffer, because the frames for many viewers leave in one burst. Only a privileged process may
// exceed the system's limit.
static int set_buffer(int fd, int privileged_name, int name, int bytes) {
  return set_option(fd, SOL_SOCKET, privileged_name, bytes) && set_option(fd, SOL_SOCKET, name, bytes);
}

// Binds every address of one IP version and returns the descriptor. A `port` of 0 becomes the one the kernel chose.
int pg_udp_open(bool ipv6, uint16_t *port, int buffer_bytes) {
  int fd = socket(ipv6 ? AF_INET6 : AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return -errno;
  struct pg_path any = {0};
  socklen_t length = sizeof any.remote;
  any.remote.any.sa_family = ipv6 ? AF_INET6 : AF_INET;
  // sin6_port is at the same offset, so this sets the port for IPv6 too.
  any.remote.v4.sin_port = htons(*port);
  bool failed = ipv6 ? set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1) || set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1)
                     : set_option(fd, IPPROTO_IP, IP_PKTINFO, 1);
  if (failed || set_buffer(fd, SO_SNDBUFFORCE, SO_SNDBUF, buffer_bytes) ||
      set_buffer(fd, SO_RCVBUFFORCE, SO_RCVBUF, buffer_bytes) || bind(fd, &any.remote.any, length) ||
      getsockname(fd, &any.remote.any, &length)) {
    int cause = errno;
    close(fd);
    return -cause;
  }
  *port = ntohs(any.remote.v4.sin_port);
  return fd;
}

// Whether the kernel has segmentation offload. A kernel without it would not refuse a request, but send one huge
// datagram.
bool pg_udp_has_offload(int fd) { return set_option(fd, SOL_UDP, UDP_SEGMENT, 0) == 0; }

// Returns the size of one datagram, or 0 for one that did not fit.
int pg_udp_receive(int fd, bool offload, uint8_t *data, int capacity, struct pg_path *path) {
  memset(path, 0, sizeof *path);
  path->fd = fd;
  path->offload = offload;
  union control control;
  struct iovec vector = {data, capacity};
  struct msghdr message = {.msg_name = &path->remote, .msg_namelen = sizeof path->remote, .msg_iov = &vector,
                           .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  ssize_t size = recvmsg(fd, &message, 0);
  if (size < 0) return -errno;
  for (struct cmsghdr *header = CMSG_FIRSTHDR(&message); header; header = CMSG_NXTHDR(&message, header)) {
    if (header->cmsg_level == IPPROTO_IP && header->cmsg_type == IP_PKTINFO)
      path->local.v4 = ((struct in_pktinfo *)CMSG_DATA(header))->ipi_spec_dst;
    if (header->cmsg_level == IPPROTO_IPV6 && header->cmsg_type == IPV6_PKTINFO)
      path->local.v6 = ((struct in6_pktinfo *)CMSG_DATA(header))->ipi6_addr;
  }
  return message.msg_flags & MSG_TRUNC ? 0 : size;
}

static void add_control(struct msghdr *message, int level, int type, const void *value, size_t size) {
  struct cmsghdr *header = (struct cmsghdr *)((uint8_t *)message->msg_control + message->msg_controllen);
  *header = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
  memcpy(CMSG_DATA(header), value, size);
  message->msg_controllen += CMSG_SPACE(size);
}

static void add_source_address(struct msghdr *message, const struct pg_path *path) {
  struct in_pktinfo v4 = {.ipi_spec_dst = path->local.v4};
  struct in6_pktinfo v6 = {.ipi6_addr = path->local.v6};
  if (path->remote.any.sa_family == AF_INET) add_control(message, IPPROTO_IP, IP_PKTINFO, &v4, sizeof v4);
  else add_control(message, IPPROTO_IPV6, IPV6_PKTINFO, &v6, sizeof v6);
}

// Sends all the datagrams with one system call. With `offload`, a run of equal sizes is a single message, and may end
// in one smaller datagram.
static int send_messages(const struct pg_path *path, const uint8_t *data, const uint16_t *sizes, int count,
                         bool offload) {
  struct mmsghdr messages[PG_UDP_BATCH];
  struct iovec vectors[PG_UDP_BATCH];
  union control controls[PG_UDP_BATCH];
  int datagrams_before[PG_UDP_BATCH + 1];
  int used = 0;
  for (int next = 0; next < count; used++) {
    datagrams_before[used] = next;
    uint16_t segment = sizes[next++];
    size_t bytes = segment;
    while (offload && next < count && sizes[next - 1] == segment && sizes[next] <= segment) bytes += sizes[next++];
    vectors[used] = (struct iovec){(void *)data, bytes};
    data += bytes;
    memset(&controls[used], 0, sizeof controls[used]);
    struct msghdr *message = &messages[used].msg_hdr;
    *message = (struct msghdr){.msg_name = (void *)&path->remote, .msg_namelen = sizeof path->remote,
                               .msg_iov = &vectors[used], .msg_iovlen = 1, .msg_control = &controls[used]};
    add_source_address(message, path);
    if (bytes > segment) add_control(message, SOL_UDP, UDP_SEGMENT, &segment, sizeof segment);
  }
  datagrams_before[used] = count;
  int sent = sendmmsg(path->fd, messages, used, 0);
  return sent < 0 ? -errno : datagrams_before[sent];
}

// Sends datagrams that lie back to back in `data`, and returns how many left.
int pg_udp_send(const struct pg_path *path, const uint8_t *data, const uint16_t *sizes, int count) {
  if (count > PG_UDP_BATCH) return -E2BIG;
  int sent = send_messages(path, data, sizes, count, path->offload);
  if (sent == count || !path->offload || sent == -EAGAIN) return sent;
  // A route can refuse offload, if its device has no checksum offload or its MTU is small. The rest is then sent
  // without it.
  if (sent < 0) sent = 0;
  for (int i = 0; i < sent; i++) data += sizes[i];
  int rest = send_messages(path, data, sizes + sent, count - sent, false);
  if (rest >= 0) return sent + rest;
  return sent > 0 ? sent : rest;
}
