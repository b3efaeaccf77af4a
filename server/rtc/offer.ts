import { type MediaDescription, SessionDescription } from 'werift';
import { Refusal } from '../errors.ts';
import type { Selection } from '../sources/selection.ts';
import { chooseTrack, NEEDED_CODECS, type Track } from './tracks.ts';

const MAX_SECTIONS = 16;
/** RFC 8866's token. Whatever the answer repeats must be one. */
const TOKEN = /^[\w!#$%&'*+.^`{|}~-]{1,64}$/;
const FINGERPRINT_HASHES = ['sha-256', 'sha-384', 'sha-512'];

export interface Fingerprint {
  /** As node:crypto names it. */
  hash: string;
  digest: Buffer;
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

const wantsToReceive = ({ media, isBundled }: Section) =>
  (media.port !== 0 || isBundled) && !/sendonly|inactive/.test(media.direction ?? '');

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
export function readOffer(sdp: string, selection: Selection, latency: 'low' | 'smooth'): Offer {
  const { media: all, group } = parse(sdp);
  if (all.length > MAX_SECTIONS) throw invalid(`has more than ${MAX_SECTIONS} m= lines`);
  const bundle = group.find(({ semantic }) => semantic === 'BUNDLE')?.items ?? [];
  const sections = all.map((media): Section => {
    const mid = media.rtp.muxId ?? '';
    if (!TOKEN.test(mid) || !TOKEN.test(media.kind)) throw invalid('has an m= line without a valid kind and a=mid');
    return { media, mid, isBundled: bundle.includes(mid) };
  });

  const [lead, other] = (['video', 'audio'] as const).flatMap((kind) => {
    const section = sections.find((each) => each.media.kind === kind && wantsToReceive(each));
    const source = selection[kind];
    return section && source ? [{ kind, section, track: chooseTrack(section.media, source) }] : [];
  });
  if (!lead) throw invalid(`does not ask to receive ${selection.video ? 'video' : 'audio'}`);
  if (!lead.track) {
    const offered = [...new Set(lead.section.media.rtp.codecs.map(({ name }) => name))].join(', ') || 'no codec';
    throw invalid(`lacks ${NEEDED_CODECS[lead.kind]}; it has ${offered}`);
  }

  // A bundle uses the transport of its first member. There is no other, so what is outside it cannot be served.
  const { isBundled } = lead.section;
  const { media } = (isBundled && sections.find(({ mid }) => mid === bundle[0])) || lead.section;
  for (const section of sections) section.isBundled &&= isBundled;
  if (other?.section.isBundled) other.section.track = other.track;
  // A picture that is shown at once would run ahead of its sound, which browsers always buffer.
  const isUnbuffered = latency === 'low' && !other?.section.track;
  lead.section.track = isUnbuffered ? lead.track : { ...lead.track, playoutDelayId: undefined };

  if (!media.iceParams?.usernameFragment || !media.iceParams.password)
    throw invalid('has no a=ice-ufrag and a=ice-pwd');
  if (media.iceParams.iceLite) throw invalid('says a=ice-lite, as we do; one side must do full ICE');
  if (!media.rtcpMux && !lead.section.media.rtcpMux) throw invalid('has no a=rtcp-mux');
  return { ufrag: media.iceParams.usernameFragment, fingerprints: fingerprintsOf(media), sections };
}

/** The viewer's ufrag in a trickle-ice-sdpfrag, if it has one. ICE-lite has no use for the candidates. */
export function readIceFragment(fragment: string): string | undefined {
  const [ufrag, password] = ['ufrag', 'pwd'].map(
    (name) => fragment.match(RegExp(`^a=ice-${name}:(\\S{1,256})\\r?$`, 'm'))?.[1],
  );
  if (ufrag && !password) throw new Refusal('invalid', 'the SDP fragment has a=ice-ufrag and no a=ice-pwd');
  if (ufrag || /^a=(candidate:|end-of-candidates)/m.test(fragment)) return ufrag;
  throw new Refusal('invalid', 'the SDP fragment has neither a=ice-ufrag nor a=candidate');
}
