// The child process that decodes one track of a publisher, and does nothing else.
import { readSync, writeSync } from 'node:fs';
import { mapForWriting } from '../../../native/mapping.ts';
import { exitAtOnce } from '../../../native/seccomp.ts';
import { messageOf } from '../../base/errors.ts';
import { confine } from './confine.ts';
import { audioDecoder, videoDecoder } from './decoders.ts';
import { type DecoderSettings, REQUEST_HEADER_BYTES, SHARED_FD } from './protocol.ts';

const FD = { input: 0, output: 1, error: 2 };

/** Waits for so many bytes. The process ends when its worker has gone. */
function take(count: number): Buffer {
  const bytes = Buffer.allocUnsafe(count);
  for (let filled = 0; filled < count; ) {
    const read = readSync(FD.input, bytes, filled, count - filled, null);
    if (read === 0) throw new Error('its worker has gone');
    filled += read;
  }
  return bytes;
}

const answer = (value: number) => writeSync(FD.output, Int32Array.of(value));

try {
  const settings: DecoderSettings = JSON.parse(process.argv[2] ?? '');
  const { memory } = mapForWriting(SHARED_FD);
  const decode = settings.kind === 'video' ? videoDecoder(settings, memory) : audioDecoder(memory);
  confine();
  answer(0);
  for (;;) {
    const header = take(REQUEST_HEADER_BYTES);
    answer(decode(header.readUInt32LE(0), take(header.readUInt32LE(4))));
  }
} catch (error) {
  // The worker reads this line as the cause.
  writeSync(FD.error, `${messageOf(error)}\n`);
  exitAtOnce(1);
}
