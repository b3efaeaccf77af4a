import { descriptorLimit } from '../../native/limits.ts';
import { DESCRIPTORS_OF_A_CAPTURE } from '../base/descriptors.ts';
import type { Config } from '../config/settings.ts';
import { deviceFiles } from '../pipewire/devices.ts';
import { type Finding, ok, warning } from './finding.ts';

/** The gateway at rest, its reserve, and the idle connections that its ports allow under a low limit. */
const FIXED = 640;
/** Programs and shared screens are sources too, and cannot be counted beforehand. */
const LEAST_SOURCES = 16;

export function checkDescriptors({ maxViewers }: Config): Finding[] {
  const limit = descriptorLimit();
  const sources = Math.max(LEAST_SOURCES, 2 * deviceFiles('camera').length);
  const needed = FIXED + maxViewers + sources * DESCRIPTORS_OF_A_CAPTURE;
  if (limit >= needed) return [ok(`the limit of ${limit} open files is enough`)];
  return [
    warning(
      `the limit of ${limit} open files is under the ${needed} that ${sources} sources and ${maxViewers} viewers can take`,
      'raise it with LimitNOFILE=65536 in the unit, ulimits in Docker, or ulimit -n',
    ),
  ];
}
