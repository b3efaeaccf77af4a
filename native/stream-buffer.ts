import koffi from 'koffi';
import { type Pointer, viewOf } from './library.ts';
import { type Mapping, mapDmaBuf, mapFile, syncDmaBuf } from './mapping.ts';

// These structs are part of PipeWire's stable ABI: spa/buffer/buffer.h and spa/buffer/meta.h.
const PwBuffer = koffi.struct({ buffer: 'void *', userData: 'void *', size: 'uint64', requested: 'uint64' });
const SpaBuffer = koffi.struct({ metaCount: 'uint32', dataCount: 'uint32', metas: 'void *', datas: 'void *' });
const SpaMeta = koffi.struct({ type: 'uint32', size: 'uint32', data: 'void *' });
const SpaData = koffi.struct({
  type: 'uint32',
  flags: 'uint32',
  fd: 'int64',
  mapOffset: 'uint32',
  size: 'uint32',
  data: 'void *',
  chunk: 'void *',
});
const CHUNK_BYTES = 16;
/** These are values of `spa_data_type`. */
const MEM_FD = 2;
const DMA_BUF = 3;

interface Region {
  type: number;
  size: number;
  data: Pointer | null;
}

interface Data extends Region {
  fd: number;
  mapOffset: number;
  chunk: Pointer;
}

export interface Block {
  /** The plane's bytes. It is empty if the memory cannot be mapped. */
  readonly memory: Uint8Array;
  readonly isDmaBuf: boolean;
  /**
   * The chunk's offset, size, stride and flags. The producer can rewrite them at any time, so read them once and then
   * check them.
   */
  readonly chunk: Int32Array;
}

/** Views into memory that is shared with the other end of a stream. They are valid until the stream's next event. */
export interface StreamBuffer {
  readonly blocks: readonly Block[];
  /** The buffer's metadata, by `spa_meta_type`. */
  readonly metas: ReadonlyMap<number, DataView>;
  /** How many samples the graph wants in an audio buffer that is to be filled, or 0 if it does not say. */
  requested(): number;
}

const bytesOf = ({ data, size }: Region) => (data && size ? viewOf(data, size) : new Uint8Array());

/**
 * Maps a plane's descriptor for a consumer. We cannot leave that to libpipewire, which takes the protection from the
 * producer's flags. From 1.6 on, it maps a buffer with no flags as unreadable. It also maps no DMA-BUF that is not
 * flagged as mappable.
 */
function mappingOf(data: Data): Mapping {
  const isShared = !data.data && data.fd >= 0;
  if (isShared && data.type === MEM_FD) return mapFile(data.fd, data.mapOffset, data.size);
  if (isShared && data.type === DMA_BUF) return mapDmaBuf(data.fd, data.mapOffset);
  return { memory: bytesOf(data), close() {} };
}

/** One `pw_buffer`. It owns the mappings that libpipewire has not made. */
export class MappedBuffer implements StreamBuffer {
  readonly blocks: readonly Block[];
  readonly metas: ReadonlyMap<number, DataView>;

  readonly #pwBuffer: Pointer;
  readonly #mappings: Mapping[] = [];
  readonly #dmaBufs: number[];

  constructor(pwBuffer: Pointer) {
    this.#pwBuffer = pwBuffer;
    const buffer: { metaCount: number; dataCount: number; metas: Pointer; datas: Pointer } = koffi.decode(
      koffi.decode(pwBuffer, PwBuffer).buffer,
      SpaBuffer,
    );
    const metas: Region[] = buffer.metaCount ? koffi.decode(buffer.metas, SpaMeta, buffer.metaCount) : [];
    const datas: Data[] = buffer.dataCount ? koffi.decode(buffer.datas, SpaData, buffer.dataCount) : [];
    this.metas = new Map(metas.map((meta) => [meta.type, new DataView(bytesOf(meta).buffer)]));
    this.#dmaBufs = datas.filter(({ type }) => type === DMA_BUF).map(({ fd }) => fd);
    this.blocks = datas.map((data) => {
      const mapping = mappingOf(data);
      this.#mappings.push(mapping);
      const chunk = new Int32Array(koffi.view(data.chunk, CHUNK_BYTES));
      return { memory: mapping.memory, isDmaBuf: data.type === DMA_BUF, chunk };
    });
  }

  requested(): number {
    return Number(koffi.decode(this.#pwBuffer, PwBuffer).requested);
  }

  lendTo(use: (buffer: StreamBuffer) => void): void {
    for (const fd of this.#dmaBufs) syncDmaBuf(fd, 'START');
    try {
      use(this);
    } finally {
      for (const fd of this.#dmaBufs) syncDmaBuf(fd, 'END');
    }
  }

  close(): void {
    for (const mapping of this.#mappings) mapping.close();
  }
}
