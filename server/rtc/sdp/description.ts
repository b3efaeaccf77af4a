// Reads and writes the parts that SDP offers and answers have in common.
import { type MediaDescription, SessionDescription } from 'werift';
import { CODECS } from '../../codecs/table.ts';
import type { Ssrcs } from '../../rtp/parameters.ts';
import { PLAYOUT_DELAY_URI, TRANSPORT_WIDE_URI, type Track } from './tracks.ts';

const FINGERPRINT_HASHES = ['sha-256', 'sha-384', 'sha-512'];

export interface Fingerprint {
  /** The hash function, by its name in node:crypto. */
  hash: string;
  digest: Buffer;
}

/** Makes the error that reports a fault in a description. */
type Blame = (cause: string) => Error;

/** One `m=` section. `text` has its lines, because werift's parser drops some of them. */
export type Media = MediaDescription & { text: string };

export function parseSdp(sdp: string, invalid: Blame): { media: Media[]; group: SessionDescription['group'] } {
  if (!sdp.trimStart().startsWith('v=0')) throw invalid('does not start with v=0');
  const text = sdp.trim().replace(/\r?\n/g, '\r\n');
  const [, ...sections] = text.split(/\r\n(?=m=)/);
  try {
    const { media, group } = SessionDescription.parse(text);
    return { media: media.map((each, index) => Object.assign(each, { text: sections[index] ?? '' })), group };
  } catch {
    // werift checks nothing, so a bad line shows as any kind of error.
    throw invalid('has a line that cannot be parsed');
  }
}

export function fingerprintsOf({ dtlsParams }: MediaDescription, invalid: Blame): Fingerprint[] {
  const fingerprints = (dtlsParams?.fingerprints ?? [])
    .filter(({ algorithm, value }) => value && FINGERPRINT_HASHES.includes(algorithm.toLowerCase()))
    .map(({ algorithm, value }) => ({
      hash: algorithm.toLowerCase().replace('-', ''),
      digest: Buffer.from(value.replaceAll(':', ''), 'hex'),
    }));
  if (fingerprints.length === 0) throw invalid(`has no a=fingerprint with ${FINGERPRINT_HASHES.join(', ')}`);
  return fingerprints;
}

export const writeSdp = (lines: string[]): string =>
  ['v=0', `o=- ${Date.now()} 1 IN IP4 0.0.0.0`, 's=-', 't=0 0', ...lines, ''].join('\r\n');

export const formatsOf = ({ payloadType, rtxPayloadType }: Track): string =>
  rtxPayloadType === undefined ? `${payloadType}` : `${payloadType} ${rtxPayloadType}`;

export function codecLines(kind: string, track: Track): string[] {
  const { payloadType, fmtp, rtxPayloadType: rtx, transportWideId, echoesTime } = track;
  const { encodingName, clockHz, channels } = CODECS[track.codec].rtp;
  const rtpmap = channels ? `${encodingName}/${clockHz}/${channels}` : `${encodingName}/${clockHz}`;
  const feedback = kind === 'video' ? ['nack', 'nack pli', 'ccm fir'] : [];
  if (transportWideId) feedback.push('transport-cc');
  const lines = [`a=rtpmap:${payloadType} ${rtpmap}`];
  if (fmtp) lines.push(`a=fmtp:${payloadType} ${fmtp}`);
  for (const type of feedback) lines.push(`a=rtcp-fb:${payloadType} ${type}`);
  if (echoesTime) lines.push('a=rtcp-xr:rcvr-rtt=all');
  if (rtx !== undefined) lines.push(`a=rtpmap:${rtx} rtx/${clockHz}`, `a=fmtp:${rtx} apt=${payloadType}`);
  return lines;
}

export function extensionLines({ playoutDelayId, transportWideId }: Track): string[] {
  const lines: string[] = [];
  if (playoutDelayId) lines.push(`a=extmap:${playoutDelayId} ${PLAYOUT_DELAY_URI}`);
  if (transportWideId) lines.push(`a=extmap:${transportWideId} ${TRANSPORT_WIDE_URI}`);
  return lines;
}

export function senderLines(kind: string, { ssrc, rtxSsrc, rtxPayloadType }: Track & Ssrcs, cname: string): string[] {
  const hasRtx = rtxPayloadType !== undefined;
  const lines = ['a=sendonly', `a=msid:${cname} ${kind}`];
  if (hasRtx) lines.push(`a=ssrc-group:FID ${ssrc} ${rtxSsrc}`);
  lines.push(`a=ssrc:${ssrc} cname:${cname}`);
  if (hasRtx) lines.push(`a=ssrc:${rtxSsrc} cname:${cname}`);
  return lines;
}
