// A camera node with controls as SPA's V4L2 plugin describes them. Like that, it ignores a value of another type.
// The last argument is the node's name. With "zoom" before it, the camera can zoom.
#include <pipewire/pipewire.h>
#include <spa/param/props.h>
#include <spa/param/video/format-utils.h>

#define AUTO_WHITE (SPA_PROP_START_CUSTOM + 0x98090c)
#define POWER_LINE (SPA_PROP_START_CUSTOM + 0x980918)
#define TEMPERATURE (SPA_PROP_START_CUSTOM + 0x98091a)
#define ZOOM (SPA_PROP_START_CUSTOM + 0x9a090d)
#define INFO(b, id, description, ...)                                                                  \
  spa_pod_builder_add_object(b, SPA_TYPE_OBJECT_PropInfo, SPA_PARAM_PropInfo, SPA_PROP_INFO_id, SPA_POD_Id(id), \
                             SPA_PROP_INFO_description, SPA_POD_String(description), SPA_PROP_INFO_type, __VA_ARGS__)

static struct pw_stream *stream;
static int brightness = 0, power_line = 1, temperature = 4600, zoom = 100;
static bool auto_white = true, can_zoom;

static const struct spa_pod *build_props(struct spa_pod_builder *b) {
  return spa_pod_builder_add_object(b, SPA_TYPE_OBJECT_Props, SPA_PARAM_Props,
      SPA_PROP_device, SPA_POD_String("/dev/video0"), SPA_PROP_brightness, SPA_POD_Int(brightness),
      AUTO_WHITE, SPA_POD_Bool(auto_white), POWER_LINE, SPA_POD_Int(power_line), TEMPERATURE, SPA_POD_Int(temperature),
      can_zoom ? ZOOM : 0, SPA_POD_Int(zoom));
}

static void on_param(void *data SPA_UNUSED, uint32_t id, const struct spa_pod *param) {
  if (id != SPA_PARAM_Props || !param) return;
  // A real camera refuses a manual value while its mode is automatic.
  if (!auto_white) spa_pod_parse_object(param, SPA_TYPE_OBJECT_Props, NULL, TEMPERATURE, SPA_POD_OPT_Int(&temperature));
  spa_pod_parse_object(param, SPA_TYPE_OBJECT_Props, NULL, SPA_PROP_brightness, SPA_POD_OPT_Int(&brightness),
                       AUTO_WHITE, SPA_POD_OPT_Bool(&auto_white), POWER_LINE, SPA_POD_OPT_Int(&power_line),
                       ZOOM, SPA_POD_OPT_Int(&zoom));
  uint8_t bytes[1024];
  struct spa_pod_builder b = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
  const struct spa_pod *props = build_props(&b);
  pw_stream_update_params(stream, &props, 1);
}

int main(int argc, char **argv) {
  static const struct pw_stream_events events = {PW_VERSION_STREAM_EVENTS, .param_changed = on_param};
  pw_init(&argc, &argv);
  can_zoom = !strcmp(argv[argc - 2], "zoom");
  struct pw_main_loop *loop = pw_main_loop_new(NULL);
  struct pw_properties *node = pw_properties_new(PW_KEY_MEDIA_CLASS, "Video/Source", PW_KEY_MEDIA_ROLE, "Camera",
                                                 PW_KEY_NODE_NAME, argv[argc - 1], NULL);
  stream = pw_stream_new_simple(pw_main_loop_get_loop(loop), argv[1], node, &events, NULL);

  uint8_t bytes[4096];
  struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(bytes, sizeof bytes), *b = &builder;
  struct spa_video_info_raw format = {.format = SPA_VIDEO_FORMAT_YUY2, .size = {64, 48}, .framerate = {30, 1}};
  struct spa_pod *labels = spa_pod_builder_add_struct(b, SPA_POD_Int(0), SPA_POD_String("Disabled"), SPA_POD_Int(1),
                                                      SPA_POD_String("50 Hz"), SPA_POD_Int(2), SPA_POD_String("60 Hz"));
  const struct spa_pod *params[9];
  params[0] = spa_format_video_raw_build(b, SPA_PARAM_EnumFormat, &format);
  params[1] = INFO(b, SPA_PROP_device, "The V4L2 device", SPA_POD_String("/dev/video0"));
  params[2] = INFO(b, SPA_PROP_deviceFd, "The V4L2 fd", SPA_POD_Int(-1));
  params[3] = INFO(b, SPA_PROP_brightness, "Brightness", SPA_POD_CHOICE_STEP_Int(0, -64, 64, 2));
  params[4] = INFO(b, AUTO_WHITE, "White Balance, Automatic", SPA_POD_CHOICE_Bool(true));
  params[5] = INFO(b, POWER_LINE, "Power Line Frequency", SPA_POD_CHOICE_ENUM_Int(2, 1, 1), SPA_PROP_INFO_labels,
                   SPA_POD_Pod(labels));
  params[6] = INFO(b, TEMPERATURE, "White Balance Temperature", SPA_POD_CHOICE_STEP_Int(4600, 2800, 6500, 100));
  params[7] = build_props(b);
  params[8] = INFO(b, ZOOM, "Zoom, Absolute", SPA_POD_CHOICE_STEP_Int(100, 100, 500, 1));
  if (pw_stream_connect(stream, PW_DIRECTION_OUTPUT, PW_ID_ANY, PW_STREAM_FLAG_DRIVER, params, 8 + can_zoom) < 0) return 1;
  return pw_main_loop_run(loop);
}
