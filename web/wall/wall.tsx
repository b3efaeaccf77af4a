import type { RefObject } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Source } from '../../shared/client/index.ts';
import { renditionToFill } from '../core/rendition.ts';
import { Player, TILE_TRANSPORTS } from '../parts/player.tsx';

/** A change of rendition connects anew, so it waits until the size has stopped changing for this long. */
const SETTLE_MS = 300;
const TILE_ASPECT = 16 / 9;

type Size = { width: number; height: number };

/** Returns the element's size in the display's pixels. It keeps the last one while the element is hidden. */
function useSize(element: RefObject<HTMLElement | null>, settleMs: number): Size | undefined {
  const [size, setSize] = useState<Size>();
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const observer = new ResizeObserver(([entry]) => {
      const { width = 0, height = 0 } = entry?.contentRect ?? {};
      const isFirst = timer === undefined;
      const apply = () => setSize({ width: width * devicePixelRatio, height: height * devicePixelRatio });
      clearTimeout(timer);
      if (width > 0 && height > 0) timer = setTimeout(apply, isFirst ? 0 : settleMs);
    });
    observer.observe(element.current as HTMLElement);
    return () => {
      observer.disconnect();
      clearTimeout(timer);
    };
  }, []);
  return size;
}

/** Returns the number of columns that makes the pictures largest. */
function columnsFor(count: number, { width, height }: Size): number {
  const pictureWidth = (columns: number) =>
    Math.min(width / columns, (height / Math.ceil(count / columns)) * TILE_ASPECT);
  let best = 1;
  for (let columns = 2; columns <= count; columns++) if (pictureWidth(columns) >= pictureWidth(best)) best = columns;
  return best;
}

interface TileProps {
  id: string;
  source: Source | undefined;
  token: string | undefined;
  isEnlarged: boolean;
  isHidden: boolean;
  onClick(): void;
}

function WallTile({ id, source, token, isEnlarged, isHidden, onClick }: TileProps) {
  const element = useRef<HTMLLIElement>(null);
  const size = useSize(element, SETTLE_MS);
  const name = source?.name ?? id;
  // While a source is away its tile keeps its rendition, so that it does not connect twice when it is back.
  const rendition = useRef(0);
  if (source && size) rendition.current = renditionToFill(source, size);
  return (
    <li ref={element} hidden={isHidden} aria-label={name}>
      {size && (
        <Player
          sourceId={id}
          token={token}
          audio="none"
          transports={TILE_TRANSPORTS}
          rendition={String(rendition.current)}
        />
      )}
      <button type="button" aria-label={`Enlarge ${name}`} aria-pressed={isEnlarged} onClick={onClick}>
        <span>{name}</span>
      </button>
    </li>
  );
}

/** Shows sources side by side in all the room that it has. A player stops by itself while its tile is hidden. */
export function Wall({ ids, sources, token }: { ids: string[]; sources: Source[]; token?: string }) {
  const element = useRef<HTMLUListElement>(null);
  const size = useSize(element, 0);
  const [wanted, setWanted] = useState<string>();
  const enlarged = ids.find((id) => id === wanted);
  useEffect(() => {
    const onKey = ({ key }: KeyboardEvent) => key === 'Escape' && setWanted(undefined);
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, []);
  return (
    <ul ref={element} class="wall" style={{ '--columns': enlarged || !size ? 1 : columnsFor(ids.length, size) }}>
      {size &&
        ids.map((id) => (
          <WallTile
            key={id}
            id={id}
            source={sources.find((each) => each.id === id)}
            token={token}
            isEnlarged={id === enlarged}
            isHidden={enlarged !== undefined && id !== enlarged}
            onClick={() => setWanted(enlarged ? undefined : id)}
          />
        ))}
    </ul>
  );
}
