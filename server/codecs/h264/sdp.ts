// H.264's parameters in SDP (RFC 6184, 8.1).
import type { CodecProfile, DecoderLimit, WebRtcFormat } from '../codec.ts';
import { toAnnexB } from './nal-units.ts';

type Parameter = (name: string) => string | undefined;

/** The profiles by the first two bytes of `profile-level-id`, in order of preference. All decode Constrained Baseline. */
const PROFILES: [pattern: RegExp, CodecProfile][] = [
  [/^42[4-7c-f]/, 'baseline'],
  [/^42/, 'baseline'],
  // With its first constraint flag, Main or Extended means Baseline.
  [/^(4d|58)[89a-f]/, 'baseline'],
  [/^4d/, 'main'],
  // An odd third digit would mean that only keyframes are decoded.
  [/^(f4|7a|6e)[02468ace]/, 'high'],
  [/^64/, 'high'],
];

/** The limits by `level_idc` (H.264, table A-1): macroblocks a second, macroblocks a frame, and kbit/s. */
const LEVELS: [idc: number, perSecond: number, perFrame: number, kilobits: number][] = [
  [10, 1485, 99, 64],
  [11, 3000, 396, 192],
  [12, 6000, 396, 384],
  [13, 11_880, 396, 768],
  [20, 11_880, 396, 2000],
  [21, 19_800, 792, 4000],
  [22, 20_250, 1620, 4000],
  [30, 40_500, 1620, 10_000],
  [31, 108_000, 3600, 14_000],
  [32, 216_000, 5120, 20_000],
  [40, 245_760, 8192, 20_000],
  [41, 245_760, 8192, 50_000],
  [42, 522_240, 8704, 50_000],
  [50, 589_824, 22_080, 135_000],
  [51, 983_040, 36_864, 240_000],
  [52, 2_073_600, 36_864, 240_000],
  [60, 4_177_920, 139_264, 240_000],
];

/** Browsers offer level 3.1, which ends at 720p30, whatever they can decode. */
const BROWSERS_LEVEL = 31;
/** The `profile_idc` of High 4:4:4 Predictive, in hex. */
const HIGH_444 = 'f4';
const CONSTRAINED_BASELINE = '42e01f';
const BASELINE = '42001f';

const fmtpFor = (profileLevel: string, mode: string) =>
  `level-asymmetry-allowed=1;packetization-mode=${mode};profile-level-id=${profileLevel}`;

/** Returns what the peer says that it decodes, or undefined if its level is only the one that every browser states. */
function limitOf(profileLevel: string, parameter: Parameter): DecoderLimit | undefined {
  const numberOf = (name: string) => Number(parameter(name)) || 0;
  const level = Number.parseInt((parameter('max-recv-level') ?? profileLevel).slice(-2), 16);
  const isBrowsersDefault = level === BROWSERS_LEVEL && parameter('level-asymmetry-allowed') === '1';
  if (isBrowsersDefault && !numberOf('max-fs') && !numberOf('max-mbps')) return undefined;
  const row = LEVELS.findLast(([idc]) => idc <= level);
  if (!row) return undefined;
  const [, perSecond, perFrame, kilobits] = row;
  // Each `max-` parameter raises one of the level's limits.
  return {
    macroblocks: Math.max(perFrame, numberOf('max-fs')),
    macroblocksPerSecond: Math.max(perSecond, numberOf('max-mbps')),
    bitrate: 1000 * Math.max(kilobits, numberOf('max-br')),
  };
}

/** Returns the SPS and the PPS that a sender has put in its SDP. */
function parameterSetsOf(parameter: Parameter): Buffer | undefined {
  const sets = parameter('sprop-parameter-sets')?.split(',');
  return sets && toAnnexB(sets.map((set) => Buffer.from(set, 'base64')));
}

export const matchH264: WebRtcFormat['match'] = (parameter) => {
  // Mode 0 has one whole NAL unit in each packet. Mode 1 can also split and join them. Mode 2 reorders them.
  const mode = parameter('packetization-mode') ?? '0';
  const stated = parameter('profile-level-id')?.toLowerCase();
  const profileLevel = stated ?? CONSTRAINED_BASELINE;
  const rank = PROFILES.findIndex(([pattern]) => pattern.test(profileLevel));
  const profile = PROFILES[rank]?.[1];
  if (!profile || !/^[01]$/.test(mode) || !/^[\da-f]{6}$/.test(profileLevel)) return undefined;
  const needsSmallSlices = mode === '0';
  return {
    rank: needsSmallSlices ? rank + PROFILES.length : rank,
    profile,
    fmtp: fmtpFor(profileLevel, mode),
    limit: stated === undefined ? undefined : limitOf(stated, parameter),
    takesFullChroma: profileLevel.startsWith(HIGH_444),
    needsSmallSlices,
    headers: parameterSetsOf(parameter),
  };
};

/**
 * We offer no higher profile, because nobody knows what an SFU's viewers can decode. LiveKit's ingress knows only the
 * second, and our stream is valid in both.
 */
export const H264_OFFERS: WebRtcFormat['offers'] = [
  { payloadType: 102, fmtp: fmtpFor(CONSTRAINED_BASELINE, '1') },
  { payloadType: 104, fmtp: fmtpFor(BASELINE, '1') },
];
