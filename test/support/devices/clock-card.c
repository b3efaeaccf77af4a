// A YUY2 camera for measuring: clock-card NAME WIDTH HEIGHT FPS [GRAIN]
// Its top twelfth is 32 black or white cells: the wall clock in ms (24 bits), then the sum of those three bytes.
// Below a grey band, a texture moves, with GRAIN levels of noise on it, so that an encoder has work to do.
#include <pipewire/pipewire.h>
#include <spa/param/video/format-utils.h>
#include <stdlib.h>

enum { FRAMES = 16, CELLS = 32 };
static struct pw_stream *stream;
static struct pw_loop *loop;
static struct spa_source *timer;
static int width, height, fps, frame_bytes, sent;
static uint8_t *frames;

static void render(int grain) {
  uint8_t *pixel = frames = malloc((size_t)FRAMES * frame_bytes);
  for (int frame = 0; frame < FRAMES; frame++)
    for (int y = 0; y < height; y++)
      for (int x = 0; x < width; x++) {
        uint32_t block = ((x + frame * 4) / 8 % 8 * 977u + y / 8 * 7919u + 1) * 2654435761u;
        *pixel++ = y < height / 3 ? 128 : 60 + (block >> 25) + rand() % grain;
        *pixel++ = 128;
      }
}

static void on_process(void *data SPA_UNUSED) {
  struct pw_buffer *buffer = pw_stream_dequeue_buffer(stream);
  if (!buffer) return;
  struct spa_data *block = buffer->buffer->datas;
  uint8_t *pixels = memcpy(block->data, frames + (size_t)(sent++ % FRAMES) * frame_bytes, frame_bytes);
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  uint32_t ms = (now.tv_sec * 1000 + now.tv_nsec / 1000000) & 0xffffff;
  uint32_t bits = ms << 8 | ((ms + (ms >> 8) + (ms >> 16)) & 0xff);
  for (int x = 0; x < width; x++) pixels[2 * x] = bits >> (CELLS - 1 - x * CELLS / width) & 1 ? 235 : 16;
  for (int y = 1; y < height / 12; y++) memcpy(pixels + y * 2 * width, pixels, 2 * width);
  *block->chunk = (struct spa_chunk){.size = frame_bytes, .stride = 2 * width};
  pw_stream_queue_buffer(stream, buffer);
}

static void on_tick(void *data SPA_UNUSED, uint64_t count SPA_UNUSED) { pw_stream_trigger_process(stream); }

static void on_state(void *data SPA_UNUSED, enum pw_stream_state old SPA_UNUSED, enum pw_stream_state state,
                     const char *error SPA_UNUSED) {
  struct timespec soon = {0, 1}, period = {0, 999999999 / fps};
  bool runs = state == PW_STREAM_STATE_STREAMING;
  pw_loop_update_timer(loop, timer, runs ? &soon : NULL, runs ? &period : NULL, false);
}

static void on_param(void *data SPA_UNUSED, uint32_t id, const struct spa_pod *param) {
  if (id != SPA_PARAM_Format || !param) return;
  uint8_t bytes[256];
  struct spa_pod_builder b = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
  const struct spa_pod *buffers = spa_pod_builder_add_object(&b, SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers,
      SPA_PARAM_BUFFERS_buffers, SPA_POD_CHOICE_RANGE_Int(4, 2, 8), SPA_PARAM_BUFFERS_blocks, SPA_POD_Int(1),
      SPA_PARAM_BUFFERS_size, SPA_POD_Int(frame_bytes), SPA_PARAM_BUFFERS_stride, SPA_POD_Int(2 * width));
  pw_stream_update_params(stream, &buffers, 1);
}

int main(int argc, char **argv) {
  static const struct pw_stream_events events = {PW_VERSION_STREAM_EVENTS, .state_changed = on_state,
                                                 .param_changed = on_param, .process = on_process};
  width = atoi(argv[2]), height = atoi(argv[3]), fps = atoi(argv[4]), frame_bytes = 2 * width * height;
  render(argc > 5 ? atoi(argv[5]) : 24);
  pw_init(NULL, NULL);
  struct pw_main_loop *main_loop = pw_main_loop_new(NULL);
  timer = pw_loop_add_timer(loop = pw_main_loop_get_loop(main_loop), on_tick, NULL);
  struct pw_properties *node = pw_properties_new(PW_KEY_MEDIA_CLASS, "Video/Source", PW_KEY_MEDIA_ROLE, "Camera",
      PW_KEY_NODE_NAME, argv[1], "session.suspend-timeout-seconds", "0", NULL);
  stream = pw_stream_new_simple(loop, argv[1], node, &events, NULL);
  uint8_t bytes[512];
  struct spa_pod_builder b = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
  struct spa_video_info_raw info = {.format = SPA_VIDEO_FORMAT_YUY2, .size = {width, height}, .framerate = {fps, 1}};
  const struct spa_pod *format = spa_format_video_raw_build(&b, SPA_PARAM_EnumFormat, &info);
  int flags = PW_STREAM_FLAG_DRIVER | PW_STREAM_FLAG_MAP_BUFFERS;
  return pw_stream_connect(stream, PW_DIRECTION_OUTPUT, PW_ID_ANY, flags, &format, 1) < 0 || pw_main_loop_run(main_loop);
}
