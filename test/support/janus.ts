// A real Janus on loopback, with one event loop and nothing loaded but what is asked for.
import { mkdirSync, writeFileSync } from 'node:fs';
import { closeAfterTest, untilItWorks } from './processes.ts';

const JANUS = 'http://127.0.0.1:8088/janus';
const PLUGINS =
  'audiobridge duktape echotest lua nosip recordplay sip streaming textroom videocall videoroom voicemail';
const TRANSPORTS = 'mqtt nanomsg pfunix rabbitmq websockets';

/** `configs` has the text of a config file for each plugin or transport that is wanted. */
export async function startJanus(host, configs, { iceLite = true } = {}) {
  const unwanted = (names) =>
    names
      .split(' ')
      .filter((name) => !Object.keys(configs).some((file) => file.endsWith(name)))
      .map((name) => `libjanus_${name}.so`)
      .join(',');
  const files = {
    janus: `general: { debug_level = 2; session_timeout = 0; event_loops = 1 }
      nat: { ice_lite = ${iceLite}; ice_enforce_list = "test0" }
      plugins: { disable = "${unwanted(PLUGINS)}" }
      transports: { disable = "${unwanted(TRANSPORTS)}" }`,
    'janus.transport.http': 'general: { http = true; port = 8088; ip = "127.0.0.1"; base_path = "/janus" }',
    ...configs,
  };
  const folder = `${host.folder}/janus`;
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(`${folder}/${name}.jcfg`, `${text}\n`);
  const janus = closeAfterTest(host.spawn('janus', '-F', folder));
  await untilItWorks('Janus', () => fetch(`${JANUS}/info`));
  return janus;
}

async function call(path, message) {
  const response = await fetch(JANUS + path, {
    method: 'POST',
    body: JSON.stringify({ transaction: 't', ...message }),
  });
  const reply = await response.json();
  return reply.error ? Promise.reject(new Error(reply.error.reason)) : reply;
}

export async function attach(plugin) {
  const root = `/${(await call('', { janus: 'create' })).data.id}`;
  const handle = `${root}/${(await call(root, { janus: 'attach', plugin: `janus.plugin.${plugin}` })).data.id}`;
  return {
    send: (body, jsep) => call(handle, { janus: 'message', body, jsep }),
    nextEvent: async () => (await fetch(JANUS + root)).json(),
    close: () => call(root, { janus: 'destroy' }),
  };
}
