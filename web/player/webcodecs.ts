import { DueQueue } from '../../shared/due-queue.ts';
import { openFrameSocket } from './frame-socket.ts';
import { painterFor } from './painter.ts';
import { Schedule } from './schedule.ts';
import { Speaker } from './speaker.ts';
import type { Transport } from './transport.ts';

/**
 * A decoder with more frames waiting than this has fallen behind. The player then reconnects, because only that brings
 * a keyframe.
 */
const MAX_UNDECODED = 45;
/** The same for packets of sound, of which ten seconds can come at once after a stall. */
const MAX_UNDECODED_SOUND = 1000;
/** Pictures wait for their time undecoded, because a hardware decoder has only a few decoded ones to lend. */
const MAX_WAITING = 120;

export const webcodecs: Transport = {
  label: 'WebSocket (WebCodecs)',
  canPlay: ({ hasSound }) => typeof VideoDecoder === 'function' && (!hasSound || typeof AudioDecoder === 'function'),
  async open(attempt) {
    const { hasPicture, hasSound, signal, fail } = attempt;
    const paint = painterFor(attempt);
    const speaker = new Speaker(attempt);
    const schedule = new Schedule();
    const pictures = new VideoDecoder({
      error: fail,
      output(frame) {
        paint(frame, frame.displayWidth, frame.displayHeight);
        frame.close();
      },
    });
    // A decoder numbers its sound by itself, so the times wait here. Each packet gives one piece of sound.
    const soundTimes: number[] = [];
    const output = (data: AudioData) => {
      speaker.play(data, soundTimes.shift() ?? 0);
      data.close();
    };
    const sound = hasSound ? new AudioDecoder({ error: fail, output }) : undefined;
    // A new configuration waits in line too, because the pictures before it need the old one.
    const waiting = new DueQueue<VideoDecoderConfig | EncodedVideoChunk>(MAX_WAITING, (next) => {
      try {
        if (pictures.decodeQueueSize > MAX_UNDECODED) throw new Error('this device cannot decode fast enough');
        if (next instanceof EncodedVideoChunk) pictures.decode(next);
        else pictures.configure(next);
      } catch (error) {
        fail(error);
      }
    });
    signal.addEventListener('abort', () => {
      waiting.close();
      for (const decoder of [pictures, sound]) if (decoder?.state !== 'closed') decoder?.close();
    });
    return openFrameSocket(
      attempt,
      { format: hasPicture ? 'h264' : 'opus' },
      {
        onConfig(config) {
          if (config.type === 'video') waiting.add({ ...config, optimizeForLatency: true }, 0);
          if (config.type !== 'audio') return;
          if (!sound && typeof AudioDecoder === 'function') throw new Error('its picture has a sound now');
          sound?.configure(config);
        },
        onFrame({ format, keyframe, timeUs: timestamp, data }) {
          const chunk = { type: keyframe ? 'key' : 'delta', timestamp, data } as const;
          const playAt = schedule.add(format === 'h264' ? 'picture' : 'sound', timestamp, speaker.latencyMs);
          if (format === 'h264') waiting.add(new EncodedVideoChunk(chunk), playAt - performance.now());
          else if (sound) {
            if (soundTimes.push(playAt) > MAX_UNDECODED_SOUND) throw new Error('this device cannot decode fast enough');
            sound.decode(new EncodedAudioChunk(chunk));
          }
        },
      },
    );
  },
};
