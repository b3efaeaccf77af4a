import { type EncodedPacket, VideoEncoder } from '../../../../native/encoder.ts';
import { I420ToNV12 } from '../../../../native/yuv.ts';
import { messageOf } from '../../../base/errors.ts';
import type { EncoderDefinition } from '../../../codecs/codec.ts';
import { DIRECT_X264 } from '../../../codecs/h264.ts';
import { FrameRate } from '../frame-rate.ts';
import { Canvas, type YuvPicture } from '../picture.ts';
import type { Encoder, EncoderInput } from './candidates.ts';
import { DirectX264 } from './direct-x264.ts';
import { M2mEncoder } from './m2m-encoder.ts';
import { assertEncodesRight } from './trial.ts';
import { VariableRateX264 } from './variable-rate-x264.ts';

/** An encoder that stays silent for more pictures than this is broken. */
const MAX_UNANSWERED = 10;

export interface ChainOptions {
  candidates: readonly EncoderDefinition[];
  input: EncoderInput;
  /** Called when an encoder starts to work. `rejected` says why each encoder before it failed. */
  onChosen(name: string, rejected: string[]): void;
  /** The names of the hardware encoders that need no trial with this input. The chain adds those that pass one. */
  proven?: Set<string>;
  open?(candidate: EncoderDefinition, input: EncoderInput): Encoder;
}

function openEncoder({ name, options, copiesInput }: EncoderDefinition, input: EncoderInput): Encoder {
  if (name === DIRECT_X264) return new DirectX264(input, options);
  if (name === 'libx264') return new VariableRateX264(input, options);
  return new VideoEncoder(name, input, options, { copiesInput });
}

/**
 * Encodes with the first candidate that works. A candidate that fails, in its trial or later, gives way to the next.
 */
export class EncoderChain {
  readonly #options: ChainOptions;
  readonly #rejected: string[] = [];
  readonly #nv12 = new Canvas();
  readonly #frameRate: FrameRate;
  #current: { candidate: EncoderDefinition; encoder: Encoder; frameRate: number; unanswered: number } | undefined;
  #chosen: EncoderDefinition | undefined;

  constructor(options: ChainOptions) {
    this.#options = options;
    this.#frameRate = new FrameRate(options.input.frameRate);
  }

  get canSharpen(): Encoder['canSharpen'] {
    return this.#current?.encoder.canSharpen;
  }

  isReadyAt(timeUs: number): boolean {
    return this.#current?.encoder.isReadyAt?.(timeUs) ?? true;
  }

  /** Takes a picture like the input. A packet's `pts` is its picture's `timeUs`. Throws when no candidate is left. */
  encode(picture: YuvPicture, timeUs: number, keyframe: boolean): EncodedPacket[] {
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

  #encodeWith(candidate: EncoderDefinition, picture: YuvPicture, timeUs: number, keyframe: boolean): EncodedPacket[] {
    const isFirst = !this.#current;
    const isNewChoice = this.#chosen !== candidate;
    if (isNewChoice && candidate.family !== 'software') this.#try(candidate);
    const frameRate = this.#frameRate.perSecond;
    this.#current ??= { candidate, encoder: this.#open(candidate, frameRate), frameRate, unanswered: 0 };
    const { encoder } = this.#current;

    const planes = encoder.layout === 'nv12' ? this.#nv12.planes('nv12', picture) : picture.planes;
    if (planes !== picture.planes) I420ToNV12(picture.planes, planes, picture);
    const packets = encoder.encode(planes, timeUs, keyframe || isFirst, picture.versions);
    this.#current.unanswered = packets.length > 0 ? 0 : this.#current.unanswered + 1;
    if (this.#current.unanswered > MAX_UNANSWERED) throw new Error(`${encoder.name} gives no output`);
    this.#chosen = candidate;
    if (isNewChoice) this.#options.onChosen(encoder.name, [...this.#rejected]);
    return packets;
  }

  /**
   * Runs a hardware encoder's trial. That opens an encoder of its own, so that the trial's pictures delay no real ones.
   */
  #try(candidate: EncoderDefinition): void {
    const { input, proven } = this.#options;
    if (proven?.has(candidate.name)) return;
    const encoder = this.#open(candidate, input.frameRate);
    try {
      assertEncodesRight(encoder, input);
      proven?.add(candidate.name);
    } finally {
      encoder.close();
    }
  }

  #open(candidate: EncoderDefinition, frameRate: number): Encoder {
    const { input, open = openEncoder } = this.#options;
    const encoder = open(candidate, { ...input, frameRate });
    return candidate.family === 'v4l2m2m' ? new M2mEncoder(encoder, input.colour) : encoder;
  }
}
