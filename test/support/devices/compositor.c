// A screen that allocates its own buffers, as compositors do. Its left half is (200, 40, 40), its right (40, 40, 200).
//   compositor NAME flagless|linear|tiled|unmappable
// With no GPU here, its DMA-BUFs are plain files under that name. Like niri's, they state no size.
#define _GNU_SOURCE
#include <pipewire/pipewire.h>
#include <spa/param/video/format-utils.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

enum { WIDTH = 64, HEIGHT = 48, STRIDE = 320, OFFSET = 128, BYTES = OFFSET + STRIDE * HEIGHT };
#define IS(name) (!strcmp(memory, name))

static const char *memory;
static struct pw_stream *stream;

static void on_add_buffer(void *unused SPA_UNUSED, struct pw_buffer *buffer) {
  static uint32_t pixels[BYTES / 4];
  for (int y = 0; y < HEIGHT; y++)
    for (int x = 0; x < WIDTH; x++) pixels[(OFFSET + y * STRIDE) / 4 + x] = x < WIDTH / 2 ? 0xc82828 : 0x2828c8;
  int file = memfd_create("screen", 0);
  if (write(file, pixels, BYTES) != BYTES) _exit(1);
  struct spa_data *data = buffer->buffer->datas;
  data->type = IS("flagless") ? SPA_DATA_MemFd : SPA_DATA_DmaBuf;
  data->fd = IS("unmappable") ? eventfd(0, 0) : file;
  data->maxsize = IS("flagless") ? BYTES : 1;
  data->flags = data->mapoffset = 0;
  data->data = NULL;
}

static void on_process(void *unused SPA_UNUSED) {
  struct pw_buffer *buffer = pw_stream_dequeue_buffer(stream);
  if (!buffer) return;
  *buffer->buffer->datas->chunk = (struct spa_chunk){OFFSET, IS("flagless") ? STRIDE * HEIGHT : 1, STRIDE, 0};
  pw_stream_queue_buffer(stream, buffer);
}

static void on_param(void *unused SPA_UNUSED, uint32_t id, const struct spa_pod *param) {
  if (id != SPA_PARAM_Format || !param) return;
  uint8_t bytes[512];
  struct spa_pod_builder b = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
  const struct spa_pod *buffers = spa_pod_builder_add_object(&b, SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers,
      SPA_PARAM_BUFFERS_buffers, SPA_POD_CHOICE_RANGE_Int(4, 2, 8), SPA_PARAM_BUFFERS_blocks, SPA_POD_Int(1),
      SPA_PARAM_BUFFERS_size, SPA_POD_Int(BYTES), SPA_PARAM_BUFFERS_stride, SPA_POD_Int(STRIDE),
      SPA_PARAM_BUFFERS_dataType, SPA_POD_CHOICE_FLAGS_Int(1 << (IS("flagless") ? SPA_DATA_MemFd : SPA_DATA_DmaBuf)));
  pw_stream_update_params(stream, &buffers, 1);
}

static void on_tick(void *unused SPA_UNUSED, uint64_t count SPA_UNUSED) {
  if (pw_stream_get_state(stream, NULL) == PW_STREAM_STATE_STREAMING) pw_stream_trigger_process(stream);
}

static const struct spa_pod *build_format(struct spa_pod_builder *b) {
  struct spa_pod_frame frame;
  spa_pod_builder_push_object(b, &frame, SPA_TYPE_OBJECT_Format, SPA_PARAM_EnumFormat);
  spa_pod_builder_add(b, SPA_FORMAT_mediaType, SPA_POD_Id(SPA_MEDIA_TYPE_video),
      SPA_FORMAT_mediaSubtype, SPA_POD_Id(SPA_MEDIA_SUBTYPE_raw), SPA_FORMAT_VIDEO_format, SPA_POD_Id(SPA_VIDEO_FORMAT_BGRx),
      SPA_FORMAT_VIDEO_size, SPA_POD_Rectangle(&SPA_RECTANGLE(WIDTH, HEIGHT)),
      SPA_FORMAT_VIDEO_framerate, SPA_POD_Fraction(&SPA_FRACTION(0, 1)), 0);
  if (!IS("flagless")) {
    // Intel's X tiling, which is the default, and perhaps the linear layout.
    const int64_t tiled = 0x0100000000000001;
    struct spa_pod_frame choice;
    spa_pod_builder_prop(b, SPA_FORMAT_VIDEO_modifier, SPA_POD_PROP_FLAG_MANDATORY | SPA_POD_PROP_FLAG_DONT_FIXATE);
    spa_pod_builder_push_choice(b, &choice, SPA_CHOICE_Enum, 0);
    for (int i = 0; i < 3; i++) spa_pod_builder_long(b, i == 2 && !IS("tiled") ? 0 : tiled);
    spa_pod_builder_pop(b, &choice);
  }
  return spa_pod_builder_pop(b, &frame);
}

int main(int argc, char **argv) {
  static const struct pw_stream_events events = {PW_VERSION_STREAM_EVENTS, .param_changed = on_param,
                                                 .add_buffer = on_add_buffer, .process = on_process};
  pw_init(&argc, &argv);
  memory = argv[2];
  struct pw_main_loop *main_loop = pw_main_loop_new(NULL);
  struct pw_loop *loop = pw_main_loop_get_loop(main_loop);
  struct pw_properties *node = pw_properties_new(PW_KEY_MEDIA_CLASS, "Video/Source", PW_KEY_NODE_NAME, argv[1],
                                                 "session.suspend-timeout-seconds", "0", NULL);
  stream = pw_stream_new_simple(loop, argv[1], node, &events, NULL);
  struct timespec interval = {0, 50000000};
  pw_loop_update_timer(loop, pw_loop_add_timer(loop, on_tick, NULL), &interval, &interval, false);

  uint8_t bytes[1024];
  const struct spa_pod *format = build_format(&SPA_POD_BUILDER_INIT(bytes, sizeof bytes));
  int flags = PW_STREAM_FLAG_DRIVER | PW_STREAM_FLAG_ALLOC_BUFFERS;
  if (pw_stream_connect(stream, PW_DIRECTION_OUTPUT, PW_ID_ANY, flags, &format, 1) < 0) return 1;
  return pw_main_loop_run(main_loop);
}
