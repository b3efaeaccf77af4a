import type { Colour } from '../../../native/yuv-constants.ts';
import type { Tuning } from '../../sources/target.ts';
import type { VideoSettings } from '../messages.ts';
import { ColourChoice } from './colour-choice.ts';
import type { Cursor } from './cursor.ts';
import { type EditorListener, PictureEditor } from './edits/picture-editor.ts';
import type { Negotiated } from './negotiation.ts';
import type { HalfSizeCheck, Picture } from './picture.ts';
import type { Coded, Pixels, Reading } from './readers/reader.ts';
import { Scene } from './scene.ts';

/** A buffer as it was read. */
export interface Captured {
  readonly reading: Reading;
  readonly transform: number;
  readonly format: Negotiated;
}

/** All that renditions and stills can get of a captured buffer. */
export interface Composed {
  /** The camera's own compressed frame, if it shows exactly what `picture` does. */
  readonly coded?: Coded | undefined;
  /**
   * Returns the frame's pixels. They are decoded and composed on the first call, so a frame that nobody needs costs
   * nothing. With `isHalfEnough`, they may come at half the size.
   */
  picture(isHalfEnough?: HalfSizeCheck): Picture | undefined;
  /** Call this until it returns true, once in each turn of the event loop. `picture` is then quick. */
  readonly catchUp?: Reading['catchUp'];
}

/**
 * Makes what may be seen of a captured buffer: with its colours, its cursor, and the user's edits. No pixel and no
 * compressed frame leaves the input by any other way, so nothing after this can get at what a mask or a crop hides.
 */
export class Composer {
  readonly #scene = new Scene();
  readonly #colour: ColourChoice;
  readonly #editor: PictureEditor;

  constructor({ producer, tuning }: Pick<VideoSettings, 'producer' | 'tuning'>, listener: EditorListener) {
    this.#colour = new ColourChoice(producer.device, tuning.colour);
    this.#editor = new PictureEditor(tuning.edits, listener);
  }

  get cursor(): Cursor {
    return this.#scene.cursor;
  }

  /** What was composed before this call must not be used after it. */
  tune({ colour, edits }: Tuning): void {
    this.#colour.chosen = colour;
    this.#editor.change(edits);
  }

  compose({ reading, transform, format }: Captured): Composed {
    // A cursor's place, a mask's edge and a turned picture's size are in full pixels.
    const isAltered = transform !== 0 || this.cursor.isVisible || this.#editor.isActive;
    let made: { from: Pixels; picture: Picture | undefined } | undefined;
    return {
      coded: isAltered || this.#colour.chosen ? undefined : reading.coded,
      catchUp: reading.catchUp,
      picture: (isHalfEnough) => {
        const pixels = reading.pixels(isAltered ? undefined : isHalfEnough);
        if (!pixels || pixels === made?.from) return made?.picture;
        const { picture, crop } = pixels;
        const upright = this.#scene.compose({ ...picture, colour: this.#colourOf(picture, format) }, crop, transform);
        made = { from: pixels, picture: this.#editor.apply(upright) };
        return made.picture;
      },
    };
  }

  close(): void {
    this.#editor.close();
  }

  #colourOf({ layout, colour }: Picture, format: Negotiated): Colour {
    return layout === 'bytes4' ? colour : { ...colour, ...this.#colour.for(format) };
  }
}
