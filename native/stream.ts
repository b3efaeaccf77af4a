import koffi from 'koffi';
import { CycleLog } from './cycle-log.ts';
import { declare, type Pointer, pairsOf, registerCallback, systemError, viewOf } from './library.ts';
import { watchReadable } from './poll.ts';
import { MappedBuffer, type StreamBuffer } from './stream-buffer.ts';
import { registerSocket } from './stream-sockets.ts';
import { connectUnix } from './unix.ts';

const Listener = koffi.pointer(koffi.proto('void', ['int', 'int', 'void *']));
const open = declare<(fd: number, properties: (string | null)[], listener: Pointer) => Pointer | null>(
  'void *pg_stream_open(int, const char **, void *)',
);
const close = declare<(self: Pointer) => void>('void pg_stream_close(void *)');
const handleOf = declare<(self: Pointer) => Pointer>('void *pg_stream_handle(void *)');
const fdOf = declare<(self: Pointer) => number>('int pg_stream_fd(void *)');
const driverOf = declare<(self: Pointer) => number>('uint32_t pg_stream_driver(void *)');
const logCycles = declare<(self: Pointer) => Pointer | null>('void *pg_stream_log_cycles(void *)');
const dispatch = declare<(self: Pointer) => number>('int pg_stream_dispatch(void *)');
const connect = declare<
  (stream: Pointer, direction: number, target: number, flags: number, params: Uint8Array[], count: number) => number
>('int pw_stream_connect(void *, int, uint32_t, int, const void **, uint32_t)');
const updateParams = declare<(stream: Pointer, params: Uint8Array[], count: number) => number>(
  'int pw_stream_update_params(void *, const void **, uint32_t)',
);
const dequeue = declare<(stream: Pointer) => Pointer | null>('void *pw_stream_dequeue_buffer(void *)');
const enqueue = declare<(stream: Pointer, buffer: Pointer) => number>('int pw_stream_queue_buffer(void *, void *)');
const setActive = declare<(stream: Pointer, active: boolean) => number>('int pw_stream_set_active(void *, bool)');
const trigger = declare<(stream: Pointer) => number>('int pw_stream_trigger_process(void *)');

export const libraryVersion = declare<() => string>('const char *pw_get_library_version()');

const EVENT = { state: 0, error: 1, format: 2, addBuffer: 3, removeBuffer: 4, process: 5 };
const STATE = { unconnected: 0, connecting: 1, streaming: 3 };
const FLAG = { autoconnect: 1 << 0, mapBuffers: 1 << 2, driver: 1 << 3, rtProcess: 1 << 4, dontReconnect: 1 << 7 };
const ANY_ID = 0xffffffff;
/** With fewer buffers than this, a producer would have none left to fill while we hold one back. */
const LEAST_BUFFERS_TO_HOLD = 4;
const ROLES = {
  consumer: { direction: 0, flags: FLAG.autoconnect | FLAG.dontReconnect },
  'unmanaged consumer': { direction: 0, flags: FLAG.dontReconnect },
  logger: { direction: 0, flags: FLAG.dontReconnect | FLAG.mapBuffers | FLAG.rtProcess },
  producer: { direction: 1, flags: FLAG.mapBuffers | FLAG.driver },
  follower: { direction: 1, flags: FLAG.mapBuffers },
};

export interface StreamOptions {
  /** The daemon's path, or a connection to it, which the stream then owns. */
  socket: string | number;
  /**
   * A consumer asks the session manager for a link, unless it is unmanaged. A producer waits for a link and sets the
   * pace. A follower produces at the graph's pace. A logger is an unmanaged consumer that keeps each cycle that it is run in: it reads
   * `cycleLog`, and no buffers.
   */
  role: keyof typeof ROLES;
  properties: Record<string, string>;
  /** The formats to offer, and what to ask of buffers, as PODs. */
  params: Uint8Array[];
  onFormat?(pod: Uint8Array): void;
  /** Called when a consumer has buffers to read, or a producer has buffers to fill. */
  onProcess(): void;
  onStreaming?(streaming: boolean): void;
  /** Called when the stream has failed for good. Its owner should close it. */
  onError(error: Error): void;
}

/** A `pw_stream` on this thread's event loop. */
export class Stream {
  /** Only a logger has one. */
  readonly cycleLog: CycleLog | undefined;

  readonly #options: StreamOptions;
  readonly #buffers = new Map<Pointer, MappedBuffer>();
  readonly #listener = registerCallback(this.#onEvent.bind(this), Listener);
  readonly #self: Pointer;
  readonly #handle: Pointer;
  readonly #watcher: { close(): void };
  readonly #unregister: () => boolean;
  /** The buffer that `withBuffer` is lending, and the one that is held back from PipeWire. */
  #lent: Pointer | undefined;
  #held: Pointer | undefined;
  #failure: Error | undefined;
  #closed = false;

  constructor(options: StreamOptions) {
    this.#options = options;
    const { socket } = options;
    const fd = typeof socket === 'number' ? socket : connectUnix(socket);
    const self = fd !== undefined && open(fd, pairsOf(options.properties), this.#listener);
    if (!self) {
      const errno = koffi.errno();
      koffi.unregister(this.#listener);
      throw systemError(`cannot open a PipeWire stream${socket === fd ? '' : ` on ${socket}`}`, errno);
    }
    this.#self = self;
    this.#unregister = registerSocket(fd, fdOf(self));
    this.#handle = handleOf(self);
    this.#watcher = watchReadable(fdOf(self), () => this.#dispatch());
    const { direction, flags } = ROLES[options.role];
    const log = options.role === 'logger' ? logCycles(self) : undefined;
    this.cycleLog = log ? new CycleLog(log) : undefined;
    const { params } = options;
    const result =
      log === null ? -koffi.errno() : connect(this.#handle, direction, ANY_ID, flags, params, params.length);
    if (result < 0) {
      this.close();
      throw systemError('cannot connect a PipeWire stream', result);
    }
  }

  /** The id of the node that sets the pace of the stream's graph. */
  get driverId(): number | undefined {
    return this.#closed ? undefined : driverOf(this.#self);
  }

  /** Whether the producer can spare a buffer for `hold`. */
  get canHold(): boolean {
    return this.#buffers.size >= LEAST_BUFFERS_TO_HOLD;
  }

  /** Passes the next buffer to `use`, and then hands it back to PipeWire. Returns false if there is no buffer. */
  withBuffer(use: (buffer: StreamBuffer) => void): boolean {
    const pointer = this.#closed ? null : dequeue(this.#handle);
    if (!pointer) return false;
    this.#lent = pointer;
    try {
      this.#buffers.get(pointer)?.lendTo(use);
    } finally {
      this.#lent = undefined;
      if (pointer !== this.#held) enqueue(this.#handle, pointer);
    }
    return true;
  }

  /** Holds back the buffer that `withBuffer` is lending, in place of any that was held before. */
  hold(): void {
    this.release();
    this.#held = this.#lent;
  }

  /** Hands the held buffer back to PipeWire, if there is one. `lastUse` may read it once more before that. */
  release(lastUse?: (buffer: StreamBuffer) => void): void {
    const pointer = this.#held;
    if (!pointer) return;
    this.#held = undefined;
    try {
      if (lastUse) this.#buffers.get(pointer)?.lendTo(lastUse);
    } finally {
      enqueue(this.#handle, pointer);
    }
  }

  updateParams(params: Uint8Array[]): void {
    if (!this.#closed) updateParams(this.#handle, params, params.length);
  }

  /** Pauses or resumes the stream. A graph pauses while its only consumer is inactive. */
  setActive(active: boolean): void {
    if (!this.#closed) setActive(this.#handle, active);
  }

  /** Makes a producer's graph run one cycle, which calls `onProcess`. */
  trigger(): void {
    if (!this.#closed) trigger(this.#handle);
  }

  /** Do not call this from `onFormat`, `onProcess` or `onStreaming`, because libpipewire is on the stack there. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const pointer of this.#buffers.keys()) this.#removeBuffer(pointer);
    this.#watcher.close();
    if (!this.#unregister()) return;
    close(this.#self);
    koffi.unregister(this.#listener);
  }

  #removeBuffer(pointer: Pointer): void {
    if (pointer === this.#held) this.#held = undefined;
    this.#buffers.get(pointer)?.close();
    this.#buffers.delete(pointer);
  }

  #dispatch(): void {
    dispatch(this.#self);
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) this.#options.onError(failure);
  }

  #onEvent(event: number, number: number, pointer: Pointer): void {
    try {
      if (event === EVENT.process) this.#options.onProcess();
      else if (event === EVENT.addBuffer) this.#buffers.set(pointer, new MappedBuffer(pointer));
      else if (event === EVENT.removeBuffer) this.#removeBuffer(pointer);
      else if (event === EVENT.format) this.#options.onFormat?.(viewOf(pointer, number).slice());
      else if (event === EVENT.error) throw new Error(`PipeWire reports: ${koffi.decode.string(pointer)}`);
      else if (number === STATE.unconnected) throw new Error('PipeWire removed the stream');
      else if (number !== STATE.connecting) this.#options.onStreaming?.(number === STATE.streaming);
    } catch (error) {
      this.#failure ??= error as Error;
    }
  }
}
