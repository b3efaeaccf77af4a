import type { Mode, Source, SourceChanges } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { api } from '../core/api.ts';
import { bitrateText, modeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { useAction } from '../core/use-action.ts';
import { type Option, Select } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { Panel } from '../parts/page.tsx';
import { optionsOf } from '../sources/kinds.ts';

const BITRATES = { picture: [0.25e6, 0.5e6, 1e6, 2.5e6, 5e6, 10e6, 20e6], sound: [32e3, 64e3, 96e3, 128e3, 192e3] };
const AUTOMATIC: Option = ['', 'Automatic'];

const keyOf = (mode: Mode) => `${modeText(mode)}, ${mode.format}`;

export function Settings({ source }: { source: Source }) {
  const { sources } = useLive();
  const action = useAction();
  const { id, kind, label, name, formats, mode, bitrate, audio } = source;
  const change = (changes: SourceChanges) => action.run(() => api.sources.change(id, changes));
  const bitrates = [
    ...new Set([...BITRATES[isAudio(kind) ? 'sound' : 'picture'], ...(bitrate ? [bitrate] : [])]),
  ].toSorted((a, b) => a - b);
  return (
    <Panel title="Settings for every viewer">
      <label class="field">
        <span>Name</span>
        <input
          key={label}
          type="text"
          maxLength={200}
          defaultValue={label ?? ''}
          placeholder={name}
          onChange={({ currentTarget }) => change({ label: currentTarget.value.trim() || null })}
        />
      </label>
      {mode && (
        <Select
          label="Mode"
          options={[AUTOMATIC, ...formats.map((each): Option => [keyOf(each), keyOf(each)])]}
          value={keyOf(mode)}
          onChange={(key) => change({ mode: formats.find((each) => keyOf(each) === key) ?? null })}
        />
      )}
      <Select
        label="Bitrate"
        options={[AUTOMATIC, ...bitrates.map((bits): Option => [String(bits), bitrateText(bits)])]}
        value={String(bitrate ?? '')}
        onChange={(bits) => change({ bitrate: Number(bits) || null })}
      />
      {!isAudio(kind) && (
        <Select
          label="Sound"
          options={[AUTOMATIC, ['none', 'None'], ...optionsOf(sources.filter((each) => isAudio(each.kind)))]}
          value={audio ?? 'none'}
          onChange={(choice) => change({ audio: choice || null })}
        />
      )}
      <Failure of={action} />
    </Panel>
  );
}
