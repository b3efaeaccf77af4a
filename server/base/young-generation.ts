import { setFlagsFromString } from 'node:v8';

/**
 * Stops V8's young generation from growing. Loading the modules, or a rush of viewers, would add 30 MB that an idle
 * gateway never gets back. Call it again whenever a worker has started, because V8 then forgets the setting.
 */
export function keepYoungGenerationSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}
