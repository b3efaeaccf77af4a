import { AppWindow } from 'lucide';
import type { DesktopPermission } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { capitalised } from '../core/format.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { ConfirmButton } from '../parts/dialog.tsx';
import { Badge, Empty, Failure, Loading } from '../parts/notices.tsx';
import { Noted, Table } from '../parts/table.tsx';

const REFRESH_MS = 2000;
const SUBJECTS = { screencast: 'a screen', 'remote-desktop': 'remote control', screenshot: 'screenshots' };
const ANSWERS: Record<string, string> = { yes: 'Allowed', no: 'Refused', ask: 'Asks each time' };

const appOf = ({ app }: DesktopPermission) => app || 'Programs with no name';
const subjectOf = ({ table, id }: DesktopPermission) => (table === 'devices' ? `the ${id}` : SUBJECTS[table]);

function Capturing({ capturing }: DesktopPermission) {
  if (!capturing) return <>Not known</>;
  if (capturing.length === 0) return <>Nothing</>;
  return (
    <Noted note={capturing.map(({ name }) => name).join(', ')}>
      <Badge tone="live">Live</Badge>
    </Noted>
  );
}

/** What the box's desktop has granted to its applications. */
export function DesktopPermissions() {
  const entries = useLoaded(api.desktopPermissions.list, undefined, REFRESH_MS);
  return (
    <>
      <Failure of={entries} />
      {!entries.value && !entries.error && <Loading />}
      {entries.value?.length === 0 && (
        <Empty icon={AppWindow} title="The desktop has granted nothing">
          An application appears here once it has asked the box's desktop for a camera or a screen.
        </Empty>
      )}
      {entries.value && entries.value.length > 0 && (
        <Table
          label="The desktop's permissions"
          rows={entries.value}
          keyOf={({ table, id, app }) => JSON.stringify([table, id, app])}
          columns={{
            Application: (entry) => <Noted note={!entry.app && 'They have no sandbox'}>{appOf(entry)}</Noted>,
            For: (entry) => capitalised(subjectOf(entry)),
            Answer: ({ permissions }) => permissions.map((word) => ANSWERS[word] ?? word).join(', '),
            Capturing: (entry) => <Capturing {...entry} />,
          }}
          actions={(entry) => (
            <ConfirmButton
              verb="Revoke"
              what={`${subjectOf(entry)} from ${appOf(entry)}`}
              onConfirm={() => api.desktopPermissions.revoke(entry).then(entries.reload)}
            >
              What it is capturing ends at once. If it asks again, the desktop shows its dialog.
            </ConfirmButton>
          )}
        />
      )}
    </>
  );
}
