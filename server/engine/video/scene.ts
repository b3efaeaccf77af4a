import * as yuv from '../../../native/yuv.ts';
import { BAND_ROWS, BandConverter, newVersion } from './bands.ts';
import { toBgrx, YuvConverter } from './convert.ts';
import { Cursor } from './cursor.ts';
import { Canvas, type Picture, type Region } from './picture.ts';

/**
 * A `spa_meta_videotransform_value` is the number of quarter turns counter-clockwise, plus this if the picture was
 * mirrored first.
 */
const FLIPPED = 4;

/** Turns a captured picture into what the user sees: with the cursor drawn in, and the right way up. */
export class Scene {
  readonly cursor = new Cursor();

  readonly #asRgb = new Canvas();
  readonly #rgbCopy = new BandConverter();
  readonly #turned = new Canvas();
  readonly #mirrored = new Canvas();
  readonly #converter = new YuvConverter('i420');

  /** `transform` is what was done to the buffer, and is undone here. The result is valid until the next call. */
  compose(captured: Picture, crop: Region, transform: number): Picture {
    let picture = this.cursor.isVisible ? this.#withCursor(captured, crop) : captured;
    if (!transform) return picture;
    if (picture.layout === 'i422') picture = this.#converter.convert(picture, picture);

    const isRgb = picture.layout === 'bytes4';
    const quarters = transform % FLIPPED;
    const size = yuv.turned(picture, quarters);
    let planes = picture.planes;
    if (quarters) {
      planes = this.#turned.planes(picture.layout, size);
      (isRgb ? yuv.ARGBRotate : yuv.I420Rotate)(picture.planes, planes, picture, quarters);
    }
    if (transform >= FLIPPED) {
      const upright = planes;
      planes = this.#mirrored.planes(picture.layout, size);
      (isRgb ? yuv.ARGBMirror : yuv.I420Mirror)(upright, planes, size);
    }
    return { ...picture, ...size, planes, versions: undefined };
  }

  /** Draws the cursor into a copy. The kept picture must stay clean for when only the cursor moves. */
  #withCursor(captured: Picture, crop: Region): Picture {
    // The bands under the cursor get versions of their own. So they are copied now, and again once it has left.
    const versions = captured.versions?.map((version, index) =>
      this.cursor.touchesRows(crop.y + index * BAND_ROWS, BAND_ROWS) ? newVersion() : version,
    );
    const copy = versions
      ? { ...captured, versions, planes: this.#rgbCopy.convert({ ...captured, versions }, 'bytes4', yuv.ARGBCopy) }
      : toBgrx(captured, this.#asRgb);
    for (const plane of copy.planes) this.cursor.draw(plane, crop);
    return copy;
  }
}
