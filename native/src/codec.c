// Wraps libavcodec. This is C because its context, frames and packets change their layout with every major version.
// Every setting arrives as an AVOption string, so TypeScript decides which codec to use and how to tune it. Functions
// return an AVERROR on failure. What a receive function gives is valid until the next call.
#include <libavcodec/avcodec.h>
#include <libavcodec/bsf.h>
#include <libavutil/hwcontext.h>
#include <libavutil/opt.h>
#include <libavutil/pixdesc.h>
#include <stdbool.h>

struct pg_codec {
  AVCodecContext *context;
  AVFrame *frame, *surface;
  AVPacket *packet;
};

// This must have the same layout as Packet in encoder.ts.
struct pg_packet {
  const uint8_t *data;
  int64_t pts;
  int32_t size, keyframe;
};

// This must have the same layout as Image in decoder.ts.
struct pg_image {
  const char *format, *matrix, *range;
  const uint8_t *planes[3];
  int32_t strides[3], width, height, reorders;
};

void pg_codec_close(struct pg_codec *self) {
  avcodec_free_context(&self->context);
  av_frame_free(&self->frame);
  av_frame_free(&self->surface);
  av_packet_free(&self->packet);
  av_free(self);
}

// Makes a codec that is not open yet. The caller closes `*made` whenever it is set, also after a failure.
int pg_codec_new(struct pg_codec **made, const char *name, bool encoder) {
  av_log_set_level(AV_LOG_FATAL);
  const AVCodec *codec = encoder ? avcodec_find_encoder_by_name(name) : avcodec_find_decoder_by_name(name);
  if (!codec) return encoder ? AVERROR_ENCODER_NOT_FOUND : AVERROR_DECODER_NOT_FOUND;
  struct pg_codec *self = av_mallocz(sizeof *self);
  *made = self;
  if (!self) return AVERROR(ENOMEM);
  *self = (struct pg_codec){avcodec_alloc_context3(codec), av_frame_alloc(), av_frame_alloc(), av_packet_alloc()};
  return self->context && self->frame && self->surface && self->packet ? 0 : AVERROR(ENOMEM);
}

int pg_codec_set(struct pg_codec *self, const char *option, const char *value) {
  return av_opt_set(self->context, option, value, AV_OPT_SEARCH_CHILDREN);
}

int pg_codec_open(struct pg_codec *self) { return avcodec_open2(self->context, NULL, NULL); }

static int use_vaapi(AVCodecContext *context) {
  AVBufferRef *device = NULL;
  int result = av_hwdevice_ctx_create(&device, AV_HWDEVICE_TYPE_VAAPI, NULL, NULL, 0);
  if (result < 0) return result;
  context->hw_frames_ctx = av_hwframe_ctx_alloc(device);
  av_buffer_unref(&device);
  if (!context->hw_frames_ctx) return AVERROR(ENOMEM);
  AVHWFramesContext *frames = (AVHWFramesContext *)context->hw_frames_ctx->data;
  frames->format = context->pix_fmt = AV_PIX_FMT_VAAPI;
  frames->sw_format = AV_PIX_FMT_NV12;
  frames->width = context->width;
  frames->height = context->height;
  return av_hwframe_ctx_init(context->hw_frames_ctx);
}

// Call this before pg_codec_open. The encoder then takes I420, or with `vaapi` it takes NV12 and uploads it to the
// device. Its timestamps are in microseconds.
int pg_encoder_for_video(struct pg_codec *self, int width, int height, int frame_rate, bool vaapi) {
  AVCodecContext *context = self->context;
  self->frame->width = context->width = width;
  self->frame->height = context->height = height;
  self->frame->format = context->pix_fmt = vaapi ? AV_PIX_FMT_NV12 : AV_PIX_FMT_YUV420P;
  context->framerate = (AVRational){frame_rate, 1};
  context->time_base = AV_TIME_BASE_Q;
  return vaapi ? use_vaapi(context) : 0;
}

// Call this before pg_codec_open. The encoder then takes stereo floats. They are interleaved, or with `planar` all of
// the left channel comes before the right.
void pg_encoder_for_sound(struct pg_codec *self, int sample_rate, bool planar) {
  AVCodecContext *context = self->context;
  self->frame->sample_rate = context->sample_rate = sample_rate;
  self->frame->format = context->sample_fmt = planar ? AV_SAMPLE_FMT_FLTP : AV_SAMPLE_FMT_FLT;
  self->frame->ch_layout = context->ch_layout = (AVChannelLayout)AV_CHANNEL_LAYOUT_STEREO;
  context->time_base = (AVRational){1, sample_rate};
}

static void keep(void *opaque av_unused, uint8_t *data av_unused) {}

// Sends a picture, which libavcodec copies. With `lend` there is no copy, and the caller's memory must stay until
// pg_encoder_receive has given the picture's packet. Use `lend` only for an encoder that keeps no reference.
int pg_encoder_send_picture(struct pg_codec *self, uint8_t *const *planes, const int32_t *strides, int count,
                            int64_t pts, bool keyframe, bool lend) {
  AVFrame *frame = self->frame;
  for (int i = 0; i < count; i++) {
    frame->data[i] = planes[i];
    frame->linesize[i] = strides[i];
  }
  if (self->context->hw_frames_ctx) {
    frame = self->surface;
    av_frame_unref(frame);
    int result = av_hwframe_get_buffer(self->context->hw_frames_ctx, frame, 0);
    if (result >= 0) result = av_hwframe_transfer_data(frame, self->frame, 0);
    if (result < 0) return result;
  }
  frame->pts = pts;
  frame->pict_type = keyframe ? AV_PICTURE_TYPE_I : AV_PICTURE_TYPE_NONE;
  if (lend && !frame->buf[0]) {
    // libavcodec copies a frame that has no buffer. This one is never freed, and only stands for the caller's memory.
    frame->buf[0] = av_buffer_create(planes[0], 1, keep, NULL, AV_BUFFER_FLAG_READONLY);
    if (!frame->buf[0]) return AVERROR(ENOMEM);
  }
  return avcodec_send_frame(self->context, frame);
}

int pg_encoder_send_sound(struct pg_codec *self, float *samples, int frames, int64_t pts) {
  AVFrame *frame = self->frame;
  bool planar = frame->format == AV_SAMPLE_FMT_FLTP;
  frame->data[0] = (uint8_t *)samples;
  frame->data[1] = planar ? (uint8_t *)(samples + frames) : NULL;
  frame->linesize[0] = frames * (planar ? 1 : 2) * sizeof *samples;
  frame->nb_samples = frames;
  frame->pts = pts;
  return avcodec_send_frame(self->context, frame);
}

// Returns 1 with a packet, or 0 when there is none.
int pg_encoder_receive(struct pg_codec *self, struct pg_packet *out) {
  AVPacket *packet = self->packet;
  int result = avcodec_receive_packet(self->context, packet);
  if (result < 0) return result == AVERROR(EAGAIN) ? 0 : result;
  *out = (struct pg_packet){packet->data, packet->pts, packet->size, packet->flags & AV_PKT_FLAG_KEY};
  return 1;
}

// Runs one H.264 access unit through bitstream filters, which are written as on FFmpeg's command line.
// Returns the size of the result in `out`.
int pg_h264_filter(const char *filters, const uint8_t *data, int size, uint8_t *out, int capacity) {
  AVBSFContext *filter = NULL;
  AVPacket *packet = av_packet_alloc();
  int result = packet ? av_new_packet(packet, size) : AVERROR(ENOMEM);
  if (result >= 0) result = av_bsf_list_parse_str(filters, &filter);
  if (result >= 0) {
    memcpy(packet->data, data, size);
    filter->par_in->codec_id = AV_CODEC_ID_H264;
    result = av_bsf_init(filter);
  }
  if (result >= 0) result = av_bsf_send_packet(filter, packet);
  if (result >= 0) result = av_bsf_receive_packet(filter, packet);
  if (result >= 0) result = packet->size <= capacity ? packet->size : AVERROR_BUFFER_TOO_SMALL;
  if (result >= 0) memcpy(out, packet->data, result);
  av_bsf_free(&filter);
  av_packet_free(&packet);
  return result;
}

// Copies the data, because decoders read a little past the end and need zeroed padding there.
int pg_decoder_send(struct pg_codec *self, const uint8_t *data, int size) {
  av_packet_unref(self->packet);
  int result = av_new_packet(self->packet, size);
  if (result < 0) return result;
  memcpy(self->packet->data, data, size);
  return avcodec_send_packet(self->context, self->packet);
}

// Returns 1 with an image, or 0 when there is none.
int pg_decoder_receive(struct pg_codec *self, struct pg_image *out) {
  AVFrame *frame = self->frame;
  int result = avcodec_receive_frame(self->context, frame);
  if (result < 0) return result == AVERROR(EAGAIN) ? 0 : result;
  *out = (struct pg_image){av_get_pix_fmt_name(frame->format),
                           av_color_space_name(frame->colorspace),
                           av_color_range_name(frame->color_range),
                           {frame->data[0], frame->data[1], frame->data[2]},
                           {frame->linesize[0], frame->linesize[1], frame->linesize[2]},
                           frame->width,
                           frame->height,
                           self->context->has_b_frames};
  return 1;
}
