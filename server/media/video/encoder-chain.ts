import { type EncodedPacket, VideoEncoder } from '../../../native/encoder.ts';
import { I420ToNV12 } from '../../../native/yuv.ts';
import { messageOf } from '../../errors.ts';
import { type Candidate, type EncoderInput, LEAN_X264 } from './encoders.ts';
import { LeanX264 } from './lean-x264.ts';
import { Canvas, type Picture } from './picture.ts';

/** A hardware encoder may answer a few pictures late. One that stays silent for longer is broken. */
const MAX_UNANSWERED = 10;
const TRIAL_WAIT_MS = 20;

export type ChainEncoder = Pick<VideoEncoder, 'name' | 'layout' | 'encode' | 'close'>;

export interface ChainOptions {
  candidates: readonly Candidate[];
  input: EncoderInput;
  /** `rejected` says why those that were tried before it failed. */
  onChosen(name: string, rejected: string[]): void;
  open?(candidate: Candidate, input: EncoderInput): ChainEncoder;
}

const openEncoder = ({ name, options }: Candidate, input: EncoderInput): ChainEncoder =>
  name === LEAN_X264 ? new LeanX264(input, options) : new VideoEncoder(name, input, options);

const pause = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/**
 * Encodes with the first candidate that works. That a device opens proves little, so each gets a trial with the real
 * picture. One that fails, then or later, gives way to the next.
 */
export class EncoderChain {
  readonly #options: ChainOptions;
  readonly #rejected: string[] = [];
  readonly #nv12 = new Canvas();
  /** The capture times of the pictures that the encoder has not answered yet. */
  readonly #times = new Map<number, number>();
  #encoder: ChainEncoder | undefined;
  #pts = 0;

  constructor(options: ChainOptions) {
    this.#options = options;
  }

  /** Takes I420 of the input's size. Throws when no candidate is left. */
  encode(picture: Picture, timeUs: number, keyframe: boolean): (EncodedPacket & { timeUs: number })[] {
    for (const candidate of this.#options.candidates.slice(this.#rejected.length)) {
      try {
        return this.#encoder
          ? this.#send(this.#encoder, picture, timeUs, keyframe)
          : this.#try(candidate, picture, timeUs);
      } catch (error) {
        this.#rejected.push(messageOf(error));
        this.close();
      }
    }
    throw new Error(`no encoder works (${this.#rejected.join('; ')})`);
  }

  close(): void {
    this.#encoder?.close();
    this.#encoder = undefined;
    this.#times.clear();
  }

  #try(candidate: Candidate, picture: Picture, timeUs: number) {
    const { input, onChosen, open = openEncoder } = this.#options;
    const encoder = open(candidate, input);
    this.#encoder = encoder;
    let packets = this.#send(encoder, picture, timeUs, true);
    for (let repeat = 1; packets.length === 0; repeat++) {
      pause(TRIAL_WAIT_MS);
      packets = this.#send(encoder, picture, timeUs + repeat * 1000, false);
    }
    if (!packets[0]?.keyframe) throw new Error(`${encoder.name} did not begin with a keyframe`);
    onChosen(encoder.name, [...this.#rejected]);
    return packets;
  }

  #send(encoder: ChainEncoder, picture: Picture, timeUs: number, keyframe: boolean) {
    const planes = encoder.layout === 'nv12' ? this.#nv12.planes('nv12', picture) : picture.planes;
    if (planes !== picture.planes) I420ToNV12(picture.planes, planes, picture);
    this.#times.set(this.#pts, timeUs);
    const packets = encoder
      .encode(planes, this.#pts++, keyframe)
      .map((packet) => ({ ...packet, timeUs: this.#times.get(packet.pts) ?? timeUs }));
    const answered = packets.at(-1)?.pts ?? -1;
    for (const pts of this.#times.keys()) if (pts <= answered) this.#times.delete(pts);
    if (this.#times.size > MAX_UNANSWERED) throw new Error(`${encoder.name} gives no output`);
    return packets;
  }
}
