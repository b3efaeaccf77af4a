import { Mic } from 'lucide';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { Speakers } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { useStored } from '../core/use-stored.ts';
import { Select } from '../parts/form.tsx';
import { Icon } from '../parts/icon.tsx';
import { Failure } from '../parts/notices.tsx';
import { Intercom, type IntercomState } from './intercom.ts';

const REFRESH_MS = 5000;
const LABELS = { idle: 'Hold to talk', connecting: 'Wait…', talking: 'Speak now' };
const HOLDING_KEYS = [' ', 'Enter'];

function TalkButton({ output }: { output: Speakers }) {
  const [state, setState] = useState<IntercomState>({ phase: 'idle' });
  const intercom = useMemo(() => new Intercom(output.id, setState), []);
  useEffect(() => () => intercom.close(), []);
  const release = () => intercom.hold(false);
  return (
    <>
      <button
        type="button"
        class={`button talk ${state.phase}`}
        title={`Talk through ${output.name}`}
        aria-pressed={state.phase !== 'idle'}
        onPointerDown={(event) => {
          if (event.button !== 0) return;
          event.currentTarget.setPointerCapture(event.pointerId);
          intercom.hold(true);
        }}
        onLostPointerCapture={release}
        onKeyDown={({ key, repeat }) => HOLDING_KEYS.includes(key) && !repeat && intercom.hold(true)}
        onKeyUp={release}
        onBlur={release}
        onContextMenu={(event) => event.preventDefault()}
      >
        <Icon of={Mic} />
        {LABELS[state.phase]}
      </button>
      <Failure of={state} />
    </>
  );
}

/** Talks through one of the box's outputs. The choice is remembered for each `place`, such as a camera's id. */
export function PushToTalk({ place }: { place: string }) {
  const outputs =
    useLoaded(api.publications.speakers, undefined, REFRESH_MS).value?.filter(({ online }) => online) ?? [];
  const [chosen, choose] = useStored('localStorage', `talk ${place}`);
  const output = outputs.find(({ id }) => id === chosen) ?? outputs[0];
  if (!output) return null;
  if (!isSecureContext) return <small>To talk through the box, open this page over HTTPS.</small>;
  return (
    <div class="row toolbar">
      <TalkButton key={output.id} output={output} />
      {outputs.length > 1 && (
        <Select
          label="Through"
          options={outputs.map(({ id, name }) => [id, name])}
          value={output.id}
          onChange={choose}
        />
      )}
    </div>
  );
}
