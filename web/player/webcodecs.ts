import { openFrameSocket } from './frame-socket.ts';
import { painterFor } from './painter.ts';
import type { Attempt, Transport } from './transport.ts';

/**
 * A decoder with more frames waiting than this has fallen behind. The player then reconnects, because only that brings
 * a keyframe.
 */
const MAX_UNDECODED = 45;
const SOUND_LEAD_S = { wanted: 0.08, most: 0.3 };

/** Plays decoded sound back to back while the `<video>` is unmuted. Sound that would play too late is left out. */
function speakerFor({ video, signal }: Attempt): (data: AudioData) => void {
  let context: AudioContext | undefined;
  let next = 0;
  signal.addEventListener('abort', () => context?.close());
  return (data) => {
    if (video.muted || signal.aborted) return;
    context ??= new AudioContext({ sampleRate: data.sampleRate });
    if (context.state === 'suspended') return void context.resume();
    if (next < context.currentTime) next = context.currentTime + SOUND_LEAD_S.wanted;
    if (next > context.currentTime + SOUND_LEAD_S.most) return;
    const buffer = context.createBuffer(data.numberOfChannels, data.numberOfFrames, data.sampleRate);
    for (let planeIndex = 0; planeIndex < data.numberOfChannels; planeIndex++) {
      data.copyTo(buffer.getChannelData(planeIndex), { planeIndex, format: 'f32-planar' });
    }
    const node = new AudioBufferSourceNode(context, { buffer });
    node.connect(context.destination);
    node.start(next);
    next += buffer.duration;
  };
}

export const webcodecs: Transport = {
  label: 'WebSocket (WebCodecs)',
  canPlay: ({ hasSound }) => typeof VideoDecoder === 'function' && (!hasSound || typeof AudioDecoder === 'function'),
  async open(attempt) {
    const { hasPicture, hasSound, signal, fail } = attempt;
    const paint = painterFor(attempt);
    const speak = speakerFor(attempt);
    const pictures = new VideoDecoder({
      error: fail,
      output(frame) {
        paint(frame, frame.displayWidth, frame.displayHeight);
        frame.close();
      },
    });
    const output = (data: AudioData) => {
      speak(data);
      data.close();
    };
    const sound = hasSound ? new AudioDecoder({ error: fail, output }) : undefined;
    signal.addEventListener('abort', () => {
      for (const decoder of [pictures, sound]) if (decoder?.state !== 'closed') decoder?.close();
    });
    return openFrameSocket(attempt, hasPicture ? 'h264' : 'opus', {
      onConfig(config) {
        if (config.type === 'video') pictures.configure({ ...config, optimizeForLatency: true });
        if (config.type === 'audio') sound?.configure(config);
      },
      onFrame({ format, keyframe, timeUs: timestamp, data }) {
        const chunk = { type: keyframe ? 'key' : 'delta', timestamp, data } as const;
        if (pictures.decodeQueueSize > MAX_UNDECODED) throw new Error('this device cannot decode fast enough');
        if (format === 'h264') pictures.decode(new EncodedVideoChunk(chunk));
        else sound?.decode(new EncodedAudioChunk(chunk));
      },
    });
  },
};
