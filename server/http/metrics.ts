// The Prometheus metrics. docs/operating.md lists them for people.
import type * as prometheus from 'prom-client';
import { isAudio } from '../../shared/kinds.ts';
import type { Source } from '../../shared/sources.ts';
import { Budget } from '../base/budget.ts';
import { lazyPackage } from '../base/descriptors.ts';
import { version } from '../base/project.ts';
import type { CounterName } from '../engine/counters.ts';
import type { Services } from './types.ts';

/** Most gateways are never scraped. */
const loadPrometheus = lazyPackage<typeof prometheus>('prom-client');

/** Builds a new registry for each request, because each token has its own view of the sources. */
export function collectMetrics(services: Services, sources: Source[]): prometheus.Registry {
  const { Counter, Gauge, Registry } = loadPrometheus();
  const { sessions, hub, pipewire, relays, recordings } = services;
  const registry = new Registry();
  function series(name: string, help: string, ...labelNames: string[]): Pick<prometheus.Gauge, 'inc'> {
    const Metric = name.endsWith('_total') ? Counter : Gauge;
    return new Metric({ name: `pipeglass_${name}`, help, labelNames, registers: [registry] });
  }
  // A source is labelled by its id and never by its name, which any program on the box can choose.
  function bySource(name: string, help: string, members: Source[], read: (source: Source) => number): void {
    const metric = series(`source_${name}`, help, 'source', 'kind');
    for (const source of members) metric.inc({ source: source.id, kind: source.kind }, read(source));
  }
  const live = sessions.list();
  const { user, system } = process.cpuUsage();
  series('build_info', 'Always 1. Its label has the version', 'version').inc({ version }, 1);
  series('sessions', 'Live streams of all sources').inc(live.length);
  series('sent_bytes_total', 'Media sent in live streams').inc(sessions.bytesSent);
  series('relays_down', 'Relays that are not live').inc(relays.list().filter(({ state }) => state !== 'live').length);
  series('pipewire_connected', 'Whether the daemon is connected').inc(Number(pipewire.daemon !== undefined));
  series('pipewire_restarts_total', 'Times that the daemon went away').inc(pipewire.losses);
  series('cpu_seconds_total', "The gateway's CPU time").inc((user + system) / 1e6);
  series('resident_bytes', "The gateway's memory").inc(process.memoryUsage.rss());
  function byBudget(name: string, help: string, read: (budget: Budget) => number): void {
    const metric = series(`budget_${name}`, help, 'budget');
    for (const budget of Budget.all.values()) metric.inc({ budget: budget.name }, read(budget));
  }
  byBudget('used', 'How much of a budget is in use', ({ used }) => used());
  byBudget('limit', 'How much of it there is', ({ limit }) => limit());
  byBudget('exceeded_total', 'What was refused or dropped for it', ({ exceeded }) => exceeded);

  const streamsOf = ({ id }: Source) => live.filter(({ source }) => source === id);
  const counted =
    (name: CounterName, unit = 1) =>
    ({ id }: Source) =>
      hub.countersOf(id).get(name) * unit;
  bySource('online', 'Whether the source is there', sources, ({ online }) => Number(online));
  bySource('failing', 'Whether the source is there and has an error', sources, ({ error }) => Number(error !== null));
  bySource('viewers', 'Live streams of the source', sources, ({ viewers }) => viewers);
  bySource('sent_bits_per_second', 'To all its viewers, over the last second', sources, (source) =>
    streamsOf(source).reduce((sum, { stats }) => sum + stats.bitrate, 0),
  );
  bySource('restarts_total', 'Captures that failed and were started again', sources, counted('restarts'));
  bySource(
    'encoded_frames_total',
    'Pictures or 20 ms of sound, once for each rendition',
    sources,
    counted('framesEncoded'),
  );
  bySource('encode_seconds_total', 'Time spent encoding', sources, counted('encodeMs', 1e-3));

  bySource('recording', 'Whether the source is being recorded', sources, ({ recording }) => Number(recording));
  bySource('recording_failed', 'Whether the disk keeps it from being recorded', sources, ({ recordingError }) =>
    Number(recordingError !== null),
  );
  bySource('recorded_bytes', 'The size of its recordings', sources, (source) => recordings.bytesOf(source));
  const { freeBytes = Number.POSITIVE_INFINITY } = recordings;
  if (Number.isFinite(freeBytes)) series('recordings_free_bytes', 'Free on the disk for recordings').inc(freeBytes);

  const pictures = sources.filter(({ kind }) => !isAudio(kind));
  bySource('frames_total', 'Frames that came from PipeWire', pictures, counted('framesIn'));
  bySource(
    'unusable_frames_total',
    'Frames dropped because they were damaged or short',
    pictures,
    counted('framesUnusable'),
  );
  bySource('skipped_frames_total', 'Frames dropped because the gateway was behind', pictures, counted('framesSkipped'));
  bySource(
    'convert_seconds_total',
    'Time spent copying, decoding, converting and scaling',
    pictures,
    counted('convertMs', 1e-3),
  );
  bySource('loss_ratio', 'Packet loss of its worst WebRTC viewer', pictures, (source) =>
    Math.max(0, ...streamsOf(source).map(({ link }) => link?.loss ?? 0)),
  );
  return registry;
}
