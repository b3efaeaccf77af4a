// Keeps what a stream gets in each cycle of its graph, for another thread to read. This is C because it runs on
// PipeWire's data thread. MIDI needs that: a port has so few buffers that a reader who wakes late would miss events.
#include <errno.h>
#include <pipewire/pipewire.h>
#include <spa/utils/ringbuffer.h>
#include <stdlib.h>

// This must be CYCLE_LOG_BYTES in cycle-log.ts, and a power of two.
#define RING_BYTES (1 << 20)
// This is the size of a sequence with no events in it.
#define EMPTY_BYTES ((uint32_t)sizeof(struct spa_pod_sequence))

// This comes before each buffer's bytes. It must have the same layout as in cycle-log.ts.
struct pg_cycle {
  int64_t time_ns;
  uint32_t samples, rate, size, unused;
};

struct pg_cycle_log {
  struct spa_ringbuffer ring;
  bool has_overflowed;
  uint8_t bytes[RING_BYTES];
};

// The caller frees the result.
struct pg_cycle_log *pg_cycle_log_new(void) { return calloc(1, sizeof(struct pg_cycle_log)); }

static bool append(struct pg_cycle_log *self, const struct spa_data *data, const struct spa_io_clock *clock) {
  uint32_t offset = SPA_MIN(data->chunk->offset, data->maxsize), at;
  uint32_t size = SPA_MIN(data->chunk->size, data->maxsize - offset);
  if (!data->data || size <= EMPTY_BYTES) return false;
  struct pg_cycle cycle = {clock->nsec, clock->duration, clock->rate.denom / SPA_MAX(clock->rate.num, 1u), size, 0};
  uint32_t room = RING_BYTES - spa_ringbuffer_get_write_index(&self->ring, &at);
  if (sizeof cycle + size > room) {
    __atomic_store_n(&self->has_overflowed, true, __ATOMIC_RELAXED);
    return true;
  }
  spa_ringbuffer_write_data(&self->ring, self->bytes, RING_BYTES, at % RING_BYTES, &cycle, sizeof cycle);
  at += sizeof cycle;
  spa_ringbuffer_write_data(&self->ring, self->bytes, RING_BYTES, at % RING_BYTES, (uint8_t *)data->data + offset, size);
  spa_ringbuffer_write_update(&self->ring, at + size);
  return true;
}

// Copies the stream's buffers, and hands them back. Returns whether the reader has news.
bool pg_cycle_log_write(struct pg_cycle_log *self, struct pw_stream *stream, const struct spa_io_position *position) {
  bool has_news = false;
  for (struct pw_buffer *buffer; (buffer = pw_stream_dequeue_buffer(stream));) {
    if (position && buffer->buffer->n_datas > 0) has_news |= append(self, buffer->buffer->datas, &position->clock);
    pw_stream_queue_buffer(stream, buffer);
  }
  return has_news;
}

// Takes all that was kept. `out` must hold RING_BYTES. Returns the size, or -ENOBUFS if a cycle found no room.
int pg_cycle_log_read(struct pg_cycle_log *self, uint8_t *out) {
  if (__atomic_load_n(&self->has_overflowed, __ATOMIC_RELAXED)) return -ENOBUFS;
  uint32_t at;
  int size = spa_ringbuffer_get_read_index(&self->ring, &at);
  spa_ringbuffer_read_data(&self->ring, self->bytes, RING_BYTES, at % RING_BYTES, out, size);
  spa_ringbuffer_read_update(&self->ring, at + size);
  return size;
}
