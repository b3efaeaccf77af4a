import { setTimeout as sleep } from 'node:timers/promises';
import type { Graph } from './graph.ts';

const TIMEOUT_MS = 10_000;
/**
 * WirePlumber does not say when it has found every device. It is taken to have them all once nothing is added for this
 * long.
 */
const QUIET_MS = 400;

export const hasSessionManager = (graph: Graph): boolean =>
  graph.all('Metadata').some(({ props }) => props['metadata.name'] === 'default');

/** Resolves once a freshly started WirePlumber is at work and has added the devices that it found. */
export async function sessionManagerSettled(graph: Graph): Promise<void> {
  const began = performance.now();
  let changedAt = began;
  const onAdded = () => {
    changedAt = performance.now();
  };
  const isUp = () => hasSessionManager(graph);
  graph.on('added', onAdded);
  while (performance.now() - began < TIMEOUT_MS && !(isUp() && performance.now() - changedAt > QUIET_MS))
    await sleep(25);
  graph.off('added', onAdded);
  if (!isUp()) throw new Error('the embedded wireplumber never answered: --log-level debug shows its output');
}
