// Shows what the box's desktop has been asked for through its portals, and has the buttons that ask.
import { MonitorUp, ShieldCheck } from 'lucide';
import type { PortalState, PortalStatus } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { useAction } from '../core/use-action.ts';
import { Button } from '../parts/button.tsx';
import { Badge, Failure, type Tone } from '../parts/notices.tsx';

const STATES: Record<PortalState, [label: string, tone: Tone]> = {
  idle: ['Not asked', 'plain'],
  connecting: ['Connecting', 'plain'],
  waiting: ['Waiting', 'plain'],
  active: ['Allowed', 'good'],
  denied: ['Denied', 'warning'],
  cancelled: ['Cancelled', 'warning'],
  'timed-out': ['No answer', 'warning'],
  revoked: ['Revoked', 'warning'],
  closed: ['Stopped', 'warning'],
  'no-portal': ['No portal', 'warning'],
  'no-backend': ['No back end', 'warning'],
  failed: ['Failed', 'warning'],
};

interface PermissionProps {
  name: string;
  status: PortalStatus;
  ask(): Promise<unknown>;
  end(): Promise<unknown>;
}

function Permission({ name, status, ask, end }: PermissionProps) {
  const action = useAction();
  const [label, tone] = STATES[status.state];
  const isOver = tone === 'warning';
  return (
    <li class="permission row" aria-label={name}>
      <strong>{name}</strong>
      <Badge tone={tone}>{label}</Badge>
      <p class="muted" aria-live="polite">
        {status.detail}
      </p>
      <Failure of={action} />
      {isOver && <Button onClick={() => action.run(ask)}>Ask again</Button>}
      <Button onClick={() => action.run(end)}>{isOver ? 'Dismiss' : 'Stop'}</Button>
    </li>
  );
}

export function Permissions() {
  const { camera, screencasts = [], may } = useLive();
  const asked = camera?.state === 'idle' ? undefined : camera;
  if (!may('control') || (!asked && screencasts.length === 0)) return null;
  return (
    <ul class="stack" aria-label="Desktop permissions">
      {asked && <Permission name="Cameras" status={asked} ask={api.cameraPortal.ask} end={api.cameraPortal.release} />}
      {screencasts.map(({ id, ...status }) => (
        <Permission
          key={id}
          name="Screen sharing"
          status={status}
          ask={() => api.screencasts.start(id)}
          end={() => api.screencasts.remove(id)}
        />
      ))}
    </ul>
  );
}

export function PortalButtons() {
  const { camera, screencasts, may } = useLive();
  const action = useAction();
  if (!may('control')) return null;
  return (
    <>
      {screencasts && (
        <Button icon={MonitorUp} onClick={() => action.run(() => api.screencasts.create({ multiple: true }))}>
          Share a screen
        </Button>
      )}
      {camera?.state === 'idle' && (
        <Button icon={ShieldCheck} onClick={() => action.run(api.cameraPortal.ask)}>
          Allow cameras
        </Button>
      )}
      <Failure of={action} />
    </>
  );
}
