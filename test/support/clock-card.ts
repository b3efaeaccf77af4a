// The other end of `devices/clock-card.c`.

/** Runs in the page: for each frame that the `<video>` shows, notes when, how wide, and its age (null if garbled). */
export function noteFrames() {
  const video = document.querySelector('video') ?? document.querySelector('pipeglass-player').video;
  const context = new OffscreenCanvas(96, 36).getContext('2d', { willReadFrequently: true });
  window.shown = [];
  video.requestVideoFrameCallback(function onFrame() {
    const at = Date.now();
    context.drawImage(video, 0, 0, 96, 36);
    const { data } = context.getImageData(0, 1, 96, 1);
    let bits = 0;
    for (let cell = 0; cell < 32; cell++) bits = bits * 2 + Number(data[(cell * 3 + 1) * 4 + 1] > 128);
    const ms = bits >>> 8;
    const isWhole = ((ms + (ms >> 8) + (ms >> 16)) & 0xff) === (bits & 0xff);
    shown.push({ at, width: video.videoWidth, age: isWhole ? ((at % 2 ** 24) - ms) & 0xffffff : null });
    video.requestVideoFrameCallback(onFrame);
  });
}

export const shownSince = (page, time = 0) => page.evaluate((since) => shown.filter(({ at }) => at >= since), time);

export const longestGap = (frames) => Math.max(...frames.slice(1).map(({ at }, index) => at - frames[index].at));

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
