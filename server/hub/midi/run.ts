import { randomUUID } from 'node:crypto';
import type { MidiMessage } from '../../../shared/midi.ts';
import type { Clock, Timer } from '../../base/clock.ts';
import { Thread, workerFile } from '../../base/thread.ts';
import type { MidiReport, MidiSettings } from '../../engine/midi/messages.ts';
import type { MidiPort } from '../../sources/midi-ports.ts';
import { guardLinks } from '../link-guard.ts';
import { UNPLUG_MS } from '../run.ts';
import { linkDirectly } from '../source-node.ts';

const START_MS = 8000;

export interface MidiRunListener {
  onMessages(messages: MidiMessage[]): void;
  /** The run is over, and its owner must close it. */
  onFailure(cause: string): void;
}

/** Captures one MIDI port. It owns the worker and the guard of its link. */
export class MidiRun {
  readonly port: MidiPort;
  /** Resolves once the port's events flow, or once the run is closed. */
  readonly settled: Promise<void>;

  readonly #thread: Thread<MidiSettings, never, MidiReport>;
  readonly #guard: { close(): void };
  #timer: Timer;
  #onSettled = () => {};
  #isOver = false;

  constructor(port: MidiPort, name: string, clock: Clock, listener: MidiRunListener) {
    this.port = port;
    this.settled = new Promise((resolve) => {
      this.#onSettled = resolve;
    });
    const { daemon } = port;
    const nodeName = `pipeglass.capture.${randomUUID()}`;
    const backlog = new Int32Array(new SharedArrayBuffer(4));
    const fail = ({ message }: Error) => {
      if (this.#isOver) return;
      this.#isOver = true;
      this.#timer.close();
      this.#timer = clock.after(UNPLUG_MS, () => listener.onFailure(message));
    };
    // A link that has been removed has carried the right events until then, so those still count.
    let isTainted = false;
    const onViolation = (error: Error) => {
      isTainted ||= daemon.graph.has(port.port);
      fail(error);
    };
    const onReport = (report: MidiReport) => {
      if (report.type === 'messages') {
        Atomics.sub(backlog, 0, report.bytes);
        if (!isTainted) listener.onMessages(report.messages);
      } else if (!this.#isOver) {
        this.#timer.close();
        this.#onSettled();
      }
    };
    this.#timer = clock.after(START_MS, () => fail(new Error(`it did not start within ${START_MS / 1000} s`)));
    const guarded = { nodeName, targetSerial: port.node.serial, targetPortId: port.port.id };
    this.#guard = guardLinks(daemon.graph, guarded, { onLinked() {}, onViolation });
    const settings = { socket: daemon.socketPath ?? '', nodeName, description: `Pipeglass: ${name}`, backlog };
    this.#thread = new Thread(workerFile('midi'), settings, { onReport, onFailure: fail });
    linkDirectly({ daemon, serial: port.port.serial }, nodeName).catch(fail);
  }

  close(): Promise<void> {
    this.#isOver = true;
    this.#timer.close();
    this.#guard.close();
    this.#onSettled();
    return this.#thread.close();
  }
}
