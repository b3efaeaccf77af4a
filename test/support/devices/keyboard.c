// A MIDI port that sends what is appended to a file: keyboard NAME FILE NODE_NAME
// Each record of the file is a sequence, padded to RECORD_BYTES, and goes out in a cycle of its own. This runs on
// PipeWire's data thread, as a real port does: a producer that is late for its cycle loses that cycle's events.
#include <fcntl.h>
#include <pipewire/pipewire.h>
#include <spa/param/format.h>
#include <spa/pod/builder.h>
#include <unistd.h>

enum { RECORD_BYTES = 512 };
static struct pw_stream *stream;
static int file;

static void on_process(void *data SPA_UNUSED) {
  static const struct spa_pod_sequence empty = {.pod = {sizeof empty.body, SPA_TYPE_Sequence}};
  struct pw_buffer *buffer = pw_stream_dequeue_buffer(stream);
  if (!buffer) return;
  struct spa_data *block = buffer->buffer->datas;
  if (read(file, block->data, RECORD_BYTES) != RECORD_BYTES) memcpy(block->data, &empty, sizeof empty);
  *block->chunk = (struct spa_chunk){.size = SPA_POD_SIZE(block->data), .stride = 1};
  pw_stream_queue_buffer(stream, buffer);
}

int main(int argc SPA_UNUSED, char **argv) {
  static const struct pw_stream_events events = {PW_VERSION_STREAM_EVENTS, .process = on_process};
  file = open(argv[2], O_RDONLY);
  pw_init(NULL, NULL);
  struct pw_main_loop *loop = pw_main_loop_new(NULL);
  struct pw_properties *node = pw_properties_new(PW_KEY_NODE_NAME, argv[3], PW_KEY_MEDIA_TYPE, "Midi",
      PW_KEY_FORMAT_DSP, "8 bit raw midi", NULL);
  stream = pw_stream_new_simple(pw_main_loop_get_loop(loop), argv[3], node, &events, NULL);
  uint8_t bytes[256];
  struct spa_pod_builder b = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
  const struct spa_pod *format = spa_pod_builder_add_object(&b, SPA_TYPE_OBJECT_Format, SPA_PARAM_EnumFormat,
      SPA_FORMAT_mediaType, SPA_POD_Id(SPA_MEDIA_TYPE_application),
      SPA_FORMAT_mediaSubtype, SPA_POD_Id(SPA_MEDIA_SUBTYPE_control));
  int flags = PW_STREAM_FLAG_MAP_BUFFERS | PW_STREAM_FLAG_RT_PROCESS;
  return pw_stream_connect(stream, PW_DIRECTION_OUTPUT, PW_ID_ANY, flags, &format, 1) < 0 || pw_main_loop_run(loop);
}
