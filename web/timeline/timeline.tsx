import { ChevronLeft, ChevronRight } from 'lucide';
import { useEffect, useState } from 'preact/hooks';
import { api } from '../core/api.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { type Option, Select } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { Panel } from '../parts/page.tsx';
import { Bar } from './bar.tsx';
import { Range } from './range.tsx';
import { dayAround, dayValue, holds, lengthText, type Stretch, stretchOf, windowAround } from './time.ts';
import type { Replay } from './use-replay.ts';

const REFRESH_MS = 5000;
const WHOLE_DAY = 'Infinity';
/** Each is a length in minutes. */
const ZOOMS: Option[] = [
  [WHOLE_DAY, 'The day'],
  ['360', '6 hours'],
  ['60', '1 hour'],
  ['10', '10 minutes'],
  ['2', '2 minutes'],
];

function summaryOf(spans: readonly Stretch[]): string {
  const lengthMs = spans.reduce((sum, { fromMs, toMs }) => sum + toMs - fromMs, 0);
  if (spans.length === 0) return 'Nothing was recorded on this day.';
  const gaps = spans.length === 1 ? '' : `, with ${spans.length - 1} gap${spans.length > 2 ? 's' : ''}`;
  return `${lengthText(lengthMs)} recorded on this day${gaps}. Click or drag to play from there.`;
}

/** A source's recordings, one day at a time. */
export function Timeline({ replay }: { replay: Replay }) {
  const { sourceId, timeMs } = replay;
  /** The time in the middle of what is shown. Until it is set, the present is shown. */
  const [chosenMs, setChosenMs] = useState<number>();
  const [zoom, setZoom] = useState(WHOLE_DAY);
  const [range, setRange] = useState<Partial<Stretch>>({});
  const middleMs = chosenMs ?? Date.now();
  const day = dayAround(middleMs);
  const shown = windowAround(day, middleMs, Number(zoom) * 60_000);
  const load = async () => {
    const all = await api.recordings.spans(sourceId, { from: new Date(day.fromMs), to: new Date(day.toMs) });
    return { dayMs: day.fromMs, spans: all.map(stretchOf) };
  };
  const loaded = useLoaded(load, `${sourceId} ${day.fromMs}`, REFRESH_MS);
  const spans = loaded.value?.dayMs === day.fromMs ? loaded.value.spans : undefined;

  // The view follows what is played out of it, unless the user has turned to another part.
  const [wasInView, setWasInView] = useState(false);
  const isInView = timeMs !== undefined && holds(shown, timeMs);
  useEffect(() => {
    if (wasInView && !isInView && timeMs !== undefined) setChosenMs(timeMs);
    setWasInView(isInView);
  }, [timeMs, isInView]);

  function turnTo(ms: number): void {
    setWasInView(false);
    setChosenMs(ms);
  }
  function move(direction: -1 | 1): void {
    const lengthMs = shown.toMs - shown.fromMs;
    turnTo((shown.fromMs + shown.toMs) / 2 + direction * lengthMs);
  }
  function zoomTo(key: string): void {
    setZoom(key);
    // From the whole day, the newest recording is the likeliest to be wanted.
    const newest = zoom === WHOLE_DAY ? spans?.at(-1) : undefined;
    if (isInView) turnTo(timeMs);
    else turnTo(newest ? newest.toMs - 1 : middleMs);
  }
  function choose(ms: number): void {
    setWasInView(true);
    setChosenMs(middleMs);
    replay.playFrom(ms);
  }

  const { fromMs, toMs } = range;
  return (
    <Panel title="Recordings">
      <div class="row toolbar">
        <Button icon={ChevronLeft} label="Earlier" onClick={() => move(-1)} />
        <input
          type="date"
          aria-label="Day"
          value={dayValue(day.fromMs)}
          onChange={({ currentTarget: { value } }) => value && turnTo(Date.parse(`${value}T12:00`) || middleMs)}
        />
        <Button icon={ChevronRight} label="Later" onClick={() => move(1)} />
        <Select label="Show" options={ZOOMS} value={zoom} onChange={zoomTo} />
      </div>
      <Bar
        shown={shown}
        dayStartMs={day.fromMs}
        spans={spans ?? []}
        range={fromMs !== undefined && toMs !== undefined && fromMs < toMs ? { fromMs, toMs } : undefined}
        timeMs={timeMs}
        onChoose={choose}
      />
      <small>{spans ? summaryOf(spans) : 'Loading…'}</small>
      <Failure of={{ error: loaded.error ?? replay.error }} />
      <Range
        sourceId={sourceId}
        day={day}
        spans={spans ?? []}
        range={range}
        timeMs={timeMs}
        onChange={setRange}
        onDeleted={() => {
          replay.stop();
          setRange({});
          loaded.reload();
        }}
      />
    </Panel>
  );
}
