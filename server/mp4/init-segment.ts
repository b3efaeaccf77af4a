// The initialization segment of a fragmented MP4, which mediabunny writes.
import type { AudioInMp4, VideoInMp4 } from '../codecs/codec.ts';
import type { MediaFrame } from '../codecs/frame.ts';
import { SOUND } from '../codecs/sound.ts';

/** A stream has a picture, a sound or both. */
export interface Mp4Tracks {
  video?: { codec: VideoInMp4; keyframe: MediaFrame } | undefined;
  audio?: AudioInMp4 | undefined;
}

export interface InitSegment {
  bytes: Uint8Array;
  /** The type with its codecs, as Media Source Extensions take it. */
  mimeType: string;
  codecStrings: string[];
  /** The ticks in a second of each track. The picture's track comes first. */
  timescales: number[];
}

/** Where the timescale lies after the name of an `mdhd` box of version 0. */
const TIMESCALE_OFFSET = 16;

function timescalesIn(bytes: Buffer): number[] {
  const boxes = [...bytes.toString('latin1').matchAll(/mdhd\0/g)];
  return boxes.map(({ index }) => bytes.readUInt32BE(index + TIMESCALE_OFFSET));
}

export async function initSegment({ video, audio }: Mp4Tracks): Promise<InitSegment> {
  // The library is loaded on first use, because a gateway that serves no MP4 need not hold it in memory.
  const mb = await import('mediabunny');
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
  return { bytes, mimeType, codecStrings, timescales: timescalesIn(bytes) };
}
