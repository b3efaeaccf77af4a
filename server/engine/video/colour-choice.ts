import { readColourSync, type V4l2Device } from '../../../native/v4l2.ts';
import type { Colour } from '../../../native/yuv-constants.ts';
import { isRawFormat } from '../../codecs/pixel-formats.ts';
import type { Negotiated } from './negotiation.ts';

/** The device is asked again this often, because an HDMI input's colours change with what is plugged into it. */
const ASK_EVERY_MS = 1000;

/**
 * Decides what overrides a picture's assumed colours. The user's choice counts most, then PipeWire's format, then the
 * device's.
 */
export class ColourChoice {
  chosen: Partial<Colour> | undefined;

  readonly #device: V4l2Device | undefined;
  #asked: { format: Negotiated; atMs: number; colour: Partial<Colour> } | undefined;

  constructor(device: V4l2Device | undefined, chosen: Partial<Colour> | undefined) {
    this.#device = device;
    this.chosen = chosen;
  }

  /**
   * Returns the overrides for a format. For a compressed one, only the user's apply, because its frames state their own
   * colours.
   */
  for(format: Negotiated): Partial<Colour> {
    if (!this.#device || !isRawFormat(format.format)) return { ...this.chosen };
    const nowMs = performance.now();
    if (this.#asked?.format !== format || nowMs - this.#asked.atMs > ASK_EVERY_MS) {
      this.#asked = { format, atMs: nowMs, colour: readColourSync(this.#device) };
    }
    return { ...this.#asked.colour, ...format.statedColour, ...this.chosen };
  }
}
