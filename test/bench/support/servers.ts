// The two contestants. Each is its processes, a way to open a session, and `close()`.
import { mkdirSync, writeFileSync } from 'node:fs';
import { startGateway } from '../../support/gateway.ts';
import { closeAfterTest, until } from '../../support/processes.ts';

/** On SIGUSR2 the gateway starts to measure its event loop, and on the next one prints the result. */
const LOOP_MONITOR = `import { monitorEventLoopDelay } from 'node:perf_hooks';
  const delay = monitorEventLoopDelay({ resolution: 1 });
  process.on('SIGUSR2', () => delay.enable() || console.log('loop delay', [50, 99, 100].map((rank) => (delay.percentile(rank) / 1e6).toFixed(1)).join(' / ')));`;

export async function startPipeglass(host, nodeName) {
  const NODE_OPTIONS = `--import=data:text/javascript,${encodeURIComponent(LOOP_MONITOR)}`;
  const gateway = closeAfterTest(await startGateway({ ...host.env, NODE_OPTIONS }, ['--log-level', 'warn']));
  async function session(name = nodeName) {
    const { id } = await gateway.findSource(name);
    let location = null;
    return {
      async signal(offer) {
        const response = await gateway.offer(id, offer);
        location = response.headers.get('location');
        return response.text();
      },
      close: () => gateway.api(`/sources/${id}/${location}`, { method: 'DELETE' }),
    };
  }
  return { gateway, pids: [gateway.program.pid], session, close: gateway.close };
}

const libraries = (names) =>
  names
    .split(' ')
    .map((name) => `libjanus_${name}.so`)
    .join(',');

/** One event loop, ICE-lite, and nothing loaded but the streaming plugin. */
const JANUS_CONFIG = {
  janus: `general: { debug_level = 2; session_timeout = 0; event_loops = 1 }
    nat: { ice_lite = true; ice_enforce_list = "test0" }
    plugins: { disable = "${libraries('audiobridge duktape echotest lua nosip recordplay sip textroom videocall videoroom voicemail')}" }
    transports: { disable = "${libraries('mqtt nanomsg pfunix rabbitmq websockets')}" }`,
  'janus.transport.http': 'general: { http = true; port = 8088; ip = "127.0.0.1"; base_path = "/janus" }',
  'janus.plugin.streaming': `card: { type = "rtp"; id = 1; playoutdelay_ext = true; video = true; videoport = 5004
    videopt = 102; videocodec = "h264"; videofmtp = "profile-level-id=42e01f;packetization-mode=1" }`,
};
const JANUS = 'http://127.0.0.1:8088/janus';

async function janusSession() {
  async function call(path, message) {
    const reply = await (
      await fetch(JANUS + path, { method: 'POST', body: JSON.stringify({ transaction: 't', ...message }) })
    ).json();
    return reply.error ? Promise.reject(new Error(reply.error.reason)) : reply.data?.id;
  }
  const root = `/${await call('', { janus: 'create' })}`;
  const handle = `${root}/${await call(root, { janus: 'attach', plugin: 'janus.plugin.streaming' })}`;
  const send = (body, jsep) => call(handle, { janus: 'message', body, jsep });
  return {
    serverOffers: true,
    async signal(sdp) {
      if (!sdp)
        return send({ request: 'watch', id: 1 }).then(async () => (await (await fetch(JANUS + root)).json()).jsep.sdp);
      await send({ request: 'start' }, { type: 'answer', sdp });
      return send({ request: 'configure', min_delay: 0, max_delay: 0 });
    },
    close: () => call(root, { janus: 'destroy' }),
  };
}

/** With x264 set as the gateway sets it, but for a keyframe every two seconds, which a viewer cannot ask for here. */
export async function startJanus(host, nodeName) {
  const folder = `${host.folder}/janus`;
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(JANUS_CONFIG)) writeFileSync(`${folder}/${name}.jcfg`, `${text}\n`);
  const pipeline = `-q pipewiresrc target-object=${nodeName} do-timestamp=true ! video/x-raw ! videoconvert ! video/x-raw,format=I420
    ! x264enc tune=zerolatency speed-preset=ultrafast bitrate=2500 vbv-buf-capacity=200 key-int-max=60 threads=1
    ! video/x-h264,profile=constrained-baseline ! rtph264pay config-interval=-1 aggregate-mode=zero-latency mtu=1200 pt=102
    ! udpsink host=127.0.0.1 port=5004 sync=false`;
  const programs = [host.spawn('janus', '-F', folder), host.spawn('gst-launch-1.0', ...pipeline.split(/\s+/))].map(
    closeAfterTest,
  );
  await until('Janus', () => fetch(`${JANUS}/info`));
  return {
    pids: programs.map(({ pid }) => pid),
    session: janusSession,
    close: () => Promise.all(programs.map((program) => program.close())),
  };
}
