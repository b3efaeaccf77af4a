// What the rate controls for cameras and for screens have in common. Both predict from a frame's cost, which is its
// size times its quantiser's scale. The cost depends far less on the quantiser than the size does.

/** A quantiser below 16 costs more bits and looks hardly better. 51 is H.264's coarsest. */
export const QUANTISERS = { finest: 16, coarsest: 51 };
/** A frame's size halves for about this many steps of the quantiser. */
const STEPS_PER_HALVING = 6;
/** A detailed keyframe is assumed to take this many bits a pixel at quantiser 0, until a real one has been seen. */
export const ASSUMED_KEYFRAME_COST = 16;
/** A picture is coded at most so many times. The last try is at the coarsest quantiser, and is always sent. */
export const MAX_TRIES = 4;

export interface RateTarget {
  bitrate: number;
  /** How many bits the stream may run ahead of its rate. */
  bufferBits: number;
  /** The frame rate is only a first guess, which the frames' own times correct. */
  frameRate: number;
  pixels: number;
}

export interface Coding {
  readonly quantiser: number;
  readonly keyframe: boolean;
}

export const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);
export const costOf = (bits: number, quantiser: number): number => bits * 2 ** (quantiser / STEPS_PER_HALVING);
export const quantiserFor = (cost: number, bits: number): number => STEPS_PER_HALVING * Math.log2(cost / bits);
export const inRange = (quantiser: number): number =>
  clamp(Math.round(quantiser), QUANTISERS.finest, QUANTISERS.coarsest);

/**
 * Calls `attempt` with ever coarser quantisers until it returns true, and returns that last coding. A retry is always a
 * keyframe, because the decoder never sees the try before it.
 */
export function codeUntilAccepted(
  first: Coding,
  attempt: (coding: Coding) => boolean,
  forKeyframe: () => number,
): Coding {
  let coding = first;
  for (let tries = 1; !attempt(coding); tries++) {
    const finest = tries + 1 === MAX_TRIES ? QUANTISERS.coarsest : coding.quantiser + 1;
    coding = { keyframe: true, quantiser: inRange(Math.max(forKeyframe(), finest)) };
  }
  return coding;
}
