import { Users } from 'lucide';
import type { Session, Taker } from '../../shared/client/index.ts';
import { api, unlessGone } from '../core/api.ts';
import { bitrateText, factsText, linkText, tagOf, timeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { href } from '../core/route.ts';
import { useAction } from '../core/use-action.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { Empty, Failure } from '../parts/notices.tsx';
import { Noted, Table } from '../parts/table.tsx';

const STATS_MS = 1000;
const TRANSPORTS: Record<Session['transport'], string> = {
  webrtc: 'WebRTC',
  websocket: 'WebSocket',
  http: 'HTTP',
  rtsp: 'RTSP',
  hls: 'HLS',
};

const Who = ({ token, address, userAgent }: Session | Taker) => (
  <Noted note={<span title={userAgent ?? undefined}>{factsText(tagOf(token), address)}</span>}>{token.name}</Noted>
);

function Takers({ takers }: { takers: Taker[] }) {
  const { nameOf } = useLive();
  return (
    <>
      <h2>Pictures and clips in the last minute</h2>
      <Table
        label="Pictures and clips in the last minute"
        rows={takers}
        keyOf={({ token, address, source, kind }) => `${token.id} ${address} ${source} ${kind}`}
        columns={{
          Who,
          Source: ({ source }) => nameOf(source),
          Had: ({ count, kind }) => `${count} ${kind}${count > 1 ? 's' : ''}`,
          Since: ({ startedAt }) => timeText(startedAt),
          Last: ({ lastAt }) => new Date(lastAt).toLocaleTimeString(),
        }}
      />
    </>
  );
}

export function Viewers() {
  const { sessions = [], isStale } = useLive();
  // The list is polled, because events say who comes and goes but not how their rates change.
  const { value: measured } = useLoaded(api.sessions.overview, undefined, STATS_MS);
  const takers = measured?.takers ?? [];
  if (isStale) return null;
  if (sessions.length + takers.length === 0) {
    return measured ? (
      <Empty icon={Users} title="Nobody is watching">
        Open <a href={href('sources')}>a source</a> or share a link to one, and each viewer appears here.
      </Empty>
    ) : null;
  }
  const rows = sessions.map((session) => measured?.sessions.find(({ id }) => id === session.id) ?? session);
  return (
    <>
      {rows.length > 0 && <Streams sessions={rows} />}
      {takers.length > 0 && <Takers takers={takers} />}
      <small>
        A viewer can come back until you <a href={href('access', 'tokens')}>revoke its token</a>.
      </small>
    </>
  );
}

function Streams({ sessions }: { sessions: Session[] }) {
  const { nameOf } = useLive();
  const action = useAction();
  return (
    <>
      <Failure of={action} />
      <Table
        label="Viewers"
        rows={sessions}
        keyOf={({ id }) => id}
        columns={{
          Who,
          Source: ({ source, audio }) => <Noted note={audio && `with ${nameOf(audio)}`}>{nameOf(source)}</Noted>,
          Connection: ({ transport, link }) => <Noted note={link && linkText(link)}>{TRANSPORTS[transport]}</Noted>,
          Rate: ({ stats }) => (
            <Noted note={stats.frames > 0 && `${Math.round(stats.fps)} fps`}>{bitrateText(stats.bitrate)}</Noted>
          ),
          Since: ({ startedAt }) => timeText(startedAt),
        }}
        actions={({ id, token }) => (
          <Button
            tone="danger"
            label={`Disconnect ${token.name}`}
            onClick={() => action.run(() => api.sessions.end(id).catch(unlessGone))}
          >
            Disconnect
          </Button>
        )}
      />
    </>
  );
}
