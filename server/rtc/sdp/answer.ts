import { codecLines, extensionLines, formatsOf, senderLines, writeSdp } from './description.ts';
import type { Offer, Section } from './offer.ts';
import type { SentTrack, Track } from './tracks.ts';

/** Without this parameter, Chromium starts to publish at 300 kbit/s, with a small and blurred picture. */
const START_BITRATE = 'x-google-start-bitrate=2500';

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

const transportLines = (local: Endpoint) => [
  ...iceLines(local),
  `a=fingerprint:sha-256 ${local.fingerprint}`,
  'a=setup:passive',
  'a=rtcp-mux',
];

function trackContent({ media: { kind } }: Section, track: Track | SentTrack, cname: string): Content {
  const received = kind === 'video' ? { ...track, fmtp: [track.fmtp ?? [], START_BITRATE].flat().join(';') } : track;
  const lines =
    'ssrc' in track
      ? [...codecLines(kind, track), ...senderLines(kind, track, cname)]
      : [...codecLines(kind, received), 'a=recvonly'];
  return { formats: formatsOf(track), lines: [...extensionLines(track), ...lines] };
}

/**
 * A section that we do not serve stays in the bundle and is marked inactive. Rejecting a bundle's first section would
 * fail the whole offer.
 */
function idleContent({ media, isBundled }: Section): Content | undefined {
  const codec = media.rtp.codecs.find(({ name }) => /^\w+$/.test(name));
  if (!isBundled || !codec) return undefined;
  const { payloadType, name, clockRate, channels = 1 } = codec;
  const rtpmap = `a=rtpmap:${payloadType} ${name}/${clockRate}${channels > 1 ? `/${channels}` : ''}`;
  return { formats: `${payloadType}`, lines: ['a=inactive', rtpmap] };
}

export function writeAnswer({ sections, cname }: Offer, local: Endpoint): string {
  const bundle: string[] = [];
  const media = sections.flatMap((section) => {
    const { media, mid, track, isBundled } = section;
    const content = track ? trackContent(section, track, cname) : idleContent(section);
    const head = (port: number, format: string | number) => [
      `m=${media.kind} ${port} ${media.profile} ${format}`,
      'c=IN IP4 0.0.0.0',
      `a=mid:${mid}`,
    ];
    if (!content) return head(0, media.profile.includes('SCTP') ? 'webrtc-datachannel' : 0);
    if (isBundled) bundle.push(mid);
    return [...head(9, content.formats), ...transportLines(local), ...content.lines];
  });
  const group = bundle.length > 0 ? [`a=group:BUNDLE ${bundle.join(' ')}`] : [];
  return writeSdp(['a=ice-lite', 'a=ice-options:trickle', ...group, ...media]);
}

/** Writes the answer to an ICE restart (RFC 8840). It names the section that carries the bundle. */
export function writeIceFragment({ sections }: Offer, local: IceEndpoint): string {
  const carrier = sections.find(({ isBundled, track }) => isBundled || track);
  const section = carrier ? [`m=${carrier.media.kind} 9 ${carrier.media.profile} 0`, `a=mid:${carrier.mid}`] : [];
  return ['a=ice-lite', 'a=ice-options:trickle', ...section, ...iceLines(local), ''].join('\r\n');
}
