import type { RefObject } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { bitrateText, percentText } from '../core/format.ts';
import type { Counters, PipeglassPlayer } from '../player/api.ts';
import { logCause } from '../player/log-cause.ts';

const SAMPLE_MS = 1000;
const SAMPLES = 60;

type Reading = Counters & { at: number };
type Sample = Partial<Record<'bitrate' | 'fps' | 'loss' | 'roundTrip', number>>;

/** A plot's scale reaches at least `least`, so that noise around zero looks flat. */
const PLOTS = [
  { key: 'bitrate', label: 'Bitrate', least: 1e5, text: bitrateText },
  { key: 'fps', label: 'Frames', least: 10, text: (fps: number) => `${Math.round(fps)} fps` },
  { key: 'loss', label: 'Loss', least: 0.05, text: percentText },
  { key: 'roundTrip', label: 'Round trip', least: 20, text: (ms: number) => `${Math.round(ms)} ms` },
] as const;

function between(before: Reading | undefined, now: Reading | undefined): Sample {
  // A new connection counts from zero.
  if (!before || !now || now.bytes < before.bytes) return {};
  const gain = (key: keyof Reading) => Math.max(0, (now[key] ?? 0) - (before[key] ?? 0));
  const seconds = gain('at') / 1000;
  const loss = now.lost === undefined ? undefined : gain('lost') / (gain('lost') + gain('packets') || 1);
  return { bitrate: (8 * gain('bytes')) / seconds, fps: gain('frames') / seconds, loss, roundTrip: now.roundTripMs };
}

function Plot({ values, least }: { values: (number | undefined)[]; least: number }) {
  const top = 1.2 * Math.max(least, ...values.map((value) => value ?? 0));
  const points = values.flatMap((value, at) =>
    value === undefined ? [] : `${SAMPLES - values.length + at + 1},${0.95 - value / top}`,
  );
  return (
    <svg viewBox={`0 0 ${SAMPLES} 1`} preserveAspectRatio="none" aria-hidden="true">
      <polyline points={points.join(' ')} />
    </svg>
  );
}

/** Plots the last minute, as this browser received it. Loss and round trip are known only over WebRTC. */
export function Statistics({ player, hasPicture }: { player: RefObject<PipeglassPlayer | null>; hasPicture: boolean }) {
  const [samples, setSamples] = useState<Sample[]>([]);
  useEffect(() => {
    let before: Reading | undefined;
    async function sample(): Promise<void> {
      const counters = await player.current?.counters().catch(logCause('the counters could not be read'));
      const now = counters && { ...counters, at: performance.now() };
      const latest = between(before, now);
      before = now;
      setSamples((earlier) => [...earlier, latest].slice(-SAMPLES));
    }
    void sample();
    const timer = setInterval(sample, SAMPLE_MS);
    return () => clearInterval(timer);
  }, [player]);

  const { videoWidth, videoHeight } = player.current?.video ?? {};
  return (
    <section class="statistics" aria-label="Statistics">
      {PLOTS.filter(({ key }) => hasPicture || key !== 'fps').map(({ key, label, least, text }) => {
        const latest = samples.at(-1)?.[key];
        return (
          <div key={key}>
            <span>{key === 'fps' && videoWidth ? `${videoWidth}×${videoHeight}` : label}</span>{' '}
            <b>{latest === undefined ? '–' : text(latest)}</b>
            <Plot values={samples.map((each) => each[key])} least={least} />
          </div>
        );
      })}
    </section>
  );
}
