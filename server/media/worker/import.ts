// Copies a frame out of the producer's memory, converting it to one of Picture's layouts on the way.
import type { Plane } from '../../../native/plane.ts';
import * as yuv from '../../../native/yuv.ts';
import type { Colour } from '../../../native/yuv-constants.ts';
import { RAW_FORMATS, type RawFormat } from '../formats.ts';
import { type Canvas, offsetPlanes, type Picture, type Region } from './picture.ts';

/** What libyuv makes of RGB. */
const RGB_AS_YUV: Colour = { matrix: 'bt601', range: 'limited' };

const IMPORTS: Record<RawFormat, [to: Picture['layout'], convert: yuv.Conversion, order?: 'V first']> = {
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
  RGB: ['bytes4', yuv.RAWToARGB],
  BGR: ['bytes4', yuv.RGB24ToARGB],
};

export const swapChroma = (planes: readonly Plane[]): Plane[] => [...planes.slice(0, 1), ...planes.slice(1).reverse()];

export function importPicture(
  frame: { format: RawFormat; planes: readonly Plane[]; crop: Region; colour: Colour },
  canvas: Canvas,
): Picture {
  const { format, crop } = frame;
  const [layout, convert, order] = IMPORTS[format];
  // Chroma is shared by pairs of pixels, so a copy starts at an even one and the extra edge is skipped afterwards.
  const [extraX, extraY] = [crop.x % 2, crop.y % 2];
  const size = { width: crop.width + extraX, height: crop.height + extraY };
  const planes = canvas.planes(layout, size);
  const source = offsetPlanes(RAW_FORMATS[format], frame.planes, crop.x - extraX, crop.y - extraY);
  convert(source, order ? swapChroma(planes) : planes, size);
  return {
    layout,
    planes: offsetPlanes(layout, planes, extraX, extraY),
    width: crop.width,
    height: crop.height,
    colour: layout === 'bytes4' ? RGB_AS_YUV : frame.colour,
  };
}
