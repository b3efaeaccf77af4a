import type { MediaDescription } from 'werift';
import { Refusal } from '../../base/errors.ts';
import { isSound } from '../../engine/messages.ts';
import { newCname } from '../../outputs/webrtc/media-sender.ts';
import type { Selection } from '../../sources/selection.ts';
import { type Fingerprint, fingerprintsOf, parseSdp } from './description.ts';
import { chooseReceivedTrack, chooseSentTrack, NEEDED_CODECS, type SentTrack, type Track } from './tracks.ts';

const MAX_SECTIONS = 16;
/** RFC 8866's token. Whatever the answer repeats must be one. */
const TOKEN = /^[\w!#$%&'*+.^`{|}~-]{1,64}$/;

/** One `m=` line of the offer. The answer must have them all, in order. */
export interface Section<Chosen extends Track = Track> {
  media: MediaDescription;
  mid: string;
  isBundled: boolean;
  track?: Chosen;
}

export interface Offer<Chosen extends Track = Track> {
  ufrag: string;
  fingerprints: Fingerprint[];
  sections: Section<Chosen>[];
  /** Ours, for the answer. */
  cname: string;
}

type Kind = keyof typeof NEEDED_CODECS;

interface Wish<Chosen> {
  /** What the peer is to do with these kinds of media. The first kind that it offers for that must be served. */
  verb: 'receive' | 'send';
  kinds: Kind[];
  choose(media: MediaDescription, kind: Kind): Chosen | undefined;
}

const invalid = (cause: string) => new Refusal('invalid', `the SDP offer ${cause}`);

const isWilling = ({ media, isBundled }: Section, verb: Wish<unknown>['verb']) =>
  (media.port !== 0 || isBundled) &&
  !['inactive', verb === 'send' ? 'recvonly' : 'sendonly'].includes(media.direction ?? '');

export const tracksOf = <Chosen extends Track>({ sections }: Offer<Chosen>): Chosen[] =>
  sections.flatMap(({ track }) => track ?? []);

/** Throws only a Refusal that names what is wrong. */
function read<Chosen extends Track>(sdp: string, { verb, kinds, choose }: Wish<Chosen>): Offer<Chosen> {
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
  if (!lead) throw invalid(verb === 'send' ? 'sends neither video nor audio' : `does not ask to receive ${kinds[0]}`);
  if (!lead.track) {
    const offered = [...new Set(lead.section.media.rtp.codecs.map(({ name }) => name))].join(', ') || 'no codec';
    throw invalid(`lacks ${NEEDED_CODECS[lead.kind]}; it has ${offered}`);
  }

  // A bundle uses the transport of its first member. There is no other, so what is outside it cannot be served.
  const { isBundled } = lead.section;
  const { media } = (isBundled && sections.find(({ mid }) => mid === bundle[0])) || lead.section;
  for (const section of sections) section.isBundled &&= isBundled;
  if (other?.section.isBundled) other.section.track = other.track;
  lead.section.track = lead.track;

  if (!media.iceParams?.usernameFragment || !media.iceParams.password)
    throw invalid('has no a=ice-ufrag and a=ice-pwd');
  if (media.iceParams.iceLite) throw invalid('says a=ice-lite, as we do; one side must do full ICE');
  if (!media.rtcpMux && !lead.section.media.rtcpMux) throw invalid('has no a=rtcp-mux');
  if (!media.dtlsParams) throw invalid('has no a=setup line');
  if (media.dtlsParams.role === 'server') throw invalid('says a=setup:passive; it must be actpass or active');
  const fingerprints = fingerprintsOf(media, invalid);
  return { ufrag: media.iceParams.usernameFragment, fingerprints, sections, cname: newCname() };
}

/** Reads a viewer's offer and chooses what to send. */
export function readOffer(sdp: string, selection: Selection, latency?: 'low' | 'smooth'): Offer<SentTrack> {
  const offer = read(sdp, {
    verb: 'receive',
    kinds: (['video', 'audio'] as const).filter((kind) => selection[kind]),
    choose: (media, kind) => selection[kind] && chooseSentTrack(media, selection[kind]),
  });
  const tracks = tracksOf(offer);
  // A picture that is shown at once runs a little ahead of its sound, which browsers always buffer.
  const byDefault = tracks.length > 1 ? 'smooth' : 'low';
  if ((latency ?? byDefault) === 'smooth') for (const track of tracks) track.playoutDelayId = undefined;
  const wantsEcho = /^a=rtcp-xr:.*\brcvr-rtt=all/m.test(sdp); // werift's parser drops this line
  for (const track of tracks) track.echoesTime = wantsEcho && !isSound(track.output);
  return offer;
}

/** Reads a publisher's offer and chooses what to take. */
export const readPublishOffer = (sdp: string): Offer =>
  read(sdp, { verb: 'send', kinds: ['video', 'audio'], choose: chooseReceivedTrack });

/** The peer's ufrag in a trickle-ice-sdpfrag, if it has one. ICE-lite has no use for the candidates. */
export function readIceFragment(fragment: string): string | undefined {
  const [ufrag, password] = ['ufrag', 'pwd'].map(
    (name) => fragment.match(RegExp(`^a=ice-${name}:(\\S{1,256})\\r?$`, 'm'))?.[1],
  );
  if (ufrag && !password) throw new Refusal('invalid', 'the SDP fragment has a=ice-ufrag and no a=ice-pwd');
  if (ufrag || /^a=(candidate:|end-of-candidates)/m.test(fragment)) return ufrag;
  throw new Refusal('invalid', 'the SDP fragment has neither a=ice-ufrag nor a=candidate');
}
