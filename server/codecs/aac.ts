// AAC-LC, for players and recorders that have no Opus. A frame is one access unit of 1,024 samples, with no header.
import { AudioEncoder } from '../../native/encoder.ts';
import type { AudioCodec, AudioInMp4, OverRtp, RtpFormat, SoundEncoder, SoundPacket } from './codec.ts';
import { SOUND } from './sound.ts';

export const AAC_SAMPLES = 1024;
const BITRATE = { usual: 128_000, most: 320_000 };
/** The AudioSpecificConfig: the type LC, the rate's index for 48 kHz, and two channels. */
const CONFIG = Buffer.of(0x11, 0x90);
/** One access unit of silence. */
const SILENCE = Uint8Array.of(0x21, 0x10, 0x04, 0x60, 0x8c, 0x1c);
const ADTS_BYTES = 7;
const AU_HEADER_BITS = 16;

/** Collects packets of 20 ms into the longer ones that AAC takes. */
class AacEncoder implements SoundEncoder {
  readonly #encoder: AudioEncoder;
  /** The left channel, and then the right. */
  readonly #planes = new Float32Array(SOUND.channels * AAC_SAMPLES);
  /** How many samples of each channel have been taken so far. */
  #taken = 0;

  constructor(bitrate: number) {
    // The default coder takes several times as long, and gains little at this bitrate.
    this.#encoder = new AudioEncoder('aac', SOUND.rate, { b: bitrate, aac_coder: 'fast' }, { isPlanar: true });
  }

  encode(samples: Float32Array): SoundPacket[] {
    const start = this.#taken;
    const packets: SoundPacket[] = [];
    for (let at = 0; at < samples.length; at += SOUND.channels) {
      const slot = this.#taken++ % AAC_SAMPLES;
      this.#planes[slot] = samples[at] ?? 0;
      this.#planes[AAC_SAMPLES + slot] = samples[at + 1] ?? 0;
      if (slot < AAC_SAMPLES - 1) continue;
      for (const { data, pts } of this.#encoder.encode(this.#planes)) packets.push({ data, lag: start - pts });
    }
    return packets;
  }

  close(): void {
    this.#encoder.close();
  }
}

/** RFC 3640, in the mode AAC-hbr. Each packet states the size of its whole access unit, in 13 bits. */
const RTP: RtpFormat = {
  encodingName: 'mpeg4-generic',
  clockHz: SOUND.rate,
  channels: SOUND.channels,
  marksFrames: true,
  packetize(unit, writer) {
    const header = [0, AU_HEADER_BITS, unit.length >> 5, (unit.length << 3) & 0xff];
    writer.addInPieces({ first: header, middle: header, last: header }, unit);
  },
  describe: () =>
    `streamtype=5;profile-level-id=1;mode=AAC-hbr;sizelength=13;indexlength=3;indexdeltalength=3;config=${CONFIG.toString('hex')}`,
};

/** An ADTS header says what `CONFIG` does, and the length of the frame with its header. */
function adtsHeaderFor(unit: Uint8Array): Uint8Array {
  const length = ADTS_BYTES + unit.length;
  return Uint8Array.of(0xff, 0xf1, 0x4c, 0x80 | (length >> 11), length >> 3, (length << 5) | 0x1f, 0xfc);
}

export const AAC: AudioCodec & OverRtp & AudioInMp4 = {
  kind: 'audio',
  openEncoder: ({ bitrate = BITRATE.usual }) => new AacEncoder(Math.min(bitrate, BITRATE.most)),
  rtp: RTP,
  codecString: () => 'mp4a.40.2',
  headerFor: adtsHeaderFor,
  mp4: { name: 'aac', description: CONFIG, examplePacket: SILENCE },
};
