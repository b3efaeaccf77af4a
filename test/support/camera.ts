// A PipeWire camera inside the test process, so that a test decides every byte and flag of its buffers.
import { Stream } from '../../native/stream.ts';
import { Ticker } from '../../server/engine/demo/ticker.ts';
import { metaParam, producerBuffersParam } from '../../server/pipewire/buffer-params.ts';
import { pod } from '../../server/pipewire/pod.ts';
import { decodePod } from '../../server/pipewire/pod-decode.ts';
import { encodePod } from '../../server/pipewire/pod-encode.ts';
import { BUFFERS, COLOR_MATRIX, COLOR_RANGE, FORMAT, META } from '../../server/pipewire/spa.ts';
import { formatParam, modesIn } from '../../server/pipewire/video-format.ts';
import { CARD_FRAMES, cardColour } from './card.ts';
import { allowFaults } from './fault-watch.ts';
import { renderPlanes } from './pixels.ts';
import { closeAfterTest } from './processes.ts';

const DEFAULTS = {
  format: 'YUY2',
  width: 320,
  height: 180,
  fps: 30,
  matrix: 'bt601',
  range: 'limited',
  offset: 0,
  border: 0,
};
/** What lies outside the crop, and must never be seen. */
export const PRIVATE = [255, 0, 255];

/** A test that blocks its thread for this long holds up its own cameras, and the gateway is right to call that a stall. */
const HELD_UP_MS = 1500;
/** Ticks that are closer than this have queued up. */
const LEAST_GAP_MS = 12;

let cameras = 0;

/** For each frame, the blocks of its buffer. */
function render(options) {
  const { format, width, height, border, blocks, fps, coded, colourAt = cardColour } = options;
  if (coded) return coded.map((data) => [{ data, stride: 0 }]);
  const size = { width: width + 2 * border, height: height + 2 * border };
  return Array.from({ length: fps ? CARD_FRAMES : 1 }, (_, frame) => {
    const planes = renderPlanes(format, { ...options, ...size }, (x, y) => {
      const [across, down] = [(x - border + 0.5) / width, (y - border + 0.5) / height];
      return Math.min(across, down) < 0 || Math.max(across, down) >= 1 ? PRIVATE : colourAt(across, down, frame);
    });
    return blocks ? planes : [{ data: Buffer.concat(planes.map(({ data }) => data)), stride: planes[0].stride }];
  });
}

function formatsOf(options) {
  return (options.modes ?? [{}]).map((mode) => {
    const { format, width, height, border, fps, matrix, range } = { ...options, ...mode };
    const size = { width: width + 2 * border, height: height + 2 * border };
    const colour = {
      [FORMAT.VIDEO_colorMatrix]: pod('Id', COLOR_MATRIX[matrix.toUpperCase()]),
      [FORMAT.VIDEO_colorRange]: pod('Id', COLOR_RANGE[range === 'full' ? '0_255' : '16_235']),
    };
    const offered = { format, ...size, rate: { num: fps, denom: 1 }, statesNoRate: options.statesNoRate };
    return encodePod(formatParam(offered, { ...(!options.statesNoColour && colour), ...options.offer }));
  });
}

/**
 * Options besides DEFAULTS: `name`, `properties`, `pad` (bytes after each row), `blocks` (one per plane),
 * `modes` (to offer), `colourAt`, `coded` (compressed frames), `pick()` (which frame comes next), `metas` (more
 * of them), `tamper(buffer, count)`, `offer` (properties of its format), `statesNoRate`, `statesNoColour`, `realFps`,
 * `buffers` (a fixed number) and `role`. An `fps` of 0 sends one frame when linked.
 */
export function startCamera(host, initial = {}) {
  let options = { ...DEFAULTS, name: `camera${cameras++}`, ...initial };
  let frames = [];
  let tickedAt = 0;
  const ticker = new Ticker(options.realFps ?? (options.fps || 1), () => {
    const sinceMs = performance.now() - tickedAt;
    if (sinceMs > HELD_UP_MS) allowFaults(/the camera has stalled/);
    // After the test's process was held up, two ticks come at once. The second would overwrite the first's frame.
    if (options.coded && sinceMs < LEAST_GAP_MS) return;
    tickedAt = performance.now();
    if (!camera.isSilent) stream.trigger();
  });

  function fill(buffer) {
    const { offset, border, width, height, tamper } = options;
    for (const [index, { data, stride }] of frames[(options.pick?.() ?? camera.sent) % frames.length].entries()) {
      const { memory, chunk } = buffer.blocks[index];
      const fits = offset + data.length <= memory.length;
      if (fits) memory.set(data, offset);
      chunk.set([offset, fits ? data.length : 0, stride, 0]);
    }
    const crop = buffer.metas.get(META.VideoCrop);
    if (crop) new Int32Array(crop.buffer).set(border ? [border, border, width, height] : [0, 0, 0, 0]);
    buffer.metas.get(META.Header)?.setUint32(0, 0);
    tamper?.(buffer, camera.sent);
    camera.sent++;
  }

  const stream = new Stream({
    socket: host.socketPath,
    role: options.role ?? 'producer',
    properties: {
      'media.class': 'Video/Source',
      'media.role': 'Camera',
      'node.name': options.name,
      'session.suspend-timeout-seconds': '0', // WirePlumber 0.4.13 can crash when that timer outlives the node
      ...options.properties,
    },
    params: formatsOf(options),
    onFormat(bytes) {
      const [{ format, width, height }] = modesIn(decodePod(bytes));
      if (options.modes || options.offer) options = { ...options, format, width, height };
      camera.formats.push(decodePod(bytes));
      frames = render(options);
      const [[{ stride }, ...others]] = frames;
      const size = options.offset + Math.max(...frames.map(([{ data }]) => data.length));
      const buffers = producerBuffersParam({ size, stride, blocks: others.length + 1 });
      const count = buffers.value.properties.find(({ key }) => key === BUFFERS.buffers);
      if (options.buffers) count.value = pod('Int', options.buffers);
      stream.updateParams(
        [buffers, ...['Header', 'VideoCrop', ...(options.metas ?? [])].map(metaParam)].map(encodePod),
      );
    },
    onProcess: () => stream.withBuffer(fill),
    onStreaming(streaming) {
      camera.isStreaming = streaming;
      tickedAt = performance.now();
      if (streaming) camera.starts++;
      if (options.role === 'follower') return;
      if (options.fps || options.realFps) ticker.setRunning(streaming);
      else if (streaming) setImmediate(() => stream.trigger());
    },
    onError: () => camera.close(),
  });

  const camera = {
    name: options.name,
    sent: 0,
    starts: 0,
    /** Those that were negotiated. */
    formats: [],
    isStreaming: false,
    /** While it is set, no frame is sent and nothing says why. */
    isSilent: false,
    sendFrame: () => stream.trigger(),
    /** Renegotiates in mid-stream. */
    change(changes) {
      options = { ...options, ...changes };
      stream.updateParams(formatsOf(options));
    },
    close() {
      ticker.setRunning(false);
      stream.close();
    },
  };
  return closeAfterTest(camera);
}

/** Starts a camera, and returns it with its id once the gateway lists it. */
export async function plugIn({ host, gateway }, options) {
  const camera = startCamera(host, options);
  return Object.assign(camera, { id: (await gateway.findSource(camera.name)).id });
}
