import { X } from 'lucide';
import type { AuditEntry, AuditPage, AuditQuery } from '../../shared/client/index.ts';
import { capitalised, tagOf } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { setQuery } from '../core/route.ts';
import { Button } from '../parts/button.tsx';
import { type Option, Select } from '../parts/form.tsx';
import { fullNameOf } from '../sources/kinds.ts';

const TYPES: AuditEntry['type'][] = ['grant', 'revocation', 'view', 'write', 'refusal'];

/** Reads the filters from the URL. A time is kept in UTC there, so that the URL means the same to everybody. */
export function auditQueryIn(query: URLSearchParams): AuditQuery {
  const text = (name: string) => query.get(name) || undefined;
  return {
    type: TYPES.find((type) => type === text('type')),
    search: text('search'),
    tokenId: text('token'),
    source: text('source'),
    from: text('from'),
    to: text('to'),
  };
}

const localTimeOf = (iso = '') =>
  Date.parse(iso) ? new Date(iso).toLocaleString('sv').slice(0, 16).replace(' ', 'T') : '';

/** The URL may name something that the log no longer has. */
const including = (options: Option[], value = ''): Option[] =>
  options.some(([key]) => key === value) ? options : [...options, [value, value]];

export function AuditFilters({ query, page }: { query: URLSearchParams; page: AuditPage | undefined }) {
  const { sources, nameOf } = useLive();
  const values = Object.fromEntries(query);
  const change = (name: string, value: string) => setQuery({ ...values, [name]: value });
  function sourceName(id: string): string {
    const source = sources.find((each) => each.id === id);
    return source ? fullNameOf(source, sources) : nameOf(id);
  }
  const select = (label: string, name: string, all: string, options: Option[]) => (
    <Select
      label={label}
      options={including([['', all], ...options], values[name])}
      value={values[name] ?? ''}
      onChange={(value) => change(name, value)}
    />
  );
  const time = (label: string, name: string) => (
    <label class="field">
      <span>{label}</span>
      <input
        type="datetime-local"
        max="9999-12-31T23:59"
        value={localTimeOf(values[name])}
        onChange={({ currentTarget: { value } }) => change(name, value && new Date(value).toISOString())}
      />
    </label>
  );
  return (
    <search class="filters">
      <label class="field">
        <span>Search</span>
        <input
          type="search"
          value={values.search ?? ''}
          onInput={({ currentTarget }) => change('search', currentTarget.value)}
        />
      </label>
      {select(
        'Show',
        'type',
        'Everything',
        TYPES.map((type) => [type, `${capitalised(type)}s`]),
      )}
      {select(
        'Token',
        'token',
        'Any',
        page?.tokens.map((token) => [token.id, `${token.name} ${tagOf(token)}`.trim()]) ?? [],
      )}
      {select('Source', 'source', 'Any', page?.sources.map((id) => [id, sourceName(id)]) ?? [])}
      {time('From', 'from')}
      {time('Until', 'to')}
      <Button icon={X} disabled={query.size === 0} onClick={() => setQuery({})}>
        Clear
      </Button>
    </search>
  );
}
