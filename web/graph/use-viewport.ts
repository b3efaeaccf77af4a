// Pans and zooms the graph by drag, wheel, pinch and keys.
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Layout, Point } from './layout.ts';

type View = Point & { scale: number };

const SCALE = { least: 0.1, most: 2, perPixelOfWheel: 0.0015 };
const MARGIN = 32;
const KEY_STEP = 80;
export const ZOOM_STEP = 1.25;

const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [1, 0],
  ArrowRight: [-1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};
const ZOOM_KEYS: Record<string, number> = { '+': ZOOM_STEP, '=': ZOOM_STEP, '-': 1 / ZOOM_STEP };

const clamped = (scale: number) => Math.min(SCALE.most, Math.max(SCALE.least, scale));

function fitted(content: Layout, { x: width, y: height }: Point): View {
  const scale = clamped(Math.min(1, (width - 2 * MARGIN) / content.width, (height - 2 * MARGIN) / content.height));
  return { scale, x: (width - content.width * scale) / 2, y: (height - content.height * scale) / 2 };
}

/** Until the user moves it, the view keeps everything in sight. */
export function useViewport(content: Layout) {
  const frame = useRef<HTMLElement>(null);
  const pointers = useRef(new Map<number, Point>()).current;
  const [size, setSize] = useState<Point>({ x: 0, y: 0 });
  const [moved, setMoved] = useState<View>();
  const view = moved ?? fitted(content, size);

  const move = (change: (view: View) => View) => setMoved((before) => change(before ?? view));
  const pan = (x: number, y: number) => move((before) => ({ ...before, x: before.x + x, y: before.y + y }));
  const zoom = (factor: number, at: Point = { x: size.x / 2, y: size.y / 2 }) =>
    move(({ x, y, scale: before }) => {
      const scale = clamped(before * factor);
      return { scale, x: at.x - ((at.x - x) * scale) / before, y: at.y - ((at.y - y) * scale) / before };
    });
  function inFrame({ clientX, clientY }: { clientX: number; clientY: number }): Point {
    const { left = 0, top = 0 } = frame.current?.getBoundingClientRect() ?? {};
    return { x: clientX - left, y: clientY - top };
  }

  useLayoutEffect(() => {
    const element = frame.current as HTMLElement;
    const observer = new ResizeObserver(() => setSize({ x: element.clientWidth, y: element.clientHeight }));
    observer.observe(element);
    return () => observer.disconnect();
  }, []);

  const release = ({ pointerId }: PointerEvent) => pointers.delete(pointerId);
  const handlers = {
    onPointerDown(event: PointerEvent) {
      if (event.button !== 0 || (event.target as Element).closest('a, button')) return;
      frame.current?.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, inFrame(event));
    },
    onPointerMove(event: PointerEvent) {
      const before = pointers.get(event.pointerId);
      const now = inFrame(event);
      if (!before) return;
      const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
      const span = ({ x, y }: Point) => Math.hypot(x - (other?.x ?? 0), y - (other?.y ?? 0)) || 1;
      pointers.set(event.pointerId, now);
      if (other) zoom(span(now) / span(before), other);
      else pan(now.x - before.x, now.y - before.y);
    },
    onPointerUp: release,
    onPointerCancel: release,
    onWheel(event: WheelEvent) {
      event.preventDefault();
      zoom(Math.exp(-event.deltaY * SCALE.perPixelOfWheel), inFrame(event));
    },
    onKeyDown(event: KeyboardEvent) {
      const arrow = ARROWS[event.key];
      const factor = ZOOM_KEYS[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(arrow || factor)) return;
      event.preventDefault();
      if (arrow) pan(arrow[0] * KEY_STEP, arrow[1] * KEY_STEP);
      if (factor) zoom(factor);
    },
    /** Moves the view to the element that the keyboard has reached. */
    onFocusIn({ target }: FocusEvent) {
      const { left, top, width, height } = (target as Element).getBoundingClientRect();
      const { x, y } = inFrame({ clientX: left + width / 2, clientY: top + height / 2 });
      const isInSight = x > 0 && y > 0 && x < size.x && y < size.y;
      if (!isInSight && (target as Element).matches(':focus-visible')) pan(size.x / 2 - x, size.y / 2 - y);
    },
  };
  function inContent(event: PointerEvent): Point {
    const { x, y } = inFrame(event);
    return { x: (x - view.x) / view.scale, y: (y - view.y) / view.scale };
  }
  return { frame, view, handlers, zoom, inContent, fit: () => setMoved(undefined) };
}
