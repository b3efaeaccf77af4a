// Decides how a node's channels become left and right.
import type { SourceKind } from '../../shared/kinds.ts';
import type { ChannelMix } from '../engine/messages.ts';
import { channelTable, idsIn } from '../graph/names.ts';

/** A PipeWire format holds at most this many channels. */
const MAX_CHANNELS = 64;
/** SPA's names for the loudspeakers on each side. */
const LEFT = /^(FL|SL|RL|FLC|RLC|FLW|FLH|TFL|TRL|TSL|TFLC|BLC|LLFE)$/;
const RIGHT = /^(FR|SR|RR|FRC|RRC|FRW|FRH|TFR|TRR|TSR|TFRC|BRC|RLFE)$/;
/** These names say nothing of which side a channel belongs to. */
const UNPLACED = /^(AUX\d+|UNK|NA|MONO)$/;

type Gains = Pick<ChannelMix, 'left' | 'right'>;

/**
 * Returns equal gains for the channels that one side hears. Unrelated sounds add up by their power, so the square root
 * keeps the loudness of one.
 */
function shared(names: readonly string[], isHeard: (name: string, index: number) => boolean): number[] {
  const gain = 1 / Math.sqrt(names.filter(isHeard).length);
  return names.map((name, index) => (isHeard(name, index) ? gain : 0));
}

function gainsFor(
  names: readonly string[],
  kind: SourceKind,
  chosen: readonly number[] | undefined,
): Gains | undefined {
  const only = (channel = 1) => names.map((_, index) => (index + 1 === channel ? 1 : 0));
  // The user's choice is ignored if it no longer fits. A card can have fewer channels after a change of its profile.
  if (chosen?.every((channel) => channel <= names.length)) return { left: only(chosen[0]), right: only(chosen[1]) };
  if (names.length === 1) return { left: only(1), right: only(1) };
  const isPlaced = !names.some((name) => UNPLACED.test(name));
  if (names.length === 2) return names.join() === 'FL,FR' ? undefined : { left: only(1), right: only(2) };
  if (kind === 'microphone') {
    return { left: shared(names, (name) => !RIGHT.test(name)), right: shared(names, (name) => !LEFT.test(name)) };
  }
  // Programs play to unnamed outputs in stereo pairs, and mostly to just one pair. So odd channels go left and even
  // ones right, at full level.
  const everyOther = (first: number) => names.map((_, index) => (index % 2 === first ? 1 : 0));
  return isPlaced ? undefined : { left: everyOther(0), right: everyOther(1) };
}

/**
 * Returns how to mix a node's channels, or undefined where PipeWire's own downmix is right. `chosen` is the user's left
 * and right channel, counted from 1.
 */
export function mixFor(
  channels: readonly string[],
  kind: SourceKind,
  chosen?: readonly number[],
): ChannelMix | undefined {
  const names = channels.slice(0, MAX_CHANNELS);
  const gains = names.length > 0 ? gainsFor(names, kind, chosen) : undefined;
  return gains && { ...gains, positions: names.map((name) => idsIn(channelTable(), name)[0] ?? 0) };
}
