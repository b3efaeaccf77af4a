// Loads our native library through koffi, and declares its functions. package.json pins koffi, because 3.1.0 to 3.3.4
// never free a worker's state. Each capture would leave mappings behind, until the kernel refuses more.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { getSystemErrorMap, promisify } from 'node:util';
import koffi, { type LibraryHandle, type TypeObject } from 'koffi';

/** An address in native memory. */
export type Pointer = bigint;

const projectRoot = dirname(createRequire(import.meta.url).resolve('#package'));

/**
 * The core library brings libpipewire, libyuv, libturbojpeg, x264, libopus, libsrtp2 and OpenSSL along. FFmpeg is in a
 * library of its own, because it brings a hundred more, and a gateway that sends only H.264 needs none of them.
 */
const FILES = { core: 'libpipeglass.so', ffmpeg: 'libpipeglass-ffmpeg.so' };
export type LibraryName = keyof typeof FILES;

const libraries: Partial<Record<LibraryName, LibraryHandle>> = {};

export function loadLibrary(name: LibraryName = 'core'): LibraryHandle {
  const cache = process.env.PIPEGLASS_NATIVE_DIR;
  const path = join(cache || join(projectRoot, 'native/build'), FILES[name]);
  try {
    libraries[name] ??= koffi.load(path);
    return libraries[name];
  } catch (cause) {
    const problem = existsSync(path) ? `does not load (${(cause as Error).message})` : 'is not built';
    const fix = cache ? `delete ${cache} and start again` : `run \`npm run build\` in ${projectRoot}`;
    throw new Error(`the native library ${problem}: ${fix}`, { cause });
  }
}

/** Declares a C function. It is looked up on its first call, so that importing a binding never fails. */
export function declare<Signature extends (...args: never[]) => unknown>(
  prototype: string,
  library?: LibraryName,
): Signature {
  let bound: ((...args: unknown[]) => unknown) | undefined;
  const call = (...args: never[]) => {
    bound ??= loadLibrary(library).func(prototype);
    return bound(...args);
  };
  return call as Signature;
}

/** Declares a function of FFmpeg's, or of our C around it. */
export const declareFfmpeg = <Signature extends (...args: never[]) => unknown>(prototype: string): Signature =>
  declare<Signature>(prototype, 'ffmpeg');

/** Declares a C function that may block. It runs on libuv's thread pool. */
export function declareAsync<Signature extends (...args: never[]) => unknown>(prototype: string) {
  let bound: ((...args: unknown[]) => Promise<unknown>) | undefined;
  return (...args: Parameters<Signature>) => {
    bound ??= promisify(loadLibrary().func(prototype).async) as NonNullable<typeof bound>;
    return bound(...args) as Promise<ReturnType<Signature>>;
  };
}

export const addressOf = (symbol: string): Pointer => loadLibrary().symbol(symbol, 'void *');

export function provides(symbol: string): boolean {
  loadLibrary();
  try {
    return addressOf(symbol) !== undefined;
  } catch {
    // koffi has no other way to say that a symbol is missing.
    return false;
  }
}

/** Returns a function pointer that C may keep until `koffi.unregister` is called. */
export function registerCallback(callback: (...args: never[]) => void, type: TypeObject): Pointer {
  // koffi crashes if a thread registers a callback before it has loaded any library.
  loadLibrary();
  return koffi.register(callback, type);
}

const memcpy = declare<(to: Uint8Array, from: Pointer, size: number) => void>('void memcpy(void *, void *, size_t)');

/** Copies native memory into an ArrayBuffer of its own, which can be transferred to another thread. */
export function copyOf(pointer: Pointer, size: number): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(size);
  memcpy(bytes, pointer, size);
  return bytes;
}

/** Returns a view of native memory, without a copy. The view is valid only as long as that memory is. */
export const viewOf = (pointer: Pointer, size: number): Uint8Array => new Uint8Array(koffi.view(pointer, size));

/** Turns a record into the list that the C side takes for a dictionary: key, value, key, value, NULL. */
export const pairsOf = (record: Readonly<Record<string, string | number>>): (string | null)[] => [
  ...Object.entries(record).flatMap(([key, value]) => [key, String(value)]),
  null,
];

/** Makes an error with a `code`, like Node's own, from an errno of either sign. */
export function systemError(action: string, errno: number): NodeJS.ErrnoException {
  const [code, text] = getSystemErrorMap().get(-Math.abs(errno)) ?? ['UNKNOWN', `error ${errno}`];
  return Object.assign(new Error(`${action}: ${text}`), { code });
}
