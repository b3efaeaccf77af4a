// What a stream asks of the buffers that it shares with its peer.
import { choice, type Pod, pod, podObject } from './pod.ts';
import { BUFFERS, DATA, META, META_PARAM, OBJECT, PARAM } from './spa.ts';

const int = (value: number) => pod('Int', value);

/** The sizes of `spa_meta_header` and `spa_meta_region`. */
export const META_BYTES = { Header: 32, VideoCrop: 16 } as const;

export const metaParam = (name: keyof typeof META_BYTES): Pod =>
  podObject(OBJECT.ParamMeta, PARAM.Meta, {
    [META_PARAM.type]: pod('Id', META[name]),
    [META_PARAM.size]: int(META_BYTES[name]),
  });

/** A consumer takes any layout, as long as the CPU can read it. */
export const readableBuffersParam = (): Pod =>
  podObject(OBJECT.ParamBuffers, PARAM.Buffers, {
    [BUFFERS.dataType]: choice('Flags', int((1 << DATA.MemPtr) | (1 << DATA.MemFd))),
  });

/** A producer says how large its buffers are. */
export const producerBuffersParam = (layout: { size: number; stride: number; blocks?: number }): Pod =>
  podObject(OBJECT.ParamBuffers, PARAM.Buffers, {
    [BUFFERS.buffers]: choice('Range', int(4), int(2), int(8)),
    [BUFFERS.blocks]: int(layout.blocks ?? 1),
    [BUFFERS.size]: int(layout.size),
    [BUFFERS.stride]: int(layout.stride),
  });
