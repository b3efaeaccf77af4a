import { useState } from 'preact/hooks';
import { clockText, holds, type Stretch } from './time.ts';

const MINUTE_MS = 60_000;
/** The marks are the first of these apart that gives no more than `MOST_MARKS`, which a phone has room for. */
const MARK_MINUTES = [0.5, 1, 3, 15, 90, 360];
const MOST_MARKS = 4.2;
/** A finger or a pointer that misses a span by this much has meant it. */
const REACH_PIXELS = 10;
/** An arrow key moves by this share of what is shown. */
const KEY_SHARE = 1 / 120;

export interface BarProps {
  /** The part of the day that is shown. */
  shown: Stretch;
  dayStartMs: number;
  spans: readonly Stretch[];
  /** The range to download. */
  range: Stretch | undefined;
  timeMs: number | undefined;
  onChoose(timeMs: number): void;
}

function marksIn({ fromMs, toMs }: Stretch, dayStartMs: number): number[] {
  const minutes = MARK_MINUTES.find((each) => (toMs - fromMs) / (each * MINUTE_MS) <= MOST_MARKS) ?? 360;
  const stepMs = minutes * MINUTE_MS;
  const firstMs = dayStartMs + Math.ceil((fromMs - dayStartMs) / stepMs) * stepMs;
  return Array.from({ length: Math.ceil((toMs - firstMs) / stepMs) }, (_, index) => firstMs + index * stepMs);
}

/** Shows the spans and the gaps. A click, a drag or a key chooses a time. */
export function Bar({ shown, dayStartMs, spans, range, timeMs, onChoose }: BarProps) {
  const [pointedMs, setPointedMs] = useState<number>();
  const { fromMs, toMs } = shown;
  const lengthMs = toMs - fromMs;
  const shareOf = (ms: number) => Math.min(Math.max((ms - fromMs) / lengthMs, 0), 1);
  const at = (ms: number) => ({ left: `${100 * shareOf(ms)}%` });
  const over = (stretch: Stretch) => ({ ...at(stretch.fromMs), right: `${100 - 100 * shareOf(stretch.toMs)}%` });
  const isShown = (stretch: Stretch) => stretch.toMs > fromMs && stretch.fromMs < toMs;

  function timeUnder({ clientX, currentTarget }: PointerEvent): number {
    const { left, width } = (currentTarget as HTMLElement).getBoundingClientRect();
    const underMs = fromMs + lengthMs * Math.min(Math.max((clientX - left) / width, 0), 1);
    if (spans.some((span) => holds(span, underMs))) return underMs;
    const reachMs = (REACH_PIXELS * lengthMs) / width;
    const missed = spans.findLast((span) => span.toMs <= underMs && span.toMs + reachMs > underMs);
    return missed ? Math.max(missed.fromMs, missed.toMs - reachMs) : underMs;
  }

  function onKeyDown(event: KeyboardEvent): void {
    const nowMs = timeMs ?? fromMs;
    const stepMs = KEY_SHARE * lengthMs;
    // A step back into a gap would only return to this span.
    const before = spans.findLast((span) => span.fromMs < nowMs - 1000);
    const backMs = before && Math.max(Math.min(nowMs, before.toMs) - stepMs, before.fromMs);
    const wanted = { ArrowRight: nowMs + stepMs, ArrowLeft: backMs, Home: fromMs }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    onChoose(wanted);
  }

  return (
    <div class="timeline">
      <div
        class="bar"
        role="slider"
        tabIndex={0}
        aria-label="Time"
        aria-valuemin={0}
        aria-valuemax={Math.round(lengthMs / 1000)}
        aria-valuenow={Math.round((shareOf(timeMs ?? fromMs) * lengthMs) / 1000)}
        aria-valuetext={timeMs === undefined ? 'Nothing is being played' : clockText(timeMs)}
        onKeyDown={onKeyDown}
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          setPointedMs(timeUnder(event));
        }}
        onPointerMove={(event) => setPointedMs(timeUnder(event))}
        onPointerUp={(event) => {
          if (event.button === 0) onChoose(timeUnder(event));
          setPointedMs(undefined);
        }}
        onPointerCancel={() => setPointedMs(undefined)}
        onPointerLeave={() => setPointedMs(undefined)}
      >
        {spans.filter(isShown).map((span) => (
          <span key={span.fromMs} class="span" style={over(span)} />
        ))}
        {range && isShown(range) && <span class="range" style={over(range)} />}
        {timeMs !== undefined && holds(shown, timeMs) && <span class="playhead" style={at(timeMs)} />}
        {pointedMs !== undefined && (
          <span class="pointed" style={at(pointedMs)}>
            <b style={{ translate: `${-100 * shareOf(pointedMs)}%` }}>{clockText(pointedMs)}</b>
          </span>
        )}
      </div>
      <div class="marks" aria-hidden="true">
        {marksIn(shown, dayStartMs).map((ms) => (
          <span key={ms} style={at(ms)}>
            {shareOf(ms) < 0.8 && clockText(ms, lengthMs < 5 * MINUTE_MS ? 'medium' : 'short')}
          </span>
        ))}
      </div>
    </div>
  );
}
