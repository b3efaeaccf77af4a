// Measures what pw-top shows. The daemon profiles only while somebody listens, so each answer is a fresh measurement.
import { setTimeout as sleep } from 'node:timers/promises';
import type { DriverProfile, NodeProfile, Profile } from '../../shared/profiler.ts';
import { messageOf, Refusal } from '../base/errors.ts';
import { decodeFields, type Field, float, fraction, int, long, string, uint } from '../pipewire/fields.ts';
import type { Graph } from '../pipewire/graph.ts';
import { type Pod, propertyOf, unwrap } from '../pipewire/pod.ts';
import { PROFILER } from '../pipewire/spa.ts';

/** A measurement lasts a little over a second, because an old daemon hands over its samples only once a second. */
const WINDOW_MS = 1100;

const ifSent: Field<number | undefined> = {
  decode: (source) => source && int.decode(source),
  encode: (value) => int.encode(value ?? 0),
};
const INFO = { count: long, fast: float, medium: float, slow: float, xruns: int };
const CLOCK = { flags: int, id: uint, name: string, nsec: long, rate: fraction, position: long, duration: long };
const BLOCK = {
  id: uint,
  name: string,
  previousSignal: long,
  signal: long,
  awake: long,
  finish: long,
  status: int,
  latency: fraction,
  xruns: ifSent,
};

class Timing {
  #count = 0;
  #sum = 0;
  #max = 0;

  /** Adds a duration. If the node missed the cycle, `to` is still from an earlier one, and the sample is left out. */
  add(from: bigint, to: bigint): void {
    if (from === 0n || to < from) return;
    const microseconds = Number(to - from) / 1000;
    this.#count++;
    this.#sum += microseconds;
    this.#max = Math.max(this.#max, microseconds);
  }

  get summary(): NodeProfile['busyUs'] {
    const round = (value: number) => Number(value.toFixed(1));
    return this.#count > 0 ? { mean: round(this.#sum / this.#count), max: round(this.#max) } : null;
  }
}

/** Sums up the daemon's samples, each of which is one cycle of one driver. */
export class Measurement {
  readonly #graph: Pick<Graph, 'withId'>;
  readonly #timings = new Map<number, { wait: Timing; busy: Timing }>();
  readonly #drivers = new Map<number, DriverProfile>();

  constructor(graph: Pick<Graph, 'withId'>) {
    this.#graph = graph;
  }

  get profile(): Profile {
    return { drivers: [...this.#drivers.values()] };
  }

  add(sample: Pod): void {
    const struct = (key: number) => unwrap(propertyOf(sample, key), 'Struct');
    const { count: _, xruns, ...load } = decodeFields(INFO, struct(PROFILER.info));
    const { duration, rate } = decodeFields(CLOCK, struct(PROFILER.clock));
    const driver = this.#addBlock(struct(PROFILER.driverBlock), xruns);
    const followers = unwrap(sample, 'Object')
      .properties.filter(({ key }) => key === PROFILER.followerBlock)
      .map(({ value }) => this.#addBlock(unwrap(value, 'Struct'), xruns));
    const cycles = (this.#drivers.get(driver.id)?.cycles ?? 0) + 1;
    const clock = { quantum: Number(duration) * rate.num, rate: rate.denom };
    this.#drivers.set(driver.id, { ...driver, ...clock, cycles, load, followers });
  }

  #addBlock(fields: Pod[], driverXruns: number): NodeProfile {
    const { id, name, signal, awake, finish, latency, xruns = driverXruns } = decodeFields(BLOCK, fields);
    const { wait, busy } = this.#timings.get(id) ?? { wait: new Timing(), busy: new Timing() };
    this.#timings.set(id, { wait, busy });
    wait.add(signal, awake);
    busy.add(awake, finish);
    const serial = this.#graph.withId(id)?.serial ?? null;
    return {
      id,
      serial,
      name,
      quantum: latency.num,
      rate: latency.denom,
      waitUs: wait.summary,
      busyUs: busy.summary,
      xruns,
    };
  }
}

async function measure(graph: Graph): Promise<Profile> {
  const [object] = graph.all('Profiler');
  if (!object) throw new Refusal('unsupported', 'this PipeWire has not loaded libpipewire-module-profiler');
  const { connection } = graph;
  const measurement = new Measurement(graph);
  const proxy = connection.bind(object);
  let failure: unknown;
  proxy.listen({
    profile({ samples }) {
      try {
        for (const sample of unwrap(samples, 'Struct')) measurement.add(sample);
      } catch (error) {
        // A sample that we cannot read fails this measurement. Throwing here would end the whole connection.
        failure = error;
      }
    },
  });
  await sleep(WINDOW_MS, undefined, { ref: false });
  await connection.request(() => connection.release(proxy));
  if (failure) throw new Refusal('daemon-failed', `the profiler's samples cannot be read: ${messageOf(failure)}`);
  return measurement.profile;
}

const running = new WeakMap<Graph, Promise<Profile>>();

/** Requests that overlap share one measurement. */
export function profile(graph: Graph): Promise<Profile> {
  const measuring = running.get(graph) ?? measure(graph).finally(() => running.delete(graph));
  running.set(graph, measuring);
  return measuring;
}
