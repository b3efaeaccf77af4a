import { encodeHeader, FRAME_FORMATS } from '../../../shared/frames.ts';
import { decoderConfigOf } from '../../codecs/decoder-config.ts';
import { CODECS, type CodecName } from '../../codecs/table.ts';
import type { Message, Packager } from '../tcp/packager.ts';
import { clockNotices } from './clock-notices.ts';

/** Sends each frame as one binary message with its header. A text message comes first when the decoder's config changes. */
export function framePackager(): Packager {
  const announced = new Map<CodecName, string>();
  return {
    pack(codec, frame) {
      const format = FRAME_FORMATS.find((each) => each === codec);
      if (!format) throw new Error(`the WebSocket's header has no number for ${codec}`);
      const traits = CODECS[codec];
      const ofCodec = 'headerFor' in traits ? traits.headerFor?.(frame.data) : undefined;
      const message: Message = [encodeHeader({ ...frame, format }), ...(ofCodec ? [ofCodec] : []), frame.data];
      const config = JSON.stringify(decoderConfigOf(codec, frame));
      if (!config || announced.get(codec) === config) return [message];
      announced.set(codec, config);
      return [config, message];
    },
  };
}

/** Adds the notices by which a reader maps capture times to the wall clock. */
export function withClock(packager: Packager): Packager {
  const notices = clockNotices();
  return { ...packager, pack: async (...frame) => [...notices(), ...(await packager.pack(...frame))] };
}
