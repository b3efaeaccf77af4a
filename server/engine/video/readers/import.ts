// Copies a frame out of the producer's memory, converting it to one of Picture's layouts on the way.
import type { DecodedImage } from '../../../../native/decoder.ts';
import type { Plane } from '../../../../native/plane.ts';
import * as yuv from '../../../../native/yuv.ts';
import type { Colour } from '../../../../native/yuv-constants.ts';
import { RAW_FORMATS, type RawFormat } from '../../../codecs/pixel-formats.ts';
import {
  type Canvas,
  offsetPlanes,
  type Picture,
  type Region,
  RGB_AS_YUV,
  resamplePlanes,
  swapChroma,
} from '../picture.ts';

/**
 * Converts ten-bit pixels that have their two spare bits at the bottom. libyuv reads them only with those on top, so
 * they are shifted first, in the target.
 */
const paddingFirst =
  (convert: yuv.Conversion): yuv.Conversion =>
  (from, to, size) => {
    yuv.ARGBCopy(from, to, size);
    for (const { data, stride } of to) {
      const words = new Uint32Array(data.buffer, data.byteOffset, (size.height * stride) / 4);
      for (let at = 0; at < words.length; at++) words[at] = (words[at] ?? 0) >>> 2;
    }
    convert(to, to, size);
  };

export const IMPORTS: Record<RawFormat, [to: Picture['layout'], convert: yuv.Conversion, order?: 'V first']> = {
  I420: ['i420', yuv.I420Copy],
  YV12: ['i420', yuv.I420Copy, 'V first'],
  NV12: ['i420', yuv.NV12ToI420],
  NV21: ['i420', yuv.NV12ToI420, 'V first'],
  GRAY8: ['i420', yuv.I400ToI420],
  YUY2: ['i422', yuv.YUY2ToI422],
  YVYU: ['i422', yuv.YUY2ToI422, 'V first'],
  UYVY: ['i422', yuv.UYVYToI422],
  BGRx: ['bytes4', yuv.ARGBCopy],
  BGRA: ['bytes4', yuv.ARGBCopy],
  RGBx: ['bytes4', yuv.ABGRToARGB],
  RGBA: ['bytes4', yuv.ABGRToARGB],
  xRGB: ['bytes4', yuv.BGRAToARGB],
  xBGR: ['bytes4', yuv.RGBAToARGB],
  ARGB: ['bytes4', yuv.BGRAToARGB],
  ABGR: ['bytes4', yuv.RGBAToARGB],
  xRGB_210LE: ['bytes4', yuv.AR30ToARGB],
  ARGB_210LE: ['bytes4', yuv.AR30ToARGB],
  xBGR_210LE: ['bytes4', yuv.AR30ToABGR],
  ABGR_210LE: ['bytes4', yuv.AR30ToABGR],
  RGBx_102LE: ['bytes4', paddingFirst(yuv.AR30ToARGB)],
  RGBA_102LE: ['bytes4', paddingFirst(yuv.AR30ToARGB)],
  BGRx_102LE: ['bytes4', paddingFirst(yuv.AR30ToABGR)],
  BGRA_102LE: ['bytes4', paddingFirst(yuv.AR30ToABGR)],
  RGB: ['bytes4', yuv.RAWToARGB],
  BGR: ['bytes4', yuv.RGB24ToARGB],
};

type Source = { layout: yuv.Layout; planes: readonly Plane[]; crop: Region };

function copyCropped(source: Source, layout: Picture['layout'], convert: yuv.Conversion, canvas: Canvas) {
  const { x, y, width, height } = source.crop;
  // A pair of pixels shares its chroma, so the copy starts at an even pixel. The extra edge is skipped afterwards.
  const extraX = x % 2;
  const extraY = y % 2;
  const size = { width: width + extraX, height: height + extraY };
  const planes = canvas.planes(layout, size);
  convert(offsetPlanes(source.layout, source.planes, x - extraX, y - extraY), planes, size);
  return { layout, planes: offsetPlanes(layout, planes, extraX, extraY), width, height };
}

type RawPicture = { format: RawFormat; planes: readonly Plane[]; crop: Region; colour: Colour };

export function importPicture({ format, planes, crop, colour }: RawPicture, canvas: Canvas): Picture {
  const [layout, convert, order] = IMPORTS[format];
  const picture = copyCropped({ layout: RAW_FORMATS[format], planes, crop }, layout, convert, canvas);
  if (layout === 'bytes4') return { colour: RGB_AS_YUV, ...picture };
  return { colour, ...picture, planes: order ? swapChroma(picture.planes) : picture.planes };
}

/** Copies a decoded image into the canvas. `assumed` fills in what the bitstream does not state about its colours. */
export function importDecoded(image: DecodedImage, crop: Region, assumed: Colour, canvas: Canvas): Picture {
  const { layout, planes } = image;
  const colour = { ...assumed, ...image.colour };
  if (layout === 'bytes1') return importPicture({ format: 'GRAY8', planes, crop, colour }, canvas);
  const target = layout === 'i420' ? 'i420' : 'i422';
  const resample: yuv.Conversion = (from, to, size) =>
    resamplePlanes({ ...size, layout, planes: from }, { ...size, layout: target, planes: to });
  return { colour, ...copyCropped({ layout, planes, crop }, target, resample, canvas) };
}
