import type { DtlsRole } from '../../../native/dtls.ts';
import { codecLines, extensionLines, formatsOf, type Media, senderLines, writeSdp } from './description.ts';
import type { Offer, Section } from './offer.ts';
import { simulcastLines } from './simulcast.ts';
import type { ReceivedTrack, SentTrack } from './tracks.ts';

/** Without this parameter, Chromium starts to publish at 300 kbit/s, with a small and blurred picture. */
const START_BITRATE = 'x-google-start-bitrate=2500';

const DATA_CHANNEL = 'webrtc-datachannel';

interface Content {
  formats: string;
  lines: string[];
}

/** Where a peer finds us, and the credentials for its checks. */
export interface IceEndpoint {
  ufrag: string;
  password: string;
  /** The best address comes first. */
  addresses: string[];
  port: number;
}

/** Our side of a peer connection. */
export interface Endpoint extends IceEndpoint {
  /** The SHA-256 of our certificate, as colon-separated hex. */
  fingerprint: string;
}

/** TCP has the lower priority, because a lost packet holds up all that follow it. */
const TRANSPORTS = [
  { name: 'udp', preference: 126, suffix: '' },
  { name: 'tcp', preference: 90, suffix: ' tcptype passive' },
];

const iceLines = ({ ufrag, password, addresses, port }: IceEndpoint) => [
  `a=ice-ufrag:${ufrag}`,
  `a=ice-pwd:${password}`,
  ...TRANSPORTS.flatMap(({ name, preference, suffix }, kind) =>
    addresses.map((address, rank) => {
      // This is RFC 8445's formula, for component 1.
      const priority = (preference << 24) + ((0xffff - rank) << 8) + 255;
      return `a=candidate:${kind * addresses.length + rank + 1} 1 ${name} ${priority} ${address} ${port} typ host${suffix}`;
    }),
  ),
  'a=end-of-candidates',
];

const transportLines = (local: Endpoint, dtlsRole: DtlsRole) => [
  ...iceLines(local),
  `a=fingerprint:sha-256 ${local.fingerprint}`,
  dtlsRole === 'client' ? 'a=setup:active' : 'a=setup:passive',
];

const isDataChannel = ({ profile }: Media) => profile.includes('SCTP');

function receiverLines(kind: string, track: ReceivedTrack): string[] {
  const fmtp = kind === 'video' ? [track.fmtp ?? [], START_BITRATE].flat().join(';') : track.fmtp;
  // WHIP wants both sides to say that RTCP has no port of its own (RFC 9725, 4.4.1).
  return ['a=rtcp-mux-only', ...codecLines(kind, { ...track, fmtp }), ...simulcastLines(track.simulcast), 'a=recvonly'];
}

function trackContent({ media: { kind } }: Section, track: ReceivedTrack | SentTrack, cname: string): Content {
  const lines =
    'ssrc' in track ? [...codecLines(kind, track), ...senderLines(kind, track, cname)] : receiverLines(kind, track);
  return { formats: formatsOf(track), lines: ['a=rtcp-mux', ...extensionLines(track), ...lines] };
}

/**
 * A section that we do not serve stays in the bundle and is marked inactive. Rejecting a bundle's first section would
 * fail the whole offer.
 */
function idleContent({ media, isBundled, carriesBundle }: Section): Content | undefined {
  // A data channel is accepted only for that reason, and then never opens.
  if (isDataChannel(media)) return carriesBundle ? { formats: DATA_CHANNEL, lines: ['a=sctp-port:5000'] } : undefined;
  const codec = media.rtp.codecs.find(({ name }) => /^\w+$/.test(name));
  if (!isBundled || !codec) return undefined;
  const { payloadType, name, clockRate, channels = 1 } = codec;
  const rtpmap = `a=rtpmap:${payloadType} ${name}/${clockRate}${channels > 1 ? `/${channels}` : ''}`;
  return { formats: `${payloadType}`, lines: ['a=rtcp-mux', 'a=inactive', rtpmap] };
}

export function writeAnswer({ sections, cname, dtlsRole }: Offer, local: Endpoint): string {
  const bundle: string[] = [];
  const media = sections.flatMap((section) => {
    const { media, mid, track, isBundled } = section;
    const content = track ? trackContent(section, track, cname) : idleContent(section);
    const head = (port: number, format: string | number) => [
      `m=${media.kind} ${port} ${media.profile} ${format}`,
      'c=IN IP4 0.0.0.0',
      `a=mid:${mid}`,
    ];
    if (!content) return head(0, isDataChannel(media) ? DATA_CHANNEL : 0);
    if (isBundled) bundle.push(mid);
    return [...head(9, content.formats), ...transportLines(local, dtlsRole), ...content.lines];
  });
  const group = bundle.length > 0 ? [`a=group:BUNDLE ${bundle.join(' ')}`] : [];
  return writeSdp(['a=ice-lite', 'a=ice-options:trickle', ...group, ...media]);
}

/** Writes the answer to an ICE restart (RFC 8840). It names the section that carries the bundle. */
export function writeIceFragment({ sections }: Offer, local: IceEndpoint): string {
  const carrier = sections.find(({ carriesBundle }) => carriesBundle) ?? sections.find(({ track }) => track);
  const section = carrier ? [`m=${carrier.media.kind} 9 ${carrier.media.profile} 0`, `a=mid:${carrier.mid}`] : [];
  return ['a=ice-lite', 'a=ice-options:trickle', ...section, ...iceLines(local), ''].join('\r\n');
}
