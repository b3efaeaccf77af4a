import type { MediaFrame } from '../codecs/frame.ts';

/**
 * A keyframe is due once both have passed since the last. A seek costs as many frames as it must decode, so a picture
 * that stands still, and has about one frame a second, gets its keyframes minutes apart. They would be nearly all of
 * its size.
 */
const SPACING = {
  camera: { us: 5_000_000, frames: 100 },
  screen: { us: 10_000_000, frames: 600 },
  // A camera that sends H.264 makes no keyframe on request, so one has to be encoded. Its own are worth waiting for.
  own: { us: 20_000_000, frames: 100 },
};
/** A request that has brought no keyframe is repeated after this long. */
const ASK_AGAIN_US = 2_000_000;

/** Decides when a recording asks for a keyframe. Viewers share the encoder, and pay for each with a burst of data. */
export class KeyframePace {
  readonly #kind: 'camera' | 'screen';
  #lastUs = 0;
  #frames = 0;
  #askedUs = Number.NEGATIVE_INFINITY;

  constructor(kind: 'camera' | 'screen') {
    this.#kind = kind;
  }

  /** Takes each frame, and says whether to ask now. With `isNeeded`, a keyframe is due whatever the spacing. */
  shouldAsk({ keyframe, timeUs, isOwn }: MediaFrame, isNeeded: boolean): boolean {
    this.#frames++;
    if (keyframe) {
      this.#lastUs = timeUs;
      this.#frames = 0;
      this.#askedUs = Number.NEGATIVE_INFINITY;
    }
    const spacing = SPACING[isOwn ? 'own' : this.#kind];
    const isDue = isNeeded || (timeUs - this.#lastUs >= spacing.us && this.#frames >= spacing.frames);
    if (!isDue || timeUs - this.#askedUs < ASK_AGAIN_US) return false;
    this.#askedUs = timeUs;
    return true;
  }
}
