// The three contestants. Each is its processes, a way to open a session, and `close()`.
import { startGateway, WITH_RTSP } from '../../support/gateway.ts';
import { attach, startJanus as launchJanus } from '../../support/janus.ts';
import { launchMediaMtx, MEDIAMTX, offerToMediaMtx } from '../../support/mediamtx.ts';
import { closeAfterTest, until } from '../../support/processes.ts';

/** On SIGUSR2 the gateway starts to measure its event loop, and on the next one prints the result. On SIGURG it collects its garbage. */
const MONITOR = `import { monitorEventLoopDelay } from 'node:perf_hooks';
  process.on('SIGURG', () => [gc(), gc(), console.log('heap', process.memoryUsage().heapUsed + process.memoryUsage().external)]);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  process.on('SIGUSR2', () => delay.enable() || console.log('loop delay', [50, 99, 100].map((rank) => (delay.percentile(rank) / 1e6).toFixed(1)).join(' / ')) || delay.disable() && delay.reset());`;

export async function startPipeglass(host, nodeName, { hasRtsp = false } = {}) {
  const NODE_OPTIONS = `--expose-gc --import=data:text/javascript,${encodeURIComponent(MONITOR)}`;
  const flags = [
    '--log-level',
    'warn',
    '--max-viewers',
    '2000',
    '--max-request-rate',
    '2000',
    ...(hasRtsp ? WITH_RTSP : []),
  ];
  const gateway = closeAfterTest(await startGateway({ ...host.env, NODE_OPTIONS }, flags));
  async function session(name = nodeName, query = '') {
    const { id } = await gateway.findSource(name);
    let location = null;
    return {
      async signal(offer) {
        const response = await gateway.offer(id, offer, query);
        location = response.headers.get('location');
        return response.text();
      },
      close: () => gateway.api(`/sources/${id}/${location}`, { method: 'DELETE' }),
    };
  }
  const rtspUrl = async () => gateway.rtspUrl((await gateway.findSource(nodeName)).id);
  return { gateway, pids: [gateway.program.pid], session, rtspUrl, close: gateway.close };
}

const STREAMING = `card: { type = "rtp"; id = 1; playoutdelay_ext = true; video = true; videoport = 5004
  videopt = 102; videocodec = "h264"; videofmtp = "profile-level-id=42e01f;packetization-mode=1" }`;

async function janusSession() {
  const { send, nextEvent, close } = await attach('streaming');
  return {
    serverOffers: true,
    async signal(sdp) {
      if (!sdp) return send({ request: 'watch', id: 1 }).then(async () => (await nextEvent()).jsep.sdp);
      await send({ request: 'start' }, { type: 'answer', sdp });
      await send({ request: 'configure', min_delay: 0, max_delay: 0 });
    },
    close,
  };
}

/** With x264 set as the gateway sets it, but for a keyframe every two seconds, which a viewer cannot ask for here. */
function startEncoder(host, nodeName, { input = 'video/x-raw', kbps = 2500 } = {}) {
  const pipeline = `-q pipewiresrc target-object=${nodeName} do-timestamp=true ! ${input} ! videoconvert ! video/x-raw,format=I420
    ! x264enc tune=zerolatency speed-preset=ultrafast bitrate=${kbps} vbv-buf-capacity=200 key-int-max=60 threads=1
    ! video/x-h264,profile=constrained-baseline ! rtph264pay config-interval=-1 aggregate-mode=zero-latency mtu=1200 pt=102
    ! udpsink host=127.0.0.1 port=5004 sync=false`;
  return closeAfterTest(host.spawn('gst-launch-1.0', ...pipeline.split(/\s+/)));
}

function serverOf(programs, session) {
  return {
    pids: programs.map(({ pid }) => pid),
    session,
    close: () => Promise.all(programs.map((program) => program.close())),
  };
}

export async function startJanus(host, nodeName, encoding) {
  const janus = await launchJanus(host, { 'janus.plugin.streaming': STREAMING });
  return serverOf([janus, startEncoder(host, nodeName, encoding)], janusSession);
}

const RTP_SOURCE = {
  source: 'udp+rtp://127.0.0.1:5004',
  rtpSDP: `v=0\no=- 0 0 IN IP4 127.0.0.1\ns=card\nc=IN IP4 127.0.0.1\nt=0 0\nm=video 5004 RTP/AVP 102
a=rtpmap:102 H264/90000\na=fmtp:102 profile-level-id=42e01f;packetization-mode=1\n`,
};

function mediaMtxSession() {
  let location = null;
  return {
    async signal(offer) {
      // It refuses viewers until the encoder's first packet.
      const response = await until('an answer', () => offerToMediaMtx(offer).then((each) => each.ok && each));
      location = new URL(response.headers.get('location'), response.url);
      return response.text();
    },
    close: () => fetch(location, { method: 'DELETE' }),
  };
}

export async function startMediaMtx(host, nodeName, encoding) {
  const programs = [await launchMediaMtx(host, RTP_SOURCE), startEncoder(host, nodeName, encoding)];
  async function rtspUrl() {
    await until('its source', async () => (await (await fetch(`${MEDIAMTX.api}/paths/get/box`)).json()).ready);
    return MEDIAMTX.rtspUrl;
  }
  return { ...serverOf(programs, mediaMtxSession), rtspUrl };
}
