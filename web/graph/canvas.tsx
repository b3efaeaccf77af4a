import { Maximize, ZoomIn, ZoomOut } from 'lucide';
import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { NewLinks, Profile } from '../../shared/client/index.ts';
import { href } from '../core/route.ts';
import { Button } from '../parts/button.tsx';
import { cable, heightOf, layOut, NODE, type Point, shapeOf, socketOf } from './layout.ts';
import { canLink, type GraphPort, linkText, type Patch, portText, takesPort } from './model.ts';
import { loadNotes } from './profiler.tsx';
import { useViewport, ZOOM_STEP } from './use-viewport.ts';

export interface CanvasProps {
  patch: Patch;
  profile: Profile | undefined;
  selected: number | undefined;
  /** It is missing if the token may not change links. */
  onLink?(ends: NewLinks): void;
}

const px = (value: number) => `${value}px`;

export function Canvas({ patch, profile, selected, onLink }: CanvasProps) {
  const layout = useMemo(() => layOut(patch), [shapeOf(patch)]);
  const { frame, view, handlers, zoom, fit, inContent } = useViewport(layout);
  const [drag, setDrag] = useState<{ from: GraphPort; to?: Point }>();
  const notes = loadNotes(profile, patch);
  const from = drag?.from;

  // `useEffect` would add the drag's listeners only after the next paint, and so miss the end of a quick tap.
  useLayoutEffect(() => {
    if (!from) return undefined;
    const stop = new AbortController();
    const { signal } = stop;
    function drop({ clientX, clientY }: PointerEvent): void {
      setDrag(undefined);
      const serial = Number(
        document.elementFromPoint(clientX, clientY)?.closest('[data-takes]')?.getAttribute('data-takes'),
      );
      if (from && serial)
        onLink?.(
          from.side === 'output' ? { output: from.serial, input: serial } : { output: serial, input: from.serial },
        );
    }
    addEventListener('pointermove', (event) => setDrag({ from, to: inContent(event) }), { signal });
    addEventListener('pointerup', drop, { signal });
    addEventListener('pointercancel', () => setDrag(undefined), { signal });
    return () => stop.abort();
  }, [from, view.x, view.y, view.scale]);

  const port = (each: GraphPort) => (
    <a
      key={each.serial}
      href={href('graph', each.serial)}
      aria-current={each.serial === selected}
      class="port"
      draggable={false}
      title={each.name}
      aria-label={`${portText(each)}, ${each.side}`}
      data-takes={from && canLink(from, each) ? each.serial : undefined}
      onPointerDown={({ button }) => onLink && button === 0 && setDrag({ from: each })}
    >
      <span>{each.name}</span>
    </a>
  );
  const start = drag?.to && socketOf(layout, drag.from);
  const sizes = { '--width': px(NODE.width), '--head': px(NODE.head), '--row': px(NODE.row) };

  return (
    <section ref={frame} class="canvas" aria-label="Patchbay" {...handlers}>
      <div class="row zoom">
        <Button icon={ZoomIn} label="Zoom in" onClick={() => zoom(ZOOM_STEP)} />
        <Button icon={ZoomOut} label="Zoom out" onClick={() => zoom(1 / ZOOM_STEP)} />
        <Button icon={Maximize} label="Fit" onClick={fit} />
      </div>
      <div
        class="sheet"
        style={{ ...sizes, transform: `translate(${px(view.x)}, ${px(view.y)}) scale(${view.scale})` }}
      >
        {patch.nodes.map((node) => {
          const { x = 0, y = 0 } = layout.corners.get(node.serial) ?? {};
          const takes = from && takesPort(node, from);
          return (
            <div
              key={node.serial}
              class={`node ${node.medium} ${node.state}`}
              style={{ left: px(x), top: px(y), height: px(heightOf(node)) }}
            >
              <a
                href={href('graph', node.serial)}
                aria-current={node.serial === selected}
                class="head"
                draggable={false}
                title={node.name}
                data-takes={takes ? node.serial : undefined}
              >
                <strong>{node.name}</strong>
                <small>{[node.mediaClass || node.state, notes.get(node.serial)].filter(Boolean).join(' · ')}</small>
              </a>
              {node.input.length > 0 && <div class="inputs">{node.input.map(port)}</div>}
              {node.output.length > 0 && <div class="outputs">{node.output.map(port)}</div>}
            </div>
          );
        })}
        <svg class="cables">
          <title>Links</title>
          {patch.links.map((link) => {
            const d = cable(socketOf(layout, link.output), socketOf(layout, link.input));
            return (
              <a
                key={link.serial}
                href={href('graph', link.serial)}
                aria-current={link.serial === selected}
                class={`${link.output.medium} ${link.state}`}
                aria-label={`Link from ${linkText(link)}`}
              >
                <path class="grip" d={d} />
                <path d={d} />
              </a>
            );
          })}
          {start && drag.to && (
            <path class="loose" d={from?.side === 'output' ? cable(start, drag.to) : cable(drag.to, start)} />
          )}
        </svg>
      </div>
    </section>
  );
}
