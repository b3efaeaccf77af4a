import { Download } from 'lucide';
import { clipFileName, MAX_CLIP_SECONDS } from '../../shared/clips.ts';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { Button } from '../parts/button.tsx';
import { ConfirmButton } from '../parts/dialog.tsx';
import { Icon } from '../parts/icon.tsx';
import { clockText, clockValue, dayValue, lengthText, type Stretch } from './time.ts';

export interface RangeProps {
  sourceId: string;
  day: Stretch;
  spans: readonly Stretch[];
  range: Partial<Stretch>;
  /** The time that is being played. */
  timeMs: number | undefined;
  onChange(range: Partial<Stretch>): void;
  onDeleted(): void;
}

const ENDS = [
  { key: 'fromMs', label: 'From', button: 'Start here' },
  { key: 'toMs', label: 'To', button: 'End here' },
] as const;

function whyNot({ fromMs, toMs }: Stretch, day: Stretch, spans: readonly Stretch[]): string | undefined {
  if (toMs <= fromMs) return 'The end must be after the start.';
  // Only this day's spans are known.
  const isWithinDay = fromMs >= day.fromMs && toMs <= day.toMs;
  const isEmpty = isWithinDay && !spans.some((span) => span.fromMs < toMs && span.toMs > fromMs);
  return isEmpty ? 'Nothing was recorded in that range.' : undefined;
}

function Actions({ sourceId, range, onDeleted }: Pick<RangeProps, 'sourceId' | 'onDeleted'> & { range: Stretch }) {
  const { may } = useLive();
  const { fromMs, toMs } = range;
  const seconds = (toMs - fromMs) / 1000;
  const remove = () => api.recordings.remove(sourceId, { from: new Date(fromMs), to: new Date(toMs) }).then(onDeleted);
  return (
    <>
      {seconds > MAX_CLIP_SECONDS ? (
        <small role="status">A download is {lengthText(1000 * MAX_CLIP_SECONDS)} at most.</small>
      ) : (
        <a
          class="button primary"
          href={api.recordings.clipUrl(sourceId, new Date(fromMs), seconds).href}
          download={clipFileName(sourceId, fromMs)}
        >
          <Icon of={Download} />
          Download {lengthText(toMs - fromMs)}
        </a>
      )}
      {may('admin') && (
        <ConfirmButton
          verb="Delete"
          what={`the recordings from ${clockText(fromMs)} to ${clockText(toMs)}`}
          onConfirm={remove}
        >
          They cannot be brought back.
        </ConfirmButton>
      )}
    </>
  );
}

/** Chooses a range, by typing or from what is being played, and downloads or deletes it. */
export function Range({ sourceId, day, spans, range, timeMs, onChange, onDeleted }: RangeProps) {
  const { fromMs, toMs } = range;
  const whole = fromMs !== undefined && toMs !== undefined ? { fromMs, toMs } : undefined;
  const problem = whole && whyNot(whole, day, spans);
  const typed = (value: string) => (value ? Date.parse(`${dayValue(day.fromMs)}T${value}`) : undefined);
  return (
    <div class="row range-choice">
      {ENDS.map(({ key, label, button }) => (
        <div key={key} class="row toolbar">
          <label class="field">
            <span>{label}</span>
            <input
              type="time"
              step={1}
              defaultValue={range[key] === undefined ? '' : clockValue(range[key])}
              // The page is drawn anew as it plays, which must not undo what is being typed.
              ref={(input) => {
                if (input && input !== document.activeElement) input.value = input.defaultValue;
              }}
              onChange={({ currentTarget }) => onChange({ ...range, [key]: typed(currentTarget.value) })}
            />
          </label>
          <Button disabled={timeMs === undefined} onClick={() => onChange({ ...range, [key]: timeMs })}>
            {button}
          </Button>
        </div>
      ))}
      {problem && <small role="status">{problem}</small>}
      {whole && !problem && <Actions sourceId={sourceId} range={whole} onDeleted={onDeleted} />}
    </div>
  );
}
