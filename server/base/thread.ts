// Runs worker threads that hold native resources. Terminating a thread would leak those, so it is asked to close
// instead.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, type TransferListItem, Worker, workerData } from 'node:worker_threads';
import { disconnectAll, newSocketTable, useSocketTable } from '../../native/stream-sockets.ts';
import { messageOf } from './errors.ts';
import { Inbox } from './inbox.ts';
import { projectRoot } from './project.ts';
import { tuneV8 } from './v8-flags.ts';

/** `close()` waits this long for a busy thread. The watchdog goes on watching it until it ends. */
const CLOSE_WAIT_MS = 500;
const BEAT_MS = 1000;
/**
 * A thread hangs once it has missed this many beats. They are counted and not timed, so that a process that was
 * suspended as a whole does not blame its threads.
 */
const MISSED_BEATS = { running: 5, loading: 30 };

/** All workers share one inbox, so that sound and picture wait equally long for a main thread that is behind. */
const inbox = new Inbox();

/** Returns the file that the build has made of a worker. scripts/setup/server.config.mjs lists their sources. */
export const workerFile = (name: 'video' | 'audio' | 'demo' | 'camera' | 'microphone' | 'midi'): string =>
  join(projectRoot, `dist/bundle/${name}-worker.js`);

interface Start<Settings> {
  settings: Settings;
  /** The worker raises this counter once a second, for as long as its event loop runs. */
  pulse: Int32Array;
  socketTable: Int32Array;
}

type Inbound<Command> = { command: Command } | { close: true };
type Outbound<Report> = { report: Report } | { failure: string };

/** The thread stopped responding and was cut off, so it has not returned the buffers that it held. */
export class ThreadHang extends Error {}

export interface ThreadListener<Report> {
  onReport?(report: Report): void;
  /** Called when the thread has ended by itself or hangs, but never after `close()`. */
  onFailure(error: Error): void;
}

/** The main thread's handle on a worker that runs `serveThread`. */
export class Thread<Settings, Command, Report> {
  /** How many worker threads are still running, including those that were asked to close. */
  static alive = 0;

  readonly #worker: Worker;
  readonly #exited: Promise<unknown>;
  #listener: ThreadListener<Report> | undefined;

  constructor(entry: string, settings: Settings, listener: ThreadListener<Report>) {
    this.#listener = listener;
    const start: Start<Settings> = {
      settings,
      pulse: new Int32Array(new SharedArrayBuffer(4)),
      socketTable: newSocketTable(),
    };
    this.#worker = new Worker(entry, { workerData: start });
    Thread.alive++;
    this.#worker.on('online', tuneV8);
    this.#worker.on('message', (message: Outbound<Report>) => inbox.add(() => this.#receive(message)));
    this.#worker.on('error', (error) => inbox.add(() => this.#fail(error)));
    this.#exited = new Promise((resolve) => this.#worker.on('exit', resolve));
    const watchdog = this.#watch(start);
    void this.#exited.then(() => {
      Thread.alive--;
      clearInterval(watchdog);
      disconnectAll(start.socketTable);
      inbox.add(() => this.#fail(new Error('the worker thread ended')));
    });
  }

  send(command: Command): void {
    this.#worker.postMessage({ command } satisfies Inbound<Command>);
  }

  async close(): Promise<void> {
    this.#listener = undefined;
    this.#worker.postMessage({ close: true } satisfies Inbound<Command>);
    await Promise.race([this.#exited, sleep(CLOSE_WAIT_MS, undefined, { ref: false })]);
  }

  /**
   * Watches for a hang. A thread that is stuck in a library cannot be terminated, but disconnecting it frees its
   * device.
   */
  #watch({ pulse, socketTable }: Start<Settings>): NodeJS.Timeout {
    let last = 0;
    let missed = 0;
    const watchdog = setInterval(() => {
      const beats = Atomics.load(pulse, 0);
      missed = beats === last ? missed + 1 : 0;
      last = beats;
      if (missed < (beats === 0 ? MISSED_BEATS.loading : MISSED_BEATS.running)) return;
      clearInterval(watchdog);
      disconnectAll(socketTable);
      void this.#worker.terminate();
      this.#fail(new ThreadHang(`the worker thread hung for ${(missed * BEAT_MS) / 1000} s`));
    }, BEAT_MS);
    return watchdog.unref();
  }

  #receive(message: Outbound<Report>): void {
    if ('report' in message) this.#listener?.onReport?.(message.report);
    else this.#fail(new Error(message.failure));
  }

  #fail(error: Error): void {
    const listener = this.#listener;
    this.#listener = undefined;
    listener?.onFailure(error);
  }
}

export interface Parent<Report> {
  report(report: Report, transfer?: TransferListItem[]): void;
  /** Closes the thread's job and tells the main thread why. */
  fail(error: unknown): void;
}

export interface Job<Command> {
  handle?(command: Command): void;
  close(): void;
}

/** Runs one job in this worker, and closes it on request, on failure and on any uncaught exception. */
export function serveThread<Settings, Command, Report>(
  start: (settings: Settings, parent: Parent<Report>) => Job<Command>,
): void {
  const port = parentPort;
  if (!port) throw new Error('this module is the entry of a worker thread');
  const { settings, pulse, socketTable }: Start<Settings> = workerData;
  const beat = () => Atomics.add(pulse, 0, 1);
  beat();
  setInterval(beat, BEAT_MS).unref();
  useSocketTable(socketTable);
  let job: Job<Command> | undefined;
  const close = () => {
    job?.close();
    port.close();
  };
  const fail = (error: unknown) => {
    port.postMessage({ failure: messageOf(error) } satisfies Outbound<Report>);
    close();
  };
  process.on('uncaughtException', fail);
  port.on('message', (message: Inbound<Command>) => ('command' in message ? job?.handle?.(message.command) : close()));
  job = start(settings, {
    report: (report, transfer) => port.postMessage({ report } satisfies Outbound<Report>, transfer),
    fail,
  });
}
