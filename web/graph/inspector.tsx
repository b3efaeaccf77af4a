import { Unlink, X } from 'lucide';
import type { NewLinks, RegistryObject } from '../../shared/client/index.ts';
import { capitalised } from '../core/format.ts';
import { href } from '../core/route.ts';
import { Button } from '../parts/button.tsx';
import { Disclosure } from '../parts/disclosure.tsx';
import { Form, type Option, Select } from '../parts/form.tsx';
import { Icon } from '../parts/icon.tsx';
import { Badge, Failure } from '../parts/notices.tsx';
import { Mixer } from './mixer.tsx';
import {
  canLink,
  type GraphLink,
  linkText,
  nameOf,
  type Patch,
  portText,
  propsOf,
  type Side,
  takesPort,
  typeOf,
} from './model.ts';
import { Parameter } from './parameter.tsx';
import { Permissions } from './permissions.tsx';
import type { Registry } from './use-registry.ts';

export interface Edits {
  link(ends: NewLinks): Promise<void>;
  unlink(serial: number): Promise<void>;
}

/** These properties hold another object's id. */
const REFERENCES = ['node.id', 'client.id', 'device.id'];

/** A form for linking without a mouse. It links a port to a port, or a node to a node channel by channel. */
function LinkForm({ serial, patch, link }: { serial: number; patch: Patch; link: Edits['link'] }) {
  const port = patch.ports.find((each) => each.serial === serial);
  const node = patch.nodes.find((each) => each.serial === serial);
  const side: Side = port?.side ?? (node?.output.length ? 'output' : 'input');
  const options = port
    ? patch.ports.filter((each) => canLink(each, port)).map((each): Option => [String(each.serial), portText(each)])
    : patch.nodes
        .filter((each) => node?.[side].some((own) => takesPort(each, own)))
        .map((each): Option => [String(each.serial), each.name]);
  if (options.length === 0 || node?.[side].length === 0) return null;
  const submit = (other: number) =>
    link(side === 'output' ? { output: serial, input: other } : { output: other, input: serial });
  return (
    <Form verb="Link" onSubmit={({ text }) => submit(Number(text('other')))}>
      <Select label={side === 'output' ? 'Link to' : 'Link from'} name="other" options={options} />
    </Form>
  );
}

const Facts = ({ label, facts }: { label: string; facts: [string, unknown][] }) => (
  <table class="facts" aria-label={label}>
    <tbody>
      {facts.map(([key, value]) => (
        <tr key={key}>
          <th scope="row">{key}</th>
          <td>{typeof value === 'object' ? JSON.stringify(value) : String(value)}</td>
        </tr>
      ))}
    </tbody>
  </table>
);

export function Inspector({
  object,
  registry,
  patch,
  edits,
}: {
  object: RegistryObject;
  registry: Registry;
  patch: Patch;
  edits: Edits | undefined;
}) {
  const { serial, id, info, paramAccess = {}, metadata } = object;
  const type = typeOf(object);
  const props = propsOf(object);
  const touches = (link: GraphLink) =>
    [link, link.output, link.input, link.output.node, link.input.node].some((each) => each.serial === serial);
  const related = REFERENCES.flatMap((key) => registry.objects.filter((other) => other.id === props[key]));
  const readable = Object.entries(paramAccess).filter(([, access]) => access.includes('r'));
  return (
    <section class="panel" aria-label="Inspector">
      <div class="row spread">
        <h2>{nameOf(object)}</h2>
        <a class="button quiet" href={href('graph')} aria-label="Close the inspector">
          <Icon of={X} />
        </a>
      </div>
      <div class="row muted">
        {typeof info?.state === 'string' && (
          <Badge tone={['running', 'active'].includes(info.state) ? 'good' : 'plain'}>{capitalised(info.state)}</Badge>
        )}
        {type} {id}, serial {serial}
      </div>
      <Failure of={{ error: info?.error as string | null }} />
      {type === 'Node' && <Mixer node={object} registry={registry} mayEdit={edits !== undefined} />}
      {related.map((other) => (
        <p key={other.serial}>
          {typeOf(other)}: <a href={href('graph', other.serial)}>{nameOf(other)}</a>
        </p>
      ))}
      {patch.links.filter(touches).map((link) => (
        <div key={link.serial} class="row spread">
          <small>{linkText(link)}</small>
          {edits && (
            <Button
              icon={Unlink}
              tone="danger"
              label={`Unlink ${linkText(link)}`}
              onClick={() => edits.unlink(link.serial)}
            >
              {link.serial === serial && 'Unlink'}
            </Button>
          )}
        </div>
      ))}
      {edits && <LinkForm serial={serial} patch={patch} link={edits.link} />}
      {type === 'Client' && <Permissions serial={serial} objects={registry.objects} mayEdit={edits !== undefined} />}
      {readable.length > 0 && <h3>Parameters</h3>}
      {readable.map(([name, access]) => (
        <Disclosure key={name} summary={name}>
          <Parameter
            serial={serial}
            name={name}
            revision={registry.revisions.get(serial)}
            mayEdit={edits !== undefined && access.includes('w')}
          />
        </Disclosure>
      ))}
      {metadata && (
        <Facts label="Entries" facts={metadata.map(({ subject, key, value }) => [`${subject}: ${key}`, value])} />
      )}
      <h3>Properties</h3>
      <Facts label="Properties" facts={Object.entries(props).toSorted(([a], [b]) => a.localeCompare(b))} />
    </section>
  );
}
