// The offer that a relay makes, and what it takes from the SFU's answer.
import { isIP } from 'node:net';
import { Candidate } from 'werift';
import type { DtlsRole } from '../../../../native/dtls.ts';
import {
  codecLines,
  extensionLines,
  type Fingerprint,
  fingerprintsOf,
  formatsOf,
  parseSdp,
  senderLines,
  writeSdp,
} from '../../../rtc/sdp/description.ts';
import {
  chooseSentTrack,
  newCname,
  newSsrcs,
  offeredTracks,
  requirementOf,
  type SentTrack,
  sendableCodecs,
} from '../../../rtc/sdp/tracks.ts';
import type { Selection } from '../../../sources/selection.ts';

const MAX_CANDIDATES = 32;

export interface LocalTransport {
  ufrag: string;
  password: string;
  fingerprint: string;
  candidates: Candidate[];
}

export interface Agreement {
  ice: { usernameFragment: string; password: string; iceLite: boolean };
  candidates: Candidate[];
  /** Our role in the DTLS handshake. */
  role: DtlsRole;
  fingerprints: Fingerprint[];
  tracks: SentTrack[];
}

const invalid = (cause: string) => new Error(`the SFU's answer ${cause}`);

/**
 * Returns the UDP candidates that have an IP address. werift would look a name up with multicast DNS, and its ICE has
 * no TCP.
 */
function candidatesIn(sdp: string): Candidate[] {
  const lines = new Set(
    [...sdp.matchAll(/^a=candidate:(\S+ 1 udp \d+ \S+ \d+ typ \w+)/gim)].map(([, line = '']) => line),
  );
  const candidates = [...lines]
    .map((line) => Candidate.fromSdp(line))
    .filter(({ host, port }) => isIP(host) && port > 0 && port <= 0xffff);
  if (candidates.length === 0) throw invalid('has no UDP candidate with an IP address');
  return candidates.slice(0, MAX_CANDIDATES);
}

export class Negotiation {
  readonly cname = newCname();
  readonly #sections;

  constructor(selection: Selection) {
    this.#sections = (['video', 'audio'] as const).flatMap((kind) => {
      const source = selection[kind];
      return source ? [{ kind, source, ssrcs: newSsrcs() }] : [];
    });
  }

  offer({ ufrag, password, fingerprint, candidates }: LocalTransport): string {
    const transportLines = [
      `a=ice-ufrag:${ufrag}`,
      `a=ice-pwd:${password}`,
      `a=fingerprint:sha-256 ${fingerprint}`,
      'a=setup:actpass',
      'a=rtcp-mux',
      'a=rtcp-mux-only',
      ...candidates.map((candidate) => `a=candidate:${candidate.toSdp()}`),
      'a=end-of-candidates',
    ];
    const media = this.#sections.flatMap(({ kind, ssrcs }, mid) => {
      const tracks = offeredTracks(kind);
      // All formats of a section share its extensions and its SSRCs, so the first stands for all.
      const shared = tracks.slice(0, 1);
      return [
        `m=${kind} 9 UDP/TLS/RTP/SAVPF ${tracks.map(formatsOf).join(' ')}`,
        'c=IN IP4 0.0.0.0',
        `a=mid:${mid}`,
        ...transportLines,
        ...shared.flatMap(extensionLines),
        ...tracks.flatMap((track) => codecLines(kind, track)),
        ...shared.flatMap((track) => senderLines(kind, { ...track, ...ssrcs }, this.cname)),
      ];
    });
    return writeSdp([`a=group:BUNDLE ${[...this.#sections.keys()].join(' ')}`, ...media]);
  }

  /**
   * Reads the SFU's answer, or throws an error that names what is wrong. A sound that the SFU does not want is left
   * out.
   */
  accept(answer: string): Agreement {
    const { media: answered, group } = parseSdp(answer, invalid);
    const bundle = group.find(({ semantic }) => semantic === 'BUNDLE')?.items ?? [];
    const tracks = this.#sections.flatMap(({ kind, source, ssrcs }, mid) => {
      const media = answered[mid];
      const isOpen = media && (mid === 0 ? media.port !== 0 : bundle.includes(`${mid}`));
      const isTaken = isOpen && media.kind === kind && !/inactive|sendonly/.test(media.direction ?? '');
      const track = isTaken && chooseSentTrack(media, source, { ssrcs, onlyForwards: true });
      if (!track && mid === 0) throw invalid(`does not take the ${kind}, as ${requirementOf(sendableCodecs(kind))}`);
      return track || [];
    });
    const [carrier] = answered;
    const { usernameFragment, password, iceLite = false } = carrier?.iceParams ?? {};
    if (!carrier || !usernameFragment || !password) throw invalid('has no a=ice-ufrag and a=ice-pwd');
    return {
      ice: { usernameFragment, password, iceLite },
      candidates: candidatesIn(answer),
      role: carrier.dtlsParams?.role === 'server' ? 'client' : 'server',
      fingerprints: fingerprintsOf(carrier, invalid),
      tracks,
    };
  }
}
