import type { Logger } from 'pino';
import type { MidiEvent } from '../../../shared/events.ts';
import type { Caller } from '../../access/grant.ts';
import type { Sessions } from '../../access/sessions.ts';
import type { Clock } from '../../base/clock.ts';
import { reserveForCapture } from '../../base/descriptors.ts';
import { Refusal } from '../../base/errors.ts';
import type { MidiPorts } from '../../sources/midi-ports.ts';
import { MidiConsumer } from './consumer.ts';
import { MidiRun } from './run.ts';

interface MidiServices {
  ports: MidiPorts;
  sessions: Sessions;
  clock: Clock;
  log: Logger;
}

interface Capture {
  readonly consumers: Set<MidiConsumer>;
  /** It is unset until the port has been online. */
  run?: MidiRun | undefined;
}

/**
 * Captures each MIDI port once, for as long as it has viewers. They outlast a replug. Any other failure ends their
 * streams, because it may have cost events, and a lost note-off must not go unnoticed.
 */
export class MidiHub {
  readonly #services: MidiServices;
  readonly #captures = new Map<string, Capture>();
  readonly #onEvent = ({ port }: MidiEvent) => this.#follow(port.id);

  constructor(services: MidiServices) {
    this.#services = services;
    services.ports.on('event', this.#onEvent);
  }

  /** Resolves with a viewer's consumer once the port's events flow. Rejects with a Refusal that says why they do not. */
  async openViewer(id: string, by: Caller): Promise<MidiConsumer> {
    const { ports, sessions } = this.#services;
    const port = ports.portOf(id);
    if (!port) throw new Refusal('offline', `source ${id} is offline`);
    sessions.assertAdmits(by);
    const shortage = this.#captures.has(id) ? undefined : reserveForCapture(port.daemon.socketPath);
    if (shortage) throw shortage;
    const capture = this.#captures.get(id) ?? { consumers: new Set() };
    const consumer = new MidiConsumer(id);
    this.#captures.set(id, capture);
    capture.consumers.add(consumer);
    consumer.onClose(() => this.#leave(id, capture, consumer));
    sessions.add(by, 'websocket', consumer);
    ports.report(id, { viewers: capture.consumers.size, capturing: true, error: null });
    this.#follow(id);
    await capture.run?.settled;
    by.grant.assertLive();
    if (consumer.cause) throw new Refusal('capture-failed', `source ${id} cannot be captured: ${consumer.cause}`);
    return consumer;
  }

  async close(): Promise<void> {
    this.#services.ports.off('event', this.#onEvent);
    const captures = [...this.#captures.values()];
    const closing = captures.map(({ run }) => run?.close());
    for (const { consumers } of captures) for (const consumer of consumers) consumer.close('the gateway is stopping');
    await Promise.all(closing);
  }

  /** A run whose port has gone is left to fail by itself, so that the port's last events still arrive. */
  #follow(id: string): void {
    const { ports, clock } = this.#services;
    const capture = this.#captures.get(id);
    const port = ports.portOf(id);
    if (!capture || !port || capture.run?.port === port) return;
    void capture.run?.close();
    capture.run = new MidiRun(port, ports.find(id)?.name ?? id, clock, {
      onMessages(messages) {
        for (const consumer of capture.consumers) for (const message of messages) consumer.deliver(message);
      },
      onFailure: (cause) => this.#onFailure(id, capture, cause),
    });
  }

  #onFailure(id: string, capture: Capture, cause: string): void {
    const { ports, log } = this.#services;
    void capture.run?.close();
    capture.run = undefined;
    if (!ports.portOf(id)) return;
    log.warn({ source: id, cause }, 'capture stopped');
    for (const consumer of capture.consumers) consumer.close(cause);
    ports.report(id, { error: cause });
  }

  #leave(id: string, { consumers, run }: Capture, consumer: MidiConsumer): void {
    consumers.delete(consumer);
    if (consumers.size === 0) {
      this.#captures.delete(id);
      void run?.close();
    }
    this.#services.ports.report(id, { viewers: consumers.size, capturing: consumers.size > 0 });
  }
}
