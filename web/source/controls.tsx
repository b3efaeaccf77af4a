// Shows a device's own controls, such as brightness, exposure and volume.
import { useRef, useState } from 'preact/hooks';
import type { Control, ControlChanges, Source } from '../../shared/client/index.ts';
import type { Json } from '../../shared/schema.ts';
import { api } from '../core/api.ts';
import { useAction } from '../core/use-action.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { Disclosure } from '../parts/disclosure.tsx';
import { Check, Select } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { Panel } from '../parts/page.tsx';
import { VolumeSlider } from '../parts/volume.tsx';

/** The controls are read again this often, because another program or viewer may change them. */
const REFRESH_MS = 3000;
/** These controls are shown first for a sound. Its node also has some twenty settings for its resampler and mixer. */
const EVERYDAY_FOR_SOUND = ['channelVolumes', 'mute'];

function Input({ control, value, onChange }: { control: Control; value: Json; onChange(value: Json): void }) {
  const { type, description, name, options, min, max, step } = control;
  const label = description || name;
  if (name === 'channelVolumes') return <VolumeSlider factor={Number(value)} onChange={onChange} />;
  if (type === 'boolean') return <Check label={label} checked={value === true} onChange={onChange} />;
  if (type === 'menu') {
    const chosen = String(options.findIndex((option) => option.value === value));
    return (
      <Select
        label={label}
        options={options.map((option, at) => [String(at), option.label])}
        value={chosen}
        onChange={(at) => onChange(options[Number(at)]?.value ?? null)}
      />
    );
  }
  const shared = {
    min: min ?? undefined,
    max: max ?? undefined,
    step: step || (type === 'integer' ? 1 : 'any'),
    value: Number(value),
    'aria-label': label,
  };
  const report = ({ currentTarget }: { currentTarget: HTMLInputElement }) =>
    currentTarget.value && onChange(currentTarget.valueAsNumber);
  return (
    <label class="field">
      <span>
        {label} <b>{+Number(value).toFixed(2)}</b>
      </span>
      <input
        {...shared}
        {...(min === null || max === null ? { type: 'number', onChange: report } : { type: 'range', onInput: report })}
      />
    </label>
  );
}

export function Controls({ source: { id, mode } }: { source: Source }) {
  const controls = useLoaded(() => api.sources.controls(id), id, REFRESH_MS);
  const action = useAction();
  /** What the user has set. It is shown until a list arrives that was requested after the change. */
  const [wanted, setWanted] = useState<{ values: ControlChanges; over?: Control[] }>({ values: {} });
  const queue = useRef<{ next: ControlChanges; isSending: boolean }>({ next: {}, isSending: false }).current;

  /** Sends one request at a time, each with the newest values, because a slider moves faster than a camera answers. */
  async function send(): Promise<void> {
    queue.isSending = true;
    while (Object.keys(queue.next).length > 0) {
      const changes = queue.next;
      queue.next = {};
      await action.run(() => api.sources.changeControls(id, changes));
    }
    queue.isSending = false;
    controls.reload();
  }
  const isFresh = queue.isSending || wanted.over === controls.value;
  function change(name: string, value: Json): void {
    queue.next[name] = value;
    setWanted({ values: { ...(isFresh && wanted.values), [name]: value }, over: controls.value });
    if (!queue.isSending) void send();
  }
  async function reset(): Promise<void> {
    setWanted({ values: {} });
    await action.run(() => api.sources.resetControls(id));
    controls.reload();
  }
  const input = (control: Control) => {
    const value =
      (isFresh ? wanted.values[control.name] : undefined) ??
      [control.value, control.default].flat().find((each) => each !== null) ??
      null;
    return <Input key={control.name} control={control} value={value} onChange={(next) => change(control.name, next)} />;
  };

  const all = controls.value ?? [];
  const advanced = mode ? [] : all.filter(({ name }) => !EVERYDAY_FOR_SOUND.includes(name));
  if (all.length === 0) return null;
  return (
    <Panel title="Controls">
      {all.filter((control) => !advanced.includes(control)).map(input)}
      {advanced.length > 0 && <Disclosure summary="More">{advanced.map(input)}</Disclosure>}
      {all.some(({ kept }) => kept) && (
        <div>
          <Button onClick={reset}>Reset the controls</Button>
        </div>
      )}
      <Failure of={action} />
    </Panel>
  );
}
