import { encodeHeader, type FrameFormat, type StreamConfig } from '../../../shared/frames.ts';
import { profileLevelOf } from '../../codecs/h264/nal-units.ts';
import { SOUND } from '../../codecs/pixel-formats.ts';
import { isH264, isSound, type MediaFrame, type Output } from '../../engine/messages.ts';
import type { Message, Packager } from '../tcp/packager.ts';

/** What a decoder must be told before this frame. Undefined if the frame does not say. */
export function configOf(output: Output, { data, keyframe, width, height }: MediaFrame): StreamConfig | undefined {
  if (output === 'level') return undefined;
  if (isSound(output)) {
    const codec = output === 'pcm' ? 'pcm-s16' : output;
    return { type: 'audio', codec, sampleRate: SOUND.rate, numberOfChannels: SOUND.channels };
  }
  if (!isH264(output) || !keyframe) return undefined;
  return { type: 'video', codec: `avc1.${profileLevelOf(data)}`, codedWidth: width, codedHeight: height };
}

/** Each frame as one WebSocket message with its header, after a text message whenever its config changes. */
export function framePackager(): Packager {
  const announced = new Map<Output, string>();
  return {
    pack(output, frame) {
      const format = (isH264(output) ? 'h264' : output) as FrameFormat;
      const messages: Message[] = [[encodeHeader({ ...frame, format }), frame.data]];
      const config = JSON.stringify(configOf(output, frame));
      if (!config || announced.get(output) === config) return messages;
      announced.set(output, config);
      return [config, ...messages];
    },
  };
}
