import { useEffect, useRef, useState } from 'preact/hooks';
import type { Source } from '../shared/sources.ts';
import { apiUrl } from './api.ts';
import { describeSource } from './source-list.tsx';
import { playWhep } from './whep.ts';

const RETRY_MS = 2000;

export function Player({ source }: { source: Source }) {
  const video = useRef<HTMLVideoElement>(null);
  const [isPlaying, setPlaying] = useState(false);
  const [failure, setFailure] = useState<string>();
  const canPlay = source.online && source.mode !== null;

  useEffect(() => {
    if (!canPlay) return;
    let session: { close(): void };
    let retryTimer: ReturnType<typeof setTimeout> | undefined;
    const show = (stream: MediaStream | null) => {
      setPlaying(false);
      if (video.current) video.current.srcObject = stream;
    };
    const play = () => {
      session = playWhep(apiUrl(`sources/${source.id}/whep`), {
        onStream: show,
        onFailure(cause) {
          show(null);
          setFailure(cause);
          retryTimer = setTimeout(play, RETRY_MS);
        },
      });
    };
    play();
    return () => {
      clearTimeout(retryTimer);
      session.close();
      show(null);
      setFailure(undefined);
    };
  }, [source.id, canPlay]);

  const onPlaying = () => {
    setPlaying(true);
    setFailure(undefined);
  };
  const cause = source.error ?? failure;
  let notice = isPlaying ? undefined : 'Connecting…';
  if (cause) notice = `Cannot play: ${cause}`;
  if (!source.online) notice = 'Offline. It plays again as soon as it is back.';

  return (
    <section class="player" aria-label={source.name}>
      <div class="screen">
        <video ref={video} autoplay muted playsinline controls={!notice} onPlaying={onPlaying} />
        {notice && <p role="status">{notice}</p>}
      </div>
      <div class="caption">
        <div>
          <h2>{source.name}</h2>
          <p class="muted">{describeSource(source)}</p>
        </div>
        {canPlay && (
          <a class="button" href={apiUrl(`sources/${source.id}/snapshot.jpg`).href} download={`${source.id}.jpg`}>
            Save snapshot
          </a>
        )}
      </div>
    </section>
  );
}
