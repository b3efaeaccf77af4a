import type { RecordedSource } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { useLoaded } from '../core/use-loaded.ts';

/** Returns the sources that have recordings which the token may play. It asks again when a recording begins or ends. */
export function useRecorded(): RecordedSource[] {
  const { may, sources } = useLive();
  const recording = sources.filter(({ record }) => record).map(({ id }) => id);
  const load = async () => (may('recordings') ? api.recordings.sources() : []);
  return useLoaded(load, recording.join()).value ?? [];
}
