import { type MediaDescription, type RTCRtpCodecParameters, SessionDescription } from 'werift';
import { Refusal } from '../errors.ts';
import type { Codec } from '../media/messages.ts';

export const PLAYOUT_DELAY_URI = 'http://www.webrtc.org/experiments/rtp-hdrext/playout-delay';
const MAX_SECTIONS = 16;
/** RFC 8866's token. Whatever the answer repeats must be one. */
const TOKEN = /^[\w!#$%&'*+.^`{|}~-]{1,64}$/;
const FINGERPRINT_HASHES = ['sha-256', 'sha-384', 'sha-512'];

export interface Fingerprint {
  /** As node:crypto names it. */
  hash: string;
  digest: Buffer;
}

/** How a viewer wants a track. */
export interface Track {
  codec: Codec;
  payloadType: number;
  /** What follows the payload type in `a=rtpmap` and `a=fmtp`. */
  rtpmap: string;
  fmtp: string;
  playoutDelayId?: number;
}

/** One `m=` line of the offer. The answer must have them all, in order. */
export interface Section {
  media: MediaDescription;
  mid: string;
  isBundled: boolean;
  track?: Track;
}

export interface Offer {
  ufrag: string;
  fingerprints: Fingerprint[];
  sections: Section[];
}

const invalid = (cause: string) => new Refusal('invalid', `the SDP offer ${cause}`);

function parse(sdp: string): SessionDescription {
  if (!sdp.trimStart().startsWith('v=0')) throw invalid('does not start with v=0');
  try {
    return SessionDescription.parse(sdp.trim().replace(/\r?\n/g, '\r\n'));
  } catch {
    throw invalid('has a line that cannot be parsed');
  }
}

const parameter = ({ parameters }: RTCRtpCodecParameters, name: string) =>
  parameters?.match(new RegExp(`(?:^|;)\\s*${name}=(\\w+)`, 'i'))?.[1]?.toLowerCase();

/** We send Constrained Baseline, which the decoders of the Main and High profiles read as well. */
function h264Track(codecs: RTCRtpCodecParameters[]): Track | undefined {
  const profileOf = (codec: RTCRtpCodecParameters) => parameter(codec, 'profile-level-id') ?? '42e01f';
  const usable = codecs.filter(
    (codec) => codec.mimeType.toLowerCase() === 'video/h264' && parameter(codec, 'packetization-mode') === '1',
  );
  const [codec] = ['42e0', '42', '4d', '64'].flatMap((id) => usable.filter((each) => profileOf(each).startsWith(id)));
  if (!codec) return undefined;
  const fmtp = `level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=${profileOf(codec)}`;
  return { codec: 'h264', payloadType: codec.payloadType, rtpmap: 'H264/90000', fmtp };
}

function videoTrack({ rtp }: MediaDescription): Track | undefined {
  // 64 to 95 would look like RTCP on a shared port.
  const codecs = rtp.codecs.filter(({ payloadType: type }) => (type >= 0 && type < 64) || (type >= 96 && type < 128));
  const track = h264Track(codecs);
  const playoutDelay = rtp.headerExtensions.find(({ uri, id }) => uri === PLAYOUT_DELAY_URI && id >= 1 && id <= 14);
  return track && { ...track, playoutDelayId: playoutDelay?.id };
}

function fingerprintsOf({ dtlsParams }: MediaDescription): Fingerprint[] {
  if (!dtlsParams) throw invalid('has no a=setup line');
  if (dtlsParams.role === 'server') throw invalid('says a=setup:passive; it must be actpass or active');
  const fingerprints = dtlsParams.fingerprints
    .filter(({ algorithm, value }) => value && FINGERPRINT_HASHES.includes(algorithm.toLowerCase()))
    .map(({ algorithm, value }) => ({
      hash: algorithm.toLowerCase().replace('-', ''),
      digest: Buffer.from(value.replaceAll(':', ''), 'hex'),
    }));
  if (fingerprints.length === 0) throw invalid(`has no a=fingerprint with ${FINGERPRINT_HASHES.join(', ')}`);
  return fingerprints;
}

/** Reads a viewer's offer and chooses what to send. Throws only a Refusal that names what is wrong. */
export function readOffer(sdp: string): Offer {
  const { media: all, group } = parse(sdp);
  if (all.length > MAX_SECTIONS) throw invalid(`has more than ${MAX_SECTIONS} m= lines`);
  const bundle = group.find(({ semantic }) => semantic === 'BUNDLE')?.items ?? [];
  const sections = all.map((media): Section => {
    const mid = media.rtp.muxId ?? '';
    if (!TOKEN.test(mid) || !TOKEN.test(media.kind)) throw invalid('has an m= line without a valid kind and a=mid');
    return { media, mid, isBundled: bundle.includes(mid) };
  });

  const video = sections.find(
    ({ media, isBundled }) =>
      media.kind === 'video' && (media.port !== 0 || isBundled) && !/sendonly|inactive/.test(media.direction ?? ''),
  );
  if (!video) throw invalid('does not ask to receive video');
  video.track = videoTrack(video.media);
  if (!video.track) {
    const offered = [...new Set(video.media.rtp.codecs.map(({ name }) => name))].join(', ') || 'no codec';
    throw invalid(`lacks H264 with packetization-mode=1; it has ${offered}`);
  }

  // A bundle uses the transport of its first member. There is no other, so what is outside it cannot be served.
  const { media } = (video.isBundled && sections.find(({ mid }) => mid === bundle[0])) || video;
  for (const section of sections) section.isBundled &&= video.isBundled;
  if (!media.iceParams?.usernameFragment || !media.iceParams.password)
    throw invalid('has no a=ice-ufrag and a=ice-pwd');
  if (media.iceParams.iceLite) throw invalid('says a=ice-lite, as we do; one side must do full ICE');
  if (!media.rtcpMux && !video.media.rtcpMux) throw invalid('has no a=rtcp-mux');
  return { ufrag: media.iceParams.usernameFragment, fingerprints: fingerprintsOf(media), sections };
}
