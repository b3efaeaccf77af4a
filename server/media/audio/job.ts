import { nowUs } from '../../clock.ts';
import { messageOf } from '../../errors.ts';
import type { Properties } from '../../pipewire/fields.ts';
import type { Job, Parent } from '../../thread.ts';
import { Counters } from '../counters.ts';
import {
  type AudioOutput,
  type AudioSettings,
  type Command,
  type InputSettings,
  isSound,
  type Report,
} from '../messages.ts';
import { Outbox } from '../outbox.ts';
import { AudioInput } from './input.ts';
import { PACKERS, type Packer } from './packers.ts';
import { type Packet, positionAt, Timeline } from './timeline.ts';

const MAX_BACKLOG = 50;
const TICK_MS = 20;
/** An input that is further behind than this has paused, and is not waited for. */
const MAX_WAIT_US = 100_000;
/** How long the first packet waits for the first sound. */
const START_WAIT_US = 500_000;

/** An audio worker's job: mixes the source's nodes into one unbroken stream, which is silent when there are none. */
export class AudioJob implements Job<Command> {
  readonly #settings: AudioSettings;
  readonly #parent: Parent<Report>;
  readonly #outbox: Outbox;
  readonly #counters: Counters;
  readonly #timeline = new Timeline();
  readonly #inputs = new Map<string, AudioInput>();
  readonly #packers = new Map<AudioOutput, Packer>();
  readonly #ticker = setInterval(() => this.#flush(), TICK_MS);
  /** Silence runs late and catches up when sound begins. At the start, that burst would make browsers buffer more. */
  #startUs = nowUs() + START_WAIT_US;

  constructor(settings: AudioSettings, parent: Parent<Report>) {
    this.#settings = settings;
    this.#parent = parent;
    this.#outbox = new Outbox(parent, settings.backlog, MAX_BACKLOG);
    this.#counters = new Counters(settings.counters);
    this.#flush();
  }

  handle(command: Command): void {
    if (command.type === 'open') {
      this.#open(command.input, command.properties);
    } else if ('nodeName' in command) {
      const input = this.#inputs.get(command.nodeName);
      if (command.type === 'close') this.#closeInput(command.nodeName);
      else if (input) input.isHeard = true;
    } else if (isSound(command.output)) {
      const { output } = command;
      if (command.type === 'keyframe') {
        if (!this.#packers.has(output)) this.#packers.set(output, PACKERS[output](this.#settings.bitrate));
      } else {
        this.#packers.get(output)?.close?.();
        this.#packers.delete(output);
      }
    }
  }

  close(): void {
    clearInterval(this.#ticker);
    for (const input of this.#inputs.values()) input.close();
    for (const packer of this.#packers.values()) packer.close?.();
  }

  #open(settings: InputSettings, properties: Properties): void {
    const { nodeName } = settings;
    const onError = (error: unknown) => {
      this.#closeInput(nodeName);
      this.#parent.report({ type: 'input-failed', nodeName, cause: messageOf(error) });
    };
    const onSound = (position: number, samples: Float32Array) => {
      this.#startUs = Math.min(this.#startUs, nowUs());
      this.#timeline.mix(position, samples);
      this.#flush();
    };
    try {
      this.#inputs.set(nodeName, new AudioInput(settings, properties, { onSound, onError }));
    } catch (error) {
      onError(error);
    }
  }

  #closeInput(nodeName: string): void {
    this.#inputs.get(nodeName)?.close();
    this.#inputs.delete(nodeName);
  }

  /** Sends what every playing input has written; with none, keeps up with the clock. */
  #flush(): void {
    const overdue = positionAt(nowUs() - MAX_WAIT_US);
    const playing = [...this.#inputs.values()].map(({ position }) => position).filter((position) => position > overdue);
    for (const packet of this.#timeline.takeUpTo(playing.length > 0 ? Math.min(...playing) : overdue))
      this.#send(packet);
  }

  #send({ samples, timeUs }: Packet): void {
    if (timeUs < this.#startUs || this.#outbox.isFull) return;
    for (const [output, packer] of this.#packers) {
      const packets = this.#counters.time('encodeMs', () => packer.pack(samples));
      this.#counters.add('framesEncoded');
      this.#outbox.post(
        { output, rung: 0 },
        packets.map((data) => ({ data, timeUs, keyframe: true, width: 0, height: 0 })),
      );
    }
  }
}
