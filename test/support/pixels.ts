// Writes pictures in every pixel format, by the formulas of the standards and with none of the product's code.

const WEIGHTS = { bt601: [0.299, 0.114], bt709: [0.2126, 0.0722] };
const scalesOf = (range) => (range === 'full' ? [0, 1, 1] : [16, 219 / 255, 224 / 255]);
const clamp = (value) => Math.min(Math.max(Math.round(value), 0), 255);

export function toYuv([r, g, b], { matrix = 'bt601', range = 'limited' } = {}) {
  const [[kr, kb], [black, lumaScale, chromaScale]] = [WEIGHTS[matrix], scalesOf(range)];
  const luma = kr * r + (1 - kr - kb) * g + kb * b;
  const chroma = (value, weight) => 128 + (chromaScale * (value - luma)) / (2 * (1 - weight));
  return [black + luma * lumaScale, chroma(b, kb), chroma(r, kr)].map(clamp);
}

export function fromYuv([y, u, v], { matrix = 'bt601', range = 'limited' } = {}) {
  const [[kr, kb], [black, lumaScale, chromaScale]] = [WEIGHTS[matrix], scalesOf(range)];
  const luma = (y - black) / lumaScale;
  const [r, b] = [luma + (2 * (1 - kr) * (v - 128)) / chromaScale, luma + (2 * (1 - kb) * (u - 128)) / chromaScale];
  return [r, (luma - kr * r - kb * b) / (1 - kr - kb), b].map(clamp);
}

/** Each plane as the channels of one unit, and how many pixels a unit covers across and down. */
const PLANES = {
  I420: [['Y'], ['U', 2, 2], ['V', 2, 2]],
  YV12: [['Y'], ['V', 2, 2], ['U', 2, 2]],
  NV12: [['Y'], ['UV', 2, 2]],
  NV21: [['Y'], ['VU', 2, 2]],
  YUY2: [['YUyV', 2]],
  UYVY: [['UYVy', 2]],
  YVYU: [['YVyU', 2]],
  GRAY8: [['G']],
  Y444: [['Y'], ['U'], ['V']],
};

/** Ten bits for each colour in a little-endian word, named from its top bits down. */
function renderTenBits(format, { width, height, pad = 0 }, colourAt) {
  const stride = width * 4 + pad;
  const data = Buffer.alloc(stride * height, 0x99);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const rgb = colourAt(x, y);
      const append = (word, channel) =>
        'RGB'.includes(channel) ? word * 1024 + Math.round((rgb['RGB'.indexOf(channel)] * 1023) / 255) : word * 4 + 1;
      data.writeUInt32LE([...format.slice(0, 4)].reduce(append, 0), y * stride + x * 4);
    }
  }
  return [{ data, stride }];
}

/** `colourAt(x, y)` gives [r, g, b]. Padding is filled with a value that would show if it were read as pixels. */
export function renderPlanes(format, { width, height, pad = 0, ...colour }, colourAt) {
  if (format.endsWith('LE')) return renderTenBits(format, { width, height, pad }, colourAt);
  const known = new Map();
  const channelsAt = (x, y) => {
    const rgb = colourAt(Math.min(x, width - 1), y);
    if (!known.has(rgb)) {
      const [[R, G, B], [Y, U, V]] = [rgb, toYuv(rgb, colour)];
      known.set(rgb, { R, G, B, A: 255, x: 0, Y, y: Y, U, V });
    }
    return known.get(rgb);
  };
  const shapes = PLANES[format] ?? [[format]];
  return shapes.map(([channels, across = 1, down = 1], index) => {
    const [units, rows] = [Math.ceil(width / across), Math.ceil(height / down)];
    // As in V4L2, chroma rows are padded in proportion to the luma rows.
    const stride = index ? Math.ceil((width + pad) / across) * channels.length : units * channels.length + pad;
    const data = new Uint8Array(stride * rows).fill(0x99);
    for (let row = 0; row < rows; row++) {
      for (let unit = 0, at = row * stride; unit < units; unit++) {
        const first = channelsAt(unit * across, row * down);
        for (const channel of channels) data[at++] = channel === 'y' ? channelsAt(unit * 2 + 1, row).Y : first[channel];
      }
    }
    return { data, stride };
  });
}
