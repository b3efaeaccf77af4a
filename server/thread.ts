// Worker threads that hold native resources. A terminated thread would leak them, so it is asked to close first.
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, type TransferListItem, Worker, workerData } from 'node:worker_threads';
import { messageOf } from './errors.ts';

/** How long `close()` waits for a busy thread, and how long that thread then still has to close by itself. */
const CLOSE_WAIT_MS = 1000;
const TERMINATE_AFTER_MS = 30_000;

type Inbound<Command> = { command: Command } | { close: true };
type Outbound<Report> = { report: Report } | { failure: string };

export interface ThreadListener<Report> {
  onReport?(report: Report): void;
  /** The thread has ended by itself. Not called after `close()`. */
  onFailure(error: Error): void;
}

/** The main thread's handle on a worker that runs `serveThread`. */
export class Thread<Settings, Command, Report> {
  readonly #worker: Worker;
  readonly #exited: Promise<unknown>;
  #listener: ThreadListener<Report> | undefined;

  constructor(entry: URL, settings: Settings, listener: ThreadListener<Report>) {
    this.#listener = listener;
    this.#worker = new Worker(entry, { workerData: settings });
    this.#worker.on('message', (message: Outbound<Report>) => {
      if ('report' in message) this.#listener?.onReport?.(message.report);
      else this.#fail(new Error(message.failure));
    });
    this.#worker.on('error', (error) => this.#fail(error));
    this.#exited = new Promise((resolve) => this.#worker.on('exit', resolve));
    void this.#exited.then(() => this.#fail(new Error('the worker thread ended')));
  }

  send(command: Command): void {
    this.#worker.postMessage({ command } satisfies Inbound<Command>);
  }

  async close(): Promise<void> {
    this.#listener = undefined;
    this.#worker.postMessage({ close: true } satisfies Inbound<Command>);
    const timer = setTimeout(() => this.#worker.terminate(), TERMINATE_AFTER_MS).unref();
    await Promise.race([this.#exited.then(() => clearTimeout(timer)), sleep(CLOSE_WAIT_MS, undefined, { ref: false })]);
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
  job = start(workerData, {
    report: (report, transfer) => port.postMessage({ report } satisfies Outbound<Report>, transfer),
    fail,
  });
}
