import type { Attempt } from './transport.ts';

/**
 * Feeds the pictures that we decode ourselves into the `<video>`, so that full screen and picture in picture work for
 * every transport.
 */
export function painterFor({
  video,
  signal,
}: Attempt): (image: CanvasImageSource, width: number, height: number) => void {
  const canvas = document.createElement('canvas');
  const context = canvas.getContext('2d', { alpha: false });
  return (image, width, height) => {
    if (signal.aborted) return;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context?.drawImage(image, 0, 0);
    video.srcObject ??= canvas.captureStream();
  };
}
