#pragma once
#include <netinet/in.h>
#include <stdint.h>

// The most datagrams in one pg_udp_send. With 1,200 bytes each they fit the 64 kB that one GSO send may carry.
#define PG_UDP_BATCH 48

// Both ends of a conversation. Unused bytes are zero, so equal paths have equal bytes. udp.ts reads `remote`.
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
  int32_t fd;
};

int pg_udp_send(const struct pg_path *path, const uint8_t *datagrams, const uint16_t *sizes, int count);
