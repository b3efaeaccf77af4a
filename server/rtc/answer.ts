import type { Offer, Section } from './offer.ts';
import { PLAYOUT_DELAY_URI, TRANSPORT_WIDE_URI, type Track } from './tracks.ts';

interface Content {
  formats: string;
  lines: string[];
}

/** Where and how a viewer finds us. */
export interface IceEndpoint {
  ufrag: string;
  password: string;
  /** Best first. */
  addresses: string[];
  port: number;
}

/** Our side of a session. */
export interface Endpoint extends IceEndpoint {
  /** SHA-256, as colon-separated hex. */
  fingerprint: string;
  cname: string;
  ssrcsOf(track: Track): { ssrc: number; rtxSsrc: number };
}

/** TCP comes second: a lost packet holds up all that follow it. */
const TRANSPORTS = [
  { name: 'udp', preference: 126, suffix: '' },
  { name: 'tcp', preference: 90, suffix: ' tcptype passive' },
];

const iceLines = ({ ufrag, password, addresses, port }: IceEndpoint) => [
  `a=ice-ufrag:${ufrag}`,
  `a=ice-pwd:${password}`,
  ...TRANSPORTS.flatMap(({ name, preference, suffix }, kind) =>
    addresses.map((address, rank) => {
      const priority = (preference << 24) + ((0xffff - rank) << 8) + 255; // RFC 8445, for component 1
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

function trackContent({ media }: Section, track: Track, local: Endpoint): Content {
  const { payloadType, rtpmap, fmtp, rtxPayloadType: rtx, playoutDelayId, transportWideId } = track;
  const { ssrc, rtxSsrc } = local.ssrcsOf(track);
  const feedback =
    media.kind === 'video' ? ['nack', 'nack pli', 'ccm fir', ...(transportWideId ? ['transport-cc'] : [])] : [];
  const rtxLines = [
    `a=rtpmap:${rtx} rtx/${track.clockHz}`,
    `a=fmtp:${rtx} apt=${payloadType}`,
    `a=ssrc-group:FID ${ssrc} ${rtxSsrc}`,
  ];
  const lines = [
    'a=sendonly',
    `a=msid:${local.cname} ${media.kind}`,
    `a=rtpmap:${payloadType} ${rtpmap}`,
    ...(fmtp ? [`a=fmtp:${payloadType} ${fmtp}`] : []),
    ...feedback.map((type) => `a=rtcp-fb:${payloadType} ${type}`),
    ...(playoutDelayId ? [`a=extmap:${playoutDelayId} ${PLAYOUT_DELAY_URI}`] : []),
    ...(transportWideId ? [`a=extmap:${transportWideId} ${TRANSPORT_WIDE_URI}`] : []),
    ...(rtx === undefined ? [] : rtxLines),
    ...(rtx === undefined ? [ssrc] : [ssrc, rtxSsrc]).map((each) => `a=ssrc:${each} cname:${local.cname}`),
  ];
  return { formats: rtx === undefined ? `${payloadType}` : `${payloadType} ${rtx}`, lines };
}

/** A section that we do not serve stays in the bundle, inactive: rejecting its first one would fail the whole offer. */
function idleContent({ media, isBundled }: Section): Content | undefined {
  const codec = media.rtp.codecs.find(({ name }) => /^\w+$/.test(name));
  if (!isBundled || !codec) return undefined;
  const { payloadType, name, clockRate, channels = 1 } = codec;
  const rtpmap = `a=rtpmap:${payloadType} ${name}/${clockRate}${channels > 1 ? `/${channels}` : ''}`;
  return { formats: `${payloadType}`, lines: ['a=inactive', rtpmap] };
}

export function writeAnswer({ sections }: Offer, local: Endpoint): string {
  const bundle: string[] = [];
  const media = sections.flatMap((section) => {
    const { media, mid, track, isBundled } = section;
    const content = track ? trackContent(section, track, local) : idleContent(section);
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
  return [
    'v=0',
    `o=- ${Date.now()} 1 IN IP4 0.0.0.0`,
    's=-',
    't=0 0',
    'a=ice-lite',
    'a=ice-options:trickle',
    ...group,
    ...media,
    '',
  ].join('\r\n');
}

/** The answer to an ICE restart (RFC 8840). It names the section that carries the bundle. */
export function writeIceFragment({ sections }: Offer, local: IceEndpoint): string {
  const carrier = sections.find(({ isBundled, track }) => isBundled || track);
  const section = carrier ? [`m=${carrier.media.kind} 9 ${carrier.media.profile} 0`, `a=mid:${carrier.mid}`] : [];
  return ['a=ice-lite', 'a=ice-options:trickle', ...section, ...iceLines(local), ''].join('\r\n');
}
