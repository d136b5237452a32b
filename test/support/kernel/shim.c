/* Preloaded, it stands in for the kernel behind the rig's /dev nodes, which are plain files.
 * It unpacks each ioctl by the kernel's own structures, and asks the server at $RIG_SOCKET. */
#define _GNU_SOURCE
#include <asm/ioctl.h>
#include <errno.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

enum { MOST_BYTES = 8192, MOST_FDS = 4096, FWCTL_RPC = 0x9a01 };

/* Source: Linux include/uapi/fwctl/fwctl.h. */
struct fwctl_rpc {
  __u32 size, scope, in_len, out_len;
  __aligned_u64 in, out;
};

struct question {
  uint32_t request, detail, sent, wanted;
  char node[48], fault[32];
  uint8_t bytes[MOST_BYTES];
};

static const char STUB_NODE[] = "/dev/i2c-60";
static char node[48];
static unsigned selected[MOST_FDS];

static int fail(int code) { return errno = code, -1; }

static int receive(int fd, void *into, size_t length) {
  for (size_t done = 0; done < length;) {
    ssize_t got = read(fd, (char *)into + done, length - done);
    if (got > 0) done += got;
    else if (got == 0 || errno != EINTR) return 0;
  }
  return 1;
}

static int ask(unsigned request, unsigned detail, const void *out, size_t sent, void *in, size_t wanted) {
  static int server, owner;
  if (sent > MOST_BYTES || wanted > MOST_BYTES) return fail(EINVAL);
  if (owner != getpid()) {
    struct sockaddr_un address = {AF_UNIX, ""};
    strncpy(address.sun_path, getenv("RIG_SOCKET"), sizeof address.sun_path - 1);
    server = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connect(server, (void *)&address, sizeof address) != 0) abort();
    owner = getpid();
  }
  struct question question = {request, detail, sent, wanted, "", "", {0}};
  strcpy(question.node, node);
  if (getenv("RIG_FAULT")) strncpy(question.fault, getenv("RIG_FAULT"), sizeof question.fault - 1);
  if (sent) memcpy(question.bytes, out, sent);
  ssize_t length = sizeof question - MOST_BYTES + sent;
  int32_t answer[2]; /* The result, and how many bytes follow. */
  if (write(server, &question, length) != length || !receive(server, answer, sizeof answer)) abort();
  if (!receive(server, in, answer[1])) abort();
  return answer[0] < 0 ? fail(-answer[0]) : answer[0];
}

static int is_stub(void) { return strcmp(node, STUB_NODE) == 0; }

/* Source for the stub's: Linux drivers/i2c/i2c-stub.c. */
static unsigned long functions(void) {
  if (getenv("RIG_FUNCTIONS")) return strtoul(getenv("RIG_FUNCTIONS"), NULL, 0);
  if (is_stub())
    return I2C_FUNC_SMBUS_QUICK | I2C_FUNC_SMBUS_BYTE | I2C_FUNC_SMBUS_BYTE_DATA |
           I2C_FUNC_SMBUS_WORD_DATA | I2C_FUNC_SMBUS_I2C_BLOCK;
  return I2C_FUNC_SMBUS_EMUL | (getenv("RIG_SMBUS_ONLY") ? 0 : I2C_FUNC_I2C);
}

static int messages(struct i2c_rdwr_ioctl_data *call) {
  if (!(functions() & I2C_FUNC_I2C)) return fail(EOPNOTSUPP);
  for (struct i2c_msg *each = call->msgs, *end = each + call->nmsgs; each < end; each++) {
    struct i2c_msg out = {0}, in = {0};
    if (each->flags & ~I2C_M_RD) return fail(EOPNOTSUPP);
    *(each->flags ? &in : &out) = *each;
    if (!each->flags && each + 1 < end && each[1].flags && each[1].addr == each->addr) in = *++each;
    if (ask(I2C_RDWR, each->addr, out.buf, out.len, in.buf, in.len) < 0) return -1;
  }
  return call->nmsgs;
}

static int smbus(unsigned address, struct i2c_smbus_ioctl_data *call) {
  int reads = call->read_write == I2C_SMBUS_READ;
  uint8_t out[1 + I2C_SMBUS_BLOCK_MAX] = {call->command}, *data = (uint8_t *)call->data;
  size_t commands = 1, length = 1;
  switch (call->size) {
  case I2C_SMBUS_QUICK: commands = length = 0; break;
  case I2C_SMBUS_BYTE: commands = !reads, length = reads; break;
  case I2C_SMBUS_BYTE_DATA: break;
  case I2C_SMBUS_WORD_DATA: length = 2; break;
  case I2C_SMBUS_I2C_BLOCK_BROKEN:
  case I2C_SMBUS_I2C_BLOCK_DATA:
    length = *data++;
    if (is_stub() && length > 256u - call->command) length = 256 - call->command;
    if (reads) call->data->block[0] = length;
    break;
  default: return fail(EOPNOTSUPP);
  }
  if (length > I2C_SMBUS_BLOCK_MAX) return fail(EINVAL);
  if (reads) return ask(I2C_SMBUS, address, out, commands, data, length);
  if (length) memcpy(out + 1, data, length);
  return ask(I2C_SMBUS, address, out, commands + length, NULL, 0);
}

static int i2c(int fd, unsigned request, void *argument) {
  const char *owned = getenv("RIG_OWNED_ADDRESS");
  uintptr_t address = (uintptr_t)argument;
  switch (request) {
  case I2C_FUNCS:
    *(unsigned long *)argument = functions();
    return 0;
  case I2C_SLAVE:
    if (address > 0x7f) return fail(EINVAL);
    if (owned && strtoul(owned, NULL, 0) == address) return fail(EBUSY);
    return selected[fd] = address, 0;
  case I2C_RDWR: return messages(argument);
  case I2C_SMBUS: return smbus(selected[fd], argument);
  default: return fail(ENOTTY);
  }
}

static int fwctl(unsigned request, struct fwctl_rpc *call) {
  if (request != FWCTL_RPC) return fail(ENOTTY);
  if (call->size != sizeof *call) return fail(EINVAL);
  return ask(request, call->scope, (void *)(uintptr_t)call->in, call->in_len,
             (void *)(uintptr_t)call->out, call->out_len);
}

int ioctl(int fd, unsigned long wide_request, void *argument) {
  unsigned request = wide_request;
  char link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  ssize_t length = readlink(link, node, sizeof node - 1);
  node[length < 0 || fd >= MOST_FDS ? 0 : length] = 0;
  node[strcspn(node, " ")] = 0; /* The link of a node that was removed ends in " (deleted)". */
  if (strncmp(node, "/dev/i2c-", 9) == 0) return i2c(fd, request, argument);
  if (strncmp(node, "/dev/fwctl/", 11) == 0) return fwctl(request, argument);
  if (!strstr(node, "_mstconf")) return syscall(SYS_ioctl, fd, wide_request, argument);
  return ask(request, 0, argument, _IOC_SIZE(request), argument, _IOC_SIZE(request));
}
