import { type Clock, nowUs } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import type { Job, Parent } from '../../base/thread.ts';
import type { SoundEncoder, SoundPacket } from '../../codecs/codec.ts';
import type { RenditionSpec } from '../../codecs/rendition-spec.ts';
import { renditionKey } from '../../codecs/rendition-spec.ts';
import { SOUND } from '../../codecs/sound.ts';
import { type AudioCodecName, CODECS, isAudioCodec } from '../../codecs/table.ts';
import { Counters } from '../counters.ts';
import { FrameQueue } from '../frame-queue.ts';
import type { AudioSettings, Command, Report, SoundInputSettings } from '../messages.ts';
import { RenditionFaults } from '../rendition-faults.ts';
import { AudioInput } from './input.ts';
import { type Packet, positionAt, Timeline } from './timeline.ts';

/** This many packets may wait for the main thread. A large quantum becomes many packets at once, for each rendition. */
const MAX_BACKLOG = 250;
const TICK_MS = 20;
/** An input has paused if it is behind by this time plus one of its chunks. The mix then goes on without it. */
const MAX_WAIT_US = 100_000;
/** How long the first packet waits for the first sound. */
const START_WAIT_US = 500_000;

interface SoundRendition {
  readonly spec: RenditionSpec<AudioCodecName>;
  /** The encoder is opened for the rendition's next packet. */
  encoder?: SoundEncoder | undefined;
}

function closeEncoder(rendition: SoundRendition): void {
  rendition.encoder?.close?.();
  rendition.encoder = undefined;
}

/**
 * The job of an audio worker. It mixes the source's nodes into one unbroken stream, which is silent while there are
 * none.
 */
export class AudioJob implements Job<Command> {
  readonly #parent: Parent<Report>;
  readonly #queue: FrameQueue;
  readonly #counters: Counters;
  readonly #faults: RenditionFaults;
  readonly #timeline = new Timeline();
  readonly #inputs = new Map<string, AudioInput>();
  /** The renditions in use, by key. */
  readonly #renditions = new Map<string, SoundRendition>();
  readonly #ticker = setInterval(() => this.#flush(), TICK_MS);
  #bitrate: number | undefined;
  /**
   * Packets from before this time are not sent. Silence is sent a little late, and catches up in a burst when sound
   * begins. At the start of a stream, that burst would make browsers buffer more.
   */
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
    switch (command.type) {
      case 'open':
        this.#open(command.input);
        break;
      case 'hear':
        this.#hear(command.nodeName);
        break;
      case 'close':
        this.#closeInput(command.nodeName);
        break;
      case 'keyframe':
        this.#startRendition(command.spec);
        break;
      case 'stop':
        this.#stopRendition(command.spec);
        break;
      case 'tune':
        this.#bitrate = command.tuning.bitrate;
        for (const rendition of this.#renditions.values()) closeEncoder(rendition);
    }
  }

  close(): void {
    clearInterval(this.#ticker);
    for (const input of this.#inputs.values()) input.close();
    for (const rendition of this.#renditions.values()) closeEncoder(rendition);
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

  #hear(nodeName: string): void {
    const input = this.#inputs.get(nodeName);
    if (input) input.isHeard = true;
  }

  #startRendition(spec: RenditionSpec): void {
    const { codec } = spec;
    const key = renditionKey(spec);
    if (isAudioCodec(codec) && !this.#renditions.has(key)) this.#renditions.set(key, { spec: { ...spec, codec } });
  }

  #stopRendition(spec: RenditionSpec): void {
    const rendition = this.#renditions.get(renditionKey(spec));
    if (rendition) closeEncoder(rendition);
    this.#renditions.delete(renditionKey(spec));
    this.#faults.forget(spec);
  }

  /** Sends what every playing input has written. While no input plays, it sends silence at the pace of the clock. */
  #flush(): void {
    const overdue = positionAt(nowUs() - MAX_WAIT_US);
    const playing = [...this.#inputs.values()].filter(({ position, chunkFrames }) => position + chunkFrames > overdue);
    const end = playing.length > 0 ? Math.min(...playing.map(({ position }) => position)) : overdue;
    const chunkFrames = Math.max(0, ...playing.map((input) => input.chunkFrames));
    for (const packet of this.#timeline.takeUpTo(end, chunkFrames)) this.#send(packet);
  }

  #send({ samples, timeUs }: Packet): void {
    if (timeUs < this.#startUs || this.#queue.isFull) return;
    for (const [key, rendition] of this.#renditions) {
      const packets = this.#faults.attempt(
        rendition.spec,
        () => this.#encode(rendition, samples),
        () => closeEncoder(rendition),
      );
      const frames = packets.map(({ data, lag = 0 }) => {
        const lagUs = Math.round((lag * 1e6) / SOUND.rate);
        return { data, timeUs: timeUs - lagUs, keyframe: true, width: 0, height: 0 };
      });
      this.#queue.post(key, frames);
    }
  }

  #encode(rendition: SoundRendition, samples: Float32Array): SoundPacket[] {
    const { codec, fec } = rendition.spec;
    rendition.encoder ??= CODECS[codec].openEncoder({ bitrate: this.#bitrate, fec });
    const { encoder } = rendition;
    this.#counters.add('framesEncoded');
    return this.#counters.time('encodeMs', () => encoder.encode(samples));
  }
}
