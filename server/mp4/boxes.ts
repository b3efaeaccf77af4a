// Fragmented MP4. mediabunny writes the initialization segment. The fragments are written here, because it ends one
// only at a keyframe, and a live stream has none for minutes.

import { nalUnitsOf } from '../codecs/h264/nal-units.ts';
import { SOUND } from '../codecs/pixel-formats.ts';
import type { MediaFrame } from '../engine/messages.ts';

/** `OpusHead`: stereo, with libopus's 312 samples of look-ahead to skip, at 48 kHz. */
const OPUS_HEAD = Buffer.concat([Buffer.from('OpusHead'), Buffer.from([1, 2, 0x38, 1, 0x80, 0xbb, 0, 0, 0, 0, 0])]);
const TFHD_BASE_IS_MOOF = 0x02_0000;
const TFDT_VERSION_1 = 0x0100_0000;
const TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS = 0x701;
const SAMPLE_FLAGS = { independent: 0x0200_0000, dependent: 0x0101_0000 };

export interface InitSegment {
  bytes: Uint8Array;
  /** Ticks a second, by track. The picture's track comes first. */
  timescales: number[];
}

/** The header of a stream that begins with this keyframe, has Opus, or both. */
export async function initSegment(
  video: { frame: MediaFrame; codec: string } | undefined,
  hasAudio: boolean,
): Promise<InitSegment> {
  const mb = await import('mediabunny');
  const boxes: Uint8Array[] = [];
  const keep = (box: Uint8Array) => void boxes.push(box.slice());
  const format = new mb.Mp4OutputFormat({ fastStart: 'fragmented', onFtyp: keep, onMoov: keep });
  const output = new mb.Output({ format, target: new mb.NullTarget() });
  const [pictures, sound] = [new mb.EncodedVideoPacketSource('avc'), new mb.EncodedAudioPacketSource('opus')];
  if (video) output.addVideoTrack(pictures);
  if (hasAudio) output.addAudioTrack(sound);
  await output.start();
  // It learns each track's format from a first packet. The fragment that it makes of them is thrown away.
  if (video) {
    const decoderConfig = { codec: video.codec, codedWidth: video.frame.width, codedHeight: video.frame.height };
    await pictures.add(new mb.EncodedPacket(video.frame.data, 'key', 0, 0), { decoderConfig });
  }
  if (hasAudio) {
    const decoderConfig = {
      codec: 'opus',
      sampleRate: SOUND.rate,
      numberOfChannels: SOUND.channels,
      description: OPUS_HEAD,
    };
    await sound.add(new mb.EncodedPacket(Uint8Array.of(0xfc), 'key', 0, 0), { decoderConfig });
  }
  await output.finalize();

  const bytes = Buffer.concat(boxes);
  const timescales = [...bytes.toString('latin1').matchAll(/mdhd\0/g)].map(({ index }) =>
    bytes.readUInt32BE(index + 16),
  );
  return { bytes, timescales };
}

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, index * 4);
  return bytes;
}

const sizeOf = (parts: Uint8Array[]) => parts.reduce((sum, part) => sum + part.length, 0);
const box = (type: string, ...parts: Uint8Array[]) => [words(8 + sizeOf(parts)), Buffer.from(type), ...parts];

/** In MP4 each NAL unit follows its length. SPS and PPS stay in, so that a file plays on after a change of size. */
export const lengthPrefixed = (accessUnit: Uint8Array): Uint8Array[] =>
  nalUnitsOf(accessUnit).flatMap((unit) => [words(unit.length), unit]);

export interface Sample {
  trackId: number;
  /** In the track's ticks. */
  start: number;
  duration: number;
  keyframe: boolean;
  data: Uint8Array[];
}

/** One sample as `moof` and `mdat`. A file that is cut off loses no more than that. */
export function fragment(sequence: number, { trackId, start, duration, keyframe, data }: Sample): Buffer {
  const flags = keyframe ? SAMPLE_FLAGS.independent : SAMPLE_FLAGS.dependent;
  const moof = (dataOffset: number) =>
    box(
      'moof',
      ...box('mfhd', words(0, sequence >>> 0)),
      ...box(
        'traf',
        ...box('tfhd', words(TFHD_BASE_IS_MOOF, trackId)),
        ...box('tfdt', words(TFDT_VERSION_1, Math.floor(start / 2 ** 32), start >>> 0)),
        ...box('trun', words(TRUN_HAS_OFFSET_DURATION_SIZE_FLAGS, 1, dataOffset, duration >>> 0, sizeOf(data), flags)),
      ),
    );
  return Buffer.concat([...moof(sizeOf(moof(0)) + 8), ...box('mdat', ...data)]);
}
