import type { Publication } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { capitalised } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { href } from '../core/route.ts';
import { Copyable } from '../parts/copyable.tsx';
import { ConfirmButton } from '../parts/dialog.tsx';
import { Badge, type Tone } from '../parts/notices.tsx';
import { Page, Panel } from '../parts/page.tsx';
import { Noted, Table } from '../parts/table.tsx';
import { PushToTalk } from './push-to-talk.tsx';
import { TalkBack } from './talk-back.tsx';
import { ThisBrowser } from './this-browser.tsx';

const TONES: Record<Publication['state'], Tone> = { connecting: 'plain', live: 'good', waiting: 'warning' };

function Publications() {
  const { publications = [], sources, may, nameOf } = useLive();
  const linkTo = (id: string | null, text: string) =>
    id && sources.some((source) => source.id === id) ? <a href={href('sources', id)}>{text}</a> : text;
  if (publications.length === 0) return null;
  return (
    <Table
      label="Published now"
      rows={publications}
      keyOf={({ name }) => name}
      columns={{
        Name: ({ name, token, address }) => <Noted note={`${token.name} at ${address}`}>{name}</Noted>,
        State: ({ state, error }) => (
          <Noted note={error}>
            <Badge tone={TONES[state]}>{capitalised(state)}</Badge>
          </Noted>
        ),
        Camera: ({ camera, size }) => (camera && size ? linkTo(camera, `${size.width}×${size.height}`) : '–'),
        Microphone: (publication) => {
          const { microphone, playsOn } = publication;
          if (!microphone) return playsOn ? `Plays on ${nameOf(playsOn)}` : '–';
          return (
            <>
              {linkTo(microphone, 'Sound')}
              {may('play') && <TalkBack publication={publication} />}
            </>
          );
        },
      }}
      actions={({ name }) => (
        <ConfirmButton verb="End" what={name} onConfirm={() => api.publications.end(name)}>
          Its sender is disconnected, and programs that use it lose their camera and microphone.
        </ConfirmButton>
      )}
    />
  );
}

const TalkPage = () => (
  <Page title="Publish" about="Talk through the box's speakers. The button appears once one of them is there.">
    <PushToTalk place="" />
  </Page>
);

export const PublishPage = () => (useLive().may('publish') ? <DevicesPage /> : <TalkPage />);

const DevicesPage = () => (
  <Page
    title="Publish"
    about="Send a camera and a microphone to the box, where any program can use them like a webcam."
  >
    <div class="halves">
      <ThisBrowser />
      <Panel title="From OBS or another program">
        <p class="muted">
          Choose the service WHIP, with this server and, as the bearer token, one that has the scope{' '}
          <code>publish</code>. Put any name in place of <code>obs</code>.
        </p>
        <Copyable label="WHIP server" text={api.publications.whipUrl('obs').href} />
      </Panel>
    </div>
    <Publications />
  </Page>
);
