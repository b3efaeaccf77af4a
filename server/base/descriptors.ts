// Keeps track of file descriptors. Libraries that run out of them fail in ways that name another cause, or for good.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { descriptorLimit } from '../../native/limits.ts';
import { Budget } from './budget.ts';
import { codeOf, type Refusal } from './errors.ts';

/** A worker with its stream takes about this many. */
export const DESCRIPTORS_OF_A_CAPTURE = 24;
/** Captures leave this many for connections, the state folder and code that is loaded late. */
const RESERVE = 96;
const FOR_LOADING = 32;
/** A worker has opened its descriptors within this time. */
const OPENING_MS = 2000;

const HOW_TO_RAISE = 'raise it with LimitNOFILE in its unit, ulimits in Docker, or ulimit -n';

export const isShortage = (error: unknown): boolean => codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE';

function openDescriptors(): number {
  try {
    return readdirSync('/proc/self/fd').length - 1;
  } catch (error) {
    if (isShortage(error)) return descriptorLimit();
    throw error;
  }
}

const budget = new Budget('descriptors', { limit: descriptorLimit, used: openDescriptors });

export const shortage = (): Refusal =>
  budget.refusal(`the gateway is at its limit of ${descriptorLimit()} open files: ${HOW_TO_RAISE}`);

interface Holder {
  readonly key: string;
  readonly open: number;
  readonly limit: number;
  refusal(): Refusal;
}

/** The daemon holds a lock beside its socket. The socket's own peer would be systemd, if that has started the daemon. */
function daemonAt(socketPath: string | undefined): string | undefined {
  const { ino } = statSync(`${socketPath}.lock`);
  return readFileSync('/proc/locks', 'utf8').match(new RegExp(`FLOCK +\\w+ +WRITE +(\\d+) \\w+:\\w+:${ino} `))?.[1];
}

/** A capture takes descriptors of ours and of the daemon's, which may crash if it runs out of them. */
function holdersFor(socketPath: string | undefined): Holder[] {
  const own = { key: 'own', open: openDescriptors(), limit: descriptorLimit(), refusal: shortage };
  try {
    const daemon = `/proc/${daemonAt(socketPath)}`;
    const limit = Number(readFileSync(`${daemon}/limits`, 'utf8').match(/^Max open files +(\d+)/m)?.[1]);
    const refusal = () => budget.refusal(`PipeWire is near its limit of ${limit} open files: ${HOW_TO_RAISE}`);
    return [own, { key: 'daemon', open: readdirSync(`${daemon}/fd`).length, limit, refusal }];
  } catch {
    // The daemon is another user's, behind a portal, or outside this container.
    return [own];
  }
}

/** How many each holder will have open, once the workers that are starting have theirs. */
let expected = { counts: new Map<string, number>(), untilMs: 0 };

/** Sets descriptors aside for a capture that starts now. Returns a Refusal if there are too few. */
export function reserveForCapture(socketPath: string | undefined): Refusal | undefined {
  if (performance.now() >= expected.untilMs) expected = { counts: new Map(), untilMs: performance.now() + OPENING_MS };
  const holders = holdersFor(socketPath);
  const neededBy = ({ key, open }: Holder) => Math.max(open, expected.counts.get(key) ?? 0) + DESCRIPTORS_OF_A_CAPTURE;
  const short = holders.find((holder) => neededBy(holder) + RESERVE > holder.limit);
  if (!short) for (const holder of holders) expected.counts.set(holder.key, neededBy(holder));
  return short?.refusal();
}

/** Returns a Refusal if a capture that has failed may have done so for want of descriptors. */
export const shortageFor = (socketPath: string | undefined): Refusal | undefined =>
  holdersFor(socketPath)
    .find(({ open, limit }) => open + DESCRIPTORS_OF_A_CAPTURE > limit)
    ?.refusal();

/** Throws a Refusal unless code can be loaded now. Node remembers a failed load, and would never try again. */
export function assertCanLoad(): void {
  if (openDescriptors() + FOR_LOADING > descriptorLimit()) throw shortage();
}

/** Returns a function that loads a package on first use. That happens in one turn, so no connection takes the last descriptor meanwhile. */
export function lazyPackage<Exports>(name: string): () => Exports {
  let loaded: Exports | undefined;
  return () => {
    if (!loaded) assertCanLoad();
    loaded ??= createRequire(import.meta.url)(name) as Exports;
    return loaded;
  };
}
