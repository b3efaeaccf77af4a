// A UDP socket with two things that node:dgram lacks: segmentation offload, and replies from the address that the peer
// wrote to. A function that returns an int gives a negative errno on failure.
#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

// One pg_udp_send takes at most this many datagrams.
#define PG_UDP_QUEUE 128
// One pg_udp_receive gives at most this many.
#define PG_UDP_READS 64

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

_Static_assert(sizeof(struct pg_path) == 52, "PATH_BYTES in udp-queue.ts");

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

static void read_local_address(struct msghdr *message, struct pg_path *path) {
  for (struct cmsghdr *header = CMSG_FIRSTHDR(message); header; header = CMSG_NXTHDR(message, header)) {
    if (header->cmsg_level == IPPROTO_IP && header->cmsg_type == IP_PKTINFO)
      path->local.v4 = ((struct in_pktinfo *)CMSG_DATA(header))->ipi_spec_dst;
    if (header->cmsg_level == IPPROTO_IPV6 && header->cmsg_type == IPV6_PKTINFO)
      path->local.v6 = ((struct in6_pktinfo *)CMSG_DATA(header))->ipi6_addr;
  }
}

// Reads up to `count` datagrams, and returns how many. Datagram i begins at data + i * capacity, and came on paths[i].
// sizes[i] is its size, or 0 if it did not fit.
int pg_udp_receive(int fd, bool offload, int count, uint8_t *data, int capacity, uint16_t *sizes, struct pg_path *paths) {
  if (count > PG_UDP_READS) return -E2BIG;
  struct mmsghdr messages[PG_UDP_READS];
  struct iovec vectors[PG_UDP_READS];
  union control controls[PG_UDP_READS];
  memset(paths, 0, count * sizeof *paths);
  for (int i = 0; i < count; i++) {
    vectors[i] = (struct iovec){data + i * capacity, capacity};
    messages[i].msg_hdr = (struct msghdr){.msg_name = &paths[i].remote, .msg_namelen = sizeof paths[i].remote,
                                          .msg_iov = &vectors[i], .msg_iovlen = 1,
                                          .msg_control = &controls[i], .msg_controllen = sizeof controls[i]};
  }
  int received = recvmmsg(fd, messages, count, 0, NULL);
  if (received < 0) return -errno;
  for (int i = 0; i < received; i++) {
    paths[i].fd = fd;
    paths[i].offload = offload;
    read_local_address(&messages[i].msg_hdr, &paths[i]);
    sizes[i] = messages[i].msg_hdr.msg_flags & MSG_TRUNC ? 0 : messages[i].msg_len;
  }
  return received;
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

// A message is one datagram, or a run of them that the kernel cuts apart.
struct message_parts {
  struct iovec vector;
  const struct pg_path *path;
  // The size of each datagram. The last may be smaller.
  uint16_t segment;
  union control control;
};

static struct msghdr message_of(struct message_parts *parts) {
  memset(&parts->control, 0, sizeof parts->control);
  struct msghdr message = {.msg_name = (void *)&parts->path->remote, .msg_namelen = sizeof parts->path->remote,
                           .msg_iov = &parts->vector, .msg_iovlen = 1, .msg_control = &parts->control};
  add_source_address(&message, parts->path);
  if (parts->vector.iov_len > parts->segment)
    add_control(&message, SOL_UDP, UDP_SEGMENT, &parts->segment, sizeof parts->segment);
  return message;
}

// A route can refuse offload, if its device has no checksum offload or its MTU is small.
static void send_without_offload(const struct message_parts *run) {
  struct message_parts one = *run;
  for (size_t at = 0; at < run->vector.iov_len; at += run->segment) {
    size_t left = run->vector.iov_len - at;
    one.vector = (struct iovec){(uint8_t *)run->vector.iov_base + at, left < run->segment ? left : run->segment};
    struct msghdr message = message_of(&one);
    if (sendmsg(run->path->fd, &message, 0) < 0) return;
  }
}

// Sends batches on one socket, as a rule with one system call. Batch i goes to paths[i], and has counts[i] datagrams.
// All datagrams lie back to back in `data`. What cannot be sent is dropped, and holds up no other path's datagrams.
void pg_udp_send(const struct pg_path *paths, const uint16_t *counts, int batches, uint8_t *data, const uint16_t *sizes) {
  struct mmsghdr messages[PG_UDP_QUEUE];
  struct message_parts parts[PG_UDP_QUEUE];
  int used = 0;
  for (int batch = 0; batch < batches; batch++) {
    const struct pg_path *path = &paths[batch];
    for (const uint16_t *end = sizes + counts[batch]; sizes < end && used < PG_UDP_QUEUE; used++) {
      uint16_t segment = *sizes++;
      size_t bytes = segment;
      while (path->offload && sizes < end && sizes[-1] == segment && *sizes <= segment) bytes += *sizes++;
      parts[used] = (struct message_parts){.vector = {data, bytes}, .path = path, .segment = segment};
      messages[used].msg_hdr = message_of(&parts[used]);
      data += bytes;
    }
  }
  // sendmmsg stops before a message that fails. It gives the cause only when that message is the first.
  for (int next = 0; next < used;) {
    int sent = sendmmsg(paths->fd, messages + next, used - next, 0);
    bool is_run = parts[next].vector.iov_len > parts[next].segment;
    if (sent < 0 && errno != EAGAIN && is_run) send_without_offload(&parts[next]);
    next += sent > 0 ? sent : 1;
  }
}
