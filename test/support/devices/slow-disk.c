// Preloaded into a gateway. While the file $DISK_FOLDER/busy exists, a sync makes $DISK_FOLDER/waiting and hangs, as on
// an SD card that is collecting its garbage. With $DISK_PATH, only files whose path has that text do, and their writes too.
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_on_disk(int fd) {
  char link[64], path[4096] = {0};
  if (!getenv("DISK_PATH")) return 1;
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  return readlink(link, path, sizeof path - 1) > 0 && strstr(path, getenv("DISK_PATH"));
}

static void wait_for_disk(int fd) {
  char busy[4096], waiting[4096];
  if (!is_on_disk(fd)) return;
  snprintf(busy, sizeof busy, "%s/busy", getenv("DISK_FOLDER"));
  snprintf(waiting, sizeof waiting, "%s/waiting", getenv("DISK_FOLDER"));
  if (access(busy, F_OK) == 0) close(creat(waiting, 0600));
  while (access(busy, F_OK) == 0) usleep(5000);
}

int fsync(int fd) {
  wait_for_disk(fd);
  return syscall(SYS_fsync, fd);
}

int fdatasync(int fd) {
  wait_for_disk(fd);
  return syscall(SYS_fdatasync, fd);
}

ssize_t pwrite64(int fd, const void *bytes, size_t length, off64_t offset) {
  if (getenv("DISK_PATH")) wait_for_disk(fd);
  return syscall(SYS_pwrite64, fd, bytes, length, offset);
}

// Some builds of Node call it by this name.
ssize_t pwrite(int fd, const void *bytes, size_t length, off_t offset) { return pwrite64(fd, bytes, length, offset); }
