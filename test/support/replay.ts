// Reads the numbered pictures of test/support/tape.ts from a page's <video>.
import { until } from './processes.ts';
import { numberIn } from './tape.ts';

/** Returns the number and the size of the picture that the page's `<video>` has, once that has settled. */
export async function shownIn(page) {
  await page.waitForFunction(() => {
    const video = document.querySelector('video');
    return video?.readyState >= 2 && !video.seeking;
  });
  const { data, size } = await page.evaluate(() => {
    const video = document.querySelector('video');
    const context = new OffscreenCanvas(16, 1).getContext('2d');
    context.drawImage(video, 0, 0, 16, 1);
    return { data: [...context.getImageData(0, 0, 16, 1).data], size: `${video.videoWidth}x${video.videoHeight}` };
  });
  return { number: numberIn({ data, width: 16, channels: 4 }), size };
}

export const untilShown = (page, isWanted) =>
  until('the picture', async () => {
    const shown = await shownIn(page);
    return isWanted(shown.number) && shown;
  });

/** Replaces the page by a `<video>` of a URL or of a file's bytes, and returns its first picture. */
export async function openVideo(page, video) {
  await page.evaluate(
    (from) => {
      const src = typeof from === 'string' ? from : URL.createObjectURL(new Blob([Uint8Array.from(from)]));
      document.body.replaceChildren(Object.assign(document.createElement('video'), { src, muted: true }));
    },
    typeof video === 'string' ? video : [...video],
  );
  // A video says that it is ready a moment before its first picture can be drawn.
  return untilShown(page, Number.isInteger);
}

export async function shownAt(page, seconds) {
  await page.locator('video').evaluate(
    (video, currentTime) =>
      new Promise((resolve) => {
        video.requestVideoFrameCallback(resolve);
        video.currentTime = currentTime;
      }),
    seconds,
  );
  return shownIn(page);
}
