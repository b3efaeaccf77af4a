import { Plus, RadioTower } from 'lucide';
import type { Relay } from '../../shared/client/index.ts';
import { withoutSecrets } from '../../shared/url-secrets.ts';
import { api } from '../core/api.ts';
import { capitalised, linkText, timeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { ConfirmButton, DialogButton } from '../parts/dialog.tsx';
import { Disclosure } from '../parts/disclosure.tsx';
import { Badge, Empty, type Tone } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { Noted, Table } from '../parts/table.tsx';
import { RelayForm } from './form.tsx';

const STATS_MS = 2000;
const TONES: Record<Relay['state'], Tone> = {
  waiting: 'plain',
  connecting: 'plain',
  live: 'good',
  retrying: 'warning',
};

/** A relay keeps its last error after it has recovered, which is no problem any more. */
function Problem({ state, error, advice }: Relay) {
  if (state === 'live' || !error) return <>–</>;
  return (
    <>
      {capitalised(advice ?? error)}.
      {advice && (
        <Disclosure summary="What came back">
          <code>{error}</code>
        </Disclosure>
      )}
    </>
  );
}

export function RelaysPage() {
  const { relays = [], nameOf } = useLive();
  const { value: measured } = useLoaded(api.relays.list, undefined, STATS_MS);
  const add = (
    <DialogButton icon={Plus} tone="primary" text="New relay">
      <RelayForm />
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
            Relay: ({ name, url }) => <Noted note={withoutSecrets(url)}>{name}</Noted>,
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
            Problem,
          }}
          actions={(relay) =>
            relay.fromConfig ? (
              <small>In the config file</small>
            ) : (
              <div class="row">
                <DialogButton text="Edit" title={`Edit ${relay.name}`} label={`Edit ${relay.name}`}>
                  <RelayForm relay={relay} />
                </DialogButton>
                <ConfirmButton verb="Remove" what={relay.name} onConfirm={() => api.relays.remove(relay.id)}>
                  The SFU's viewers lose it, and its token is forgotten.
                </ConfirmButton>
              </div>
            )
          }
        />
      )}
    </Page>
  );
}
