import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { PortalState, PortalStatus, Screencast } from '../shared/portals.ts';
import { apiUrl, post, request } from './api.ts';

const STATES: Record<PortalState, [label: string, tone: '' | 'live' | 'warning']> = {
  idle: ['Not asked', ''],
  connecting: ['Connecting', ''],
  waiting: ['Waiting', ''],
  active: ['Allowed', 'live'],
  denied: ['Denied', 'warning'],
  cancelled: ['Cancelled', 'warning'],
  'timed-out': ['No answer', 'warning'],
  revoked: ['Revoked', 'warning'],
  closed: ['Stopped', 'warning'],
  'no-portal': ['No portal', 'warning'],
  'no-backend': ['No back end', 'warning'],
  failed: ['Failed', 'warning'],
};

const isOver = ({ state }: PortalStatus) => STATES[state][1] === 'warning';

function Permission({ name, status, children }: { name: string; status: PortalStatus; children: ComponentChildren }) {
  const [label, tone] = STATES[status.state];
  return (
    <li class="card" aria-label={name}>
      <strong>{name}</strong>
      <span class={`badge ${tone}`}>{label}</span>
      <p class="muted" aria-live="polite">
        {status.detail}
      </p>
      <div class="actions">{children}</div>
    </li>
  );
}

/** What the box's desktop has been asked for through its portals, and the buttons that ask. */
export function Desktop({ camera, screencasts }: { camera?: PortalStatus; screencasts?: Screencast[] }) {
  const [error, setError] = useState<string>();
  const button = (label: string, action: () => Promise<unknown>) => (
    <button
      type="button"
      class="button"
      onClick={() =>
        action().then(
          () => setError(undefined),
          ({ message }: Error) => setError(message),
        )
      }
    >
      {label}
    </button>
  );
  const controls = (status: PortalStatus, path: string, askPath: string) => (
    <>
      {isOver(status) && button('Ask again', () => post(apiUrl(askPath)))}
      {button(isOver(status) ? 'Dismiss' : 'Stop', () => request(apiUrl(path), { method: 'DELETE' }))}
    </>
  );

  return (
    <section class="desktop" aria-label="Desktop">
      <h2>Desktop</h2>
      <ul>
        {camera && camera.state !== 'idle' && (
          <Permission name="Cameras" status={camera}>
            {controls(camera, 'portal/camera', 'portal/camera')}
          </Permission>
        )}
        {screencasts?.map((screencast) => (
          <Permission key={screencast.id} name="Screen sharing" status={screencast}>
            {controls(screencast, `screencasts/${screencast.id}`, `screencasts/${screencast.id}/start`)}
          </Permission>
        ))}
      </ul>
      <div class="actions">
        {screencasts && button('Share a screen', () => post(apiUrl('screencasts'), { multiple: true }))}
        {camera?.state === 'idle' && button('Allow cameras', () => post(apiUrl('portal/camera')))}
      </div>
      {error && (
        <p class="error" role="alert">
          That did not work: {error}.
        </p>
      )}
    </section>
  );
}
