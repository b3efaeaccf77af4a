// Calls libx264 directly, because libavcodec cannot give it a quantiser for each picture. This is C because x264's
// structs change between versions. The Makefile builds it only where x264's headers are installed.
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <x264.h>

// Opens an encoder. `options` is name, value, name, value, NULL, named as on x264's command line. With
// `takes_flags`, pictures may come with flags for their macroblocks. Returns NULL on failure.
x264_t *pg_x264_open(int width, int height, bool is_i444, const char *preset, const char *tune,
                     const char *const *options, bool takes_flags) {
  x264_param_t param;
  if (x264_param_default_preset(&param, preset, tune) < 0) return NULL;
  param.i_log_level = X264_LOG_NONE;
  param.i_width = width;
  param.i_height = height;
  param.i_csp = is_i444 ? X264_CSP_I444 : X264_CSP_I420;
  param.analyse.b_mb_info = takes_flags;
  for (; *options; options += 2)
    if (x264_param_parse(&param, options[0], options[1]) < 0) return NULL;
  return x264_encoder_open(&param);
}

// Encodes an I420 or I444 picture. `flags` is empty, or has a byte for each macroblock. Returns the size of the frame
// in `*data`, which is valid until the next call. Returns 0 or less on failure.
int pg_x264_encode(x264_t *self, bool is_i444, uint8_t *const *planes, const int32_t *strides, int64_t pts,
                   int quantiser, bool keyframe, const uint8_t *flags, size_t flag_count, uint8_t **data) {
  x264_picture_t in, out;
  x264_picture_init(&in);
  in.img.i_csp = is_i444 ? X264_CSP_I444 : X264_CSP_I420;
  in.img.i_plane = 3;
  for (int i = 0; i < 3; i++) {
    in.img.plane[i] = planes[i];
    in.img.i_stride[i] = strides[i];
  }
  in.i_pts = pts;
  in.i_qpplus1 = quantiser + 1;
  in.i_type = keyframe ? X264_TYPE_IDR : X264_TYPE_P;
  // x264's threads may read the flags after this call has returned, so it gets a copy to free by itself.
  if (flag_count && (in.prop.mb_info = malloc(flag_count))) {
    memcpy(in.prop.mb_info, flags, flag_count);
    in.prop.mb_info_free = free;
  }
  x264_nal_t *units;
  int count;
  int size = x264_encoder_encode(self, &units, &count, &in, &out);
  if (size > 0) *data = units[0].p_payload;
  return size;
}
