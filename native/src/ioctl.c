// Wraps ioctl. This is C because errno belongs to a thread, and is lost when FFI makes a call on the thread pool.
#include <errno.h>
#include <sys/ioctl.h>

// Returns 0, or a negative errno.
int pg_ioctl(int fd, unsigned long request, void *argument) {
  while (ioctl(fd, request, argument) < 0)
    if (errno != EINTR) return -errno;
  return 0;
}
