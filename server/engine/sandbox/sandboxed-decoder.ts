import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { join } from 'node:path';
import { createMemoryFile, type Mapping, mapFile } from '../../../native/mapping.ts';
import { messageOf } from '../../base/errors.ts';
import { printable } from '../../base/printable.ts';
import { projectRoot } from '../../base/project.ts';
import { ANSWER_BYTES, type DecoderSettings } from './protocol.ts';

const ENTRY = join(projectRoot, 'dist/bundle/decoder-process.js');
/** The child gets no other variable, because one may hold a secret. */
const PASSED_VARIABLES = ['PIPEGLASS_NATIVE_DIR', 'LD_LIBRARY_PATH'];
const ANSWER_MS = { first: 30_000, later: 5000 };
const MAX_WAITING = 200;
const MAX_CAUSE_LENGTH = 200;

interface Request {
  readonly operation: number;
  readonly data: Uint8Array;
  onAnswer(answer: number): void;
}

/**
 * A worker's handle on a decoder in a confined child process, which it owns. A publisher may have taken that process
 * over, so whatever comes from it is only a number, or bytes of a size that we have chosen.
 */
export class SandboxedDecoder {
  readonly #child: ChildProcess;
  readonly #shared: Mapping;
  readonly #onDeath: (cause: string) => void;
  /** The first request is the one that the child is working on. At the start, that stands for its loading. */
  readonly #requests: Request[] = [{ operation: 0, data: new Uint8Array(), onAnswer() {} }];
  #unread: Buffer = Buffer.alloc(0);
  #lastWords = '';
  #deadline: NodeJS.Timeout | undefined;
  #isClosed = false;

  /** `onDeath` is called at most once, and never after `close()`. */
  constructor(settings: DecoderSettings, sharedBytes: number, onDeath: (cause: string) => void) {
    this.#onDeath = onDeath;
    const fd = createMemoryFile(sharedBytes);
    const env = Object.fromEntries(PASSED_VARIABLES.map((name) => [name, process.env[name]]));
    try {
      // It has a session of its own, so that Ctrl-C reaches the gateway alone. A ring of io_uring would get past the filter.
      this.#child = spawn(process.execPath, ['--v8-pool-size=1', ENTRY, JSON.stringify(settings)], {
        cwd: '/',
        env: { ...env, UV_USE_IO_URING: '0' },
        stdio: ['pipe', 'pipe', 'pipe', fd],
        detached: true,
      });
      this.#shared = mapFile(fd, 0, sharedBytes);
    } finally {
      closeSync(fd);
    }
    this.#listen();
    this.#expectAnswer(ANSWER_MS.first);
  }

  /** The child's newest result. Read it only within `onAnswer`. */
  get output(): Uint8Array {
    return this.#shared.memory;
  }

  /** Returns false, and drops the request, if too many are waiting. */
  request(operation: number, data: Uint8Array, onAnswer: Request['onAnswer']): boolean {
    if (this.#isClosed || this.#requests.length >= MAX_WAITING) return false;
    if (this.#requests.push({ operation, data, onAnswer }) === 1) this.#sendFirst();
    return true;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#deadline);
    this.#child.kill('SIGKILL');
    this.#shared.close();
  }

  #listen(): void {
    const child = this.#child;
    child.on('error', (error) => this.#die(messageOf(error)));
    child.on('close', (code, signal) => this.#die(signal ?? (this.#lastWords.trim() || `exit code ${code}`)));
    // A write fails only if the child has gone, which its own event explains better.
    child.stdin?.on('error', () => {});
    child.stdout?.on('data', (bytes: Buffer) => this.#onBytes(bytes));
    child.stderr?.on('data', (bytes: Buffer) => {
      this.#lastWords = (this.#lastWords + bytes.toString('utf8', 0, MAX_CAUSE_LENGTH)).slice(0, MAX_CAUSE_LENGTH);
    });
  }

  #onBytes(bytes: Buffer): void {
    if (this.#isClosed) return;
    this.#unread = Buffer.concat([this.#unread, bytes]);
    const [request] = this.#requests;
    if (!request || this.#unread.length > ANSWER_BYTES) this.#die('it answered out of turn');
    if (!request || this.#unread.length !== ANSWER_BYTES) return;
    clearTimeout(this.#deadline);
    request.onAnswer(this.#unread.readInt32LE());
    this.#unread = Buffer.alloc(0);
    this.#requests.shift();
    this.#sendFirst();
  }

  #sendFirst(): void {
    const [request] = this.#requests;
    if (!request || this.#isClosed) return;
    const header = new Uint8Array(Uint32Array.of(request.operation, request.data.length).buffer);
    this.#child.stdin?.write(Buffer.concat([header, request.data]));
    this.#expectAnswer(ANSWER_MS.later);
  }

  #expectAnswer(withinMs: number): void {
    this.#deadline = setTimeout(() => this.#die(`it gave no answer within ${withinMs / 1000} s`), withinMs);
  }

  #die(cause: string): void {
    if (this.#isClosed) return;
    this.close();
    this.#onDeath(printable(cause));
  }
}
