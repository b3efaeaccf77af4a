// Finds the pixels in a producer's buffer. Every number in it is the producer's claim, and is checked here.
import { covers, type Plane } from '../../../../native/plane.ts';
import type { Block, StreamBuffer } from '../../../../native/stream-buffer.ts';
import { LAYOUTS, type Layout, rowBytesOf, rowsOf, type Size } from '../../../../native/yuv.ts';
import { META_BYTES, type MetaName } from '../../../pipewire/buffer-params.ts';
import { CHUNK_FLAG, HEADER_FLAG, META } from '../../../pipewire/spa.ts';
import type { Region } from '../picture.ts';

/** A buffer holds no frame that can be used. The stream goes on without it. */
export class UnusableBuffer extends Error {}

/** The producer left a buffer empty, and does not flag it as damaged. */
export class EmptyBuffer extends UnusableBuffer {}

const roundUp = (value: number, multiple: number) => Math.ceil(value / multiple) * multiple;

export function metaOf({ metas }: StreamBuffer, name: MetaName): DataView | undefined {
  const meta = metas.get(META[name]);
  return meta && meta.byteLength >= META_BYTES[name] ? meta : undefined;
}

/** Returns the valid bytes of a block. Their stride is 0 if the producer states none. */
function chunkOf({ memory, chunk, isDmaBuf }: Block): Plane {
  const { 0: offset = 0, 1: size = 0, 2: stride = 0, 3: flags = 0 } = chunk;
  if (flags & CHUNK_FLAG.CORRUPTED) throw new UnusableBuffer('a buffer is flagged as corrupted');
  if (memory.length === 0 && isDmaBuf) throw new Error('its DMA-BUF cannot be mapped');
  if (memory.length === 0) throw new UnusableBuffer('a buffer is in memory that the CPU cannot read');
  const start = (offset >>> 0) % memory.length;
  // The size of a DMA-BUF's chunk only says whether it is empty.
  const end = isDmaBuf && size !== 0 ? memory.length : start + (size >>> 0);
  return { data: memory.subarray(start, end), stride };
}

const isFlaggedInHeader = (buffer: StreamBuffer) =>
  ((metaOf(buffer, 'Header')?.getUint32(0, true) ?? 0) & HEADER_FLAG.CORRUPTED) !== 0;

/**
 * Whether the buffer has no picture, as when only the cursor has moved. Mutter then leaves it empty, and KWin flags it.
 */
export function hasNoPicture(buffer: StreamBuffer): boolean {
  const { 1: size = 0, 3: flags = 0 } = buffer.blocks[0]?.chunk ?? [];
  return size === 0 || (flags & CHUNK_FLAG.CORRUPTED) !== 0 || isFlaggedInHeader(buffer);
}

const beginsWithBytes = (chunks: Plane[]): chunks is [Plane, ...Plane[]] => (chunks[0]?.data.length ?? 0) > 0;

export function chunksOf(buffer: StreamBuffer): [Plane, ...Plane[]] {
  if (isFlaggedInHeader(buffer)) throw new UnusableBuffer('a buffer is flagged as corrupted');
  const chunks = buffer.blocks.map(chunkOf);
  if (!beginsWithBytes(chunks)) throw new EmptyBuffer('a buffer is empty');
  return chunks;
}

/**
 * Finds the planes in a block that holds them all. Only the first plane's stride is stated. V4L2 and GStreamer pad the
 * others differently, so the block's size tells which it is.
 */
function splitBlock({ data, stride }: Plane, layout: Layout, { width, height }: Size): Plane[] {
  const [luma, ...chroma] = LAYOUTS[layout];
  if (chroma.length === 0 && stride) return [{ data, stride }];
  const arrange = (lumaStride: number, lumaRows: number, chromaAlignment: number) => {
    let end = lumaStride * lumaRows;
    const planes = chroma.map((plane) => {
      const start = end;
      const chromaStride = roundUp(rowBytesOf(plane, lumaStride), chromaAlignment);
      end += chromaStride * rowsOf(plane, height);
      return { data: data.subarray(start), stride: chromaStride };
    });
    return { planes: [{ data, stride: lumaStride }, ...planes], end };
  };
  const tight = rowBytesOf(luma, width);
  const v4l2 = arrange(stride || tight, height, 1);
  const gstreamer = arrange(stride || roundUp(tight, 4), chroma.length ? roundUp(height, 2) : height, 4);
  return (gstreamer.end === data.length ? gstreamer : v4l2).planes;
}

/** Returns planes that are certain to cover a picture of `size`, or throws UnusableBuffer. */
export function planesOf(buffer: StreamBuffer, layout: Layout, size: Size): Plane[] {
  const chunks = chunksOf(buffer);
  const shapes = LAYOUTS[layout];
  const isOneBlock = shapes.length === 1 || chunks.length < shapes.length;
  const planes = isOneBlock ? splitBlock(chunks[0], layout, size) : chunks;
  return shapes.map((shape, index) => {
    const rowBytes = rowBytesOf(shape, size.width);
    const plane = { data: planes[index]?.data ?? new Uint8Array(), stride: planes[index]?.stride || rowBytes };
    if (covers(plane, rowBytes, rowsOf(shape, size.height))) return plane;
    throw new UnusableBuffer('a buffer is too short for its size and stride');
  });
}

/** Reads a `spa_meta_region`. An empty one means that there is none, and ends a list of them. */
function regionAt(meta: DataView, at: number): Region | undefined {
  const width = meta.getUint32(at + 8, true);
  const height = meta.getUint32(at + 12, true);
  return width && height ? { x: meta.getInt32(at, true), y: meta.getInt32(at + 4, true), width, height } : undefined;
}

/**
 * Returns the part of the picture that may be shown, if the producer names one. What lies outside it can be another
 * window's content.
 */
export function cropOf(buffer: StreamBuffer): Region | undefined {
  const meta = metaOf(buffer, 'VideoCrop');
  return meta && regionAt(meta, 0);
}

/** Returns the regions that the producer says have changed since its last buffer, or undefined if it names none. */
export function damageOf(buffer: StreamBuffer): Region[] | undefined {
  const meta = metaOf(buffer, 'VideoDamage');
  const regions: Region[] = [];
  for (let at = 0; meta && at + META_BYTES.VideoDamage <= meta.byteLength; at += META_BYTES.VideoDamage) {
    const region = regionAt(meta, at);
    if (!region) break;
    regions.push(region);
  }
  return regions.length > 0 ? regions : undefined;
}

/** Returns as much of a claimed crop as lies within the picture. */
export function clampCrop(crop: Region | undefined, { width, height }: Size): Region {
  if (!crop) return { x: 0, y: 0, width, height };
  const x = Math.max(crop.x, 0);
  const y = Math.max(crop.y, 0);
  const right = Math.min(crop.x + crop.width, width);
  const bottom = Math.min(crop.y + crop.height, height);
  if (right <= x || bottom <= y) throw new UnusableBuffer("a buffer's crop lies outside its picture");
  return { x, y, width: right - x, height: bottom - y };
}
