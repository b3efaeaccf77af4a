import koffi from 'koffi';
import { type Pointer, viewOf } from './library.ts';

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

interface Region {
  type: number;
  size: number;
  data: Pointer | null;
}

export interface Block {
  /** Empty if PipeWire did not map it. */
  readonly memory: Uint8Array;
  /** Offset, size, stride and flags. The producer can rewrite them at any time: read them once, then check them. */
  readonly chunk: Int32Array;
}

/** Views into memory that is shared with the other end of a stream. Valid until the stream's next event. */
export interface StreamBuffer {
  readonly blocks: readonly Block[];
  /** By `spa_meta_type`. */
  readonly metas: ReadonlyMap<number, DataView>;
  /** How many samples the graph wants in an audio buffer that is to be filled, or 0 if it does not say. */
  requested(): number;
}

export function mapBuffer(pwBuffer: Pointer): StreamBuffer {
  const buffer: { metaCount: number; dataCount: number; metas: Pointer; datas: Pointer } = koffi.decode(
    koffi.decode(pwBuffer, PwBuffer).buffer,
    SpaBuffer,
  );
  const metas: Region[] = buffer.metaCount ? koffi.decode(buffer.metas, SpaMeta, buffer.metaCount) : [];
  const datas: (Region & { chunk: Pointer })[] = buffer.dataCount
    ? koffi.decode(buffer.datas, SpaData, buffer.dataCount)
    : [];
  const bytesOf = ({ data, size }: Region) => (data && size ? viewOf(data, size) : new Uint8Array());
  return {
    blocks: datas.map((data) => ({
      memory: bytesOf(data),
      chunk: new Int32Array(koffi.view(data.chunk, CHUNK_BYTES)),
    })),
    requested: () => Number(koffi.decode(pwBuffer, PwBuffer).requested),
    metas: new Map(metas.map((meta) => [meta.type, new DataView(bytesOf(meta).buffer)])),
  };
}
