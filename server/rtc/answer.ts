import type { Offer, Section } from './offer.ts';
import { PLAYOUT_DELAY_URI, type Track } from './tracks.ts';

/** Our side of a session. */
export interface Endpoint {
  ufrag: string;
  password: string;
  /** SHA-256, as colon-separated hex. */
  fingerprint: string;
  /** Best first. */
  addresses: string[];
  port: number;
  cname: string;
  ssrcOf(track: Track): number;
}

/** RFC 8445's priority for a host candidate of component 1. */
const priorityOf = (rank: number) => (126 << 24) + ((0xffff - rank) << 8) + 255;

const transportLines = ({ ufrag, password, fingerprint, addresses, port }: Endpoint) => [
  `a=ice-ufrag:${ufrag}`,
  `a=ice-pwd:${password}`,
  `a=fingerprint:sha-256 ${fingerprint}`,
  'a=setup:passive',
  'a=rtcp-mux',
  ...addresses.map((address, rank) => `a=candidate:${rank + 1} 1 udp ${priorityOf(rank)} ${address} ${port} typ host`),
  'a=end-of-candidates',
];

function trackLines(kind: string, track: Track, local: Endpoint): string[] {
  const { payloadType, rtpmap, fmtp, playoutDelayId } = track;
  return [
    'a=sendonly',
    `a=msid:${local.cname} ${kind}`,
    `a=rtpmap:${payloadType} ${rtpmap}`,
    ...(fmtp ? [`a=fmtp:${payloadType} ${fmtp}`] : []),
    ...(kind === 'video' ? ['nack pli', 'ccm fir'].map((feedback) => `a=rtcp-fb:${payloadType} ${feedback}`) : []),
    ...(playoutDelayId ? [`a=extmap:${playoutDelayId} ${PLAYOUT_DELAY_URI}`] : []),
    `a=ssrc:${local.ssrcOf(track)} cname:${local.cname}`,
  ];
}

/** A section that we do not serve stays in the bundle, inactive: rejecting its first one would fail the whole offer. */
function idleContent({ media, isBundled }: Section): { payloadType: number; lines: string[] } | undefined {
  const codec = media.rtp.codecs.find(({ name }) => /^\w+$/.test(name));
  if (!isBundled || !codec) return undefined;
  const { payloadType, name, clockRate, channels = 1 } = codec;
  const rtpmap = `a=rtpmap:${payloadType} ${name}/${clockRate}${channels > 1 ? `/${channels}` : ''}`;
  return { payloadType, lines: ['a=inactive', rtpmap] };
}

export function writeAnswer({ sections }: Offer, local: Endpoint): string {
  const bundle: string[] = [];
  const media = sections.flatMap((section) => {
    const { media, mid, track, isBundled } = section;
    const content = track ? { ...track, lines: trackLines(media.kind, track, local) } : idleContent(section);
    const head = (port: number, format: string | number) => [
      `m=${media.kind} ${port} ${media.profile} ${format}`,
      'c=IN IP4 0.0.0.0',
      `a=mid:${mid}`,
    ];
    if (!content) return head(0, media.profile.includes('SCTP') ? 'webrtc-datachannel' : 0);
    if (isBundled) bundle.push(mid);
    return [...head(9, content.payloadType), ...transportLines(local), ...content.lines];
  });
  const group = bundle.length > 0 ? [`a=group:BUNDLE ${bundle.join(' ')}`] : [];
  return ['v=0', `o=- ${Date.now()} 1 IN IP4 0.0.0.0`, 's=-', 't=0 0', 'a=ice-lite', ...group, ...media, ''].join(
    '\r\n',
  );
}
