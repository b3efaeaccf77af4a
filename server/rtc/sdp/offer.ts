import type { DtlsRole } from '../../../native/dtls.ts';
import { Refusal } from '../../base/errors.ts';
import type { MediaKind } from '../../codecs/codec.ts';
import type { WebRtcCodecName } from '../../codecs/table.ts';
import { type Fingerprint, fingerprintsOf, type Media, parseSdp } from './description.ts';
import { newCname, requirementOf, type Track } from './tracks.ts';

const MAX_SECTIONS = 16;
/** A token as RFC 8866 defines it. Whatever the answer repeats from the offer must be one. */
const TOKEN = /^[\w!#$%&'*+.^`{|}~-]{1,64}$/;

/** One `m=` section of the offer. The answer must have all of them, in the same order. */
export interface Section<Chosen extends Track = Track> {
  media: Media;
  mid: string;
  isBundled: boolean;
  /** Whether this is the bundle's first section, whose transport all of the bundle uses. */
  carriesBundle?: boolean;
  track?: Chosen;
}

export interface Offer<Chosen extends Track = Track> {
  ufrag: string;
  fingerprints: Fingerprint[];
  /** Our role in the DTLS handshake. We are the client only for a peer that can only be the server. */
  dtlsRole: DtlsRole;
  sections: Section<Chosen>[];
  /** Our CNAME, which goes into the answer. */
  cname: string;
}

/** What we want of an offer. */
export interface Expectation<Chosen> {
  /** What the peer is to do with the media. */
  verb: 'receive' | 'send';
  /** The kinds of media to serve. The first kind that the peer offers must succeed, and the other may be left out. */
  kinds: MediaKind[];
  /** Returns the codecs that we could use, to name them in an error. */
  codecsFor(kind: MediaKind): readonly WebRtcCodecName[];
  choose(media: Media, kind: MediaKind): Chosen | undefined;
}

const invalid = (cause: string) => new Refusal('invalid', `the SDP offer ${cause}`);

const isWilling = ({ media, isBundled }: Section, verb: Expectation<unknown>['verb']) =>
  (media.port !== 0 || isBundled) &&
  !['inactive', verb === 'send' ? 'recvonly' : 'sendonly'].includes(media.direction ?? '');

export const tracksOf = <Chosen extends Track>({ sections }: Offer<Chosen>): Chosen[] =>
  sections.flatMap(({ track }) => track ?? []);

/** Reads an offer. Whatever is wrong with it is thrown as a Refusal that names the cause. */
export function readOffer<Chosen extends Track>(sdp: string, expectation: Expectation<Chosen>): Offer<Chosen> {
  const { verb, kinds, codecsFor, choose } = expectation;
  const { media: all, group } = parseSdp(sdp, invalid);
  if (all.length > MAX_SECTIONS) throw invalid(`has more than ${MAX_SECTIONS} m= lines`);
  const bundle = group.find(({ semantic }) => semantic === 'BUNDLE')?.items ?? [];
  const sections = all.map((media): Section<Chosen> => {
    const mid = media.rtp.muxId ?? '';
    if (!TOKEN.test(mid) || !TOKEN.test(media.kind)) throw invalid('has an m= line without a valid kind and a=mid');
    return { media, mid, isBundled: bundle.includes(mid) };
  });

  const [lead, other] = kinds.flatMap((kind) => {
    const section = sections.find((each) => each.media.kind === kind && isWilling(each, verb));
    return section ? [{ kind, section, track: choose(section.media, kind) }] : [];
  });
  if (!lead && verb === 'receive') throw invalid(`does not ask to receive ${kinds[0]}`);
  if (!lead) throw invalid(kinds.length > 1 ? 'sends neither video nor audio' : `sends no ${kinds[0]}`);
  if (!lead.track) {
    const offered = [...new Set(lead.section.media.rtp.codecs.map(({ name }) => name))].join(', ') || 'no codec';
    throw invalid(`lacks ${requirementOf(codecsFor(lead.kind))}; it has ${offered}`);
  }

  // A bundle uses the transport of its first section. We have only that one transport, so a section outside the bundle
  // cannot be served.
  const { isBundled } = lead.section;
  const carrier = (isBundled && sections.find(({ mid }) => mid === bundle[0])) || lead.section;
  carrier.carriesBundle = isBundled;
  const { media } = carrier;
  for (const section of sections) section.isBundled &&= isBundled;
  if (other?.section.isBundled) other.section.track = other.track;
  lead.section.track = lead.track;

  if (!media.iceParams?.usernameFragment || !media.iceParams.password)
    throw invalid('has no a=ice-ufrag and a=ice-pwd');
  if (media.iceParams.iceLite) throw invalid('says a=ice-lite, as we do; one side must do full ICE');
  if (![media, lead.section.media].some(({ text }) => /^a=rtcp-mux(-only)?$/m.test(text)))
    throw invalid('has no a=rtcp-mux');
  if (!media.dtlsParams) throw invalid('has no a=setup line');
  const dtlsRole = media.dtlsParams.role === 'server' ? 'client' : 'server';
  const fingerprints = fingerprintsOf(media, invalid);
  return { ufrag: media.iceParams.usernameFragment, fingerprints, dtlsRole, sections, cname: newCname() };
}

/** Returns the peer's ufrag from a trickle-ice-sdpfrag, if it has one. ICE-lite has no use for the candidates. */
export function readIceFragment(fragment: string): string | undefined {
  const [ufrag, password] = ['ufrag', 'pwd'].map(
    (name) => fragment.match(RegExp(`^a=ice-${name}:(\\S{1,256})\\r?$`, 'm'))?.[1],
  );
  if (ufrag && !password) throw new Refusal('invalid', 'the SDP fragment has a=ice-ufrag and no a=ice-pwd');
  if (ufrag || /^a=(candidate:|end-of-candidates)/m.test(fragment)) return ufrag;
  throw new Refusal('invalid', 'the SDP fragment has neither a=ice-ufrag nor a=candidate');
}
