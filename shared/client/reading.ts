// Reads a source's frames, for a loop.
import {
  decodeFrame,
  type Frame,
  type FrameHeader,
  NEXT_PICTURE,
  type PixelFormat,
  type StreamConfig,
  type StreamNotice,
} from '../frames.ts';
import type { ReadingOptions } from './options.ts';
import { closeOnAbort, type OpenSocket, SocketClosed, whenOpen } from './socket.ts';

/** This many packets are ten seconds of sound. */
const MAX_UNREAD = 500;

export interface DatedFrame extends Frame {
  /** When it was captured, by the box's wall clock. */
  date: Date;
}

/** Reads the answer of `/frame`. */
export async function frameOf(format: PixelFormat, response: Response): Promise<DatedFrame> {
  const header = (name: string) => response.headers.get(`x-frame-${name}`) ?? '';
  const frame = {
    format,
    keyframe: true,
    width: Number(header('width')),
    height: Number(header('height')),
    timeUs: Number(header('time')),
    date: new Date(header('date')),
    data: new Uint8Array(await response.arrayBuffer()),
  };
  if (format !== 'i420') return frame;
  return { ...frame, colour: { matrix: header('matrix'), range: header('range') } as FrameHeader['colour'] };
}

/**
 * Connects when the loop begins, and closes when it is left. It never ends by itself: it throws an ApiError if it is
 * refused, and SocketClosed when the stream ends.
 */
export async function* readFrames(
  open: () => OpenSocket,
  { isPulled, onSource, signal }: ReadingOptions & { isPulled: boolean },
): AsyncGenerator<DatedFrame, void> {
  signal?.throwIfAborted();
  const opening = open();
  const { socket } = opening;
  const unread: DatedFrame[] = [];
  let offsetUs = 0;
  let ending: SocketClosed | undefined;
  let wake = () => {};

  function onText(message: StreamNotice | StreamConfig): void {
    if (message.type === 'clock') offsetUs = message.offsetUs;
    if (message.type === 'source') onSource?.(message.online);
  }
  socket.addEventListener('message', ({ data }) => {
    const frame =
      typeof data === 'string' ? onText(JSON.parse(data)) : decodeFrame(new Uint8Array(data as ArrayBuffer));
    if (!frame) return;
    if (unread.push({ ...frame, date: new Date((frame.timeUs + offsetUs) / 1000) }) > MAX_UNREAD) unread.shift();
    wake();
  });
  socket.addEventListener('close', ({ code, reason }) => {
    ending = new SocketClosed(code, reason);
    wake();
  });
  closeOnAbort(socket, signal, () => {
    socket.close();
    wake();
  });

  try {
    await whenOpen(opening, signal);
    for (;;) {
      if (isPulled && !ending) socket.send?.(NEXT_PICTURE);
      if (unread.length === 0 && !ending && !signal?.aborted) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      signal?.throwIfAborted();
      const frame = unread.shift();
      if (!frame) throw ending;
      yield frame;
    }
  } finally {
    socket.close();
  }
}
