// Messages for `WS /publish/{name}/ws`, written from the documented layout.
import { FRAME_FORMATS } from '../../shared/frames.ts';

/** `data` may be a number of zero bytes. */
export function messageOf({ format, flags = 0, width = 0, height = 0, timeUs = 0 }, data) {
  const header = Buffer.alloc(16);
  header.set([FRAME_FORMATS.indexOf(format), flags]);
  for (const [at, value] of [16, width, height].entries()) header.writeUInt16LE(value, 2 + 2 * at);
  header.writeBigInt64LE(BigInt(Math.round(timeUs)), 8);
  return Buffer.concat([header, typeof data === 'number' ? Buffer.alloc(data) : data]);
}
