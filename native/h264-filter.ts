import { check } from './codec.ts';
import { declareFfmpeg } from './library.ts';

const filter = declareFfmpeg<
  (filters: string, data: Uint8Array, size: number, out: Uint8Array, capacity: number) => number
>('int pg_h264_filter(const char *, void *, int, void *, int)');

/** The output has this much more room than the input, for the fields that a filter adds to the parameter sets. */
const SLACK_BYTES = 1024;

/** Runs a keyframe through FFmpeg's bitstream filters, which are written as on its command line. */
export function filterH264(filters: string, keyframe: Uint8Array): Uint8Array<ArrayBuffer> {
  const out = new Uint8Array(keyframe.length + SLACK_BYTES);
  return out.slice(0, check(filter(filters, keyframe, keyframe.length, out, out.length), `cannot apply ${filters}`));
}
