import { messageOf } from '../base/errors.ts';
import { CODEC_NAMES, CODECS, isRtpCodec, isVideoCodec, type VideoCodecName } from '../codecs/table.ts';
import type { Config } from '../config/settings.ts';
import { candidatesFor } from '../engine/video/encoders/candidates.ts';
import { EncoderChain } from '../engine/video/encoders/chain.ts';
import { Canvas, RGB_AS_YUV } from '../engine/video/picture.ts';
import { type Finding, ok, problem, warning } from './finding.ts';

const INPUT = { width: 640, height: 360, frameRate: 30, colour: RGB_AS_YUV };

/** Encodes one picture, as a capture would. */
function trial(codec: VideoCodecName, isNeeded: boolean, { encoder }: Config): Finding {
  const { label } = CODECS[codec];
  let finding = ok('');
  const chain = new EncoderChain({
    candidates: candidatesFor(codec, INPUT, { encoder, bitrate: undefined }),
    input: INPUT,
    onChosen(name, rejected) {
      const fix = 'check its driver and the access to its device, or use --encoder auto';
      const isFallback = rejected.length > 0 && encoder !== 'auto';
      finding = isFallback
        ? warning(`${label} falls back to ${name}: ${rejected.join('; ')}`, fix)
        : ok(`${label} is encoded by ${name}`);
    },
  });
  try {
    chain.encode({ ...INPUT, layout: 'i420', planes: new Canvas().planes('i420', INPUT) }, 0, true);
    return finding;
  } catch (error) {
    return (isNeeded ? problem : warning)(
      `${label}: ${messageOf(error)}`,
      'install a libavcodec that has such an encoder',
    );
  } finally {
    chain.close();
  }
}

/** Tries the codecs that WebRTC can send. Most viewers get the first, so the gateway needs that one. */
export const checkEncoders = (config: Config): Finding[] =>
  CODEC_NAMES.filter(isVideoCodec)
    .filter(isRtpCodec)
    .map((codec, index) => trial(codec, index === 0, config));
