import { Eye, EyeOff } from 'lucide';
import { useEffect, useState } from 'preact/hooks';
import type { Source } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { api } from '../core/api.ts';
import { modeText } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { renditionToFill } from '../core/rendition.ts';
import { href } from '../core/route.ts';
import { Button } from '../parts/button.tsx';
import { Icon } from '../parts/icon.tsx';
import { Player, TILE_TRANSPORTS } from '../parts/player.tsx';
import { distinctionOf, fullNameOf, KINDS } from './kinds.ts';
import { LevelMeter } from './level-meter.tsx';
import { Marks, Watchers } from './marks.tsx';

const TILE = { width: 480, height: 360 };
const THUMBNAIL_MS = 5000;

/**
 * A still that refreshes. Use it only for a source that is watched, recorded or kept on, so that the snapshot switches
 * no camera on.
 */
function Thumbnail({ id }: { id: string }) {
  const [at, setAt] = useState(Date.now);
  const [isLoaded, setLoaded] = useState(false);
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setAt(Date.now()), THUMBNAIL_MS);
    return () => clearInterval(timer);
  }, []);
  const { href: src } = api.sources.url(id, 'snapshot.jpg', { thumbnail: true, at });
  return <img src={src} alt="" hidden={!isLoaded} onLoad={() => setLoaded(true)} onError={() => setLoaded(false)} />;
}

export function Tile({ source, isPreviewed, onToggle }: { source: Source; isPreviewed: boolean; onToggle(): void }) {
  const { sources, mayPlay } = useLive();
  const canPlay = source.online && mayPlay(source);
  const { id, kind, name, mode, online, viewers, error } = source;
  const fullName = fullNameOf(source, sources);
  const distinction = distinctionOf(source, sources);
  const icon = <Icon of={KINDS[kind].icon} />;
  return (
    <li class={`tile ${source.capturing ? 'capturing' : ''}`} aria-label={fullName}>
      {!isAudio(kind) && (
        <div class="picture">
          {icon}
          {isPreviewed ? (
            <Player
              sourceId={id}
              audio="none"
              transports={TILE_TRANSPORTS}
              rendition={String(renditionToFill(source, TILE))}
            />
          ) : (
            canPlay && (viewers > 0 || source.keepOn || source.recording) && <Thumbnail id={id} />
          )}
        </div>
      )}
      <div class="caption">
        {isAudio(kind) && icon}
        <div>
          <a href={href('sources', id)} aria-label={fullName}>
            {name}
          </a>
          <small>{[distinction, mode && modeText(mode)].filter(Boolean).join(' · ')}</small>
        </div>
        {(canPlay || isPreviewed) && (
          <Button
            icon={isPreviewed ? EyeOff : Eye}
            label={`Preview ${fullName}`}
            pressed={isPreviewed}
            onClick={onToggle}
          />
        )}
      </div>
      {isAudio(kind) && <LevelMeter id={id} isOn={isPreviewed && online} />}
      <div class="marks">
        <Marks source={source} />
      </div>
      <Watchers source={source} />
      {error && <small class="failure">{error}</small>}
    </li>
  );
}
