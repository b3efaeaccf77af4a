import { ScrollText } from 'lucide';
import { useState } from 'preact/hooks';
import type { AuditEntry } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { factsText, tagOf, timeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { useRoute } from '../core/route.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { Badge, Empty, Failure, Loading, type Tone } from '../parts/notices.tsx';
import { Noted, Table } from '../parts/table.tsx';
import { AuditFilters, auditQueryIn } from './audit-filters.tsx';

const REFRESH_MS = 3000;
const PAGE = 100;
const TONES: Record<AuditEntry['type'], Tone> = {
  grant: 'good',
  revocation: 'plain',
  view: 'plain',
  write: 'plain',
  refusal: 'warning',
};

export function AuditLog() {
  const { nameOf } = useLive();
  const { query } = useRoute();
  const [limit, setLimit] = useState(PAGE);
  const log = useLoaded(() => api.audit.page({ ...auditQueryIn(query), limit }), `${query} ${limit}`, REFRESH_MS);
  const entries = log.error ? undefined : log.value?.entries;
  return (
    <>
      <AuditFilters query={query} page={log.value} />
      <Failure of={log} />
      {!entries && !log.error && <Loading />}
      {entries?.length === 0 && (
        <Empty icon={ScrollText} title={query.size > 0 ? 'Nothing matches' : 'Nothing yet'}>
          Grants, revocations, views, changes and refusals are listed here as they happen.
        </Empty>
      )}
      {entries && entries.length > 0 && (
        <Table
          label="Audit log"
          rows={entries}
          keyOf={({ id }) => id}
          columns={{
            When: ({ time }) => timeText(time),
            Type: (entry) => <Badge tone={TONES[entry.type]}>{entry.type}</Badge>,
            What: ({ what, detail, source, count }) => (
              <Noted note={factsText(source && nameOf(source), count > 1 && `${count} times`)}>{detail ?? what}</Noted>
            ),
            Who: ({ token, address }) => (
              <Noted note={factsText(token && tagOf(token), address)}>{token?.name ?? '–'}</Noted>
            ),
          }}
        />
      )}
      {entries?.length === limit && (
        <div class="row">
          <Button onClick={() => setLimit(limit + PAGE)}>Show older</Button>
        </div>
      )}
    </>
  );
}
