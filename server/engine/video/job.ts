import type { Clock } from '../../base/clock.ts';
import type { Job, Parent } from '../../base/thread.ts';
import type { PixelFormatName } from '../../codecs/table.ts';
import { Counters } from '../counters.ts';
import type { Command, Report, VideoSettings } from '../messages.ts';
import { toPixels } from './convert.ts';
import { type Frame, VideoInput } from './input.ts';
import type { Negotiated } from './negotiation.ts';
import { Renditions } from './renditions.ts';
import { StallWatch } from './stall-watch.ts';
import { StillRequests } from './still-requests.ts';

const MAX_DROP_REASONS = 16;

/**
 * The job of a video worker. It hands one source's frames to its renditions and its stills, unless the source has
 * stalled.
 */
export class VideoJob implements Job<Command> {
  readonly #isCamera: boolean;
  readonly #parent: Parent<Report>;
  readonly #renditions: Renditions;
  readonly #stills: StillRequests;
  readonly #stallWatch: StallWatch;
  readonly #input: VideoInput;
  readonly #dropReasons = new Set<string>();
  /** Why the newest buffer was unusable. It is unset after a good frame. */
  #dropReason: string | undefined;

  constructor(settings: VideoSettings, parent: Parent<Report>, clock: Clock) {
    const counters = new Counters(settings.counters);
    this.#isCamera = settings.producer.isCamera;
    this.#parent = parent;
    this.#input = new VideoInput(settings, counters, {
      onFrame: (frame, format) => this.#onFrame(frame, format),
      onDropped: (reason) => this.#onDropped(reason),
      onError: parent.fail,
    });
    this.#renditions = new Renditions(settings, parent, counters, clock);
    this.#stallWatch = new StallWatch(clock, (silentMs) => this.#onStall(silentMs));
    this.#stills = new StillRequests({
      clock,
      mustSettle: settings.producer.hardware !== undefined,
      currentFrame: () => (this.#stallWatch.isOverdue ? undefined : this.#renditions.frame),
      send: (format, frame) => this.#sendStill(format, frame),
    });
  }

  handle(command: Command): void {
    switch (command.type) {
      case 'keyframe':
        this.#renditions.requestKeyframe(command.spec);
        break;
      case 'repeat':
        this.#renditions.repeat(command.spec);
        break;
      case 'stop':
        this.#renditions.stop(command.spec);
        break;
      case 'still':
        this.#stills.add(command.format);
        break;
      case 'tune': {
        const frame = this.#input.recolour(command.colour, this.#renditions.frame);
        this.#renditions.tune(command.bitrate, frame);
      }
    }
  }

  close(): void {
    this.#input.close();
    this.#stallWatch.close();
    this.#stills.close();
    this.#renditions.close();
  }

  #onFrame(frame: Frame, { format, width, height }: Negotiated): void {
    if (!this.#renditions.frame) this.#parent.report({ type: 'live', format: { format, width, height } });
    this.#dropReason = undefined;
    if (this.#isCamera && !frame.isVariableRate) this.#stallWatch.onFrame(frame.declaredIntervalMs);
    else this.#stallWatch.close();
    this.#renditions.show(frame);
    this.#stills.onFrame(frame);
  }

  #onDropped(reason: string): void {
    this.#dropReason = reason;
    if (this.#dropReasons.has(reason) || this.#dropReasons.size >= MAX_DROP_REASONS) return;
    this.#dropReasons.add(reason);
    this.#parent.report({ type: 'dropped', reason });
  }

  #onStall(silentMs: number): void {
    this.#renditions.forgetFrame();
    const why = this.#dropReason ? ` (${this.#dropReason})` : '';
    const cause = `it has stalled: no usable frame came for ${Math.round(silentMs / 1000)} s${why}`;
    this.#parent.report({ type: 'stalled', cause });
  }

  #sendStill(format: PixelFormatName, source: Frame): void {
    const picture = source.picture();
    const frame = picture && { ...toPixels(picture, format), timeUs: source.timeUs };
    this.#parent.report({ type: 'still', format, frame }, frame && [frame.data.buffer]);
  }
}
