import { check } from './codec.ts';
import { declareFfmpeg, type Pointer } from './library.ts';

const allocate = declareFfmpeg<() => Pointer | null>('void *swr_alloc()');
const set = declareFfmpeg<(self: Pointer, option: string, value: string, flags: number) => number>(
  'int av_opt_set(void *, const char *, const char *, int)',
);
const initialise = declareFfmpeg<(self: Pointer) => number>('int swr_init(void *)');
const compensate = declareFfmpeg<(self: Pointer, extra: number, over: number) => number>(
  'int swr_set_compensation(void *, int, int)',
);
const convert = declareFfmpeg<
  (self: Pointer, to: [Float32Array], room: number, from: [Float32Array], count: number) => number
>('int swr_convert(void *, const void **, int, const void **, int)');
const free = declareFfmpeg<(self: [Pointer]) => void>('void swr_free(_Inout_ void **)');

/**
 * A ratio is set as a difference over this many frames. That gives fine steps, and a setting never runs out before the
 * next one.
 */
const COMPENSATION_FRAMES = 1_000_000;
/** The output has this much extra room, for samples that the filter held back in earlier calls. */
const SLACK_FRAMES = 256;

/** Stretches interleaved stereo with libswresample. The ratio is close to 1, and may change at every call. */
export class Resampler {
  #self = allocate();

  constructor(sampleRate: number) {
    const side = (name: string) => ({
      [`${name}_sample_rate`]: sampleRate,
      [`${name}_sample_fmt`]: 'flt',
      [`${name}_chlayout`]: 'stereo',
    });
    if (!this.#self) throw new Error('cannot allocate a resampler');
    for (const [option, value] of Object.entries({ ...side('in'), ...side('out'), flags: 'res' })) {
      check(set(this.#self, option, String(value), 0), `cannot set ${option} of the resampler`);
    }
    check(initialise(this.#self), 'cannot open the resampler');
  }

  /** Returns about `ratio` times as many samples as it is given. */
  stretch(samples: Float32Array, ratio: number): Float32Array {
    if (!this.#self) throw new Error('the resampler is closed');
    const frames = samples.length >> 1;
    const output = new Float32Array(2 * (Math.ceil(frames * ratio) + SLACK_FRAMES));
    check(compensate(this.#self, Math.round((1 - 1 / ratio) * COMPENSATION_FRAMES), COMPENSATION_FRAMES), 'bad ratio');
    const made = check(convert(this.#self, [output], output.length / 2, [samples], frames), 'cannot resample');
    return output.subarray(0, made * 2);
  }

  close(): void {
    if (this.#self) free([this.#self]);
    this.#self = null;
  }
}
