// The Transport header of a SETUP (RFC 2326, 12.39).
import { RtspError } from './message.ts';

/** The numbers for RTP and for RTCP. */
export type Pair = readonly [rtp: number, rtcp: number];

export type Transport =
  /** Without channels, the client leaves them to us. */
  { protocol: 'tcp'; channels: Pair | undefined } | { protocol: 'udp'; ports: Pair };

/** Ports below 1024 are those of services, at which a client must not be able to aim a stream. */
const RANGES = { interleaved: { least: 0, most: 255 }, client_port: { least: 1024, most: 65_535 } };

function pairIn(parameters: string[], name: keyof typeof RANGES): Pair | undefined {
  const value = parameters.find((each) => each.startsWith(`${name}=`))?.slice(name.length + 1);
  if (value === undefined) return undefined;
  const [, first, second] = value.match(/^(\d+)(?:-(\d+))?$/) ?? [];
  const pair = [Number(first), second === undefined ? Number(first) + 1 : Number(second)] as const;
  const { least, most } = RANGES[name];
  if (pair.every((number) => number >= least && number <= most)) return pair;
  throw new RtspError(461, `${name} must be one or two numbers from ${least} to ${most}`);
}

function transportOf(offer: string): Transport | undefined {
  const parameters = offer.split(';').map((each) => each.trim().toLowerCase());
  // Some clients name no protocol.
  const protocol = parameters.find((each) => each.startsWith('rtp/')) ?? 'rtp/avp';
  if (parameters.some((each) => each === 'multicast' || /^mode="?record/.test(each))) return undefined;
  if (!/^rtp\/avp(\/tcp|\/udp)?$/.test(protocol)) return undefined;
  const channels = pairIn(parameters, 'interleaved');
  if (protocol.endsWith('/tcp') || channels) return { protocol: 'tcp', channels };
  const ports = pairIn(parameters, 'client_port');
  return ports && { protocol: 'udp', ports };
}

/** Returns the first of the client's offers that we serve. A `destination` in it is ignored. */
export function chooseTransport(header: string, { allowsUdp }: { allowsUdp: boolean }): Transport {
  const offers = header.split(',').flatMap((offer) => transportOf(offer) ?? []);
  const chosen = offers.find(({ protocol }) => allowsUdp || protocol === 'tcp');
  if (chosen) return chosen;
  if (offers.length > 0) throw new RtspError(461, 'RTSPS goes only over TCP, because UDP would not be encrypted');
  throw new RtspError(461, 'the transport must be RTP/AVP/TCP, or unicast RTP/AVP with a client_port');
}
