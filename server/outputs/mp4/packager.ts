import { encodeHeader, type StreamConfig } from '../../../shared/frames.ts';
import { isSound, type MediaFrame, type Output } from '../../engine/messages.ts';
import { fragment, initSegment, lengthPrefixed } from '../../mp4/boxes.ts';
import type { Message, Packager } from '../tcp/packager.ts';
import { configOf } from '../websocket/packager.ts';

/**
 * Live fragmented MP4, a fragment for each frame. A frame is held until the next one says how long it lasted, because
 * players stall on a timeline with holes. For the same reason, time that a slow consumer skipped is cut out.
 */
export class Mp4Packager implements Packager {
  /** MSE can free only whole groups of pictures, and a recording can be entered only at their starts. */
  readonly keyframeEveryMs = 10_000;

  readonly #outputs: readonly Output[];
  readonly #container: 'file' | 'websocket';
  readonly #held = new Map<Output, MediaFrame>();
  #timescales: number[] = [];
  #config: string | undefined;
  #sequence = 0;
  /** The capture time of the stream's time 0. */
  #originUs = 0;
  /** Frames from before this belong to what was skipped. */
  #resumedUs = 0;
  #writtenUntilUs = 0;

  /** The picture, if there is one, comes first in `outputs`. */
  constructor(outputs: readonly Output[], container: 'file' | 'websocket') {
    this.#outputs = outputs;
    this.#container = container;
  }

  async pack(output: Output, frame: MediaFrame, afterGap: boolean): Promise<Message[]> {
    const isLeading = output === this.#outputs[0];
    const isStart = isLeading && this.#config === undefined;
    if (isStart || afterGap) {
      this.#originUs += frame.timeUs - this.#writtenUntilUs;
      this.#resumedUs = this.#writtenUntilUs = frame.timeUs;
      this.#held.clear();
    }
    if ((this.#config === undefined && !isStart) || frame.timeUs < this.#resumedUs) return [];

    const before = this.#held.get(output);
    this.#held.set(output, frame);
    const messages = before ? [this.#fragment(output, before, frame.timeUs)] : [];
    return isLeading ? [...messages, ...(await this.#initIfChanged(output, frame))] : messages;
  }

  /** MSE wants a new initialization segment for a new format. A file can have only one. */
  async #initIfChanged(output: Output, frame: MediaFrame): Promise<Message[]> {
    const config = configOf(output, frame);
    const isKnown = this.#container === 'file' ? this.#config !== undefined : JSON.stringify(config) === this.#config;
    if (!config || isKnown) return [];
    this.#config = JSON.stringify(config);
    const video = config.type === 'video' ? { frame, codec: config.codec } : undefined;
    const hasAudio = this.#outputs.some(isSound);
    const { bytes, timescales } = await initSegment(video, hasAudio);
    this.#timescales = timescales;
    const codecs = [video?.codec, hasAudio && 'opus'].filter(Boolean).join(', ');
    const announcement: StreamConfig = {
      type: 'mp4',
      mimeType: `${video ? 'video' : 'audio'}/mp4; codecs="${codecs}"`,
    };
    return [...(this.#container === 'file' ? [] : [JSON.stringify(announcement)]), this.#wrap(frame, bytes)];
  }

  #fragment(output: Output, frame: MediaFrame, endUs: number): Message {
    const track = this.#outputs.indexOf(output);
    const ticks = (timeUs: number) => Math.round(((timeUs - this.#originUs) / 1e6) * (this.#timescales[track] ?? 0));
    const [start, end] = [ticks(frame.timeUs), ticks(endUs)];
    const data = isSound(output) ? [frame.data] : lengthPrefixed(frame.data);
    this.#writtenUntilUs = Math.max(this.#writtenUntilUs, endUs);
    const sample = { trackId: track + 1, start, duration: Math.max(end - start, 1), keyframe: frame.keyframe, data };
    return this.#wrap(frame, fragment(++this.#sequence, sample));
  }

  #wrap(frame: MediaFrame, bytes: Uint8Array): Message {
    return this.#container === 'file' ? [bytes] : [encodeHeader({ ...frame, format: 'mp4' }), bytes];
  }
}
