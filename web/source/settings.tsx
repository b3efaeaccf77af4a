import type { Mode, Source, SourceChanges } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { api } from '../core/api.ts';
import { bitrateText, modeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { useAction } from '../core/use-action.ts';
import { Check, type Option, Select, SettingField } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { Panel } from '../parts/page.tsx';
import { optionsOf, withStored } from '../sources/kinds.ts';
import { Setting } from './declared.tsx';

const BITRATES = { picture: [0.25e6, 0.5e6, 1e6, 2.5e6, 5e6, 10e6, 20e6], sound: [32e3, 64e3, 96e3, 128e3, 192e3] };
const AUTOMATIC: Option = ['', 'Automatic'];

const COLOURS: Option[] = [
  ['bt601 limited', 'BT.601, limited range'],
  ['bt601 full', 'BT.601, full range'],
  ['bt709 limited', 'BT.709, limited range'],
  ['bt709 full', 'BT.709, full range'],
];

type Change = (changes: SourceChanges) => void;

function ColourSelect({ source: { colour }, change }: { source: Source; change: Change }) {
  const value = `${colour?.matrix ?? ''} ${colour?.range ?? ''}`.trim();
  // The API can set the matrix or the range alone. Such a value gets an option of its own.
  const half: Option[] = value && !COLOURS.some(([key]) => key === value) ? [[value, `Only ${value}`]] : [];
  function choose(key: string): void {
    const [matrix, range] = key.split(' ');
    change({ colour: range ? ({ matrix, range } as Source['colour']) : null });
  }
  return <Select label="Colours" options={[AUTOMATIC, ...COLOURS, ...half]} value={value} onChange={choose} />;
}

function ChannelSelects({ source: { channels, channelCount }, change }: { source: Source; change: Change }) {
  const options = Array.from({ length: channelCount }, (_, at): Option => [String(at + 1), `Channel ${at + 1}`]);
  function choose(ear: number, key: string): void {
    const channel = Number(key);
    change({ channels: channel ? (channels?.with(ear, channel) ?? [channel, channel]) : null });
  }
  return (
    <>
      {['Left ear', 'Right ear'].map((label, ear) => (
        <Select
          key={label}
          label={label}
          options={[AUTOMATIC, ...options]}
          value={String(channels?.[ear] ?? '')}
          onChange={(key) => choose(ear, key)}
        />
      ))}
    </>
  );
}

const keyOf = (mode: Mode) => `${modeText(mode)}, ${mode.format}`;

/** What automatic means is known only while it is in force. */
const automatic = (meaning: string | false): Option => (meaning ? ['', `Automatic (${meaning})`] : AUTOMATIC);

export function Settings({ source }: { source: Source }) {
  const { sources, may, nameOf } = useLive();
  const action = useAction();
  const { id, kind, label, name, mode, chosenMode, bitrate, audio, chosenAudio } = source;
  const sounds: Option[] = [
    automatic(!chosenAudio && (audio ? nameOf(audio) : 'none')),
    ['none', 'None'],
    ...optionsOf(sources.filter((each) => isAudio(each.kind))),
  ];
  const change = (changes: SourceChanges) => action.run(() => api.sources.change(id, changes));
  // The chosen mode is added, because one from within a range need not be in the list.
  const modes = new Map([...source.formats, ...(chosenMode ? [chosenMode] : [])].map((each) => [keyOf(each), each]));
  const bitrates = [
    ...new Set([...BITRATES[isAudio(kind) ? 'sound' : 'picture'], ...(bitrate ? [bitrate] : [])]),
  ].toSorted((a, b) => a - b);
  return (
    <Panel title="Settings for every viewer">
      <Setting of={source} name="label">
        <SettingField
          label="Name"
          maxLength={200}
          value={label ?? ''}
          placeholder={name}
          onChange={(text) => change({ label: text.trim() || null })}
        />
      </Setting>
      {mode && (
        <Setting of={source} name="mode">
          <Select
            label="Mode"
            options={[automatic(!chosenMode && keyOf(mode)), ...[...modes.keys()].map((key): Option => [key, key])]}
            value={chosenMode ? keyOf(chosenMode) : ''}
            onChange={(key) => change({ mode: modes.get(key) ?? null })}
          />
        </Setting>
      )}
      {mode && chosenMode && keyOf(mode) !== keyOf(chosenMode) && (
        <small>It does not offer that now, so it runs at {keyOf(mode)}.</small>
      )}
      <Setting of={source} name="bitrate">
        <Select
          label="Bitrate"
          options={[AUTOMATIC, ...bitrates.map((bits): Option => [String(bits), bitrateText(bits)])]}
          value={String(bitrate ?? '')}
          onChange={(bits) => change({ bitrate: Number(bits) || null })}
        />
      </Setting>
      {mode && (
        <Setting of={source} name="colour">
          <ColourSelect source={source} change={change} />
        </Setting>
      )}
      {source.channelCount > 1 && (
        <Setting of={source} name="channels">
          <ChannelSelects source={source} change={change} />
        </Setting>
      )}
      {!isAudio(kind) && (
        <Setting of={source} name="audio">
          <Select
            label="Sound"
            options={withStored(sounds, chosenAudio)}
            value={chosenAudio ?? ''}
            onChange={(choice) => change({ audio: choice || null })}
          />
        </Setting>
      )}
      <Setting of={source} name="keepOn">
        <Check
          label="Keep it on when nobody watches"
          checked={source.keepOn === true}
          onChange={(isOn) => change({ keepOn: isOn || null })}
        />
      </Setting>
      {may('admin') && (
        <Setting of={source} name="record">
          <Check
            label="Record it on the box"
            checked={source.record === true}
            onChange={(isOn) => change({ record: isOn || null })}
          />
        </Setting>
      )}
      <Failure of={action} />
    </Panel>
  );
}
