import { Piano } from 'lucide';
import { useLive } from '../core/live.ts';
import { href } from '../core/route.ts';
import { Icon } from '../parts/icon.tsx';
import { Badge } from '../parts/notices.tsx';

/** A link to each MIDI port. */
export function MidiPorts() {
  const { midi = [] } = useLive();
  if (midi.length === 0) return null;
  return (
    <section class="stack" aria-label="MIDI ports">
      <h2>MIDI ports</h2>
      <ul class="row">
        {midi.map(({ id, name, online }) => (
          <li key={id}>
            <a class="button midi-port" href={href('sources', id)}>
              <Icon of={Piano} />
              {name}
              {!online && <Badge tone="warning">Offline</Badge>}
            </a>
          </li>
        ))}
      </ul>
    </section>
  );
}
