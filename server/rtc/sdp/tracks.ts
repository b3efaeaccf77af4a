// Which of a peer's codecs a source is sent in, or a publisher's media comes in.
import { randomInt } from 'node:crypto';
import type { MediaDescription, RTCRtpCodecParameters } from 'werift';
import type { Source } from '../../../shared/sources.ts';
import { h264OutputFor, SOUND } from '../../codecs/pixel-formats.ts';
import type { H264Output } from '../../engine/messages.ts';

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
  /** The viewer wants to measure its round trip, by which it times a second NACK. */
  echoesTime?: boolean;
  /** Of a picture that its viewer wants smaller. */
  bestRung?: number;
}

export interface Ssrcs {
  ssrc: number;
  rtxSsrc: number;
}

export interface SentTrack extends Track, Ssrcs {
  sourceId: string;
}

export const newSsrcs = (): Ssrcs => ({ ssrc: randomInt(1, 2 ** 32), rtxSsrc: randomInt(1, 2 ** 32) });

const H264 = { clockHz: VIDEO_CLOCK_HZ, rtpmap: 'H264/90000' };
const VP8 = { output: 'vp8', clockHz: VIDEO_CLOCK_HZ, rtpmap: 'VP8/90000' } as const;
const OPUS = {
  output: 'opus-fec',
  clockHz: SOUND.rate,
  rtpmap: 'opus/48000/2',
  fmtp: 'minptime=10;useinbandfec=1;stereo=1;sprop-stereo=1',
} as const;

const h264Fmtp = (profile: string) => `level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=${profile}`;

/** Where we make the offer. Constrained Baseline only, since nobody knows what an SFU's viewers can decode. */
export const OFFERED: Record<keyof typeof NEEDED_CODECS, [Track, ...Track[]]> = {
  video: [
    { ...H264, output: 'h264', fmtp: h264Fmtp('42e01f'), payloadType: 102, rtxPayloadType: 103, transportWideId: 3 },
    { ...VP8, payloadType: 96, rtxPayloadType: 97, transportWideId: 3 },
  ],
  audio: [{ ...OPUS, payloadType: 111 }],
};

type Choice = Track | undefined;

const parameter = ({ parameters }: RTCRtpCodecParameters, name: string) =>
  parameters?.match(new RegExp(`(?:^|;)\\s*${name}=(\\w+)`, 'i'))?.[1]?.toLowerCase();

const named = (codecs: RTCRtpCodecParameters[], name: string) =>
  codecs.filter((codec) => codec.name.toLowerCase() === name);

function h264(codecs: RTCRtpCodecParameters[], source: Source | undefined): Choice {
  const profileOf = (codec: RTCRtpCodecParameters) => parameter(codec, 'profile-level-id') ?? '42e01f';
  const usable = named(codecs, 'h264').filter((codec) => parameter(codec, 'packetization-mode') === '1');
  const offered = H264_PROFILES.flatMap(([prefix, most]) =>
    usable
      .filter((codec) => profileOf(codec).startsWith(prefix))
      .map((codec) => ({ codec, output: source ? h264OutputFor(source, most) : 'h264' })),
  );
  // A higher profile is worth having only where it lets a camera's own stream through.
  const best = offered.findLast(({ output }) => output !== 'h264') ?? offered[0];
  if (!best) return undefined;
  return { ...H264, output: best.output, payloadType: best.codec.payloadType, fmtp: h264Fmtp(profileOf(best.codec)) };
}

function vp8(codecs: RTCRtpCodecParameters[]): Choice {
  const [codec] = named(codecs, 'vp8');
  return codec && { ...VP8, payloadType: codec.payloadType };
}

function opus(codecs: RTCRtpCodecParameters[]): Choice {
  const [codec] = named(codecs, 'opus');
  return codec && { ...OPUS, payloadType: codec.payloadType };
}

// 64 to 95 would look like RTCP on a shared port.
const usableCodecs = ({ rtp }: MediaDescription) =>
  rtp.codecs.filter(({ payloadType: type }) => (type >= 0 && type < 64) || (type >= 96 && type < 128));

/** Adds what else the peer has for that codec. */
function withExtras(media: MediaDescription, choice: Track): Track {
  const codecs = usableCodecs(media);
  const idOf = (wanted: string) =>
    media.rtp.headerExtensions.find(({ uri, id }) => uri === wanted && id >= 1 && id <= 14)?.id;
  const rtx = named(codecs, 'rtx').find((codec) => Number(parameter(codec, 'apt')) === choice.payloadType);
  const feedback = codecs.find(({ payloadType }) => payloadType === choice.payloadType)?.rtcpFeedback ?? [];
  return {
    ...choice,
    rtxPayloadType: rtx?.payloadType,
    playoutDelayId: idOf(PLAYOUT_DELAY_URI),
    transportWideId: feedback.some(({ type }) => type === 'transport-cc') ? idOf(TRANSPORT_WIDE_URI) : undefined,
  };
}

/** H.264 comes before VP8 whatever the peer's order: it is half the work, and can say what colours it holds. */
export function chooseSentTrack(media: MediaDescription, source: Source, ssrcs = newSsrcs()): SentTrack | undefined {
  const codecs = usableCodecs(media);
  const choice = media.kind === 'audio' ? opus(codecs) : (h264(codecs, source) ?? vp8(codecs));
  if (!choice) return undefined;
  const track = media.kind === 'audio' ? choice : withExtras(media, choice);
  // Without RTX a packet is resent under its old SRTP index. With a new number in its header, that would reuse a nonce.
  const transportWideId = track.rtxPayloadType === undefined ? undefined : track.transportWideId;
  return { ...track, transportWideId, ...ssrcs, sourceId: source.id };
}

/** The publisher knows best what it encodes well, so its order counts. */
export function chooseReceivedTrack(media: MediaDescription): Track | undefined {
  const [choice] = usableCodecs(media).flatMap(
    (codec) => (media.kind === 'audio' ? opus([codec]) : (h264([codec], undefined) ?? vp8([codec]))) ?? [],
  );
  return choice && { ...withExtras(media, choice), playoutDelayId: undefined };
}
