import { useState } from 'preact/hooks';
import type { Json } from '../../shared/schema.ts';
import { api } from '../core/api.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { type Fields, Form } from '../parts/form.tsx';
import { Failure, Loading } from '../parts/notices.tsx';
import { changesIn } from './param-changes.ts';

export function Parameter({
  serial,
  name,
  revision,
  mayEdit,
}: {
  serial: number;
  name: string;
  revision: number | undefined;
  mayEdit: boolean;
}) {
  const values = useLoaded(() => api.graph.param(serial, name), revision);
  /**
   * The editor keeps the values that it began with, so that a change from elsewhere does not replace what is being typed.
   */
  const [draft, setDraft] = useState<Json[]>();
  if (!values.value) return values.error ? <Failure of={values} /> : <Loading />;

  const textOf = (json: Json[]) => JSON.stringify(json, null, 2);
  async function apply({ text }: Fields): Promise<void> {
    const changes = changesIn(name, draft ?? [], text('json') ?? '');
    if (changes.length > 0) await api.graph.setParam(serial, name, changes);
    await values.reload();
    setDraft(undefined);
  }
  return draft === undefined ? (
    <>
      <pre>{textOf(values.value)}</pre>
      {mayEdit && <Button onClick={() => setDraft(values.value)}>Edit</Button>}
    </>
  ) : (
    <Form verb="Apply" onSubmit={apply} onCancel={() => setDraft(undefined)}>
      <textarea name="json" aria-label={`${name} as JSON`} rows={12} spellcheck={false} defaultValue={textOf(draft)} />
    </Form>
  );
}
