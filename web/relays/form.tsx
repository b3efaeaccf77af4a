import type { Relay } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { Check, type Fields, Form, type Option, Select, TextField } from '../parts/form.tsx';
import { optionsOf, withStored } from '../sources/kinds.ts';

/** Makes a relay, or changes one. */
export function RelayForm({ relay }: { relay?: Relay }) {
  const { sources } = useLive();
  if (sources.length === 0 && !relay)
    return <p>There is no source to relay yet. Plug in a camera or share a screen first.</p>;

  async function submit({ text, closeDialog }: Fields): Promise<void> {
    const wanted = {
      name: text('name'),
      source: text('source') ?? '',
      audio: text('audio'),
      url: text('url') ?? '',
      token: text('token'),
    };
    if (relay) {
      // A name that was left alone may be the default one, which follows the source and the URL.
      const name = wanted.name === relay.name ? undefined : (wanted.name ?? null);
      const token = wanted.token ?? (text('noToken') ? null : undefined);
      await api.relays.change(relay.id, { ...wanted, name, token, audio: wanted.audio ?? null });
    } else await api.relays.create(wanted);
    closeDialog();
  }
  const online = sources.filter((source) => source.online);
  const first = online.find(({ kind }) => !isAudio(kind)) ?? online[0];
  const sounds: Option[] = [
    ['', 'Its own'],
    ['none', 'None'],
    ...optionsOf(sources.filter(({ kind }) => isAudio(kind))),
  ];
  return (
    <Form verb={relay ? 'Save, and connect anew' : 'Start the relay'} onSubmit={submit}>
      <div class="pair">
        <Select
          label="Source"
          name="source"
          options={withStored(optionsOf(sources), relay?.source)}
          defaultValue={relay?.source ?? first?.id}
        />
        <Select
          label="Sound"
          name="audio"
          options={withStored(sounds, relay?.audio)}
          defaultValue={relay?.audio ?? ''}
        />
      </div>
      <TextField
        label="WHIP URL"
        name="url"
        defaultValue={relay?.url}
        placeholder="https://sfu.example.org/whip/room"
        required
      />
      <div class="pair">
        <TextField
          label="Bearer token"
          name="token"
          placeholder={relay?.hasToken ? 'Unchanged' : 'Never shown again'}
          secret
        />
        <TextField label="Name" name="name" defaultValue={relay?.name} placeholder="Optional" maxLength={200} />
      </div>
      {relay?.hasToken && <Check label="Forget its token" name="noToken" />}
    </Form>
  );
}
