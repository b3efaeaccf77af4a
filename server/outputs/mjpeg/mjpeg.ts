import type { RenditionSpec } from '../../codecs/rendition-spec.ts';
import type { Packager } from '../tcp/packager.ts';
import type { StreamFormat } from '../tcp/streams.ts';

const BOUNDARY = 'frame';

export const MJPEG_TYPE = `multipart/x-mixed-replace; boundary=${BOUNDARY}`;

/**
 * Writes each JPEG as one part. The next boundary follows at once, because a browser shows a part only when it sees
 * that.
 */
function mjpegPackager(): Packager {
  let opening = `--${BOUNDARY}\r\n`;
  return {
    pack(_codec, { data }) {
      const head = Buffer.from(`${opening}Content-Type: image/jpeg\r\nContent-Length: ${data.length}\r\n\r\n`);
      opening = '';
      return [[head, data, Buffer.from(`\r\n--${BOUNDARY}\r\n`)]];
    },
  };
}

export const mjpegStream = (limits: Pick<RenditionSpec, 'maxFps' | 'maxWidth' | 'quality'>): StreamFormat => ({
  video: { codec: 'jpeg', ...limits },
  openPackager: mjpegPackager,
});
