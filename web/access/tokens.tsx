import { KeyRound, Plus } from 'lucide';
import { useState } from 'preact/hooks';
import type { IssuedToken, MidiSource, Scope, Source, Token } from '../../shared/client/index.ts';
import { api, root } from '../core/api.ts';
import { factsText, tagOf, timeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Copyable } from '../parts/copyable.tsx';
import { ConfirmButton, DialogButton } from '../parts/dialog.tsx';
import { Disclosure } from '../parts/disclosure.tsx';
import { Check, type Fields, Form, LIFETIMES, MaxViewersField, Select, TextField } from '../parts/form.tsx';
import { Badge, Empty, Failure, Loading } from '../parts/notices.tsx';
import { Noted, Table } from '../parts/table.tsx';
import { optionsOf } from '../sources/kinds.ts';

const REFRESH_MS = 5000;
const SCOPES: Record<Scope, string> = {
  camera: 'See cameras',
  screen: 'See screens',
  microphone: 'Hear microphones',
  speakers: 'Hear what outputs play',
  application: 'Hear programs',
  midi: 'Read MIDI ports',
  recordings: 'Play the recordings of these',
  control: 'Change settings and controls',
  publish: 'Publish a camera',
  play: 'Talk through outputs',
  'graph:read': 'Read the graph',
  'graph:write': 'Change the graph',
  metrics: 'Read metrics',
  status: 'See the status of sources, with no media',
  share: 'Make share links of these',
  admin: 'Everything, as an admin',
};

/** The API takes such a token, because a source's kind may not be known yet. Here it is, so this is surely a slip. */
function assertReaches(scopes: Scope[], named: (Source | MidiSource)[]): void {
  const isReached = ({ kind }: Source | MidiSource) =>
    scopes.some((scope) => [kind, 'admin', 'status'].includes(scope)) ||
    (kind === 'speakers' && scopes.includes('play'));
  const missed = named.find((source) => !isReached(source));
  if (missed)
    throw new Error(`the token would not reach ${missed.name}: tick “${SCOPES[missed.kind]}”, or untick that source`);
}

function NewToken({ onMade }: { onMade(): void }) {
  const { sources, midi = [] } = useLive();
  const choices = [...optionsOf(sources), ...midi.map(({ id, name }) => [id, name])];
  const [issued, setIssued] = useState<IssuedToken>();
  async function submit({ text, list }: Fields): Promise<void> {
    const scopes = list('scopes') as Scope[];
    const only = list('sources');
    if (scopes.length === 0) throw new Error('tick at least one thing that it may do');
    assertReaches(
      scopes,
      [...sources, ...midi].filter(({ id }) => only.includes(id)),
    );
    setIssued(
      await api.tokens.create({
        name: text('name') ?? '',
        scopes,
        sources: only.length > 0 ? only : undefined,
        expiresIn: Number(text('expiresIn')) || undefined,
        maxViewers: Number(text('maxViewers')) || undefined,
      }),
    );
    onMade();
  }
  if (issued) {
    return (
      <>
        <p class="banner">Copy it now. It is not shown again.</p>
        <Copyable label="Token" text={issued.token} />
        <Copyable label="Sign-in link" text={`${root}signin?token=${issued.token}`} />
      </>
    );
  }
  return (
    <Form verb="Make the token" onSubmit={submit}>
      <div class="pair">
        <TextField label="Name" name="name" placeholder="Who or what holds it" maxLength={200} required />
        <Select label="Expires" name="expiresIn" options={[['', 'Never'], ...LIFETIMES]} />
        <MaxViewersField />
      </div>
      <fieldset class="pair">
        <legend>It may</legend>
        {Object.entries(SCOPES).map(([scope, label]) => (
          <Check key={scope} name="scopes" value={scope} label={label} />
        ))}
      </fieldset>
      {choices.length > 0 && (
        <Disclosure summary="Only some sources" keepsContent>
          {choices.map(([id, name]) => (
            <Check key={id} name="sources" value={id} label={name} />
          ))}
        </Disclosure>
      )}
    </Form>
  );
}

export function Tokens() {
  const { nameOf, token: own } = useLive();
  const tokens = useLoaded(api.tokens.list, undefined, REFRESH_MS);
  const makerOf = ({ madeBy }: Token) => madeBy && `Ends with ${tokens.value?.find(({ id }) => id === madeBy)?.name}`;
  return (
    <>
      <div class="row">
        <DialogButton icon={Plus} tone="primary" text="New token">
          <NewToken onMade={tokens.reload} />
        </DialogButton>
      </div>
      <Failure of={tokens} />
      {!tokens.value && !tokens.error && <Loading />}
      {tokens.value?.length === 0 && (
        <Empty icon={KeyRound} title="No tokens but the admin's">
          Make one for each person or program, with only what it needs. Share links are listed here too.
        </Empty>
      )}
      {tokens.value && tokens.value.length > 0 && (
        <Table
          label="Tokens"
          rows={tokens.value}
          keyOf={({ id }) => id}
          columns={{
            Name: (token) => (
              <Noted note={factsText(tagOf(token), token.id === own.id && 'You are signed in with it', makerOf(token))}>
                {token.name}
              </Noted>
            ),
            Scopes: ({ scopes }) => (
              <div class="row">
                {scopes.map((scope) => (
                  <Badge key={scope}>{scope}</Badge>
                ))}
              </div>
            ),
            Sources: ({ sources, maxViewers }) => (
              <Noted note={maxViewers && `Viewers at once: at most ${maxViewers}`}>
                {sources?.map(nameOf).join(', ') ?? 'All'}
              </Noted>
            ),
            Made: ({ createdAt, declared }) => (declared ? 'In the config file' : timeText(createdAt)),
            Expires: ({ expiresAt }) => (expiresAt ? timeText(expiresAt) : 'Never'),
          }}
          actions={({ id, name, declared }) =>
            !declared && (
              <ConfirmButton verb="Revoke" what={name} onConfirm={() => api.tokens.revoke(id).finally(tokens.reload)}>
                Its streams end at once, and it cannot be brought back.
              </ConfirmButton>
            )
          }
        />
      )}
    </>
  );
}
