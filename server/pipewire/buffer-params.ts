// What a stream asks of the buffers that it shares with its peer.
import { choice, type Pod, pod, podObject } from './pod.ts';
import { BUFFERS, DATA, META, META_PARAM, OBJECT, PARAM } from './spa.ts';

/** A `pw_stream` takes at most this many buffers. */
const MAX_BUFFERS = 64;

const int = (value: number) => pod('Int', value);

/** The sizes of the `spa_meta_*` structs. A cursor's bitmap follows its struct, and damage is a list of regions. */
export const META_BYTES = {
  Header: 32,
  VideoCrop: 16,
  VideoDamage: 16,
  Cursor: 28,
  VideoTransform: 4,
  Bitmap: 20,
} as const;
export type MetaName = keyof typeof META;

const cursorBytes = (side: number) => int(META_BYTES.Cursor + META_BYTES.Bitmap + side * side * 4);

const regionsBytes = (count: number) => int(count * META_BYTES.VideoDamage);

/** The usual, least and greatest size of the metas whose size the producer chooses. */
const SIZE_RANGES: Partial<Record<MetaName, Pod>> = {
  Cursor: choice('Range', ...[64, 1, 1024].map(cursorBytes)),
  VideoDamage: choice('Range', ...[16, 1, 256].map(regionsBytes)),
};

export const metaParam = (name: MetaName): Pod =>
  podObject(OBJECT.ParamMeta, PARAM.Meta, {
    [META_PARAM.type]: pod('Id', META[name]),
    [META_PARAM.size]: SIZE_RANGES[name] ?? int(META_BYTES[name]),
  });

/**
 * Returns the buffers that a consumer takes, best first. DMA-BUF comes last, because it can be slow to read. A pool of
 * one buffer is a last resort too: the producer has none to fill while we hold it, and skips that frame.
 */
export function consumerBuffersParams(): Pod[] {
  const ordinary = (1 << DATA.MemPtr) | (1 << DATA.MemFd);
  return [ordinary, 1 << DATA.DmaBuf].flatMap((types) =>
    [2, 1].map((fewest) =>
      podObject(OBJECT.ParamBuffers, PARAM.Buffers, {
        [BUFFERS.buffers]: choice('Range', int(4), int(fewest), int(MAX_BUFFERS)),
        [BUFFERS.dataType]: choice('Flags', int(types)),
      }),
    ),
  );
}

/** Returns the parameter in which a producer says how large its buffers are. */
export const producerBuffersParam = (layout: { size: number; stride: number; blocks?: number }): Pod =>
  podObject(OBJECT.ParamBuffers, PARAM.Buffers, {
    [BUFFERS.buffers]: choice('Range', int(4), int(2), int(8)),
    [BUFFERS.blocks]: int(layout.blocks ?? 1),
    [BUFFERS.size]: int(layout.size),
    [BUFFERS.stride]: int(layout.stride),
  });
