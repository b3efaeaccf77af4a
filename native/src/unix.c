// Unix sockets with two things that Node's lack: abstract names, and receiving descriptors.
#include <errno.h>
#include <stddef.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

// Connects to a socket. A leading @ names an abstract socket. Node 20 pads such a name with NULs, which makes it
// another name.
int pg_unix_connect(const char *path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  if (strlen(path) >= sizeof address.sun_path) {
    errno = ENAMETOOLONG;
    return -1;
  }
  strcpy(address.sun_path, path);
  if (path[0] == '@') address.sun_path[0] = '\0';
  socklen_t size = offsetof(struct sockaddr_un, sun_path) + strlen(path);
  int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (fd < 0 || connect(fd, (struct sockaddr *)&address, size) == 0) return fd;
  int cause = errno;
  close(fd);
  errno = cause;
  return -1;
}

#define MAX_FDS 16

// Receives bytes and descriptors. `fds` gets the number of descriptors, followed by up to MAX_FDS of them. Returns the
// number of bytes, or a negative errno.
int pg_unix_receive(int fd, void *data, int capacity, int *fds) {
  union {
    struct cmsghdr alignment;
    char bytes[CMSG_SPACE(MAX_FDS * sizeof(int))];
  } control;
  struct iovec buffer = {data, capacity};
  struct msghdr message = {
      .msg_iov = &buffer, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  fds[0] = 0;
  int size = recvmsg(fd, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  if (size < 0) return -errno;
  struct cmsghdr *rights = CMSG_FIRSTHDR(&message);
  if (rights && rights->cmsg_level == SOL_SOCKET && rights->cmsg_type == SCM_RIGHTS) {
    fds[0] = (rights->cmsg_len - CMSG_LEN(0)) / sizeof(int);
    memcpy(fds + 1, CMSG_DATA(rights), fds[0] * sizeof(int));
  }
  return message.msg_flags & MSG_CTRUNC ? -EMSGSIZE : size;
}
