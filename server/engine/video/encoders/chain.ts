import { type EncodedPacket, VideoEncoder } from '../../../../native/encoder.ts';
import { I420ToNV12 } from '../../../../native/yuv.ts';
import { messageOf } from '../../../base/errors.ts';
import { FrameRate } from '../frame-rate.ts';
import { Canvas, type Picture } from '../picture.ts';
import { type Candidate, DIRECT_X264, type Encoder, type EncoderInput } from './candidates.ts';
import { DirectX264 } from './direct-x264.ts';
import { M2mEncoder } from './m2m-encoder.ts';
import { assertEncodesRight } from './trial.ts';
import { VariableRateX264 } from './variable-rate-x264.ts';

/** An encoder that stays silent for more pictures than this is broken. */
const MAX_UNANSWERED = 10;

export interface ChainOptions {
  candidates: readonly Candidate[];
  input: EncoderInput;
  /** `rejected` says why those that were tried before it failed. */
  onChosen(name: string, rejected: string[]): void;
  open?(candidate: Candidate, input: EncoderInput): Encoder;
}

function openEncoder({ name, options }: Candidate, input: EncoderInput): Encoder {
  if (name === DIRECT_X264) return new DirectX264(input, options);
  return name === 'libx264' ? new VariableRateX264(input, options) : new VideoEncoder(name, input, options);
}

/** Encodes with the first candidate that works. One that fails, in its trial or later, gives way to the next. */
export class EncoderChain {
  readonly #options: ChainOptions;
  readonly #rejected: string[] = [];
  readonly #nv12 = new Canvas();
  readonly #frameRate: FrameRate;
  #current: { candidate: Candidate; encoder: Encoder; frameRate: number; unanswered: number } | undefined;
  #chosen: Candidate | undefined;

  constructor(options: ChainOptions) {
    this.#options = options;
    this.#frameRate = new FrameRate(options.input.frameRate);
  }

  /** Takes I420 of the input's size. A packet's `pts` is its picture's `timeUs`. Throws when no candidate is left. */
  encode(picture: Picture, timeUs: number, keyframe: boolean): EncodedPacket[] {
    this.#frameRate.add(timeUs);
    if (this.#current?.candidate.needsSteadyRate && this.#current.frameRate !== this.#frameRate.perSecond) this.close();
    for (const candidate of this.#options.candidates.slice(this.#rejected.length)) {
      try {
        return this.#encodeWith(candidate, picture, timeUs, keyframe);
      } catch (error) {
        this.#rejected.push(messageOf(error));
        this.close();
      }
    }
    throw new Error(`no encoder works (${this.#rejected.join('; ')})`);
  }

  close(): void {
    this.#current?.encoder.close();
    this.#current = undefined;
  }

  #encodeWith(candidate: Candidate, picture: Picture, timeUs: number, keyframe: boolean): EncodedPacket[] {
    const isFirst = !this.#current;
    const isNewChoice = this.#chosen !== candidate;
    if (isNewChoice && candidate.family !== 'software') this.#try(candidate);
    const frameRate = this.#frameRate.perSecond;
    this.#current ??= { candidate, encoder: this.#open(candidate, frameRate), frameRate, unanswered: 0 };
    const { encoder } = this.#current;

    const planes = encoder.layout === 'nv12' ? this.#nv12.planes('nv12', picture) : picture.planes;
    if (planes !== picture.planes) I420ToNV12(picture.planes, planes, picture);
    const packets = encoder.encode(planes, timeUs, keyframe || isFirst);
    this.#current.unanswered = packets.length > 0 ? 0 : this.#current.unanswered + 1;
    if (this.#current.unanswered > MAX_UNANSWERED) throw new Error(`${encoder.name} gives no output`);
    this.#chosen = candidate;
    if (isNewChoice) this.#options.onChosen(encoder.name, [...this.#rejected]);
    return packets;
  }

  /** The trial has an encoder of its own, so that its pictures leave no delay behind. */
  #try(candidate: Candidate): void {
    const { input } = this.#options;
    const encoder = this.#open(candidate, input.frameRate);
    try {
      assertEncodesRight(encoder, input);
    } finally {
      encoder.close();
    }
  }

  #open(candidate: Candidate, frameRate: number): Encoder {
    const { input, open = openEncoder } = this.#options;
    const encoder = open(candidate, { ...input, frameRate });
    return candidate.family === 'v4l2m2m' ? new M2mEncoder(encoder, input.colour) : encoder;
  }
}
