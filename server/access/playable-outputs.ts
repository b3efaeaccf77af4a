// The outputs on which a grant may play sound. That takes no right to hear them.
import type { Source } from '../../shared/sources.ts';
import { Refusal } from '../base/errors.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import type { Grant } from './grant.ts';

export const playableOutputs = (catalogue: Catalogue, grant: Grant): Source[] =>
  catalogue.list().filter(({ id, kind }) => kind === 'speakers' && grant.hasFor('play', id));

/** Returns the id of the output with that id or node name. One that is out of the grant's reach does not exist for it. */
export function outputNamed(catalogue: Catalogue, grant: Grant, name: string): string {
  grant.assertHas('play', 'playing on an output');
  const outputs = playableOutputs(catalogue, grant);
  const wanted = catalogue.currentId(name);
  const output = outputs.find(({ id }) => id === wanted) ?? outputs.find(({ nodeName }) => nodeName === name);
  if (!output) throw new Refusal('not-found', `there is no output ${JSON.stringify(name)}: GET /speakers lists them`);
  if (!output.online) throw new Refusal('offline', `output ${output.id} is offline`);
  return output.id;
}
