// Converts a Picture into what encoders and readers of raw frames take.
import type { Plane } from '../../../native/plane.ts';
import * as yuv from '../../../native/yuv.ts';
import { type Colour, yuvConstants } from '../../../native/yuv-constants.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import { AS_RAW_FORMAT, RAW_FORMATS } from '../../codecs/pixel-formats.ts';
import type { PixelFormatName } from '../../codecs/table.ts';
import { BandConverter } from './bands.ts';
import { Canvas, type Picture, RGB_AS_YUV, resamplePlanes, swapChroma, type YuvPicture } from './picture.ts';

const YUV_TO = {
  bytes3: { i420: yuv.I420ToRGB24Matrix, i422: yuv.I422ToRGB24Matrix },
  bytes4: { i420: yuv.I420ToARGBMatrix, i422: yuv.I422ToARGBMatrix },
};

/** Returns a copy in which each pixel is blue, green, red and one byte of padding. */
export function toBgrx(picture: Picture, canvas: Canvas): Picture {
  const planes = canvas.planes('bytes4', picture);
  if (picture.layout === 'bytes4') yuv.ARGBCopy(picture.planes, planes, picture);
  else YUV_TO.bytes4[picture.layout](picture.planes, planes, picture, yuvConstants(picture.colour, false));
  return { ...picture, layout: 'bytes4', planes, colour: RGB_AS_YUV };
}

/** Holds a picture between the two steps of a conversion. A thread converts one picture at a time. */
const between = new Canvas();

type Write = (picture: Picture, to: readonly Plane[]) => void;

/** libyuv writes blue first. Red comes first when the chroma planes and their constants are swapped. */
function fromYuv(packing: keyof typeof YUV_TO, isRedFirst: boolean, ofBgrx: yuv.Conversion): Write {
  return (picture, to) => {
    const { layout, planes, colour } = picture;
    if (layout === 'bytes4') ofBgrx(planes, to, picture);
    else
      YUV_TO[packing][layout](isRedFirst ? swapChroma(planes) : planes, to, picture, yuvConstants(colour, isRedFirst));
  };
}

/** The fourth byte of a captured pixel is padding, and alpha must be opaque. Going through three bytes sets it. */
const bgrxToRgba: yuv.Conversion = (from, to, size) => {
  const opaque = between.planes('bytes3', size);
  yuv.ARGBToRAW(from, opaque, size);
  yuv.RGB24ToARGB(opaque, to, size);
};

const toI420: Write = (picture, to) => {
  if (picture.layout === 'bytes4') yuv.ARGBToI420(picture.planes, to, picture);
  else resamplePlanes(picture, { ...picture, layout: 'i420', planes: to });
};

/** Grey is made from RGB, so that it is the same whatever matrix and range the source has. */
const toGray: Write = (picture, to) =>
  yuv.ARGBToJ400((picture.layout === 'bytes4' ? picture : toBgrx(picture, between)).planes, to, picture);

const WRITERS: Record<PixelFormatName, Write> = {
  rgb: fromYuv('bytes3', true, yuv.ARGBToRAW),
  bgr: fromYuv('bytes3', false, yuv.ARGBToRGB24),
  rgba: fromYuv('bytes4', true, bgrxToRgba),
  i420: toI420,
  gray: toGray,
};

/** Returns the picture tightly packed, in the canvas's memory. */
export function toPixels(picture: Picture, format: PixelFormatName, canvas = new Canvas()): Omit<MediaFrame, 'timeUs'> {
  const { width, height, colour } = picture;
  WRITERS[format](picture, canvas.planes(RAW_FORMATS[AS_RAW_FORMAT[format]], picture));
  const frame = { data: canvas.memory, width, height, keyframe: true };
  return format === 'i420' ? { ...frame, colour } : frame;
}

/** Makes I420 or I444 for an encoder, touching only the planes that need it. */
export class YuvConverter<Layout extends YuvPicture['layout']> {
  readonly #layout: Layout;
  readonly #rgb = new Canvas();
  readonly #converted = new BandConverter();
  readonly #scaled = new Canvas();

  constructor(layout: Layout) {
    this.#layout = layout;
  }

  /**
   * With `range`, I420 is BT.601 in that range, for codecs that cannot state their colours. The result is valid until
   * the next call, and only while `picture` is.
   */
  convert(picture: Picture, size: yuv.Size, range?: Colour['range']): YuvPicture & { layout: Layout } {
    const colour: Colour = range ? { matrix: 'bt601', range } : picture.colour;
    const isRight = colour.matrix === picture.colour.matrix && colour.range === picture.colour.range;
    const source = picture.layout !== 'bytes4' && isRight ? picture : this.#throughRgb(picture, colour);
    const { width, height } = size;
    const target = { layout: this.#layout, planes: this.#scaled.planes(this.#layout, size), width, height };
    const isScaled = width !== picture.width || height !== picture.height;
    const versions = isScaled ? undefined : picture.versions;
    const planes = resamplePlanes(source, target, 'or share');
    return { layout: this.#layout, planes, width, height, colour, versions };
  }

  #throughRgb(picture: Picture, colour: Colour): YuvPicture {
    const rgb = picture.layout === 'bytes4' ? picture : toBgrx(picture, this.#rgb);
    const toI420 = colour.range === 'full' ? yuv.ARGBToJ420 : yuv.ARGBToI420;
    const planes = this.#converted.convert(rgb, this.#layout, this.#layout === 'i444' ? yuv.ARGBToI444 : toI420);
    return { ...picture, layout: this.#layout, planes, colour };
  }
}
