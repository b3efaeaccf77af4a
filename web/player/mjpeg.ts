import { request } from '../../shared/client/http.ts';
import { logCause } from './log-cause.ts';
import { painterFor } from './painter.ts';
import type { Transport } from './transport.ts';

const MAX_HEAD_BYTES = 256;
const PART_HEAD = /content-length: *(\d+)\r\n(?:.+\r\n)*\r\n/i;

/** Calls `onPart` with each part of a multipart stream whose parts state their length. Rejects when the stream ends. */
async function readParts(
  body: ReadableStream<Uint8Array>,
  onPart: (part: Uint8Array<ArrayBuffer>) => void,
): Promise<never> {
  const reader = body.getReader();
  const ascii = new TextDecoder('latin1');
  let unread: Uint8Array = new Uint8Array();
  const more = async () => (await reader.read()).value ?? Promise.reject(new Error('the gateway ended the stream'));
  for (;;) {
    const head = PART_HEAD.exec(ascii.decode(unread.subarray(0, MAX_HEAD_BYTES)));
    if (!head) {
      if (unread.length > MAX_HEAD_BYTES) throw new Error('the stream is not MJPEG');
      const before = unread;
      const chunk = await more();
      unread = new Uint8Array(before.length + chunk.length);
      unread.set(before);
      unread.set(chunk, before.length);
      continue;
    }
    const part = new Uint8Array(Number(head[1]));
    unread = unread.subarray(head.index + head[0].length);
    for (let filled = 0; filled < part.length; ) {
      if (unread.length === 0) unread = await more();
      const piece = unread.subarray(0, part.length - filled);
      part.set(piece, filled);
      filled += piece.length;
      unread = unread.subarray(piece.length);
    }
    onPart(part);
  }
}

/** MJPEG is read with `fetch`. An `<img>` could neither send the token in a header nor say what went wrong. */
export const mjpeg: Transport = {
  label: 'MJPEG',
  canPlay: ({ hasPicture }) => hasPicture,
  async open(attempt) {
    const { url, choices, token, signal, fail } = attempt;
    const { body } = await request(url('stream.mjpeg', { rendition: choices.rendition }), token, { signal });
    if (!body) throw new Error('the stream is empty');
    const paint = painterFor(attempt);
    const counters = { bytes: 0, frames: 0 };
    let isDecoding = false;
    async function show(jpeg: Uint8Array<ArrayBuffer>): Promise<void> {
      counters.bytes += jpeg.length;
      // This picture is skipped, because a newer one follows.
      if (isDecoding) return;
      isDecoding = true;
      const image = await createImageBitmap(new Blob([jpeg], { type: 'image/jpeg' })).catch(
        logCause('a picture was damaged'),
      );
      isDecoding = false;
      if (!image) return;
      counters.frames++;
      paint(image, image.width, image.height);
      image.close();
    }
    readParts(body, show).catch(fail);
    return () => ({ ...counters });
  },
};
