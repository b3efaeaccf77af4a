import { useEffect, useRef, useState } from 'preact/hooks';
import { isAudio } from '../shared/kinds.ts';
import type { Source } from '../shared/sources.ts';
import { apiUrl } from './api.ts';
import { playWhep } from './whep.ts';

const RETRY_MS = 2000;

/** A program is offline between two sounds, and its stream carries on through that. */
export const isPlayable = ({ kind, online, mode }: Source): boolean =>
  kind === 'application' || (online && (isAudio(kind) || mode !== null));

/** Plays a source, or says why it cannot. */
export function Screen({ source }: { source: Source }) {
  const video = useRef<HTMLVideoElement>(null);
  const [isPlaying, setPlaying] = useState(false);
  const [failure, setFailure] = useState<string>();
  const isSound = isAudio(source.kind);
  const canPlay = isPlayable(source);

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
    <div class={isSound ? 'screen sound' : 'screen'}>
      {/* Browsers start a picture by themselves only if it is muted. A sound may have to wait for its play button. */}
      <video ref={video} autoplay muted={!isSound} playsinline controls={!notice} onLoadedData={onPlaying} />
      {notice && <p role="status">{notice}</p>}
    </div>
  );
}
