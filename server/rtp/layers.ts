// Chooses which of a publisher's video streams to show. The caller passes the time, in ms.

export const MAX_LAYERS = 4;
/** A layer counts as paused after this long without a frame. Senders pause their largest when their link is short. */
const PAUSED_MS = 1000;
/** The first picture sets the camera's size, so it waits this long for all the announced layers to show theirs. */
const START_WAIT_MS = 1500;

/** What is known of one stream. */
export interface Layer {
  /** The pixels in its pictures, or 0 until a keyframe has said. */
  area: number;
  /** When its last frame came. */
  frameAt: number;
}

/**
 * Shows the largest layer that is being sent. SDP does not say which that is, so the layers' keyframes do. A stream that
 * replaces another under a new SSRC is a layer too, and takes over once the old one has paused.
 */
export class LayerChooser<Each extends Layer> {
  /** The layer whose frames are shown. */
  shown: Each | undefined;

  readonly #announced: number;
  #firstFrameAt: number | undefined;

  constructor(announced: number) {
    this.#announced = announced;
  }

  /** Returns the layer that should be shown from its next keyframe on, or undefined while that is not known. */
  wanted(layers: readonly Each[], now: number): Each | undefined {
    const active = layers.filter(({ frameAt }) => now - frameAt < PAUSED_MS);
    if (active.length > 0) this.#firstFrameAt ??= now;
    const isComplete = this.#announced === 1 || layers.filter(({ area }) => area > 0).length >= this.#announced;
    if (!this.shown && !isComplete && now - (this.#firstFrameAt ?? now) < START_WAIT_MS) return undefined;
    const [largest] = active.toSorted((a, b) => b.area - a.area);
    const keepsShown = this.shown && active.includes(this.shown) && this.shown.area === largest?.area;
    return keepsShown ? this.shown : largest;
  }
}
