import { useState } from 'preact/hooks';
import { api } from '../core/api.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Button } from '../parts/button.tsx';
import { type Fields, Form } from '../parts/form.tsx';
import { Failure, Loading } from '../parts/notices.tsx';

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
   * The editor keeps the text that it began with, so that a change from elsewhere does not replace what is being typed.
   */
  const [draft, setDraft] = useState<string>();
  if (!values.value) return values.error ? <Failure of={values} /> : <Loading />;

  const json = JSON.stringify(values.value, null, 2);
  async function apply({ text }: Fields): Promise<void> {
    await api.graph.setParam(serial, name, JSON.parse(text('json') ?? ''));
    setDraft(undefined);
    values.reload();
  }
  return draft === undefined ? (
    <>
      <pre>{json}</pre>
      {mayEdit && <Button onClick={() => setDraft(json)}>Edit</Button>}
    </>
  ) : (
    <Form verb="Apply" onSubmit={apply}>
      <textarea name="json" aria-label={`${name} as JSON`} rows={12} spellcheck={false} defaultValue={draft} />
    </Form>
  );
}
