// A shared screen of text, from a producer's buffer to encoded frames, in simulated time.
import sharp from 'sharp';
import { toPixels } from '../../server/engine/video/convert.ts';
import { RGB_AS_YUV } from '../../server/engine/video/picture.ts';
import { openReader } from '../../server/engine/video/readers/open-reader.ts';
import { META } from '../../server/pipewire/spa.ts';
import { ffmpeg } from './coded.ts';
import { seededRandom } from './random.ts';
import { newRendition } from './scenes.ts';

/** Draws lines of small letters, as BGRx. `fill` is the share of each line that has words. */
export async function textPage({ width, height }, { seed = 1, fill = 1 } = {}) {
  const random = seededRandom(seed);
  const word = () =>
    random()
      .toString(36)
      .slice(2, 4 + 6 * random());
  const lines = Array.from({ length: Math.ceil(height / 15) }, (_, row) => {
    const words = Array.from({ length: (fill * width) / 40 }, word).join(' ');
    return `<text x="2" y="${15 * row + 12}">${words}</text>`;
  });
  const svg = `<svg width="${width}" height="${height}" font-family="monospace" font-size="13">${lines.join('')}</svg>`;
  // The page is grey, so its RGBA is also BGRx.
  const page = await sharp(Buffer.from(svg)).flatten({ background: '#fff' }).ensureAlpha().raw().toBuffer();
  if (page.every((value) => value === 255)) throw new Error('no font is installed');
  return page;
}

export const bufferOf = (memory, stride, metas = new Map()) => ({
  blocks: [{ memory, chunk: Int32Array.of(0, memory.length, stride, 0) }],
  metas,
});

const damageMeta = (region) => new Map([[META.VideoDamage, new DataView(Int32Array.from(region).buffer)]]);

export function openDesk(size, { bitrate = undefined, frameRate = 60 } = {}) {
  const reader = openReader({ format: 'BGRx', ...size, isVariableRate: true });
  const rendition = newRendition('h264', bitrate);
  const frames = [];
  let nowMs = 0;
  let picture = null;
  const render = () => {
    const timeUs = Math.round(nowMs * 1000);
    if (!rendition.isReadyAt(timeUs)) return;
    frames.push(...rendition.render({ picture: () => picture, frameRate, isVariableRate: true, timeUs }));
  };
  return {
    rendition,
    frames,
    /** Shows a page, so long after the last frame. `damage` is a region's x, y, width and height. */
    show(page, afterMs = 1000 / frameRate, damage = undefined) {
      nowMs += afterMs;
      const pixels = page.subarray(0, 4 * size.width * size.height);
      const buffer = bufferOf(pixels, 4 * size.width, damage && damageMeta(damage));
      ({ picture } = reader.read(buffer, { mayTrustDamage: true }).pixels());
      render();
    },
    /** Repeats the picture at the pace of `Renditions`. */
    standStill(ms) {
      for (const endMs = nowMs + ms; nowMs + (rendition.canSharpen ? 120 : 250) <= endMs; render()) {
        nowMs += rendition.canSharpen ? 120 : 250;
      }
    },
    /** Has FFmpeg decode the stream, and compares its last frame's luma with the page that is shown. */
    psnr() {
      const last = `-xerror -f h264 -i - -vf select=eq(n\\,${frames.length - 1}) -frames:v 1 -f rawvideo -pix_fmt yuv420p -`;
      const decoded = ffmpeg(last, Buffer.concat(frames.map(({ data }) => data)));
      const luma = toPixels({ ...picture, colour: RGB_AS_YUV }, 'i420').data.subarray(0, size.width * size.height);
      const error = luma.reduce((sum, value, at) => sum + (value - decoded[at]) ** 2, 0);
      return 10 * Math.log10((219 ** 2 * luma.length) / error);
    },
  };
}
