/* The system and library calls that Node lacks. No protocol logic: that lives in TypeScript.
 * A call that can fail returns -errno. */
#define _GNU_SOURCE
#define NAPI_VERSION 8
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <node_api.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define ARGUMENTS(count)   \
  size_t argc = count;     \
  napi_value argv[count];  \
  napi_get_cb_info(env, info, &argc, argv, NULL, NULL)

static uint32_t as_uint32(napi_env env, napi_value value) {
  uint32_t result = 0;
  napi_get_value_uint32(env, value, &result);
  return result;
}

static napi_value number(napi_env env, int value) {
  napi_value result;
  napi_create_int32(env, value, &result);
  return result;
}

static napi_value outcome(napi_env env, int result) {
  return number(env, result < 0 ? -errno : result);
}

/* The kernel takes a mapping away when a driver claims the BAR, and then the
 * next access is a SIGBUS. The handler puts a page of ones there, as a card that has gone would
 * show, notes the fault, and lets the access go on. */
enum { MOST_MAPPINGS = 1024 };
static struct mapping {
  char *volatile base;
  volatile size_t size;
  volatile sig_atomic_t has_faulted;
} mappings[MOST_MAPPINGS];
static struct sigaction replaced_bus_error;
static size_t page_bytes;

static struct mapping *mapping_at(const char *address) {
  for (struct mapping *each = mappings; each < mappings + MOST_MAPPINGS; each++) {
    if (address >= each->base && address < each->base + each->size) return each;
  }
  return NULL;
}

static void on_bus_error(int signal_number, siginfo_t *info, void *context) {
  (void)context;
  int saved_errno = errno;
  struct mapping *mapping = info->si_code > 0 ? mapping_at(info->si_addr) : NULL;
  void *page = (void *)((uintptr_t)info->si_addr & ~(page_bytes - 1));
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
  if (mapping && mmap(page, page_bytes, PROT_READ | PROT_WRITE, flags, -1, 0) != MAP_FAILED) {
    memset(page, 0xff, page_bytes);
    mapping->has_faulted = 1;
  } else {
    sigaction(signal_number, &replaced_bus_error, NULL);
    raise(signal_number);
  }
  errno = saved_errno;
}

static struct mapping *guard(char *base, size_t size) {
  page_bytes = sysconf(_SC_PAGESIZE);
  struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO}, previous;
  sigaction(SIGBUS, &action, &previous);
  if (previous.sa_sigaction != on_bus_error) replaced_bus_error = previous;
  for (struct mapping *each = mappings; each < mappings + MOST_MAPPINGS; each++) {
    if (!__sync_bool_compare_and_swap(&each->base, NULL, base)) continue;
    each->has_faulted = 0;
    each->size = size;
    return each;
  }
  return NULL;
}

static void release(struct mapping *mapping) {
  size_t size = mapping->size;
  mapping->size = 0;
  munmap(mapping->base, size);
  mapping->base = NULL;
}

static struct mapping *as_mapping(napi_env env, napi_value buffer) {
  void *base = NULL;
  napi_get_arraybuffer_info(env, buffer, &base, NULL);
  return mapping_at(base);
}

static napi_value boolean(napi_env env, int value) {
  napi_value result;
  napi_get_boolean(env, value, &result);
  return result;
}

static napi_value map(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  size_t size = as_uint32(env, argv[1]);
  void *base = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, as_uint32(env, argv[0]), 0);
  if (base == MAP_FAILED) return outcome(env, -1);
  struct mapping *mapping = guard(base, size);
  if (!mapping) {
    munmap(base, size);
    return number(env, -ENOMEM);
  }
  napi_value buffer;
  if (napi_create_external_arraybuffer(env, base, size, NULL, NULL, &buffer) == napi_ok) {
    return buffer;
  }
  release(mapping);
  return number(env, -ENOTSUP);
}

/* Detaching first turns a late access into an exception instead of a crash. */
static napi_value unmap(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  struct mapping *mapping = as_mapping(env, argv[0]);
  if (mapping && napi_detach_arraybuffer(env, argv[0]) == napi_ok) release(mapping);
  return NULL;
}

static napi_value has_faulted(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  struct mapping *mapping = as_mapping(env, argv[0]);
  return boolean(env, mapping && mapping->has_faulted);
}

/* Exactly one aligned store, which no JavaScript construct guarantees. Returns whether it landed. */
static napi_value store32(napi_env env, napi_callback_info info) {
  ARGUMENTS(3);
  struct mapping *mapping = as_mapping(env, argv[0]);
  size_t offset = as_uint32(env, argv[1]);
  if (!mapping || offset % 4 != 0 || offset + 4 > mapping->size) {
    napi_throw_range_error(env, NULL, "store outside the mapping");
    return NULL;
  }
  *(volatile uint32_t *)(mapping->base + offset) = as_uint32(env, argv[2]);
  __sync_synchronize();
  return boolean(env, !mapping->has_faulted);
}

/* The arguments are a descriptor, a buffer to move whole, a file offset, and 1 to write. */
static napi_value transfer(napi_env env, napi_callback_info info) {
  ARGUMENTS(4);
  void *data = NULL;
  size_t size = 0;
  napi_get_buffer_info(env, argv[1], &data, &size);
  int fd = as_uint32(env, argv[0]);
  off_t at = as_uint32(env, argv[2]);
  int writes = as_uint32(env, argv[3]);
  return outcome(env, writes ? pwrite(fd, data, size, at) : pread(fd, data, size, at));
}

/* Fills an Int32Array with the two ends. Only the writing end does not block. */
static napi_value make_pipe(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  void *data = NULL;
  size_t length = 0;
  napi_get_typedarray_info(env, argv[0], NULL, &length, &data, NULL, NULL);
  if (length != 2) return number(env, -EINVAL);
  int *ends = data;
  return outcome(env, pipe2(ends, O_CLOEXEC) < 0 ? -1 : fcntl(ends[1], F_SETFL, O_NONBLOCK));
}

static napi_value try_lock(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  return outcome(env, flock(as_uint32(env, argv[0]), LOCK_EX | LOCK_NB));
}

static napi_value unlock(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  return outcome(env, flock(as_uint32(env, argv[0]), LOCK_UN));
}

static napi_value control(napi_env env, napi_callback_info info) {
  ARGUMENTS(3);
  void *argument = NULL;
  if (napi_get_buffer_info(env, argv[2], &argument, NULL) != napi_ok) {
    argument = (void *)(uintptr_t)as_uint32(env, argv[2]);
  }
  return outcome(env, ioctl(as_uint32(env, argv[0]), as_uint32(env, argv[1]), argument));
}

static napi_value address_of(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  void *data = NULL;
  napi_get_buffer_info(env, argv[0], &data, NULL);
  napi_value result;
  napi_create_bigint_uint64(env, (uintptr_t)data, &result);
  return result;
}

/* libibumad, loaded when first needed, so that neither it nor its headers need be installed.
 * The types are those of rdma-core's libibumad/umad.h. */
enum { UMAD_NAME_BYTES = 20, UMAD_MOST_ADAPTERS = 128 };
struct umad_port {
  char adapter[UMAD_NAME_BYTES];
  int number;
  unsigned lid, lmc, sm_lid, sm_sl, state, physical_state, rate;
  uint32_t capabilities;
  uint64_t gid_prefix, guid;
  unsigned pkey_count;
  uint16_t *pkeys;
  char link_layer[UMAD_NAME_BYTES];
  char room_for_later_fields[256];
};
static int (*umad_init)(void);
static int (*umad_get_cas_names)(char (*)[UMAD_NAME_BYTES], int);
static int (*umad_get_port)(const char *, int, struct umad_port *);
static int (*umad_release_port)(struct umad_port *);
static int (*umad_open_port)(const char *, int);
static int (*umad_close_port)(int);
static size_t (*umad_size)(void);
static int (*umad_register)(int, int, int, uint8_t, long *);
static int (*umad_send)(int, int, void *, int, int, int);
static int (*umad_recv)(int, void *, int *, int);

static napi_value text(napi_env env, const char *value) {
  napi_value result;
  napi_create_string_utf8(env, value, NAPI_AUTO_LENGTH, &result);
  return result;
}

#define AS_TEXT(name, value) \
  char name[4096] = "";      \
  napi_get_value_string_utf8(env, value, name, sizeof name, NULL)
#define FOUND(function) (function = dlsym(library, #function))

/* Returns nothing, or the reason for failure. It must succeed before any call below. */
static napi_value load_umad(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  AS_TEXT(path, argv[0]);
  void *library = dlopen(path, RTLD_NOW);
  if (!library || !FOUND(umad_init) || !FOUND(umad_get_cas_names) || !FOUND(umad_get_port) ||
      !FOUND(umad_release_port) || !FOUND(umad_open_port) || !FOUND(umad_close_port) ||
      !FOUND(umad_size) || !FOUND(umad_register) || !FOUND(umad_send) || !FOUND(umad_recv)) {
    return text(env, dlerror());
  }
  return umad_init() < 0 ? text(env, "umad_init failed") : NULL;
}

static napi_value list_adapters(napi_env env, napi_callback_info info) {
  (void)info;
  char names[UMAD_MOST_ADAPTERS][UMAD_NAME_BYTES] = {""};
  int count = umad_get_cas_names(names, UMAD_MOST_ADAPTERS);
  napi_value list;
  napi_create_array(env, &list);
  for (int index = 0; index < count; index++) {
    napi_set_element(env, list, index, text(env, names[index]));
  }
  return list;
}

/* An empty name or port 0 leaves the choice to the library. */
static napi_value describe_port(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  AS_TEXT(adapter, argv[0]);
  struct umad_port port = {0};
  int failure = umad_get_port(adapter[0] ? adapter : NULL, as_uint32(env, argv[1]), &port);
  if (failure < 0) return number(env, failure);
  napi_value result;
  napi_create_object(env, &result);
  napi_set_named_property(env, result, "adapter", text(env, port.adapter));
  napi_set_named_property(env, result, "port", number(env, port.number));
  napi_set_named_property(env, result, "lid", number(env, port.lid));
  napi_set_named_property(env, result, "state", number(env, port.state));
  napi_set_named_property(env, result, "linkLayer", text(env, port.link_layer));
  umad_release_port(&port);
  return result;
}

/* The library returns -EIO whatever the cause, and leaves that in errno. */
static napi_value umad_outcome(napi_env env, int result) {
  return number(env, result == -EIO && errno != 0 ? -errno : result);
}

static napi_value open_port(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  AS_TEXT(adapter, argv[0]);
  errno = 0;
  return umad_outcome(env, umad_open_port(adapter, as_uint32(env, argv[1])));
}

static napi_value close_port(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  return number(env, umad_close_port(as_uint32(env, argv[0])));
}

static napi_value header_bytes(napi_env env, napi_callback_info info) {
  (void)info;
  return number(env, umad_size());
}

/* The arguments are a port, a class, its version, and a mask of the methods to serve. */
static napi_value register_class(napi_env env, napi_callback_info info) {
  ARGUMENTS(4);
  long methods[16 / sizeof(long)] = {as_uint32(env, argv[3])};
  return number(env, umad_register(as_uint32(env, argv[0]), as_uint32(env, argv[1]),
                                   as_uint32(env, argv[2]), 0, methods[0] ? methods : NULL));
}

/* The arguments are a port, a registration, a header with its MAD, and a time-out. The kernel is
 * given no retries: it would repeat a write whose answer was lost. */
static napi_value send_mad(napi_env env, napi_callback_info info) {
  ARGUMENTS(4);
  void *packet = NULL;
  size_t size = 0;
  napi_get_buffer_info(env, argv[2], &packet, &size);
  if (size < umad_size()) return number(env, -EINVAL);
  errno = 0;
  return umad_outcome(env, umad_send(as_uint32(env, argv[0]), as_uint32(env, argv[1]), packet,
                                     size - umad_size(), as_uint32(env, argv[3]), 0));
}

/* The arguments are a port, room for a header with its MAD, and a time-out. Returns the length. */
static napi_value receive_mad(napi_env env, napi_callback_info info) {
  ARGUMENTS(3);
  void *packet = NULL;
  size_t size = 0;
  napi_get_buffer_info(env, argv[1], &packet, &size);
  if (size < umad_size()) return number(env, -EINVAL);
  int length = size - umad_size();
  errno = 0;
  int result = umad_recv(as_uint32(env, argv[0]), packet, &length, as_uint32(env, argv[2]));
  return umad_outcome(env, result < 0 ? result : length);
}

/* Signals. Node hears of one only from its event loop, which a busy script never reaches, or by
 * ending JavaScript at an arbitrary point. So a signal first raises a flag that device code checks
 * between accesses, and reaches Node's own handler one tick later. */
enum { TICK_MICROSECONDS = 100000, TICKS_UNTIL_FORCED = 30 };
static volatile int32_t *pending;
static volatile sig_atomic_t ticks;
static struct sigaction replaced[NSIG];
/* Not SIGALRM: libraries that tidy up at exit take that over, and let it end the process. */
#define TICK_SIGNAL (SIGRTMIN + 3)
static timer_t ticker;
static int has_ticker;

static void set_timer(long microseconds) {
  struct itimerspec timer = {{0, microseconds * 1000}, {0, microseconds * 1000}};
  if (has_ticker) timer_settime(ticker, 0, &timer, NULL);
}

static void die_of(int signal_number) {
  signal(signal_number, SIG_DFL);
  raise(signal_number);
}

static void on_signal(int signal_number) {
  if (*pending != 0 && ticks >= TICKS_UNTIL_FORCED) die_of(signal_number);
  if (*pending != 0 && (signal_number == SIGINT || *pending != SIGINT)) return;
  *pending = signal_number;
  ticks = 0;
  set_timer(TICK_MICROSECONDS);
}

static void on_tick(int unused) {
  (void)unused;
  int signal_number = *pending;
  if (signal_number == 0) return;
  if (++ticks >= TICKS_UNTIL_FORCED && signal_number != SIGINT) die_of(signal_number);
  struct sigaction current;
  sigaction(signal_number, NULL, &current);
  if (ticks != 1 || current.sa_handler != on_signal) return;
  struct sigaction *next = &replaced[signal_number];
  if (next->sa_handler == SIG_DFL) die_of(signal_number);
  else if (next->sa_handler == SIG_IGN) return;
  else if (next->sa_flags & SA_SIGINFO) next->sa_sigaction(signal_number, NULL, NULL);
  else next->sa_handler(signal_number);
}

static void install(int signal_number, void (*handler)(int)) {
  struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART}, previous;
  sigfillset(&action.sa_mask);
  sigaction(signal_number, &action, &previous);
  if (previous.sa_handler != handler) replaced[signal_number] = previous;
}

/* The caller keeps the flag's buffer alive for the life of the process. */
static napi_value watch_signals(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  void *flag = NULL;
  if (napi_get_typedarray_info(env, argv[0], NULL, NULL, &flag, NULL, NULL) != napi_ok) return NULL;
  pending = flag;
  struct sigevent tick = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = TICK_SIGNAL};
  if (!has_ticker) has_ticker = timer_create(CLOCK_MONOTONIC, &tick, &ticker) == 0;
  if (!has_ticker) return NULL;
  install(TICK_SIGNAL, on_tick);
  install(SIGINT, on_signal);
  install(SIGTERM, on_signal);
  install(SIGHUP, on_signal);
  return NULL;
}

static napi_value acknowledge_signal(napi_env env, napi_callback_info info) {
  (void)env, (void)info;
  set_timer(0);
  if (pending != NULL) *pending = 0;
  return NULL;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {.utf8name = "map", .method = map},
      {.utf8name = "unmap", .method = unmap},
      {.utf8name = "hasFaulted", .method = has_faulted},
      {.utf8name = "store32", .method = store32},
      {.utf8name = "transfer", .method = transfer},
      {.utf8name = "pipe", .method = make_pipe},
      {.utf8name = "tryLock", .method = try_lock},
      {.utf8name = "unlock", .method = unlock},
      {.utf8name = "ioctl", .method = control},
      {.utf8name = "addressOf", .method = address_of},
      {.utf8name = "umadLoad", .method = load_umad},
      {.utf8name = "umadAdapters", .method = list_adapters},
      {.utf8name = "umadDescribe", .method = describe_port},
      {.utf8name = "umadOpen", .method = open_port},
      {.utf8name = "umadClose", .method = close_port},
      {.utf8name = "umadHeaderBytes", .method = header_bytes},
      {.utf8name = "umadRegister", .method = register_class},
      {.utf8name = "umadSend", .method = send_mad},
      {.utf8name = "umadReceive", .method = receive_mad},
      {.utf8name = "watchSignals", .method = watch_signals},
      {.utf8name = "acknowledgeSignal", .method = acknowledge_signal},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
