import { Crop as CropIcon, Plus, SquareDashed, Trash2 } from 'lucide';
import type { RefObject } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Crop, Source } from '../../shared/client/index.ts';
import { EDIT_LIMITS, pointAsShown, sizeAfterEdits, WHOLE_PICTURE } from '../../shared/edit-geometry.ts';
import { api } from '../core/api.ts';
import { useAction } from '../core/use-action.ts';
import { Button } from '../parts/button.tsx';
import { Failure } from '../parts/notices.tsx';
import { Player } from '../parts/player.tsx';
import type { PipeglassPlayer } from '../player/api.ts';
import { isDeclared } from '../source/declared.tsx';
import { type Draft, isSpareCorner, type Part, rectangleBetween, without, withRectangle } from './draft.ts';
import { Shapes, type Tool } from './shapes.tsx';

const NEW_MASK: Crop = { x: 0.4, y: 0.4, width: 0.2, height: 0.2 };
const NEW_CROP: Crop = { x: 0.1, y: 0.1, width: 0.8, height: 0.8 };
const HINTS = {
  masks: 'Drag on the picture to draw a mask. Drag a small dot on its edge to add a corner.',
  crop: 'Drag on the picture to draw the part that is kept.',
};

/** Returns where the live picture lies in the whole one, which the gateway shows to nobody. */
function placeOfPicture(source: Source): Crop {
  const { x, y, width, height } = source.crop ?? WHOLE_PICTURE;
  return rectangleBetween(pointAsShown([x, y], source), pointAsShown([x + width, y + height], source));
}

/** Returns the live picture's width over its height. A window's can differ from its mode's. */
function useAspect(player: RefObject<PipeglassPlayer | null>, source: Source): number {
  const [seen, setSeen] = useState<number>();
  useEffect(() => {
    const video = player.current?.video;
    const measure = () => video?.videoHeight && setSeen(video.videoWidth / video.videoHeight);
    video?.addEventListener('resize', measure);
    return () => video?.removeEventListener('resize', measure);
  }, []);
  const { width, height } = sizeAfterEdits(source.mode ?? { width: 1600, height: 900 }, source);
  return seen ?? (width || 1) / (height || 1);
}

/** Edits a source's masks and its crop on its live picture. Nothing changes for viewers until they are saved. */
export function Editor({ source, onClose }: { source: Source; onClose(): void }) {
  const player = useRef<PipeglassPlayer>(null);
  const section = useRef<HTMLElement>(null);
  // On a phone, the button that opened the editor lies far below it.
  useEffect(() => {
    section.current?.scrollIntoView({ block: 'nearest' });
    section.current?.querySelector('button')?.focus({ preventScroll: true });
  }, []);
  const action = useAction();
  const [tool, setTool] = useState<Tool>('masks');
  const [{ draft, selected }, setState] = useState<{ draft: Draft; selected?: Part }>({
    draft: { masks: source.masks ?? [], crop: source.crop },
  });
  const change = (next: Draft, part?: Part) => setState({ draft: next, selected: part });
  const place = placeOfPicture(source);
  const aspect = (useAspect(player, source) * place.height) / place.width;

  function add(): void {
    const shape = tool === 'crop' ? 'crop' : draft.masks.length;
    change(withRectangle(draft, shape, tool === 'crop' ? NEW_CROP : NEW_MASK), { shape });
  }
  function choose(next: Tool): void {
    setTool(next);
    change(draft, next === 'crop' && draft.crop ? { shape: 'crop' } : undefined);
  }
  async function save(): Promise<void> {
    const masks = draft.masks.length > 0 ? [...draft.masks] : null;
    // A declared setting is sent only if it was changed. The gateway then says where to change it.
    const isSent = (key: 'masks' | 'crop', value: unknown) =>
      !isDeclared(source, key) || JSON.stringify(value) !== JSON.stringify(source[key]);
    await api.sources.change(source.id, {
      masks: isSent('masks', draft.masks) ? masks : undefined,
      crop: isSent('crop', draft.crop) ? draft.crop : undefined,
    });
    onClose();
  }

  const isFull = tool === 'crop' ? draft.crop !== null : draft.masks.length >= EDIT_LIMITS.masks;
  const whole = tool === 'crop' ? 'the crop' : 'the mask';
  const [left, top, width, height] = [place.x, place.y, place.width, place.height].map((share) => `${100 * share}%`);
  return (
    <section ref={section} class="stack" aria-label="Masks and crop" style={{ '--aspect': aspect }}>
      <div class="row">
        <Button icon={SquareDashed} pressed={tool === 'masks'} onClick={() => choose('masks')}>
          Masks
        </Button>
        <Button icon={CropIcon} pressed={tool === 'crop'} onClick={() => choose('crop')}>
          Crop
        </Button>
        <Button icon={Plus} tone="quiet" disabled={isFull} onClick={add}>
          {tool === 'crop' ? 'Add a crop' : 'Add a mask'}
        </Button>
      </div>
      <Shapes draft={draft} selected={selected} tool={tool} orientation={source} onChange={change}>
        <div class="live" style={{ left, top, width, height }}>
          <Player element={player} sourceId={source.id} audio="none" />
        </div>
      </Shapes>
      <div class="row">
        <Button tone="primary" disabled={action.isBusy} onClick={() => action.run(save)}>
          Save
        </Button>
        <Button onClick={onClose}>Cancel</Button>
        <Button
          icon={Trash2}
          tone="danger"
          disabled={!selected}
          onClick={() => selected && change(without(draft, selected))}
        >
          Delete {selected && isSpareCorner(draft, selected) ? 'the corner' : whole}
        </Button>
      </div>
      <Failure of={action} />
      <small>
        {HINTS[tool]} Tab selects, the arrow keys move, further with Shift, and Delete deletes. What is hidden now stays
        hidden, here too, until you save.
      </small>
    </section>
  );
}
