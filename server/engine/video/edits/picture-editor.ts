import type { PictureEdits } from '../../../sources/target.ts';
import type { Picture, Planar } from '../picture.ts';
import { EmptyCrop, Geometry } from './geometry.ts';
import { fillIn, Overlay } from './overlay.ts';

const SECOND_MS = 1000;

export interface EditorListener {
  /** The overlay's clock has moved on, so the same picture now looks different. */
  onTick(): void;
  /** Says why an edit cannot be applied. With null, all can again. */
  onError(cause: string | null): void;
}

/** Applies a user's edits to a source's pictures. */
export class PictureEditor {
  readonly #listener: EditorListener;
  readonly #overlay = new Overlay();
  #edits: PictureEdits | undefined;
  #geometry: Geometry | undefined;
  /** The overlay's box in the last result. */
  #box: Planar | undefined;
  #timer: NodeJS.Timeout | undefined;
  #error: string | null = null;

  constructor(edits: PictureEdits | undefined, listener: EditorListener) {
    this.#listener = listener;
    this.change(edits);
  }

  /** Whether pictures are changed at all. A camera's own compressed frames must then go no further. */
  get isActive(): boolean {
    return this.#geometry !== undefined;
  }

  change(edits: PictureEdits | undefined): void {
    this.#edits = edits;
    this.#geometry = edits && new Geometry(edits);
    this.#setError(null);
    clearTimeout(this.#timer);
    if (edits?.overlay) this.#tickLater(this.#text());
  }

  /** Returns the picture as it may be seen, or undefined if none may. It is valid until the next call. */
  apply(bare: Picture): Picture | undefined {
    const geometry = this.#geometry;
    if (!geometry) return bare;
    try {
      const picture = geometry.apply(bare);
      const edited = this.#edits?.overlay ? this.#withOverlay(picture, () => this.#again(geometry, bare)) : picture;
      this.#setError((this.#edits?.overlay && this.#overlay.error) ?? null);
      return edited;
    } catch (error) {
      if (!(error instanceof EmptyCrop)) throw error;
      this.#setError(error.message);
      return undefined;
    }
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#overlay.close();
  }

  #text(): string {
    return fillIn(this.#edits?.overlay?.text ?? '', this.#edits?.name ?? '', new Date());
  }

  #again(geometry: Geometry, bare: Picture): Picture {
    geometry.forgetResult();
    return geometry.apply(bare);
  }

  /** `makeAnew` is needed when the box shrinks, because a screen's unchanged parts still show the old one. */
  #withOverlay(picture: Picture, makeAnew: () => Picture): Picture {
    const before = this.#box;
    const box = this.#overlay.boxFor(this.#text(), picture);
    this.#box = box;
    const hasShrunk = before && (before.width > (box?.width ?? 0) || before.height > (box?.height ?? 0));
    return this.#overlay.copyInto(hasShrunk && picture.versions ? makeAnew() : picture);
  }

  #tickLater(shown: string): void {
    this.#timer = setTimeout(
      () => {
        const text = this.#text();
        this.#tickLater(text);
        if (text !== shown) this.#listener.onTick();
      },
      SECOND_MS - (Date.now() % SECOND_MS),
    );
  }

  #setError(cause: string | null): void {
    if (cause !== this.#error) this.#listener.onError(cause);
    this.#error = cause;
  }
}
