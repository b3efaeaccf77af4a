// From a Picture to what its consumers take.
import * as yuv from '../../../native/yuv.ts';
import { yuvConstants } from '../../../native/yuv-constants.ts';
import type { RgbPicture } from '../messages.ts';
import { swapChroma } from './import.ts';
import { Canvas, type Picture } from './picture.ts';

export function toRgb(picture: Picture): RgbPicture {
  const { layout, planes, width, height, colour } = picture;
  const data = new Uint8Array(width * height * 3);
  const target = [{ data, stride: width * 3 }];
  if (layout === 'bytes4') {
    yuv.ARGBToRAW(planes, target, picture);
  } else {
    const convert = layout === 'i420' ? yuv.I420ToRGB24Matrix : yuv.I422ToRGB24Matrix;
    convert(swapChroma(planes), target, picture, yuvConstants(colour, true));
  }
  return { data, width, height };
}

const planeSize = (layout: yuv.Layout, index: number, { width, height }: yuv.Size): yuv.Size => {
  const shape = yuv.LAYOUTS[layout][index] ?? yuv.LAYOUTS.bytes1[0];
  return { width: yuv.rowBytesOf(shape, width), height: yuv.rowsOf(shape, height) };
};

/** Makes I420 of a given size, touching only the planes that need it. */
export class I420Converter {
  readonly #converted = new Canvas();
  readonly #scaled = new Canvas();

  /** The result is valid until the next call, and only while `picture` is. */
  convert(picture: Picture, size: yuv.Size): Picture {
    const source = picture.layout === 'bytes4' ? this.#fromRgb(picture) : picture;
    const planes = this.#scaled.planes('i420', size).map((target, index) => {
      const [from, to] = [planeSize(source.layout, index, source), planeSize('i420', index, size)];
      const plane = source.planes[index] ?? target;
      if (from.width === to.width && from.height === to.height) return plane;
      yuv.scalePlane(plane, from, target, to);
      return target;
    });
    return { layout: 'i420', planes, width: size.width, height: size.height, colour: source.colour };
  }

  #fromRgb(picture: Picture): Picture {
    const planes = this.#converted.planes('i420', picture);
    yuv.ARGBToI420(picture.planes, planes, picture);
    return { ...picture, layout: 'i420', planes };
  }
}
