import { useEffect, useState } from 'preact/hooks';
import { ENDED_BY_ADMIN } from '../../shared/causes.ts';
import { socketUrl } from '../../shared/client/http.ts';
import { decodeFrame } from '../../shared/frames.ts';
import { api } from '../core/api.ts';

const FLOOR_DB = -60;
/** The meter falls by this much for each 20 ms packet, which is slow enough for a peak to be seen. */
const FALL_DB = 1;
const RECONNECT_MS = 2000;
const SILENCE = [FLOOR_DB, FLOOR_DB];

function usePageShows(): boolean {
  const [shows, setShows] = useState(!document.hidden);
  useEffect(() => {
    const follow = () => setShows(!document.hidden);
    document.addEventListener('visibilitychange', follow);
    return () => document.removeEventListener('visibilitychange', follow);
  }, []);
  return shows;
}

/** Reports the peaks of both channels in dBFS, and nothing during a gap. Returns a function that stops it. */
function followPeaks(id: string, onPeaks: (peaks: number[] | undefined) => void): () => void {
  let socket: WebSocket;
  let timer: ReturnType<typeof setTimeout> | undefined;
  function connect(): void {
    socket = new WebSocket(socketUrl(api.sources.url(id, 'ws', { format: 'level' }), undefined));
    socket.binaryType = 'arraybuffer';
    socket.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
      const peaks = new Int16Array(decodeFrame(new Uint8Array(data))?.data.slice().buffer ?? new ArrayBuffer(0));
      onPeaks([...peaks].map((peak) => Math.round(20 * Math.log10(peak / 32_767))));
    };
    socket.onclose = ({ reason }) => {
      onPeaks(undefined);
      if (reason !== ENDED_BY_ADMIN) timer = setTimeout(connect, RECONNECT_MS);
    };
  }
  connect();
  return () => {
    clearTimeout(timer);
    Object.assign(socket, { onclose: null, onmessage: null }).close();
    onPeaks(undefined);
  };
}

export function LevelMeter({ id, isOn }: { id: string; isOn: boolean }) {
  const [levels, setLevels] = useState(SILENCE);
  const isRunning = usePageShows() && isOn;
  useEffect(() => {
    if (!isRunning) return undefined;
    return followPeaks(id, (peaks) =>
      setLevels(
        (before) => peaks?.map((peak, at) => Math.max(peak, (before[at] ?? FLOOR_DB) - FALL_DB, FLOOR_DB)) ?? SILENCE,
      ),
    );
  }, [id, isRunning]);
  return (
    <div class="levels">
      {['Left', 'Right'].map((channel, at) => (
        <meter
          key={channel}
          aria-label={`${channel} level in dB`}
          min={FLOOR_DB}
          max={0}
          low={-9}
          high={-2}
          optimum={-30}
          value={levels[at]}
        />
      ))}
    </div>
  );
}
