// Tells whether the box has a device for a hardware encoder. Asking libavcodec would load it, with some 20 MB of other
// libraries, on every box that then encodes with x264.
import { existsSync, readdirSync } from 'node:fs';
import { isMemoryToMemorySync } from '../../../../native/v4l2.ts';
import type { EncoderDefinition } from '../../../codecs/codec.ts';

const filesIn = (folder: string, pattern: RegExp) =>
  (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => pattern.test(name))
    .map((name) => `${folder}/${name}`);

const HAS_DEVICE: Record<EncoderDefinition['family'], () => boolean> = {
  software: () => true,
  vaapi: () => filesIn('/dev/dri', /^renderD/).length > 0,
  // WSL passes a GPU through as `dxg`.
  nvenc: () => filesIn('/dev', /^(nvidiactl|dxg)$/).length > 0,
  v4l2m2m: () => filesIn('/dev', /^video/).some(isMemoryToMemorySync),
};

export const hasDeviceFor = (family: EncoderDefinition['family']): boolean => HAS_DEVICE[family]();
