// Marks that show what is being captured, and for whom.
import type { Source } from '../../shared/client/index.ts';
import { hidesParts } from '../../shared/edit-geometry.ts';
import { isAudio } from '../../shared/kinds.ts';
import { useLive } from '../core/live.ts';
import { Badge } from '../parts/notices.tsx';

const MAX_NAMED = 4;

export function Marks({ source }: { source: Source }) {
  const { online, capturing, keepOn, recording, recordingError, viewers, kind, masks } = source;
  if (useLive().isStale) return <Badge tone="warning">Unknown</Badge>;
  if (!online) return <Badge tone="warning">{kind === 'application' ? 'Silent' : 'Offline'}</Badge>;
  return (
    <>
      {capturing ? <Badge tone="live">Capturing</Badge> : <Badge>Off</Badge>}
      {recording && <Badge tone="live">Recording</Badge>}
      {recordingError && !recording && <Badge tone="warning">Not recording</Badge>}
      {keepOn && <Badge>Kept on</Badge>}
      {hidesParts(source) && <Badge>{masks?.length ? 'Masked' : 'Cropped'}</Badge>}
      {viewers > 0 && (
        <Badge>
          {viewers} {isAudio(kind) ? `stream${viewers > 1 ? 's' : ''}` : 'watching'}
        </Badge>
      )}
    </>
  );
}

/** Shows who is watching. Only an admin is given the names. */
export function Watchers({ source: { id } }: { source: Source }) {
  const { sessions = [], relays = [], isStale } = useLive();
  const names = [
    ...new Set(
      sessions
        .filter(({ source, audio }) => source === id || audio === id)
        .map(({ token, address }) => `${token.name} at ${address}`),
    ),
    ...relays.filter(({ source, state }) => source === id && state === 'live').map(({ name }) => `the relay ${name}`),
  ];
  if (names.length === 0 || isStale) return null;
  return (
    <small class="watchers">
      Sent to {names.slice(0, MAX_NAMED).join(', ')}
      {names.length > MAX_NAMED && ` and ${names.length - MAX_NAMED} more`}
    </small>
  );
}
