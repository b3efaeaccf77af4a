import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { getSystemErrorMap, promisify } from 'node:util';
import koffi, { type LibraryHandle, type TypeObject } from 'koffi';

/** An address in native memory. */
export type Pointer = bigint;

const projectRoot = dirname(createRequire(import.meta.url).resolve('#package'));

let library: LibraryHandle | undefined;

/** Loads libpipeglass, and with it libpipewire, libyuv, libavcodec, libturbojpeg and libsrtp2. */
export function loadLibrary(): LibraryHandle {
  const cache = process.env.PIPEGLASS_NATIVE_DIR;
  const path = join(cache || join(projectRoot, 'native/build'), 'libpipeglass.so');
  try {
    library ??= koffi.load(path);
    return library;
  } catch (cause) {
    const problem = existsSync(path) ? `does not load (${(cause as Error).message})` : 'is not built';
    const fix = cache ? `delete ${cache} and start again` : `run \`npm run build\` in ${projectRoot}`;
    throw new Error(`the native library ${problem}: ${fix}`, { cause });
  }
}

/** A C function, looked up on its first call so that importing a binding never fails. */
export function declare<Signature extends (...args: never[]) => unknown>(prototype: string): Signature {
  let bound: ((...args: unknown[]) => unknown) | undefined;
  const call = (...args: never[]) => {
    bound ??= loadLibrary().func(prototype);
    return bound(...args);
  };
  return call as Signature;
}

/** Like `declare`, for a function that may block. It runs on libuv's thread pool. */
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
    return false;
  }
}

/** A function pointer that C can keep, until `koffi.unregister`. */
export function registerCallback(callback: (...args: never[]) => void, type: TypeObject): Pointer {
  loadLibrary(); // koffi crashes in a thread that has loaded none
  return koffi.register(callback, type);
}

const memcpy = declare<(to: Uint8Array, from: Pointer, size: number) => void>('void memcpy(void *, void *, size_t)');

/** A copy of native memory, in an ArrayBuffer of its own, so that it can be transferred to another thread. */
export function copyOf(pointer: Pointer, size: number): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(size);
  memcpy(bytes, pointer, size);
  return bytes;
}

/** Native memory as bytes, without a copy. Valid only as long as that memory is. */
export const viewOf = (pointer: Pointer, size: number): Uint8Array => new Uint8Array(koffi.view(pointer, size));

/** The key, value, key, value, NULL list that the C side takes for a dictionary. */
export const pairsOf = (record: Readonly<Record<string, string | number>>): (string | null)[] => [
  ...Object.entries(record).flatMap(([key, value]) => [key, String(value)]),
  null,
];

/** An error with a `code`, like Node's own, for an errno of either sign. */
export function systemError(action: string, errno: number): NodeJS.ErrnoException {
  const [code, text] = getSystemErrorMap().get(-Math.abs(errno)) ?? ['UNKNOWN', `error ${errno}`];
  return Object.assign(new Error(`${action}: ${text}`), { code });
}
