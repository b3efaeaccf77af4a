// Chooses among a peer's codecs: the one that a source is sent in, or the one that a publisher's media comes in.
import { randomBytes, randomInt } from 'node:crypto';
import type { MediaDescription, RTCRtpCodecParameters } from 'werift';
import type { Source } from '../../../shared/sources.ts';
import type { DecoderLimit, MediaKind, RtpMatch } from '../../codecs/codec.ts';
import { firstIndexWithin } from '../../codecs/decoder-limit.ts';
import { type RenditionSpec, sendsCodec } from '../../codecs/rendition-spec.ts';
import { CODEC_NAMES, CODECS, isWebRtcCodec, mediaKindOf, type WebRtcCodecName } from '../../codecs/table.ts';
import { MAX_SLICE_BYTES } from '../../rtp/packetizer.ts';
import type { ReceiveParameters, RtpParameters, Ssrcs } from '../../rtp/parameters.ts';
import type { Media } from './description.ts';
import { readSimulcast } from './simulcast.ts';

export const PLAYOUT_DELAY_URI = 'http://www.webrtc.org/experiments/rtp-hdrext/playout-delay';
export const TRANSPORT_WIDE_URI = 'http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01';
/** The id that our own offers give to the transport-wide extension. */
const TRANSPORT_WIDE_ID = 3;

/** What has been agreed for one `m=` line. */
export interface Track extends RtpParameters {
  /** The parameters in `a=fmtp`. */
  fmtp?: string | undefined;
  /** The viewer asks us to echo its reference time, from which it learns the round trip that times its NACKs. */
  echoesTime?: boolean;
}

export interface SentTrack extends Track, Ssrcs {
  sourceId: string;
  /** The best rendition to send. A slow network gets one further down the ladder. */
  spec: RenditionSpec;
  /** What the peer says that it can decode. A source that is larger is sent further down the ladder. */
  limit?: DecoderLimit | undefined;
  /** The peer is asked to buffer the picture no longer than its link demands. */
  isLowLatency?: boolean;
}

export interface ReceivedTrack extends Track, ReceiveParameters {
  /** Headers of the stream that came in the SDP. */
  headers?: Buffer | undefined;
}

export const newSsrcs = (): Ssrcs => ({ ssrc: randomInt(1, 2 ** 32), rtxSsrc: randomInt(1, 2 ** 32) });

/** Returns a new canonical name, by which a receiver knows that two streams belong together (RFC 3550, 6.5.1). */
export const newCname = (): string => randomBytes(8).toString('hex');

/** Returns the codecs for that kind of media, in order of preference. Some are sent only to a viewer who asks. */
export const webRtcCodecs = (kind: string): WebRtcCodecName[] =>
  CODEC_NAMES.filter(isWebRtcCodec).filter((codec) => mediaKindOf(codec) === kind);

/** Returns those of them that any peer may get. */
export const sendableCodecs = (kind: string): WebRtcCodecName[] =>
  webRtcCodecs(kind).filter((codec) => !CODECS[codec].rtp.isOnRequest);

/** Words what a peer must offer to have one of these codecs, for an error message. */
export const requirementOf = (codecs: readonly WebRtcCodecName[]): string =>
  codecs.map((codec) => CODECS[codec].rtp.requirement).join(', or ');

/** Returns the formats that an offer of our own lists. */
export const offeredTracks = (kind: MediaKind): Track[] =>
  sendableCodecs(kind).flatMap((codec) =>
    CODECS[codec].rtp.offers.map(({ payloadType, fmtp }) => {
      if (kind === 'audio') return { codec, payloadType, fmtp };
      return { codec, payloadType, fmtp, rtxPayloadType: payloadType + 1, transportWideId: TRANSPORT_WIDE_ID };
    }),
  );

const parameterOf = ({ parameters }: RTCRtpCodecParameters, name: string) =>
  parameters?.match(new RegExp(`(?:^|;)\\s*${name}=([\\w+/=,]+)`, 'i'))?.[1];

const isNamed = (format: RTCRtpCodecParameters, name: string) => format.name.toLowerCase() === name.toLowerCase();

/** Payload types from 64 to 95 are left out, because they would look like RTCP on a shared port (RFC 5761, 4). */
const usableFormats = ({ rtp }: MediaDescription) =>
  rtp.codecs.filter(({ payloadType: type }) => (type >= 0 && type < 64) || (type >= 96 && type < 128));

type Match = RtpMatch & Pick<Track, 'codec' | 'payloadType'>;

function matchOf(codec: WebRtcCodecName, format: RTCRtpCodecParameters): Match | undefined {
  const { rtp } = CODECS[codec];
  const match = isNamed(format, rtp.encodingName) ? rtp.match((name) => parameterOf(format, name)) : undefined;
  return match && { ...match, codec, payloadType: format.payloadType };
}

/** Adds the retransmission format and the header extensions that the peer has for that codec. */
function trackFor(media: MediaDescription, { codec, payloadType, fmtp }: Match): Track {
  const formats = usableFormats(media);
  const idOf = (wanted: string) =>
    media.rtp.headerExtensions.find(({ uri, id }) => uri === wanted && id >= 1 && id <= 14)?.id;
  const rtx = formats.find((format) => isNamed(format, 'rtx') && Number(parameterOf(format, 'apt')) === payloadType);
  const feedback = formats.find((format) => format.payloadType === payloadType)?.rtcpFeedback ?? [];
  return {
    codec,
    payloadType,
    fmtp,
    rtxPayloadType: rtx?.payloadType,
    playoutDelayId: idOf(PLAYOUT_DELAY_URI),
    transportWideId: feedback.some(({ type }) => type === 'transport-cc') ? idOf(TRANSPORT_WIDE_URI) : undefined,
  };
}

/** Returns the first index of the ladder that the peer decodes in this format, as far as the source's mode is known. */
function firstIndexFor({ codec, limit }: Match, { mode, bitrate }: Source): number {
  if (!mode) return 0;
  return firstIndexWithin(limit, codec, { ...mode, frameRate: mode.fps, bitrate: bitrate ?? 0 });
}

/** Returns the peer's formats for one codec, best first. */
function matchesFor(codec: WebRtcCodecName, media: MediaDescription, source: Source): Match[] {
  const matches = usableFormats(media).flatMap((format) => matchOf(codec, format) ?? []);
  matches.sort((a, b) => a.rank - b.rank);
  // A profile above the simplest is worth having only where it lets a camera's own stream pass through.
  const canPassThrough = ({ profile, needsSmallSlices }: Match) => profile !== 'baseline' && !needsSmallSlices;
  const higher = sendsCodec(source, codec) ? matches.filter(canPassThrough).reverse() : [];
  return [...higher, ...matches.map((match) => ({ ...match, profile: undefined }))];
}

export interface SendChoices {
  ssrcs?: Ssrcs;
  /** The index of the best rendition that the peer wants. */
  index?: number | undefined;
  /** The codec that the peer gets if it offers it. */
  codec?: WebRtcCodecName | undefined;
  /** The peer is an SFU, which decodes nothing. The level in its answer is only an echo of our offer. */
  onlyForwards?: boolean;
  /** The codecs that are to be sent in 4:4:4, if the peer has a format for that. */
  fullChromaCodecs?: readonly WebRtcCodecName[];
}

/** Chooses the format that carries the largest picture. Among equals it goes by our own order, whatever the peer's is. */
export function chooseSentTrack(
  media: MediaDescription,
  source: Source,
  choices: SendChoices = {},
): SentTrack | undefined {
  const { ssrcs = newSsrcs(), index: wanted = 0, onlyForwards = false, fullChromaCodecs = [] } = choices;
  const requested = choices.codec ? matchesFor(choices.codec, media, source) : [];
  const matches =
    requested.length > 0 ? requested : sendableCodecs(media.kind).flatMap((codec) => matchesFor(codec, media, source));
  const candidates = matches.map((match) => (onlyForwards ? { ...match, limit: undefined } : match));
  const indexOf = (match: Match) => Math.max(firstIndexFor(match, source), wanted);
  const hasFullChroma = (match: Match) => match.takesFullChroma === true && fullChromaCodecs.includes(match.codec);
  const [match] = candidates.sort(
    (a, b) => indexOf(a) - indexOf(b) || Number(hasFullChroma(b)) - Number(hasFullChroma(a)),
  );
  if (!match) return undefined;
  const { codec, payloadType, fmtp, profile, limit } = match;
  const sent = { ...ssrcs, sourceId: source.id };
  // A sound is not resent. It carries its own repair, as forward error correction.
  if (media.kind === 'audio') return { ...sent, codec, payloadType, fmtp, spec: { codec, fec: true } };
  const track = trackFor(media, match);
  // Without RTX, a packet is resent under its old SRTP index. A new number in its header would then reuse a nonce.
  if (track.rtxPayloadType === undefined) track.transportWideId = undefined;
  const maxSliceBytes = match.needsSmallSlices ? MAX_SLICE_BYTES : undefined;
  const spec = { codec, index: wanted, maxSliceBytes, ...(hasFullChroma(match) ? { fullChroma: true } : { profile }) };
  return { ...sent, ...track, limit, spec };
}

/** Chooses by the publisher's order, because it knows best what it encodes well. */
export function chooseReceivedTrack(media: Media, codecs: readonly WebRtcCodecName[]): ReceivedTrack | undefined {
  const [match] = usableFormats(media).flatMap((format) => codecs.flatMap((codec) => matchOf(codec, format) ?? []));
  if (!match) return undefined;
  const simulcast = media.kind === 'video' ? readSimulcast(media) : undefined;
  return { ...trackFor(media, match), playoutDelayId: undefined, simulcast, headers: match.headers };
}
