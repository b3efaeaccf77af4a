import { Users } from 'lucide';
import type { Session } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { bitrateText, linkText, timeText } from '../core/format.ts';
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

export function Viewers() {
  const { sessions = [], nameOf } = useLive();
  const action = useAction();
  // The list is polled, because events say who comes and goes but not how their rates change.
  const { value: measured } = useLoaded(api.sessions.list, undefined, STATS_MS);
  if (sessions.length === 0) {
    return (
      <Empty icon={Users} title="Nobody is watching">
        Open <a href={href('sources')}>a source</a> or share a link to one, and each viewer appears here.
      </Empty>
    );
  }
  return (
    <>
      <Failure of={action} />
      <Table
        label="Viewers"
        rows={sessions.map((session) => measured?.find(({ id }) => id === session.id) ?? session)}
        keyOf={({ id }) => id}
        columns={{
          Who: ({ token, address, userAgent }) => (
            <Noted note={<span title={userAgent ?? undefined}>{address}</span>}>{token.name}</Noted>
          ),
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
            onClick={() => action.run(() => api.sessions.end(id))}
          >
            Disconnect
          </Button>
        )}
      />
      <small>
        A viewer can come back until you <a href={href('access', 'tokens')}>revoke its token</a>.
      </small>
    </>
  );
}
