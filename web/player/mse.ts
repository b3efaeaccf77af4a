import { openFrameSocket } from './frame-socket.ts';
import type { Transport } from './transport.ts';

/** The lag behind the newest frame, in seconds. Past `hurry` the video plays faster, and past `jump` it seeks. */
const LAG_S = { wanted: 0.2, hurry: 0.5, jump: 1.5 };
const HURRIED_RATE = 1.1;
/**
 * Video older than this is removed from the buffer. The gateway sends a keyframe at least every 10 s, so no newer frame
 * depends on it.
 */
const KEEP_S = 30;
const MAX_STEPS = 1000;

/** iPhones have only `ManagedMediaSource`. */
const sourceClass = (): typeof MediaSource | undefined => {
  const { MediaSource: plain, ManagedMediaSource: managed } = globalThis as unknown as Record<
    string,
    typeof MediaSource | undefined
  >;
  return plain ?? managed;
};

/** Browsers differ in how they spell Opus in MP4, and Apple's older ones have only AAC. The first that is taken serves. */
const SOUNDS = [
  { audioCodec: 'opus', spelling: 'opus' },
  { audioCodec: 'opus', spelling: 'Opus' },
  { audioCodec: 'aac', spelling: 'mp4a.40.2' },
];

const playableSound = () =>
  SOUNDS.find(({ spelling }) => sourceClass()?.isTypeSupported(`audio/mp4; codecs="${spelling}"`));

function followLiveEdge(video: HTMLVideoElement): void {
  const { buffered, currentTime, seeking, paused } = video;
  if (buffered.length === 0 || seeking || paused) return;
  const end = buffered.end(buffered.length - 1);
  if (end - currentTime > LAG_S.jump) video.currentTime = end - LAG_S.wanted;
  else if (end - currentTime > LAG_S.hurry) video.playbackRate = HURRIED_RATE;
  else if (end - currentTime < LAG_S.wanted) video.playbackRate = 1;
}

export const mse: Transport = {
  label: 'WebSocket (MSE)',
  canPlay: ({ hasSound }) => sourceClass() !== undefined && (!hasSound || playableSound() !== undefined),
  async open(attempt) {
    const { video, signal, fail } = attempt;
    const source = new (sourceClass() as typeof MediaSource)();
    const address = URL.createObjectURL(source);
    signal.addEventListener('abort', () => URL.revokeObjectURL(address));
    video.addEventListener('error', () => fail(new Error(video.error?.message || 'the stream cannot be decoded')), {
      signal,
    });
    Object.assign(video, { disableRemotePlayback: true, src: address });
    await new Promise((resolve) => source.addEventListener('sourceopen', resolve, { once: true, signal }));

    // Operations wait in this queue, because a SourceBuffer does one at a time.
    const steps: (() => void)[] = [];
    let buffer: SourceBuffer | undefined;
    function work(): void {
      try {
        while (!buffer?.updating && steps.length > 0) steps.shift()?.();
        followLiveEdge(video);
        const oldest =
          buffer?.updating === false && buffer.buffered.length > 0 ? buffer.buffered.start(0) : video.currentTime;
        if (video.currentTime - oldest > 2 * KEEP_S) buffer?.remove(0, video.currentTime - KEEP_S);
      } catch (error) {
        fail(error);
      }
    }
    function queue(step: () => void): void {
      if (steps.push(step) > MAX_STEPS) throw new Error('this device cannot keep up');
      work();
    }
    const { audioCodec, spelling = '' } = playableSound() ?? {};
    return openFrameSocket(
      attempt,
      { format: 'mp4', audioCodec },
      {
        onConfig: (config) =>
          queue(() => {
            if (config.type !== 'mp4') return;
            const type = config.mimeType.replace('opus', spelling);
            buffer?.changeType(type);
            buffer ??= source.addSourceBuffer(type);
            buffer.addEventListener('updateend', work, { signal });
          }),
        onFrame: ({ data }) => queue(() => buffer?.appendBuffer(data as Uint8Array<ArrayBuffer>)),
      },
    );
  },
};
