import { ScrollText } from 'lucide';
import { useState } from 'preact/hooks';
import type { AuditEntry } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { capitalised, timeText } from '../core/format.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { type Option, Select } from '../parts/form.tsx';
import { Badge, Empty, Failure, Loading, type Tone } from '../parts/notices.tsx';
import { Noted, Table } from '../parts/table.tsx';

const REFRESH_MS = 3000;
const PAGE = 100;
const TONES: Record<AuditEntry['type'], Tone> = {
  grant: 'good',
  revocation: 'plain',
  view: 'plain',
  write: 'plain',
  refusal: 'warning',
};
const TYPES = Object.keys(TONES).map((type): Option => [type, `${capitalised(type)}s`]);

export function AuditLog() {
  const [type, setType] = useState('');
  const [limit, setLimit] = useState(PAGE);
  const log = useLoaded(
    () => api.audit.list({ type: (type || undefined) as AuditEntry['type'], limit }),
    `${type} ${limit}`,
    REFRESH_MS,
  );
  return (
    <>
      <div class="row toolbar">
        <Select label="Show" options={[['', 'Everything'], ...TYPES]} value={type} onChange={setType} />
      </div>
      <Failure of={log} />
      {!log.value && !log.error && <Loading />}
      {log.value?.length === 0 && (
        <Empty icon={ScrollText} title="Nothing yet">
          Grants, revocations, views, changes and refusals are listed here as they happen.
        </Empty>
      )}
      {log.value && log.value.length > 0 && (
        <Table
          label="Audit log"
          rows={log.value}
          keyOf={({ id }) => id}
          columns={{
            When: ({ time }) => timeText(time),
            Type: (entry) => <Badge tone={TONES[entry.type]}>{entry.type}</Badge>,
            What: ({ what, source, count }) => (
              <Noted note={[source, count > 1 && `${count} times`].filter(Boolean).join(' · ')}>{what}</Noted>
            ),
            Who: ({ token, address }) => <Noted note={address}>{token?.name ?? '–'}</Noted>,
          }}
        />
      )}
      {log.value?.length === limit && (
        <div class="row">
          <Button onClick={() => setLimit(limit + PAGE)}>Show older</Button>
        </div>
      )}
    </>
  );
}
