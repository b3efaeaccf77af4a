// The API reference. It is drawn here, because libraries for this need inline styles or markup from strings, which the
// CSP forbids.
import { Download, SearchX } from 'lucide';
import { useState } from 'preact/hooks';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { useLoaded } from '../core/use-loaded.ts';
import { Copyable } from '../parts/copyable.tsx';
import { Disclosure } from '../parts/disclosure.tsx';
import { Icon } from '../parts/icon.tsx';
import { Empty, Failure, Loading } from '../parts/notices.tsx';
import { Page, Panel } from '../parts/page.tsx';
import { exampleOf } from './example.ts';
import {
  type Body,
  hasWords,
  type OpenApi,
  type Route,
  routesOf,
  ruleText,
  type Schema,
  tagOf,
  typeText,
} from './openapi.ts';

function Members({ schema }: { schema: Schema }) {
  const { properties, required = [] } = schema.items ?? schema;
  if (!properties) return null;
  return (
    <ul class="members">
      {Object.entries(properties).map(([name, member]) => (
        <li key={name}>
          <code>{name + (required.includes(name) ? '' : '?')}</code> <span class="muted">{typeText(member)}</span>
          {member.description && <div>{member.description}</div>}
          <Members schema={member} />
        </li>
      ))}
    </ul>
  );
}

const Content = ({
  heading,
  body: { description, content = {} },
  isBrief,
}: {
  heading: string;
  body: Body;
  isBrief?: boolean;
}) => (
  <div>
    <strong>{heading}</strong> {description?.replace(/^Default Response$/, '')}{' '}
    {!isBrief && <span class="muted">{Object.keys(content).join(', ')}</span>}
    {!isBrief && <Members schema={Object.values(content)[0]?.schema ?? {}} />}
  </div>
);

function Details({ route }: { route: Route }) {
  const { description, parameters = [], requestBody, responses = {} } = route;
  const example = exampleOf(route, useLive().sources);
  const places = [...new Set(parameters.map((parameter) => parameter.in))];
  const schemaOf = (place: string): Schema => {
    const here = parameters.filter((parameter) => parameter.in === place);
    return {
      properties: Object.fromEntries(
        here.map(({ name, schema, ...rest }) => [name, { ...schema, description: rest.description }]),
      ),
      required: here.filter(({ required }) => required).map(({ name }) => name),
    };
  };
  return (
    <>
      <p>
        {description} {ruleText(route)}
      </p>
      {example && <Copyable label="Example" text={example} />}
      {places.map((place) => (
        <div key={place}>
          <strong>In the {place}</strong>
          <Members schema={schemaOf(place)} />
        </div>
      ))}
      {requestBody && <Content heading="Body" body={requestBody} />}
      {Object.entries(responses).map(([status, body]) => (
        <Content key={status} heading={status} body={body} isBrief={Number(status) >= 400} />
      ))}
    </>
  );
}

export function ReferencePage() {
  const loaded = useLoaded<OpenApi>(async () => (await api.request('openapi.json')).json(), undefined);
  const [search, setSearch] = useState('');
  const routes = (loaded.value ? routesOf(loaded.value) : []).filter((route) => hasWords(route, search));
  const about = (
    <>
      Send <code>Authorization: Bearer TOKEN</code>. An error is <code>application/problem+json</code>, whose{' '}
      <code>detail</code> names the cause.
    </>
  );
  const actions = (
    <>
      <input
        type="search"
        aria-label="Find a route"
        placeholder="Find a route"
        onInput={({ currentTarget }) => setSearch(currentTarget.value)}
      />
      <a class="button" href={api.url('openapi.json').href} download="openapi.json">
        <Icon of={Download} />
        openapi.json
      </a>
    </>
  );
  return (
    <Page title="API" about={about} actions={actions}>
      <Failure of={loaded} />
      {!loaded.value && !loaded.error && <Loading />}
      {loaded.value && routes.length === 0 && (
        <Empty icon={SearchX} title="No such route">
          Try fewer words.
        </Empty>
      )}
      {[...new Set(routes.map(tagOf))].map((tag) => (
        <Panel key={tag} title={tag}>
          {routes
            .filter((route) => tagOf(route) === tag)
            .map((route) => (
              <Disclosure
                key={route.method + route.path}
                summary={
                  <span class="route">
                    <b class={route.method}>{route.method}</b> <code>{route.path}</code>{' '}
                    <span class="muted">{route.summary}</span>
                  </span>
                }
              >
                <Details route={route} />
              </Disclosure>
            ))}
        </Panel>
      ))}
    </Page>
  );
}
