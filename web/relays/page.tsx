import { Plus, RadioTower } from 'lucide';
import type { Relay } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { api } from '../core/api.ts';
import { capitalised, linkText, timeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { ConfirmButton, DialogButton } from '../parts/dialog.tsx';
import { type Fields, Form, Select, TextField } from '../parts/form.tsx';
import { Badge, Empty, type Tone } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { Noted, Table } from '../parts/table.tsx';
import { optionsOf } from '../sources/kinds.ts';

const STATS_MS = 2000;
const TONES: Record<Relay['state'], Tone> = {
  waiting: 'plain',
  connecting: 'plain',
  live: 'good',
  retrying: 'warning',
};

async function create({ text, closeDialog }: Fields): Promise<void> {
  await api.relays.create({
    name: text('name'),
    source: text('source') ?? '',
    audio: text('audio'),
    url: text('url') ?? '',
    token: text('token'),
  });
  closeDialog();
}

function NewRelay() {
  const { sources } = useLive();
  if (sources.length === 0) return <p>There is no source to relay yet. Plug in a camera or share a screen first.</p>;
  return (
    <Form verb="Start the relay" onSubmit={create}>
      <div class="pair">
        <Select label="Source" name="source" options={optionsOf(sources)} />
        <Select
          label="Sound"
          name="audio"
          options={[['', 'Its own'], ['none', 'None'], ...optionsOf(sources.filter(({ kind }) => isAudio(kind)))]}
        />
      </div>
      <TextField label="WHIP URL" name="url" placeholder="https://sfu.example.org/whip/room" required />
      <div class="pair">
        <TextField label="Bearer token" name="token" placeholder="Never shown again" secret />
        <TextField label="Name" name="name" placeholder="Optional" maxLength={200} />
      </div>
    </Form>
  );
}

export function RelaysPage() {
  const { relays = [], nameOf } = useLive();
  const { value: measured } = useLoaded(api.relays.list, undefined, STATS_MS);
  const add = (
    <DialogButton icon={Plus} tone="primary" text="New relay">
      <NewRelay />
    </DialogButton>
  );
  return (
    <Page title="Relays" about="Push a source once, by WHIP, to a server that serves the crowd." actions={add}>
      {relays.length === 0 ? (
        <Empty icon={RadioTower} title="No relays">
          For more viewers than this box can serve, add one with the WHIP URL of your SFU. It is kept across restarts.
        </Empty>
      ) : (
        <Table
          label="Relays"
          rows={relays}
          keyOf={({ id }) => id}
          columns={{
            Relay: ({ name, url }) => <Noted note={url}>{name}</Noted>,
            Source: ({ source, audio }) => (
              <Noted note={audio && (audio === 'none' ? 'without sound' : `with ${nameOf(audio)}`)}>
                {nameOf(source)}
              </Noted>
            ),
            State: ({ id, state, since }) => {
              const link = measured?.find((each) => each.id === id)?.link;
              return (
                <Noted note={state === 'live' && link ? linkText(link) : `since ${timeText(since)}`}>
                  <Badge tone={TONES[state]}>{capitalised(state)}</Badge>
                </Noted>
              );
            },
            'Last error': ({ error }) => error ?? '–',
          }}
          actions={({ id, name, fromConfig }) =>
            fromConfig ? (
              <small>In the config file</small>
            ) : (
              <ConfirmButton verb="Remove" what={name} onConfirm={() => api.relays.remove(id)}>
                The SFU's viewers lose it, and its token is forgotten.
              </ConfirmButton>
            )
          }
        />
      )}
    </Page>
  );
}
