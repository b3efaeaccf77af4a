// libavcodec's encoders. This is C because AVFrame and AVPacket change their layout with every major version.
// Every setting arrives as an AVOption string, so which codec and how it is tuned is decided in TypeScript.
#include <libavcodec/avcodec.h>
#include <libavutil/opt.h>
#include <stdbool.h>

struct pg_codec {
  AVCodecContext *context;
  AVFrame *frame;
  AVPacket *packet;
};

// The same layout as Packet in codec.ts.
struct pg_packet {
  const uint8_t *data;
  int64_t pts;
  int32_t size, keyframe;
};

void pg_codec_close(struct pg_codec *self) {
  avcodec_free_context(&self->context);
  av_frame_free(&self->frame);
  av_packet_free(&self->packet);
  av_free(self);
}

static int configure(AVCodecContext *context, const char *const *options) {
  for (; *options; options += 2) {
    int result = av_opt_set(context, options[0], options[1], AV_OPT_SEARCH_CHILDREN);
    if (result < 0) return result;
  }
  return 0;
}

// `options` is key, value, key, value, NULL. Returns 0 or an AVERROR.
int pg_encoder_open(struct pg_codec **opened, const char *name, const char *const *options, int frame_rate) {
  av_log_set_level(AV_LOG_FATAL);
  const AVCodec *codec = avcodec_find_encoder_by_name(name);
  if (!codec) return AVERROR_ENCODER_NOT_FOUND;
  struct pg_codec *self = av_mallocz(sizeof *self);
  if (!self) return AVERROR(ENOMEM);
  *self = (struct pg_codec){avcodec_alloc_context3(codec), av_frame_alloc(), av_packet_alloc()};
  int result = self->context && self->frame && self->packet ? configure(self->context, options) : AVERROR(ENOMEM);
  if (result == 0) {
    self->context->framerate = (AVRational){frame_rate, 1};
    result = avcodec_open2(self->context, codec, NULL);
  }
  if (result < 0) pg_codec_close(self);
  else *opened = self;
  return result;
}

// Takes an I420 picture of the encoder's size. libavcodec copies it, so the planes are free again on return.
int pg_encoder_send_picture(struct pg_codec *self, uint8_t *y, int y_stride, uint8_t *u, int u_stride, uint8_t *v,
                            int v_stride, int64_t pts, bool keyframe) {
  AVFrame *frame = self->frame;
  frame->format = AV_PIX_FMT_YUV420P;
  frame->width = self->context->width, frame->height = self->context->height;
  frame->data[0] = y, frame->data[1] = u, frame->data[2] = v;
  frame->linesize[0] = y_stride, frame->linesize[1] = u_stride, frame->linesize[2] = v_stride;
  frame->pts = pts;
  frame->pict_type = keyframe ? AV_PICTURE_TYPE_I : AV_PICTURE_TYPE_NONE;
  return avcodec_send_frame(self->context, frame);
}

// Returns 1 with a packet that is valid until the next call, 0 when there is none, or an AVERROR.
int pg_encoder_receive(struct pg_codec *self, struct pg_packet *out) {
  AVPacket *packet = self->packet;
  int result = avcodec_receive_packet(self->context, packet);
  if (result < 0) return result == AVERROR(EAGAIN) ? 0 : result;
  *out = (struct pg_packet){packet->data, packet->pts, packet->size, packet->flags & AV_PKT_FLAG_KEY};
  return 1;
}
