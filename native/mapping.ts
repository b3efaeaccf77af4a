// Maps memory that another process shares with us by descriptor.
import { fstatSync, ftruncateSync } from 'node:fs';
import koffi from 'koffi';
import { ioctlSync } from './ioctl.ts';
import { declare, type Pointer, systemError, viewOf } from './library.ts';

const mmap = declare<
  (at: null, size: number, protection: number, flags: number, fd: number, offset: number) => Pointer
>('void *mmap(void *, size_t, int, int, int, int64_t)');
const munmap = declare<(at: Pointer, size: number) => number>('int munmap(void *, size_t)');
const lseek = declare<(fd: number, offset: number, whence: number) => number>('int64_t lseek(int, int64_t, int)');
const memfdCreate = declare<(name: string, flags: number) => number>('int memfd_create(const char *, unsigned int)');
const pageSize = declare<() => number>('int getpagesize()');

/** These constants are from sys/mman.h, unistd.h and linux/dma-buf.h. */
export const MAPPING = {
  PROT_READ: 1,
  PROT_WRITE: 2,
  MAP_SHARED: 1,
  MFD_CLOEXEC: 1,
  SEEK_END: 2,
  DMA_BUF_IOCTL_SYNC: 0x40086200,
  DMA_BUF_SYNC_READ: 1,
  DMA_BUF_SYNC_START: 0,
  DMA_BUF_SYNC_END: 4,
} as const;
const MAP_FAILED = 2n ** 64n - 1n;
/** No mapping may be larger. This is more than any picture that can be captured. */
const MAX_BYTES = 2 ** 30;

export interface Mapping {
  /** The mapped bytes, which are valid until `close()`, and read-only unless asked otherwise. It is empty if the memory cannot be mapped. */
  readonly memory: Uint8Array;
  close(): void;
}

const UNMAPPED: Mapping = { memory: new Uint8Array(), close() {} };

function map(fd: number, offset: number, size: number, protection: number = MAPPING.PROT_READ): Mapping {
  if (size <= 0 || size > MAX_BYTES) return UNMAPPED;
  const lead = offset % pageSize();
  const address = mmap(null, lead + size, protection, MAPPING.MAP_SHARED, fd, offset - lead);
  if (address === MAP_FAILED) return UNMAPPED;
  let isMapped = true;
  return {
    memory: viewOf(address + BigInt(lead), size),
    close() {
      if (isMapped) munmap(address, lead + size);
      isMapped = false;
    },
  };
}

/**
 * Maps part of a file. A size that reaches past the file's end is cut short, because reading there would kill the
 * process.
 */
export function mapFile(fd: number, offset: number, claimedSize: number): Mapping {
  const stats = fstatSync(fd);
  return map(fd, offset, stats.isFile() ? Math.min(claimedSize, stats.size - offset) : claimedSize);
}

/** Makes a file in memory, to share with a child process. The caller owns the descriptor. */
export function createMemoryFile(size: number): number {
  const fd = memfdCreate('pipeglass', MAPPING.MFD_CLOEXEC);
  if (fd < 0) throw systemError('cannot make shared memory', koffi.errno());
  ftruncateSync(fd, size);
  return fd;
}

export const mapForWriting = (fd: number): Mapping =>
  map(fd, 0, fstatSync(fd).size, MAPPING.PROT_READ | MAPPING.PROT_WRITE);

/** Maps a DMA-BUF. Its size comes from the kernel, because producers need not state it. */
export const mapDmaBuf = (fd: number, offset: number): Mapping =>
  map(fd, offset, Number(lseek(fd, 0, MAPPING.SEEK_END)) - offset);

const syncFlags = Buffer.alloc(8);

/**
 * Call this before and after the CPU reads a DMA-BUF. The first call waits for the GPU, and makes the caches coherent.
 */
export function syncDmaBuf(fd: number, edge: 'START' | 'END'): void {
  syncFlags.writeUInt32LE(MAPPING.DMA_BUF_SYNC_READ | MAPPING[`DMA_BUF_SYNC_${edge}`]);
  ioctlSync(fd, MAPPING.DMA_BUF_IOCTL_SYNC, syncFlags);
}
