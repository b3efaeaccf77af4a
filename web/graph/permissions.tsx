import type { Permission, PermissionChanges, RegistryObject } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { useAction } from '../core/use-action.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Check, Form, type Option, Select } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { nameOf, typeOf } from './model.ts';

const LETTERS: [Permission, string][] = [
  ['r', 'See'],
  ['w', 'Write'],
  ['x', 'Use'],
  ['m', 'Metadata'],
];

const textOf = (object: RegistryObject) => `${typeOf(object)}: ${nameOf(object)}`;

/** Shows a client's default permissions, and those for the objects that have a rule of their own. */
export function Permissions({
  serial,
  objects,
  mayEdit,
}: {
  serial: number;
  objects: RegistryObject[];
  mayEdit: boolean;
}) {
  const loaded = useLoaded(() => api.graph.permissions(serial), serial);
  const action = useAction();
  const save = (changes: PermissionChanges) => api.graph.setPermissions(serial, changes).finally(loaded.reload);
  const rule = (legend: string, letters: Permission[], changeTo: (letters: Permission[]) => PermissionChanges) => (
    <fieldset key={legend} class="row">
      <legend>{legend}</legend>
      {LETTERS.map(([letter, label]) => (
        <Check
          key={letter}
          label={label}
          checked={letters.includes(letter)}
          disabled={!mayEdit}
          onChange={(isOn) =>
            action.run(() => save(changeTo(isOn ? [...letters, letter] : letters.filter((each) => each !== letter))))
          }
        />
      ))}
    </fieldset>
  );
  const own = new Map(loaded.value?.objects.map((each) => [each.serial, each.permissions]));
  const hideable = objects.filter((object) => ['Node', 'Device'].includes(typeOf(object)) && !own.has(object.serial));
  return (
    <>
      <h3>Permissions</h3>
      <Failure of={{ error: action.error ?? loaded.error }} />
      {loaded.value && rule('By default', loaded.value.default, (letters) => ({ default: letters }))}
      {objects.map((object) => {
        const letters = own.get(object.serial);
        return (
          letters &&
          rule(`${textOf(object)} (${object.id})`, letters, (permissions) => ({
            objects: [{ serial: object.serial, permissions }],
          }))
        );
      })}
      {mayEdit && loaded.value && hideable.length > 0 && (
        <Form
          verb="Hide"
          onSubmit={({ text }) => save({ objects: [{ serial: Number(text('object')), permissions: [] }] })}
        >
          <Select
            label="Hide from this client"
            name="object"
            options={hideable.map((object): Option => [String(object.serial), textOf(object)])}
          />
        </Form>
      )}
    </>
  );
}
