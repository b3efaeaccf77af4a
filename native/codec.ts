import { declareFfmpeg, type Pointer } from './library.ts';

const create = declareFfmpeg<(made: [Pointer | null], name: string, encoder: boolean) => number>(
  'int pg_codec_new(_Inout_ void **, const char *, bool)',
);
const set = declareFfmpeg<(self: Pointer, option: string, value: string) => number>(
  'int pg_codec_set(void *, const char *, const char *)',
);
const open = declareFfmpeg<(self: Pointer) => number>('int pg_codec_open(void *)');
const close = declareFfmpeg<(self: Pointer) => void>('void pg_codec_close(void *)');
const describe = declareFfmpeg<(code: number, text: Buffer, size: number) => number>(
  'int av_strerror(int, void *, size_t)',
);

/** The AVOptions of the context or the codec. An unknown option is an error. */
export type CodecOptions = Readonly<Record<string, string | number>>;

/** A codec library has refused its input or its settings. Any other error from a binding is a bug of ours. */
export class CodecError extends Error {}

/** Returns a result of FFmpeg's, or throws if it is an error code. */
export function check(result: number, action: string): number {
  if (result >= 0) return result;
  const text = Buffer.alloc(128);
  describe(result, text, text.length);
  throw new CodecError(`${action}: ${text.toString('utf8', 0, text.indexOf(0))}`);
}

/** An open libavcodec context. */
export class Codec {
  /** The codec's name, as `ffmpeg -codecs` lists it. */
  readonly name: string;
  #self: Pointer | null;

  /** Opens an encoder if `prepareEncoder` is given, and a decoder otherwise. */
  constructor(name: string, options: CodecOptions, prepareEncoder?: (self: Pointer) => number) {
    const made: [Pointer | null] = [null];
    const result = create(made, name, prepareEncoder !== undefined);
    this.name = name;
    this.#self = made[0];
    try {
      check(result, `cannot open ${name}`);
      this.set(options);
      check(prepareEncoder?.(this.self) ?? 0, `cannot open the device of ${name}`);
      check(open(this.self), `cannot open ${name}`);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Sets options. Only a few have any effect once the codec is open. */
  set(options: CodecOptions): void {
    for (const [option, value] of Object.entries(options)) {
      check(set(this.self, option, String(value)), `cannot set ${option} of ${this.name}`);
    }
  }

  close(): void {
    if (this.#self) close(this.#self);
    this.#self = null;
  }

  protected get self(): Pointer {
    if (!this.#self) throw new Error(`${this.name} is closed`);
    return this.#self;
  }
}
