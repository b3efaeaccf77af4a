import { RAW_FORMATS, type RawFormat } from '../../../codecs/pixel-formats.ts';
import { BandTracker } from '../bands.ts';
import type { Negotiated } from '../negotiation.ts';
import { Canvas } from '../picture.ts';
import { clampCrop, cropOf, planesOf } from './buffer-layout.ts';
import { H264Reader } from './h264-reader.ts';
import { importPicture, importScreen } from './import.ts';
import { JpegReader } from './jpeg-reader.ts';
import type { Reader } from './reader.ts';

function rawReader(format: RawFormat, negotiated: Negotiated): Reader {
  const canvas = new Canvas();
  const tracker = new BandTracker();
  return {
    read(buffer) {
      const planes = planesOf(buffer, RAW_FORMATS[format], negotiated);
      const crop = clampCrop(cropOf(buffer), negotiated);
      const raw = { format, planes, crop, colour: negotiated.colour };
      const picture = negotiated.isVariableRate ? importScreen(raw, canvas, tracker) : importPicture(raw, canvas);
      return { pixels: () => ({ picture, crop }) };
    },
  };
}

export function openReader(negotiated: Negotiated): Reader {
  const { format, colour } = negotiated;
  if (format === 'MJPG') return new JpegReader(colour);
  return format === 'H264' ? new H264Reader(colour) : rawReader(format, negotiated);
}
