// Chooses among a peer's codecs: the one that a source is sent in, or the one that a publisher's media comes in.
import { randomBytes, randomInt } from 'node:crypto';
import type { MediaDescription, RTCRtpCodecParameters } from 'werift';
import type { Source } from '../../../shared/sources.ts';
import type { MediaKind, RtpMatch } from '../../codecs/codec.ts';
import { type RenditionSpec, sendsCodec } from '../../codecs/rendition-spec.ts';
import { CODEC_NAMES, CODECS, isRtpCodec, mediaKindOf, type RtpCodecName } from '../../codecs/table.ts';
import type { RtpParameters, Ssrcs } from '../../rtp/parameters.ts';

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
}

export const newSsrcs = (): Ssrcs => ({ ssrc: randomInt(1, 2 ** 32), rtxSsrc: randomInt(1, 2 ** 32) });

/** Returns a new canonical name, by which a receiver knows that two streams belong together (RFC 3550, 6.5.1). */
export const newCname = (): string => randomBytes(8).toString('hex');

/** Returns the codecs that can be sent for that kind of media, in order of preference. */
export const sendableCodecs = (kind: string): RtpCodecName[] =>
  CODEC_NAMES.filter(isRtpCodec).filter((codec) => mediaKindOf(codec) === kind);

/** Words what a peer must offer to have one of these codecs, for an error message. */
export const requirementOf = (codecs: readonly RtpCodecName[]): string =>
  codecs.map((codec) => CODECS[codec].rtp.requirement).join(', or ');

/** Returns the formats that an offer of our own lists. */
export const offeredTracks = (kind: MediaKind): Track[] =>
  sendableCodecs(kind).map((codec) => {
    const { payloadType, fmtp } = CODECS[codec].rtp.offer;
    if (kind === 'audio') return { codec, payloadType, fmtp };
    return { codec, payloadType, fmtp, rtxPayloadType: payloadType + 1, transportWideId: TRANSPORT_WIDE_ID };
  });

const parameterOf = ({ parameters }: RTCRtpCodecParameters, name: string) =>
  parameters?.match(new RegExp(`(?:^|;)\\s*${name}=(\\w+)`, 'i'))?.[1]?.toLowerCase();

const isNamed = (format: RTCRtpCodecParameters, name: string) => format.name.toLowerCase() === name.toLowerCase();

/** Payload types from 64 to 95 are left out, because they would look like RTCP on a shared port (RFC 5761, 4). */
const usableFormats = ({ rtp }: MediaDescription) =>
  rtp.codecs.filter(({ payloadType: type }) => (type >= 0 && type < 64) || (type >= 96 && type < 128));

type Match = RtpMatch & Pick<Track, 'codec' | 'payloadType'>;

function matchOf(codec: RtpCodecName, format: RTCRtpCodecParameters): Match | undefined {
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

/** A profile above the simplest is worth having only where it lets a camera's own stream pass through. */
function bestMatch(codec: RtpCodecName, media: MediaDescription, source: Source): Match | undefined {
  const matches = usableFormats(media).flatMap((format) => matchOf(codec, format) ?? []);
  const [preferred] = matches.sort((a, b) => a.rank - b.rank);
  const higher = sendsCodec(source, codec) ? matches.findLast(({ profile }) => profile !== 'baseline') : undefined;
  return higher ?? (preferred && { ...preferred, profile: undefined });
}

/** Chooses by our own order of preference, whatever the peer's order is. */
export function chooseSentTrack(media: MediaDescription, source: Source, ssrcs = newSsrcs()): SentTrack | undefined {
  const [match] = sendableCodecs(media.kind).flatMap((codec) => bestMatch(codec, media, source) ?? []);
  if (!match) return undefined;
  const { codec, payloadType, fmtp, profile } = match;
  const sent = { ...ssrcs, sourceId: source.id };
  // A sound is not resent. It carries its own repair, as forward error correction.
  if (media.kind === 'audio') return { ...sent, codec, payloadType, fmtp, spec: { codec, fec: true } };
  const track = trackFor(media, match);
  // Without RTX, a packet is resent under its old SRTP index. A new number in its header would then reuse a nonce.
  if (track.rtxPayloadType === undefined) track.transportWideId = undefined;
  return { ...sent, ...track, spec: { codec, profile } };
}

/** Chooses by the publisher's order, because it knows best what it encodes well. */
export function chooseReceivedTrack(media: MediaDescription, codecs: readonly RtpCodecName[]): Track | undefined {
  const [match] = usableFormats(media).flatMap((format) => codecs.flatMap((codec) => matchOf(codec, format) ?? []));
  return match && { ...trackFor(media, match), playoutDelayId: undefined };
}
