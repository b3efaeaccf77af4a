import type { Transport } from './transport.ts';

/** This uses the browser's own HLS, which iPhones have where they have no Media Source Extensions. */
export const hls: Transport = {
  label: 'HLS',
  canPlay: () => document.createElement('video').canPlayType('application/vnd.apple.mpegurl') !== '',
  async open({ video, token, signal, choices, url, fail }) {
    video.addEventListener('error', () => fail(new Error(video.error?.message || 'the stream cannot be played')), {
      signal,
    });
    // Without CORS, a page of another origin could not take a picture from the element.
    video.crossOrigin = 'anonymous';
    // A video element can send no header.
    video.src = url('hls/index.m3u8', { ...choices, token }).href;
    // Only loading anew makes the element stop asking for segments.
    signal.addEventListener('abort', () => video.load());
    // The browser counts no bytes, and not every one counts frames.
    const loadedSeconds = ({ buffered } = video) => (buffered.length > 0 ? buffered.end(buffered.length - 1) : 0);
    return () => ({
      bytes: 0,
      frames: video.getVideoPlaybackQuality().totalVideoFrames,
      progress: video.currentTime + loadedSeconds(),
    });
  },
};
