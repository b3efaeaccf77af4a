import { useEffect, useRef, useState } from 'preact/hooks';
import { isAudio } from '../shared/kinds.ts';
import type { Source } from '../shared/sources.ts';
import { apiUrl } from './api.ts';
import { describeSource } from './source-list.tsx';
import { playWhep } from './whep.ts';

const RETRY_MS = 2000;

export function Player({ source }: { source: Source }) {
  const video = useRef<HTMLVideoElement>(null);
  const [isPlaying, setPlaying] = useState(false);
  const [failure, setFailure] = useState<string>();
  const isSound = isAudio(source.kind);
  // A program is offline between two sounds, and its stream carries on through that.
  const canPlay = source.kind === 'application' || (source.online && (isSound || source.mode !== null));

  useEffect(() => {
    if (!canPlay) return;
    let session: { close(): void };
    let retryTimer: ReturnType<typeof setTimeout> | undefined;
    const show = (stream: MediaStream | null) => {
      setPlaying(false);
      if (video.current) video.current.srcObject = stream;
    };
    const kinds = isSound ? (['audio'] as const) : (['video', ...(source.audio ? ['audio' as const] : [])] as const);
    const play = () => {
      session = playWhep(apiUrl(`sources/${source.id}/whep`), kinds, {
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
  }, [source.id, source.audio, isSound, canPlay]);

  const onPlaying = () => {
    setPlaying(true);
    setFailure(undefined);
  };
  const cause = source.error ?? failure;
  let notice = isPlaying ? undefined : 'Connecting…';
  if (cause) notice = `Cannot play: ${cause}`;
  if (!source.online && !canPlay) notice = 'Offline. It plays again as soon as it is back.';

  return (
    <section class="player" aria-label={source.name}>
      <div class={isSound ? 'screen sound' : 'screen'}>
        {/* Browsers start a picture by themselves only if it is muted. A sound may have to wait for its play button. */}
        <video ref={video} autoplay muted={!isSound} playsinline controls={!notice} onLoadedData={onPlaying} />
        {notice && <p role="status">{notice}</p>}
      </div>
      <div class="caption">
        <div>
          <h2>{source.name}</h2>
          <p class="muted">{describeSource(source)}</p>
        </div>
        {canPlay && !isSound && (
          <a class="button" href={apiUrl(`sources/${source.id}/snapshot.jpg`).href} download={`${source.id}.jpg`}>
            Save snapshot
          </a>
        )}
      </div>
    </section>
  );
}
