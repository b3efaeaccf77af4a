import { type Query, socketUrl } from '../../shared/client/http.ts';
import {
  decodeFrame,
  type Frame,
  type FrameFormat,
  type StreamConfig,
  type StreamNotice,
} from '../../shared/frames.ts';
import type { Counters } from './api.ts';
import type { Attempt } from './transport.ts';

export interface FrameListener {
  onConfig(config: StreamConfig | StreamNotice): void;
  onFrame(frame: Frame): void;
}

/**
 * Reads a source's WebSocket, and returns a function that reads its counters. If the listener throws, the attempt
 * fails.
 */
export function openFrameSocket(
  attempt: Attempt,
  query: Query & { format: FrameFormat },
  listener: FrameListener,
): () => Counters {
  const { url, choices, token, signal, fail } = attempt;
  const socket = new WebSocket(socketUrl(url('ws', { ...choices, ...query }), token));
  const counters = { bytes: 0, frames: 0 };
  function onMessage({ data }: MessageEvent<string | ArrayBuffer>): void {
    try {
      const frame = typeof data === 'string' ? listener.onConfig(JSON.parse(data)) : decodeFrame(new Uint8Array(data));
      if (!frame) return;
      counters.bytes += frame.data.length;
      if (frame.width > 0) counters.frames++;
      listener.onFrame(frame);
    } catch (error) {
      fail(error);
    }
  }
  socket.binaryType = 'arraybuffer';
  socket.addEventListener('message', onMessage, { signal });
  socket.addEventListener('close', ({ reason }) => fail(new Error(reason || 'the WebSocket was closed')), { signal });
  signal.addEventListener('abort', () => socket.close());
  return () => ({ ...counters });
}
