import { useEffect, useState } from 'preact/hooks';
import type { RegistryObject } from '../../shared/client/index.ts';
import { followEvents } from '../core/events.ts';

/** Changes are gathered for this long before they are drawn, because one device comes as dozens of events. */
const SETTLE_MS = 50;

export interface Registry {
  objects: RegistryObject[];
  /** Counts, for each object's serial, how often one of its parameters has changed. */
  revisions: ReadonlyMap<number, number>;
}

/** Follows the registry. Returns undefined until the first snapshot. */
export function useRegistry(): Registry | undefined {
  const [registry, setRegistry] = useState<Registry>();
  useEffect(() => {
    const objects = new Map<number, RegistryObject>();
    const revisions = new Map<number, number>();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const stop = followEvents({
      topicsFor: () => ['registry'],
      onEvent(event) {
        if ('objects' in event) {
          objects.clear();
          revisions.clear();
          for (const object of event.objects ?? []) objects.set(object.serial, object);
        } else if (event.type === 'registry.param') revisions.set(event.serial, (revisions.get(event.serial) ?? 0) + 1);
        else if (event.type === 'registry.removed')
          for (const map of [objects, revisions]) map.delete(event.object.serial);
        else if ('object' in event) objects.set(event.object.serial, event.object);
        timer ??= setTimeout(() => {
          timer = undefined;
          setRegistry({ objects: [...objects.values()], revisions: new Map(revisions) });
        }, SETTLE_MS);
      },
    });
    return () => {
      clearTimeout(timer);
      stop();
    };
  }, []);
  return registry;
}
