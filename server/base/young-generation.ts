import { setFlagsFromString } from 'node:v8';

/**
 * Loading the modules, or a rush of viewers, would grow V8's young generation by 30 MB, which an idle gateway does not
 * get back. Streaming needs none of that. V8 forgets the setting whenever a worker starts.
 */
export function keepYoungGenerationSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}
