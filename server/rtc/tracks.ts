// Which of a viewer's codecs a source is sent in.
import type { MediaDescription, RTCRtpCodecParameters } from 'werift';
import type { Source } from '../../shared/sources.ts';
import { h264OutputFor, SOUND } from '../media/formats.ts';
import type { H264Output } from '../media/messages.ts';

export const PLAYOUT_DELAY_URI = 'http://www.webrtc.org/experiments/rtp-hdrext/playout-delay';
export const TRANSPORT_WIDE_URI = 'http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01';
export const NEEDED_CODECS = { video: 'H264 with packetization-mode=1, or VP8', audio: 'opus' };
const VIDEO_CLOCK_HZ = 90_000;

/** By the start of `profile-level-id`, simplest first. Each decoder also reads our Constrained Baseline. */
const H264_PROFILES: [prefix: string, H264Output][] = [
  ['42e0', 'h264'],
  ['42', 'h264'],
  ['4d', 'h264-main'],
  ['f4', 'h264-high'],
  ['64', 'h264-high'],
];

export interface Track {
  sourceId: string;
  output: H264Output | 'vp8' | 'opus-fec';
  payloadType: number;
  clockHz: number;
  /** What follows the payload type in `a=rtpmap` and `a=fmtp`. */
  rtpmap: string;
  fmtp?: string;
  rtxPayloadType?: number;
  /** The ids of header extensions. */
  playoutDelayId?: number;
  transportWideId?: number;
}

type Choice = Omit<Track, 'sourceId'> | undefined;

const parameter = ({ parameters }: RTCRtpCodecParameters, name: string) =>
  parameters?.match(new RegExp(`(?:^|;)\\s*${name}=(\\w+)`, 'i'))?.[1]?.toLowerCase();

const named = (codecs: RTCRtpCodecParameters[], name: string) =>
  codecs.filter((codec) => codec.name.toLowerCase() === name);

function h264(codecs: RTCRtpCodecParameters[], source: Source): Choice {
  const profileOf = (codec: RTCRtpCodecParameters) => parameter(codec, 'profile-level-id') ?? '42e01f';
  const usable = named(codecs, 'h264').filter((codec) => parameter(codec, 'packetization-mode') === '1');
  const offered = H264_PROFILES.flatMap(([prefix, most]) =>
    usable
      .filter((codec) => profileOf(codec).startsWith(prefix))
      .map((codec) => ({ codec, output: h264OutputFor(source, most) })),
  );
  // A higher profile is worth having only where it lets a camera's own stream through.
  const best = offered.findLast(({ output }) => output !== 'h264') ?? offered[0];
  if (!best) return undefined;
  const fmtp = `level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=${profileOf(best.codec)}`;
  return {
    output: best.output,
    payloadType: best.codec.payloadType,
    clockHz: VIDEO_CLOCK_HZ,
    rtpmap: 'H264/90000',
    fmtp,
  };
}

function vp8(codecs: RTCRtpCodecParameters[]): Choice {
  const [codec] = named(codecs, 'vp8');
  return codec && { output: 'vp8', payloadType: codec.payloadType, clockHz: VIDEO_CLOCK_HZ, rtpmap: 'VP8/90000' };
}

function opus(codecs: RTCRtpCodecParameters[]): Choice {
  const [codec] = named(codecs, 'opus');
  const fmtp = 'minptime=10;useinbandfec=1;stereo=1;sprop-stereo=1';
  return (
    codec && { output: 'opus-fec', payloadType: codec.payloadType, clockHz: SOUND.rate, rtpmap: 'opus/48000/2', fmtp }
  );
}

/** H.264 comes before VP8 whatever the offer's order: it is half the work, and can say what colours it holds. */
export function chooseTrack({ kind, rtp }: MediaDescription, source: Source): Track | undefined {
  // 64 to 95 would look like RTCP on a shared port.
  const codecs = rtp.codecs.filter(({ payloadType: type }) => (type >= 0 && type < 64) || (type >= 96 && type < 128));
  const choice = kind === 'audio' ? opus(codecs) : (h264(codecs, source) ?? vp8(codecs));
  if (!choice || kind === 'audio') return choice && { ...choice, sourceId: source.id };

  const idOf = (wanted: string) =>
    rtp.headerExtensions.find(({ uri, id }) => uri === wanted && id >= 1 && id <= 14)?.id;
  const rtx = named(codecs, 'rtx').find((codec) => Number(parameter(codec, 'apt')) === choice.payloadType);
  const feedback = codecs.find(({ payloadType }) => payloadType === choice.payloadType)?.rtcpFeedback ?? [];
  // Without RTX a packet is resent under its old SRTP index. With a new number in its header, that would reuse a nonce.
  const canCount = rtx && feedback.some(({ type }) => type === 'transport-cc');
  return {
    ...choice,
    sourceId: source.id,
    rtxPayloadType: rtx?.payloadType,
    playoutDelayId: idOf(PLAYOUT_DELAY_URI),
    transportWideId: canCount ? idOf(TRANSPORT_WIDE_URI) : undefined,
  };
}
