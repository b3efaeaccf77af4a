import { type Clock, nowUs } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import type { Job, Parent } from '../../base/thread.ts';
import { Counters } from '../counters.ts';
import { FrameQueue } from '../frame-queue.ts';
import {
  type AudioOutput,
  type AudioSettings,
  type Command,
  isSound,
  type Report,
  type SoundInputSettings,
} from '../messages.ts';
import { RenditionFaults } from '../rendition-faults.ts';
import { AudioInput } from './input.ts';
import { PACKERS, type Packer } from './packers.ts';
import { type Packet, positionAt, Timeline } from './timeline.ts';

/** A large quantum becomes many packets at once, for each output. */
const MAX_BACKLOG = 250;
const TICK_MS = 20;
/** An input that is further behind than this, and one of its chunks, has paused, and is not waited for. */
const MAX_WAIT_US = 100_000;
/** How long the first packet waits for the first sound. */
const START_WAIT_US = 500_000;

/** An audio worker's job: mixes the source's nodes into one unbroken stream, which is silent when there are none. */
export class AudioJob implements Job<Command> {
  readonly #parent: Parent<Report>;
  readonly #queue: FrameQueue;
  readonly #counters: Counters;
  readonly #faults: RenditionFaults;
  readonly #timeline = new Timeline();
  readonly #inputs = new Map<string, AudioInput>();
  /** The outputs in use. Each one's packer is made with its next packet. */
  readonly #packers = new Map<AudioOutput, Packer | undefined>();
  readonly #ticker = setInterval(() => this.#flush(), TICK_MS);
  #bitrate: number | undefined;
  /** Silence runs late and catches up when sound begins. At the start, that burst would make browsers buffer more. */
  #startUs = nowUs() + START_WAIT_US;

  constructor(settings: AudioSettings, parent: Parent<Report>, clock: Clock) {
    this.#bitrate = settings.bitrate;
    this.#faults = new RenditionFaults(clock, parent.report);
    this.#parent = parent;
    this.#queue = new FrameQueue(parent, settings.backlog, MAX_BACKLOG);
    this.#counters = new Counters(settings.counters);
    this.#flush();
  }

  handle(command: Command): void {
    if (command.type === 'open') {
      this.#open(command.input);
    } else if (command.type === 'tune') {
      this.#bitrate = command.bitrate;
      for (const output of this.#packers.keys()) this.#closePacker(output);
    } else if ('nodeName' in command) {
      const input = this.#inputs.get(command.nodeName);
      if (command.type === 'close') this.#closeInput(command.nodeName);
      else if (input) input.isHeard = true;
    } else if (isSound(command.output)) {
      const { output } = command;
      if (command.type === 'keyframe') {
        if (!this.#packers.has(output)) this.#packers.set(output, undefined);
      } else {
        this.#closePacker(output);
        this.#packers.delete(output);
        this.#faults.forget({ output, rung: 0 });
      }
    }
  }

  close(): void {
    clearInterval(this.#ticker);
    for (const input of this.#inputs.values()) input.close();
    for (const packer of this.#packers.values()) packer?.close?.();
  }

  #open(settings: SoundInputSettings): void {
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
      this.#inputs.set(nodeName, new AudioInput(settings, { onSound, onError }));
    } catch (error) {
      onError(error);
    }
  }

  #closeInput(nodeName: string): void {
    this.#inputs.get(nodeName)?.close();
    this.#inputs.delete(nodeName);
  }

  #closePacker(output: AudioOutput): void {
    this.#packers.get(output)?.close?.();
    this.#packers.set(output, undefined);
  }

  /** Sends what every playing input has written; with none, keeps up with the clock. */
  #flush(): void {
    const overdue = positionAt(nowUs() - MAX_WAIT_US);
    const playing = [...this.#inputs.values()].filter(({ position, chunkFrames }) => position + chunkFrames > overdue);
    const end = playing.length > 0 ? Math.min(...playing.map(({ position }) => position)) : overdue;
    const chunkFrames = Math.max(0, ...playing.map((input) => input.chunkFrames));
    for (const packet of this.#timeline.takeUpTo(end, chunkFrames)) this.#send(packet);
  }

  #send({ samples, timeUs }: Packet): void {
    if (timeUs < this.#startUs || this.#queue.isFull) return;
    for (const output of this.#packers.keys()) {
      const id = { output, rung: 0 };
      const packets = this.#faults.attempt(
        id,
        () => this.#pack(output, samples),
        () => this.#closePacker(output),
      );
      this.#queue.post(
        id,
        packets.map((data) => ({ data, timeUs, keyframe: true, width: 0, height: 0 })),
      );
    }
  }

  #pack(output: AudioOutput, samples: Float32Array): Uint8Array<ArrayBuffer>[] {
    const packer = this.#packers.get(output) ?? PACKERS[output](this.#bitrate);
    this.#packers.set(output, packer);
    this.#counters.add('framesEncoded');
    return this.#counters.time('encodeMs', () => packer.pack(samples));
  }
}
