import type { Logger } from 'pino';
import type { Wire } from './proxy.ts';

const DEBUG_LEVELS = ['4', '5', 'D', 'T'];
/**
 * These are libpipewire's log topics for the code that this client stands in for. A level with no topic does not apply
 * to the messages' topic.
 */
const TOPIC = 'mod.protocol-native';
const MESSAGES_TOPIC = 'conn.protocol-native';

const matches = (glob: string, topic: string) =>
  new RegExp(
    `^${glob
      .replace(/[^\w*?]/g, '\\$&')
      .replaceAll('*', '.*')
      .replaceAll('?', '.')}$`,
  ).test(topic);

/** Whether a PIPEWIRE_DEBUG of the form `LEVEL,GLOB:LEVEL,...` asks for the native protocol's messages. */
export function wantsMessages(setting = ''): boolean {
  const rules = setting.split(',').map((rule) => rule.split(':'));
  const levelOf = (topic: string) => rules.findLast(([glob = '', level]) => level && matches(glob, topic))?.[1];
  const general = rules.findLast((rule) => rule.length === 1)?.[0];
  return [levelOf(TOPIC) ?? general, levelOf(MESSAGES_TOPIC)].some((level) => DEBUG_LEVELS.includes(level ?? ''));
}

/** Returns a tracer that logs every message, whatever the log's own level, if PIPEWIRE_DEBUG asks for it. */
export function tracerFor(setting: string | undefined, log: Logger): Wire['trace'] {
  if (!wantsMessages(setting)) return undefined;
  const trace = log.child({ topic: TOPIC }, { level: 'debug' });
  return (direction, proxy, message, values) => trace.debug({ proxy, values }, `${direction} ${message}`);
}
