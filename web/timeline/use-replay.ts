import { useEffect, useRef, useState } from 'preact/hooks';
import { api } from '../core/api.ts';
import { useAction } from '../core/use-action.ts';
import { holds, type Stretch, stretchOf } from './time.ts';

/** Recordings are played in clips of this length. A clip lies within one span, so its time is the wall clock's. */
const CLIP_MS = 600_000;
/** Less than this at the end of a span is not worth a clip. */
const SHORTEST_MS = 250;
const DAY_MS = 86_400_000;

/** Which recording of a source is being played, if any. */
export interface Replay {
  readonly sourceId: string;
  readonly clip: Stretch | undefined;
  /** The time that is shown. */
  readonly timeMs: number | undefined;
  /** All that there is has been played. */
  readonly isAtEnd: boolean;
  readonly speed: number;
  readonly error: string | undefined;
  readonly video: { current: HTMLVideoElement | null };
  /** Plays from that time, or from the next that was recorded. */
  playFrom(timeMs: number): void;
  playOn(): void;
  setSpeed(speed: number): void;
  onTime(seconds: number): void;
  stop(): void;
}

async function clipFrom(sourceId: string, timeMs: number): Promise<Stretch | undefined> {
  // The next day is asked for first, because a listing of all that follows can be long.
  for (const to of [new Date(timeMs + DAY_MS), undefined]) {
    const spans = (await api.recordings.spans(sourceId, { from: new Date(timeMs), to })).map(stretchOf);
    const span = spans.find(({ fromMs, toMs }) => toMs - fromMs >= SHORTEST_MS);
    if (span) return { fromMs: span.fromMs, toMs: Math.min(span.toMs, span.fromMs + CLIP_MS) };
  }
  return undefined;
}

export function useReplay(sourceId: string): Replay {
  const [place, setPlace] = useState<{ clip?: Stretch; timeMs?: number; isAtEnd?: boolean }>({});
  const [speed, setSpeed] = useState(1);
  const { run, error } = useAction();
  const video = useRef<HTMLVideoElement>(null);
  /** Only the answer to the newest wish counts. */
  const wishes = useRef(0);
  const { clip, timeMs, isAtEnd = false } = place;

  function stop(): void {
    wishes.current++;
    setPlace({});
  }
  useEffect(() => stop, [sourceId]);

  function load(fromMs: number, ifNothing: () => void): void {
    const wish = ++wishes.current;
    void run(async () => {
      const next = await clipFrom(sourceId, fromMs);
      if (wish !== wishes.current) return;
      if (next) setPlace({ clip: next, timeMs: next.fromMs });
      else ifNothing();
    });
  }

  function playFrom(wantedMs: number): void {
    if (clip && video.current && !video.current.error && holds(clip, wantedMs)) {
      wishes.current++;
      video.current.currentTime = (wantedMs - clip.fromMs) / 1000;
      setPlace({ clip, timeMs: wantedMs });
      return;
    }
    load(wantedMs, () => {
      throw new Error('nothing was recorded after that time');
    });
  }

  return {
    sourceId,
    clip,
    timeMs,
    isAtEnd,
    speed,
    error,
    video,
    playFrom,
    playOn: () => clip && load(clip.toMs, () => setPlace({ clip, timeMs: clip.toMs, isAtEnd: true })),
    setSpeed,
    onTime: (seconds) =>
      setPlace((now) => (clip && now.clip === clip ? { ...now, timeMs: clip.fromMs + 1000 * seconds } : now)),
    stop,
  };
}
