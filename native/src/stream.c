// One pw_stream with its own loop and connection, driven by the thread that made it.
// This is C because the loop's methods and the listener tables are macros, which FFI cannot reach.
#include <errno.h>
#include <pipewire/pipewire.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

// These must be the same numbers as EVENT in stream.ts.
enum pg_stream_event { PG_STATE, PG_ERROR, PG_FORMAT, PG_ADD_BUFFER, PG_REMOVE_BUFFER, PG_PROCESS };
typedef void (*pg_stream_listener)(enum pg_stream_event event, int number, const void *pointer);

struct pg_cycle_log *pg_cycle_log_new(void);
bool pg_cycle_log_write(struct pg_cycle_log *self, struct pw_stream *stream, const struct spa_io_position *position);

struct pg_stream {
  struct pw_loop *loop;
  struct pw_context *context;
  struct pw_core *core;
  struct pw_stream *stream;
  struct spa_hook core_hook, stream_hook;
  pg_stream_listener listener;
  const struct spa_io_position *position;
  // These two are set for a stream that logs its cycles.
  struct pg_cycle_log *log;
  struct spa_source *log_event;
};

static void emit(void *data, enum pg_stream_event event, int number, const void *pointer) {
  ((struct pg_stream *)data)->listener(event, number, pointer);
}

static void on_core_error(void *data, uint32_t id, int seq SPA_UNUSED, int result, const char *message) {
  if (id == PW_ID_CORE && result == -EPIPE) emit(data, PG_ERROR, 0, message);
}

static void on_state(void *data, enum pw_stream_state old SPA_UNUSED, enum pw_stream_state state, const char *error) {
  if (state == PW_STREAM_STATE_ERROR) emit(data, PG_ERROR, 0, error ? error : "unknown error");
  else emit(data, PG_STATE, state, NULL);
}

static void on_param(void *data, uint32_t id, const struct spa_pod *param) {
  if (id == SPA_PARAM_Format && param) emit(data, PG_FORMAT, SPA_POD_SIZE(param), param);
}

static void on_io(void *data, uint32_t id, void *area, uint32_t size SPA_UNUSED) {
  if (id == SPA_IO_Position) ((struct pg_stream *)data)->position = area;
}

static void on_add_buffer(void *data, struct pw_buffer *buffer) { emit(data, PG_ADD_BUFFER, 0, buffer); }
static void on_remove_buffer(void *data, struct pw_buffer *buffer) { emit(data, PG_REMOVE_BUFFER, 0, buffer); }

static void on_logged(void *data, uint64_t count SPA_UNUSED) { emit(data, PG_PROCESS, 0, NULL); }

// For a stream that logs its cycles, this runs on PipeWire's data thread, where the listener must not be called.
static void on_process(void *data) {
  struct pg_stream *self = data;
  if (!self->log) emit(data, PG_PROCESS, 0, NULL);
  else if (pg_cycle_log_write(self->log, self->stream, self->position)) pw_loop_signal_event(self->loop, self->log_event);
}

static const struct pw_core_events core_events = {PW_VERSION_CORE_EVENTS, .error = on_core_error};
static const struct pw_stream_events stream_events = {
    PW_VERSION_STREAM_EVENTS,    .state_changed = on_state,         .param_changed = on_param,
    .add_buffer = on_add_buffer, .remove_buffer = on_remove_buffer, .process = on_process,
    .io_changed = on_io};

static void init_pipewire(void) { pw_init(NULL, NULL); }

void pg_stream_close(struct pg_stream *self) {
  if (self->stream) {
    // The data thread must have let go before its callback does.
    if (self->log) pw_stream_disconnect(self->stream);
    spa_hook_remove(&self->stream_hook);
    pw_stream_destroy(self->stream);
  }
  if (self->core) {
    spa_hook_remove(&self->core_hook);
    pw_core_disconnect(self->core);
  }
  if (self->context) pw_context_destroy(self->context);
  if (self->log_event) pw_loop_destroy_source(self->loop, self->log_event);
  free(self->log);
  if (self->loop) {
    pw_loop_leave(self->loop);
    pw_loop_destroy(self->loop);
  }
  free(self);
}

static bool open_context(struct pg_stream *self) {
  self->loop = pw_loop_new(NULL);
  if (!self->loop) return false;
  pw_loop_enter(self->loop);
  // The real-time module is left out. It would make D-Bus calls to RTKit, for a thread that only passes buffer ids on.
  struct pw_properties *settings = pw_properties_new("module.rt", "false", "support.dbus", "false", NULL);
  // PipeWire's resampler gives at most this many samples in a cycle. With its default of 8192, a graph that runs that
  // quantum at 44.1 kHz would lose 8% of the sound on the way to 48 kHz.
  if (settings) pw_properties_set(settings, "default.clock.quantum-limit", "16384");
  self->context = pw_context_new(self->loop, settings, 0);
  return self->context != NULL;
}

static bool open_stream(struct pg_stream *self, int fd, const char *const *properties) {
  struct pw_properties *client = pw_properties_new(PW_KEY_APP_NAME, "Pipeglass", NULL);
  self->core = pw_context_connect_fd(self->context, fd, client, 0);
  if (!self->core) return false;
  pw_core_add_listener(self->core, &self->core_hook, &core_events, self);

  struct pw_properties *node = pw_properties_new(NULL, NULL);
  if (!node) return false;
  for (; *properties; properties += 2) pw_properties_set(node, properties[0], properties[1]);
  self->stream = pw_stream_new(self->core, "Pipeglass", node);
  if (!self->stream) return false;
  pw_stream_add_listener(self->stream, &self->stream_hook, &stream_events, self);
  return true;
}

// Opens a stream on `fd`, a connection to the daemon, and takes that over. A path in remote.name would not do, because
// PIPEWIRE_REMOTE overrides it. `properties` is key, value, key, value, NULL. Returns NULL and sets errno on failure.
struct pg_stream *pg_stream_open(int fd, const char *const *properties, pg_stream_listener listener) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, init_pipewire);
  struct pg_stream *self = calloc(1, sizeof *self);
  if (self) self->listener = listener;
  bool has_context = self && open_context(self);
  if (has_context && open_stream(self, fd, properties)) return self;
  int cause = errno;
  if (!has_context) close(fd);
  if (self) pg_stream_close(self);
  errno = cause;
  return NULL;
}

// Call this before the stream is connected with PW_STREAM_FLAG_RT_PROCESS. The stream owns the result, which is NULL
// on failure.
struct pg_cycle_log *pg_stream_log_cycles(struct pg_stream *self) {
  self->log_event = pw_loop_add_event(self->loop, on_logged, self);
  return self->log = self->log_event ? pg_cycle_log_new() : NULL;
}

// Returns the id of the node that sets the pace of the stream's graph.
uint32_t pg_stream_driver(struct pg_stream *self) { return self->position ? self->position->clock.id : SPA_ID_INVALID; }

struct pw_stream *pg_stream_handle(struct pg_stream *self) { return self->stream; }

// Returns a descriptor that is readable whenever pg_stream_dispatch has work.
int pg_stream_fd(struct pg_stream *self) { return pw_loop_get_fd(self->loop); }

// Calls the listener for whatever has happened, and never waits.
int pg_stream_dispatch(struct pg_stream *self) { return pw_loop_iterate(self->loop, 0); }
