// Draws a text into the top left corner of a picture. It is white on a black box, and so legible on any background.
import { type TextImage, TextPainter } from '../../../../native/pango.ts';
import * as yuv from '../../../../native/yuv.ts';
import { messageOf } from '../../../base/errors.ts';
import { BAND_ROWS, newVersion } from '../bands.ts';
import { YuvConverter } from '../convert.ts';
import { Canvas, type Picture, type Planar, planeSize, RGB_AS_YUV, resamplePlanes } from '../picture.ts';

/** The letters are this share of the picture's shorter side high, so that they outlast the smaller renditions. */
const FONT = { share: 1 / 24, leastPixels: 12 };

const twoDigits = (...numbers: number[]) => numbers.map((number) => String(number).padStart(2, '0'));

/** These marks keep a field apart from the text around it. After Arabic, a date would otherwise be written backwards. */
const isolated = (text: string) => `\u2068${text}\u2069`;

/** Fills the fields in, in the box's time zone. What is filled in is not searched again. */
export function fillIn(template: string, name: string, now: Date): string {
  const fields: Record<string, string> = {
    '{name}': name,
    '{date}': twoDigits(now.getFullYear(), now.getMonth() + 1, now.getDate()).join('-'),
    '{time}': twoDigits(now.getHours(), now.getMinutes(), now.getSeconds()).join(':'),
  };
  return template.replace(/\{(name|date|time)\}/g, (field) => isolated(fields[field] ?? field));
}

/** Returns the image in the layout and the range of the picture that it goes into. */
function convert({ data, width, height }: TextImage, { layout, colour }: Picture): Planar {
  const size = { width, height };
  const rgb = { ...size, layout: 'bytes4', planes: [{ data, stride: 4 * width }], colour: RGB_AS_YUV } as const;
  if (layout === 'bytes4') return rgb;
  const i420 = new YuvConverter('i420').convert(rgb, size, colour.range);
  const target = { ...size, layout, planes: new Canvas().planes(layout, size) };
  return { ...target, planes: resamplePlanes(i420, target) };
}

export class Overlay {
  /** Why the text could not be drawn, or not all of it. */
  error: string | undefined;

  #painter: TextPainter | undefined;
  #drawn: { key: string; box: Planar | undefined } | undefined;
  /** The versions of the bands under the box, as they came and as they were passed on. */
  #bands: { key: string; given: number; own: number }[] = [];

  /** Returns the box for that text and picture. It is the same object for as long as it looks the same. */
  boxFor(text: string, picture: Picture): Planar | undefined {
    const { layout, width, height, colour } = picture;
    const key = `${layout} ${width}x${height} ${colour.range} ${text}`;
    if (this.#drawn?.key !== key) this.#drawn = { key, box: this.#draw(text, picture) };
    return this.#drawn.box;
  }

  /** Copies the last box into the picture's own memory. */
  copyInto(picture: Picture): Picture {
    const { key = '', box } = this.#drawn ?? {};
    if (!box) return picture;
    const copy = box.layout === 'bytes4' ? yuv.ARGBRotate : yuv.RotatePlane;
    box.planes.forEach((plane, index) => {
      const size = box.layout === 'bytes4' ? box : planeSize(box.layout, box, index);
      copy([plane], picture.planes.slice(index), size, 0);
    });
    const versions = picture.versions?.map((given, band) => {
      if (band * BAND_ROWS >= box.height) return given;
      const last = this.#bands[band];
      const own = last?.key === key && last.given === given ? last.own : newVersion();
      this.#bands[band] = { key, given, own };
      return own;
    });
    return { ...picture, versions };
  }

  close(): void {
    this.#painter?.close();
  }

  #draw(text: string, picture: Picture): Planar | undefined {
    const fontPixels = Math.max(Math.round(Math.min(picture.width, picture.height) * FONT.share), FONT.leastPixels);
    try {
      this.#painter ??= new TextPainter();
    } catch (error) {
      this.error = `its overlay needs Pango, which does not load (${messageOf(error)})`;
      return undefined;
    }
    const image = this.#painter.draw(text, { fontPixels, margin: Math.ceil(fontPixels / 4), most: picture });
    this.error = image.unknownCharacters > 0 ? 'no font on the box has some characters of its overlay' : undefined;
    return convert(image, picture);
  }
}
