// Preloaded into a gateway. While the file $DISK_FOLDER/busy exists, a sync makes $DISK_FOLDER/waiting and hangs, as on
// an SD card that is collecting its garbage.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static void wait_for_disk(void) {
  char busy[4096], waiting[4096];
  snprintf(busy, sizeof busy, "%s/busy", getenv("DISK_FOLDER"));
  snprintf(waiting, sizeof waiting, "%s/waiting", getenv("DISK_FOLDER"));
  if (access(busy, F_OK) == 0) close(creat(waiting, 0600));
  while (access(busy, F_OK) == 0) usleep(5000);
}

int fsync(int fd) {
  wait_for_disk();
  return syscall(SYS_fsync, fd);
}

int fdatasync(int fd) {
  wait_for_disk();
  return syscall(SYS_fdatasync, fd);
}
