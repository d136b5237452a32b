/* Preloaded, it turns /dev/i2c-977 into a bus: chips at 0x48 and 0x50, a driver's at 0x1a.
 * Each probe is logged to $BUS_LOG. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int bus = -1;
static unsigned long selected;

int open(const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  int mode = va_arg(rest, int);
  va_end(rest);
  if (strcmp(path, "/dev/i2c-977") != 0) return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
  return bus = syscall(SYS_openat, AT_FDCWD, getenv("BUS_LOG"), O_WRONLY | O_CREAT | O_TRUNC, 0600);
}
int open64(const char *path, int flags, ...) __attribute__((alias("open")));

int ioctl(int fd, unsigned long request, void *argument) {
  if (fd != bus) return syscall(SYS_ioctl, fd, request, argument);
  if (request == I2C_FUNCS) {
    *(unsigned long *)argument = I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
    return 0;
  }
  if (request == I2C_SLAVE) {
    selected = (unsigned long)argument;
    errno = EBUSY;
    return selected == 0x1a ? -1 : 0;
  }
  struct i2c_smbus_ioctl_data *call = argument;
  dprintf(bus, "%lx %lx %d %d\n", request, selected, call->read_write, call->size);
  if (call->read_write == I2C_SMBUS_READ) call->data->byte = 0x5a;
  errno = ENXIO;
  return selected == 0x48 || selected == 0x50 ? 0 : -1;
}
