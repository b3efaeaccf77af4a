import { Maximize, Pause, Play, Radio, RotateCcw, RotateCw, Volume2, VolumeX } from 'lucide';
import { useEffect, useState } from 'preact/hooks';
import { api } from '../core/api.ts';
import { Button } from '../parts/button.tsx';
import { type Option, Select } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { logCause } from '../player/log-cause.ts';
import type { Stretch } from './time.ts';
import type { Replay } from './use-replay.ts';

const SKIP_MS = 10_000;
const SPEEDS = [0.5, 1, 2, 4, 8, 16].map((speed): Option => [String(speed), `${speed}×`]);

export interface ReplayStageProps {
  replay: Replay;
  clip: Stretch;
  hasPicture: boolean;
  isLiveThere: boolean;
}

/** Plays recordings in the place of the live picture. */
export function ReplayStage({ replay, clip, hasPicture, isLiveThere }: ReplayStageProps) {
  const { video, speed, timeMs = clip.fromMs, isAtEnd } = replay;
  const [isPaused, setPaused] = useState(false);
  const [isMuted, setMuted] = useState(hasPicture);
  const [failedClip, setFailedClip] = useState<Stretch>();
  const { href: src } = api.recordings.clipUrl(
    replay.sourceId,
    new Date(clip.fromMs),
    (clip.toMs - clip.fromMs) / 1000,
  );
  const isStopped = isPaused || isAtEnd;

  useEffect(() => {
    if (!video.current) return;
    // A new clip starts at the default rate.
    Object.assign(video.current, { defaultPlaybackRate: speed, playbackRate: speed });
    if (isStopped) video.current.pause();
    else video.current.play().catch(logCause('the recording did not start'));
  }, [src, speed, isStopped]);

  function toggle(): void {
    setPaused(!isStopped);
    if (isAtEnd) replay.playOn();
  }
  function fillScreen(): void {
    if (document.fullscreenEnabled) void video.current?.requestFullscreen();
    // An iPhone has its own way.
    else (video.current as { webkitEnterFullscreen?(): void } | null)?.webkitEnterFullscreen?.();
  }

  const shown = new Date(timeMs).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
  return (
    <section class="stage stack" aria-label="Recording">
      <div class={`replay ${hasPicture ? '' : 'sound'}`}>
        <video
          ref={video}
          src={src}
          muted={isMuted}
          playsInline
          onTimeUpdate={({ currentTarget }) => replay.onTime(currentTarget.currentTime)}
          onEnded={replay.playOn}
          onError={() => setFailedClip(clip)}
        />
        <time dateTime={new Date(timeMs).toISOString()}>{isAtEnd ? `${shown}: the recordings end here` : shown}</time>
      </div>
      <div class="row toolbar">
        <Button icon={RotateCcw} label="Back 10 seconds" onClick={() => replay.playFrom(timeMs - SKIP_MS)} />
        <Button icon={isStopped ? Play : Pause} label={isStopped ? 'Play' : 'Pause'} onClick={toggle} />
        <Button icon={RotateCw} label="On 10 seconds" onClick={() => replay.playFrom(timeMs + SKIP_MS)} />
        <Button
          icon={isMuted ? VolumeX : Volume2}
          label={isMuted ? 'Unmute' : 'Mute'}
          onClick={() => setMuted(!isMuted)}
        />
        {hasPicture && <Button icon={Maximize} label="Full screen" onClick={fillScreen} />}
        <div class="row">
          <Select
            label="Speed"
            options={SPEEDS}
            value={String(speed)}
            onChange={(key) => replay.setSpeed(Number(key))}
          />
          <Button icon={isLiveThere ? Radio : undefined} tone="primary" onClick={replay.stop}>
            {isLiveThere ? 'Back to live' : 'Close'}
          </Button>
        </div>
      </div>
      <Failure of={{ error: failedClip === clip ? 'this recording cannot be played, or has been deleted' : null }} />
    </section>
  );
}
