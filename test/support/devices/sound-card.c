// A device with profiles and a route, as an ALSA card has them. It parses writes as strictly as SPA's own do.
// Its arguments are its name, and then the keys and values of further properties.
#include <pipewire/pipewire.h>
#include <spa/monitor/device.h>
#include <spa/monitor/utils.h>
#include <spa/param/props.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>
#include <spa/pod/parser.h>

static const char *const PROFILES[] = {"off", "stereo"};
static struct spa_hook_list hooks;
static int profile;
static bool mute;
static float volumes[2] = {1, 1};
static struct spa_param_info params[] = {
    {.id = SPA_PARAM_EnumProfile, .flags = SPA_PARAM_INFO_READ},
    {.id = SPA_PARAM_Profile, .flags = SPA_PARAM_INFO_READWRITE},
    {.id = SPA_PARAM_Route, .flags = SPA_PARAM_INFO_READWRITE},
};

static void emit_info(void) {
  struct spa_device_info info = {SPA_VERSION_DEVICE_INFO, .change_mask = SPA_DEVICE_CHANGE_MASK_PARAMS,
                                 .params = params, .n_params = SPA_N_ELEMENTS(params)};
  spa_device_emit_info(&hooks, &info);
}

static int add_listener(void *self SPA_UNUSED, struct spa_hook *hook, const struct spa_device_events *events,
                        void *data) {
  spa_hook_list_append(&hooks, hook, events, data);
  emit_info();
  return 0;
}

static int on_sync(void *self SPA_UNUSED, int seq) {
  spa_device_emit_result(&hooks, seq, 0, 0, NULL);
  return 0;
}

static struct spa_pod *build(struct spa_pod_builder *b, uint32_t id, int index) {
  if (id == SPA_PARAM_Route) {
    struct spa_pod *props = spa_pod_builder_add_object(b, SPA_TYPE_OBJECT_Props, id,
        SPA_PROP_mute, SPA_POD_Bool(mute),
        SPA_PROP_channelVolumes, SPA_POD_Array(sizeof(float), SPA_TYPE_Float, 2, volumes));
    return spa_pod_builder_add_object(b, SPA_TYPE_OBJECT_ParamRoute, id,
        SPA_PARAM_ROUTE_index, SPA_POD_Int(0), SPA_PARAM_ROUTE_device, SPA_POD_Int(4),
        SPA_PARAM_ROUTE_direction, SPA_POD_Id(SPA_DIRECTION_OUTPUT), SPA_PARAM_ROUTE_name, SPA_POD_String("jack"),
        SPA_PARAM_ROUTE_props, SPA_POD_Pod(props));
  }
  if (id == SPA_PARAM_Profile) index = profile;
  return spa_pod_builder_add_object(b, SPA_TYPE_OBJECT_ParamProfile, id,
      SPA_PARAM_PROFILE_index, SPA_POD_Int(index), SPA_PARAM_PROFILE_name, SPA_POD_String(PROFILES[index]),
      SPA_PARAM_PROFILE_available, SPA_POD_Id(SPA_PARAM_AVAILABILITY_yes));
}

static int enum_params(void *self SPA_UNUSED, int seq, uint32_t id, uint32_t start, uint32_t count SPA_UNUSED,
                       const struct spa_pod *filter SPA_UNUSED) {
  for (uint32_t index = start; index < (id == SPA_PARAM_EnumProfile ? 2u : 1u); index++) {
    uint8_t bytes[1024];
    struct spa_pod_builder b = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
    struct spa_result_device_params result = {id, index, index + 1, build(&b, id, index)};
    spa_device_emit_result(&hooks, seq, 0, SPA_RESULT_TYPE_DEVICE_PARAMS, &result);
  }
  return 0;
}

static int set_param(void *self SPA_UNUSED, uint32_t id, uint32_t flags SPA_UNUSED, const struct spa_pod *param) {
  int index, device;
  struct spa_pod *props, *levels = NULL;
  if (id == SPA_PARAM_Profile) {
    if (spa_pod_parse_object(param, SPA_TYPE_OBJECT_ParamProfile, NULL, SPA_PARAM_PROFILE_index,
                             SPA_POD_Int(&index)) < 0 || index < 0 || index > 1) return -EINVAL;
    profile = index;
  } else {
    if (spa_pod_parse_object(param, SPA_TYPE_OBJECT_ParamRoute, NULL, SPA_PARAM_ROUTE_index, SPA_POD_Int(&index),
                             SPA_PARAM_ROUTE_device, SPA_POD_Int(&device), SPA_PARAM_ROUTE_props,
                             SPA_POD_PodObject(&props)) < 0) return -EINVAL;
    spa_pod_parse_object(props, SPA_TYPE_OBJECT_Props, NULL, SPA_PROP_mute, SPA_POD_OPT_Bool(&mute),
                         SPA_PROP_channelVolumes, SPA_POD_OPT_Pod(&levels));
    if (levels) spa_pod_copy_array(levels, SPA_TYPE_Float, volumes, 2);
  }
  params[id == SPA_PARAM_Profile ? 1 : 2].flags ^= SPA_PARAM_INFO_SERIAL;
  emit_info();
  return 0;
}

int main(int argc, char **argv) {
  static const struct spa_device_methods methods = {SPA_VERSION_DEVICE_METHODS, add_listener, on_sync, enum_params,
                                                    set_param};
  struct spa_device device = {SPA_INTERFACE_INIT(SPA_TYPE_INTERFACE_Device, SPA_VERSION_DEVICE, &methods, NULL)};
  pw_init(&argc, &argv);
  spa_hook_list_init(&hooks);
  struct pw_main_loop *loop = pw_main_loop_new(NULL);
  struct pw_core *core = pw_context_connect(pw_context_new(pw_main_loop_get_loop(loop), NULL, 0), NULL, 0);
  struct pw_properties *props = pw_properties_new(PW_KEY_DEVICE_NAME, argv[1], NULL);
  for (int i = 2; i + 1 < argc; i += 2) pw_properties_set(props, argv[i], argv[i + 1]);
  if (!core || !pw_core_export(core, SPA_TYPE_INTERFACE_Device, &props->dict, &device, 0)) return 1;
  return pw_main_loop_run(loop);
}
