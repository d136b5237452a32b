/* The system calls that Node lacks. No protocol logic: that lives in TypeScript.
 * A call that can fail returns -errno. */
#define _GNU_SOURCE
#define NAPI_VERSION 8
#include <errno.h>
#include <node_api.h>
#include <signal.h>
#include <stdint.h>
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

static napi_value map(napi_env env, napi_callback_info info) {
  ARGUMENTS(2);
  size_t size = as_uint32(env, argv[1]);
  void *base = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, as_uint32(env, argv[0]), 0);
  if (base == MAP_FAILED) return outcome(env, -1);
  napi_value buffer;
  if (napi_create_external_arraybuffer(env, base, size, NULL, NULL, &buffer) == napi_ok) {
    return buffer;
  }
  munmap(base, size);
  return number(env, -ENOTSUP);
}

/* Detaching first turns a late access into an exception instead of a crash. */
static napi_value unmap(napi_env env, napi_callback_info info) {
  ARGUMENTS(1);
  void *base = NULL;
  size_t size = 0;
  napi_get_arraybuffer_info(env, argv[0], &base, &size);
  if (size > 0 && napi_detach_arraybuffer(env, argv[0]) == napi_ok) munmap(base, size);
  return NULL;
}

/* Exactly one aligned store, which no JavaScript construct guarantees. */
static napi_value store32(napi_env env, napi_callback_info info) {
  ARGUMENTS(3);
  void *base = NULL;
  size_t size = 0;
  napi_get_arraybuffer_info(env, argv[0], &base, &size);
  size_t offset = as_uint32(env, argv[1]);
  if (offset % 4 != 0 || offset + 4 > size) {
    napi_throw_range_error(env, NULL, "store outside the mapping");
    return NULL;
  }
  *(volatile uint32_t *)((char *)base + offset) = as_uint32(env, argv[2]);
  __sync_synchronize();
  return NULL;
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
      {.utf8name = "store32", .method = store32},
      {.utf8name = "transfer", .method = transfer},
      {.utf8name = "tryLock", .method = try_lock},
      {.utf8name = "unlock", .method = unlock},
      {.utf8name = "ioctl", .method = control},
      {.utf8name = "addressOf", .method = address_of},
      {.utf8name = "watchSignals", .method = watch_signals},
      {.utf8name = "acknowledgeSignal", .method = acknowledge_signal},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
