import { RAW_FORMATS, type RawFormat } from '../../../codecs/pixel-formats.ts';
import type { Negotiated } from '../negotiation.ts';
import { Canvas } from '../picture.ts';
import { clampCrop, cropOf, planesOf } from './buffer-layout.ts';
import { H264Reader } from './h264-reader.ts';
import { importPicture } from './import.ts';
import { JpegReader } from './jpeg-reader.ts';
import type { Reader } from './reader.ts';
import { isScreenFormat, ScreenReader } from './screen-reader.ts';

function rawReader(format: RawFormat, negotiated: Negotiated): Reader {
  const canvas = new Canvas();
  return {
    read(buffer) {
      const planes = planesOf(buffer, RAW_FORMATS[format], negotiated);
      const crop = clampCrop(cropOf(buffer), negotiated);
      const pixels = { picture: importPicture({ format, planes, crop, colour: negotiated.colour }, canvas), crop };
      return { pixels: () => pixels };
    },
  };
}

export function openReader(negotiated: Negotiated): Reader {
  const { format, colour, isVariableRate } = negotiated;
  if (format === 'MJPG') return new JpegReader(colour);
  if (format === 'H264') return new H264Reader(colour);
  return isVariableRate && isScreenFormat(format)
    ? new ScreenReader(format, negotiated)
    : rawReader(format, negotiated);
}
