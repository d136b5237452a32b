/* Stands in for libibumad: two adapters, and a ConnectX-5 that answers every read with its id.
 * It logs each send. MOCK_UMAD names what goes wrong. */
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { HEADER = 64, MAD = 256 };
struct port {
  char adapter[20];
  int number;
  unsigned lid, lmc, sm_lid, sm_sl, state;
};
static uint8_t packet[HEADER + MAD];
static int waiting;

static int fault_is(const char *name) {
  return getenv("MOCK_UMAD") && !strcmp(getenv("MOCK_UMAD"), name);
}

int umad_init(void) { return 0; }
size_t umad_size(void) { return HEADER; }
int umad_release_port(struct port *port) { return 0; }
int umad_close_port(int fd) { return 0; }

int umad_get_cas_names(char (*names)[20], int most) {
  strcpy(names[0], "mock0");
  strcpy(names[1], "mock1");
  return 2;
}

/* Only port 2 of the second adapter is active. */
int umad_get_port(const char *adapter, int number, struct port *port) {
  if (number > 2) return -EIO;
  strcpy(port->adapter, adapter);
  port->number = number;
  port->state = !strcmp(adapter, "mock1") && number == 2 ? 4 : 1;
  return 0;
}

int umad_open_port(const char *adapter, int number) {
  if (fault_is("denied")) return errno = EACCES, -EIO;
  return (adapter[4] - '0') * 10 + number;
}

int umad_register(int fd, int class, int version, uint8_t rmpp, long *methods) {
  return fault_is("no-smp") && (class & 0x7f) == 1 ? -EPERM : class;
}

int umad_send(int fd, int id, uint8_t *sent, int length, int timeout, int retries) {
  fprintf(stderr, "port %d class %d timeout %d retries %d to ", fd, id, timeout, retries);
  for (int at = 20; at < 31; at++) fprintf(stderr, "%02x", sent[at]);
  fputc('\n', stderr);
  memcpy(packet, sent, HEADER + length);
  waiting = 1;
  return 0;
}

int umad_recv(int fd, uint8_t *received, int *length, int timeout) {
  if (!waiting) return -ETIMEDOUT;
  waiting = 0;
  if (fault_is("unplugged") && packet[HEADER + 3] == 2) return errno = ENODEV, -EIO;
  packet[HEADER + 3] = 0x81;
  memcpy(packet + HEADER + 32, "\0\0\x02\x0d", 4);
  memcpy(received, packet, sizeof packet);
  *length = MAD;
  return 0;
}
