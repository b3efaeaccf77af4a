// The initialization segment of a fragmented MP4, which mediabunny writes.
import type * as mediabunny from 'mediabunny';
import { lazyPackage } from '../base/descriptors.ts';
import type { AudioInMp4, VideoInMp4 } from '../codecs/codec.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { SOUND } from '../codecs/sound.ts';
import { boxesAt } from './boxes.ts';

/** What a picture's format is read from. */
export type Keyframe = Pick<MediaFrame, 'width' | 'height'> & { data: Uint8Array };

/** A stream has a picture, a sound or both. Without a `timescale`, mediabunny chooses the picture's. */
export interface Mp4Tracks {
  video?: { codec: VideoInMp4; keyframe: Keyframe; timescale?: number } | undefined;
  audio?: AudioInMp4 | undefined;
}

export interface InitSegment {
  bytes: Buffer;
  /** The type with its codecs, as Media Source Extensions take it. */
  mimeType: string;
  codecStrings: string[];
  /** The ticks in a second of each track. The picture's track comes first. */
  timescales: number[];
}

/** Where the timescale lies in the body of an `mdhd` box, by the box's version. */
const timescaleOffsetIn = (mdhd: Buffer) => (mdhd[0] === 0 ? 12 : 20);

/** A gateway that serves no MP4 need not hold it in memory. */
const loadMediabunny = lazyPackage<typeof mediabunny>('mediabunny');

export async function initSegment({ video, audio }: Mp4Tracks): Promise<InitSegment> {
  const mb = loadMediabunny();
  const boxes: Uint8Array[] = [];
  const keep = (box: Uint8Array) => void boxes.push(box.slice());
  const format = new mb.Mp4OutputFormat({ fastStart: 'fragmented', onFtyp: keep, onMoov: keep });
  const output = new mb.Output({ format, target: new mb.NullTarget() });
  const pictures = video && new mb.EncodedVideoPacketSource(video.codec.mp4.name);
  const sound = audio && new mb.EncodedAudioPacketSource(audio.mp4.name);
  if (pictures) output.addVideoTrack(pictures);
  if (sound) output.addAudioTrack(sound);
  await output.start();

  // mediabunny learns each track's format from a first packet. The fragment that it makes of them is thrown away.
  const codecStrings: string[] = [];
  if (video) {
    const { data, width, height } = video.keyframe;
    const decoderConfig = { codec: video.codec.codecString(data), codedWidth: width, codedHeight: height };
    await pictures?.add(new mb.EncodedPacket(data, 'key', 0, 0), { decoderConfig });
    codecStrings.push(decoderConfig.codec);
  }
  if (audio) {
    const { description, examplePacket } = audio.mp4;
    const codec = audio.codecString(examplePacket);
    const decoderConfig = { codec, sampleRate: SOUND.rate, numberOfChannels: SOUND.channels, description };
    await sound?.add(new mb.EncodedPacket(examplePacket, 'key', 0, 0), { decoderConfig });
    codecStrings.push(codec);
  }
  await output.finalize();

  const bytes = Buffer.concat(boxes);
  const mimeType = `${video ? 'video' : 'audio'}/mp4; codecs="${codecStrings.join(', ')}"`;
  const mediaHeaders = boxesAt(bytes, 'moov', 'trak', 'mdia', 'mdhd').map(({ body }) => body);
  const [first] = mediaHeaders;
  if (video?.timescale) first?.writeUInt32BE(video.timescale, timescaleOffsetIn(first));
  const timescales = mediaHeaders.map((mdhd) => mdhd.readUInt32BE(timescaleOffsetIn(mdhd)));
  return { bytes, mimeType, codecStrings, timescales };
}
