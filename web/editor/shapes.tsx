// The masks and the crop over the picture, as things that a pointer can drag and the keyboard can move.
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Point } from '../../shared/client/index.ts';
import { EDIT_LIMITS, type Orientation, pointAsShown, pointInSource } from '../../shared/edit-geometry.ts';
import {
  type Draft,
  LEAST_SIDE,
  middleAfter,
  moved,
  outlineOf,
  type Part,
  rectangleBetween,
  withCornerAfter,
  without,
  withRectangle,
} from './draft.ts';

const ARROWS: Record<string, Point> = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_STEP = { usual: 0.01, withShift: 0.1 };

export type Tool = 'masks' | 'crop';

export interface ShapesProps {
  draft: Draft;
  selected: Part | undefined;
  /** What a drag on the bare picture draws, and which shapes can be grabbed. */
  tool: Tool;
  orientation: Orientation;
  onChange(draft: Draft, selected: Part | undefined): void;
  children: ComponentChildren;
}

type Drag = (from: Point, to: Point) => void;

const between = ([x1, y1]: Point, [x2, y2]: Point): Point => [x2 - x1, y2 - y1];
const percent = (fraction: number) => `${100 * fraction}%`;
const nameOf = (shape: Part['shape']) => (shape === 'crop' ? 'Crop' : `Mask ${shape + 1}`);

export function Shapes({ draft, selected, tool, orientation, onChange, children }: ShapesProps) {
  const board = useRef<HTMLDivElement>(null);
  const dragging = useRef<{ from: Point; drag: Drag }>(undefined);
  const shown = (point: Point) => pointAsShown(point, orientation);
  const isSelected = (part: Part) => part.shape === selected?.shape && part.corner === selected.corner;

  // The keyboard follows the selection, also to a shape or a corner that has just been made.
  useLayoutEffect(() => {
    board.current?.querySelector<HTMLElement>('[aria-pressed="true"]')?.focus({ preventScroll: true });
  }, [selected?.shape, selected?.corner]);

  function pointOf({ clientX, clientY }: PointerEvent): Point {
    const { left, top, width, height } = (board.current as HTMLElement).getBoundingClientRect();
    return pointInSource([(clientX - left) / width, (clientY - top) / height], orientation);
  }
  function startDrag(event: PointerEvent, drag: Drag): void {
    if (!event.isPrimary || event.button !== 0) return;
    event.stopPropagation();
    // The browser would otherwise move the focus, or select text.
    event.preventDefault();
    board.current?.setPointerCapture(event.pointerId);
    dragging.current = { from: pointOf(event), drag };
  }
  function grab(event: PointerEvent, start: Draft, part: Part): void {
    onChange(start, part);
    startDrag(event, (from, to) => onChange(moved(start, part, between(from, to)), part));
  }
  function draw(event: PointerEvent): void {
    const shape = tool === 'crop' ? 'crop' : draft.masks.length;
    onChange(draft, undefined);
    if (shape === EDIT_LIMITS.masks) return;
    startDrag(event, (from, to) => {
      const rectangle = rectangleBetween(from, to);
      if (Math.min(rectangle.width, rectangle.height) < LEAST_SIDE) onChange(draft, undefined);
      else onChange(withRectangle(draft, shape, rectangle), { shape });
    });
  }
  function onKey(event: KeyboardEvent, part: Part): void {
    const [right, down] = ARROWS[event.key] ?? [];
    if (right !== undefined && down !== undefined) {
      const size = event.shiftKey ? KEY_STEP.withShift : KEY_STEP.usual;
      const step = between(pointInSource([0, 0], orientation), pointInSource([right * size, down * size], orientation));
      onChange(moved(draft, part, step), part);
    } else if (event.key === 'Delete' || event.key === 'Backspace') onChange(without(draft, part), undefined);
    else return;
    event.preventDefault();
  }

  const placeOf = (point: Point) => ({ left: percent(shown(point)[0]), top: percent(shown(point)[1]) });
  const handle = (part: Part, label: string) => ({
    'aria-label': label,
    'aria-pressed': isSelected(part),
    onFocus: () => isSelected(part) || onChange(draft, part),
    onPointerDown: (event: PointerEvent) => grab(event, draft, part),
    onKeyDown: (event: KeyboardEvent) => onKey(event, part),
  });

  function cornerAdder(shape: number, corner: number) {
    const larger = withCornerAfter(draft, shape, corner);
    const added = { shape, corner: corner + 1 };
    return (
      <button
        type="button"
        class="handle adder"
        style={placeOf(middleAfter(outlineOf(draft, shape), corner))}
        aria-label={`${nameOf(shape)}: add a corner after corner ${corner + 1}`}
        onPointerDown={(event) => grab(event, larger, added)}
        // A click that no pointer made has no count.
        onClick={({ detail }) => detail === 0 && onChange(larger, added)}
      />
    );
  }

  function grips(shape: Part['shape']) {
    const points = outlineOf(draft, shape);
    const clipPath = `polygon(${points.map((point) => shown(point).map(percent).join(' ')).join()})`;
    const corners = shape === selected?.shape ? points : [];
    return [
      <button key={shape} type="button" class="shape" style={{ clipPath }} {...handle({ shape }, nameOf(shape))} />,
      corners.map((point, corner) => [
        <button
          key={corner}
          type="button"
          class="handle"
          style={placeOf(point)}
          {...handle({ shape, corner }, `${nameOf(shape)}: corner ${corner + 1}`)}
        />,
        shape !== 'crop' && points.length < EDIT_LIMITS.points && cornerAdder(shape, corner),
      ]),
    ];
  }

  const pathOf = (shape: Part['shape']) => `M${outlineOf(draft, shape).map(shown).join('L')}z`;
  const outline = (shape: Part['shape']) => (
    <path
      key={shape}
      class={`${shape === 'crop' ? 'crop' : 'mask'} ${shape === selected?.shape ? 'selected' : ''}`}
      d={pathOf(shape)}
    />
  );
  const masks = [...draft.masks.keys()];
  const crops = draft.crop ? (['crop'] as const) : [];
  return (
    <div
      ref={board}
      class="shapes"
      onPointerDown={draw}
      onPointerMove={(event) => event.isPrimary && dragging.current?.drag(dragging.current.from, pointOf(event))}
      onLostPointerCapture={({ target }) => {
        if (target === board.current) dragging.current = undefined;
      }}
    >
      {children}
      <svg viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true">
        {draft.crop && <path class="cut-off" d={`M0 0H1V1H0z${pathOf('crop')}`} />}
        {[...masks, ...crops].map(outline)}
      </svg>
      {(tool === 'crop' ? crops : masks).map(grips)}
    </div>
  );
}
