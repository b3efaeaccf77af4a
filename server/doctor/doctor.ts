import { loadLibrary } from '../../native/library.ts';
import { messageOf } from '../base/errors.ts';
import { provideNativeLibrary } from '../base/native-library.ts';
import { printable } from '../base/printable.ts';
import { printJson } from '../cli/output.ts';
import type { Config } from '../config/settings.ts';
import { checkContainer } from './container.ts';
import { checkCameraControls, checkDevices } from './devices.ts';
import { checkEncoders } from './encoders.ts';
import { type Finding, ok } from './finding.ts';
import { checkPipeWire } from './pipewire.ts';
import { checkPortals } from './portals.ts';
import { checkPorts } from './ports.ts';
import { checkState } from './state.ts';

type Check = (config: Config) => Finding[] | Promise<Finding[]>;

async function checkLibraries(): Promise<Finding[]> {
  provideNativeLibrary();
  loadLibrary();
  await import('sharp');
  return [ok(`the native library and sharp load in Node ${process.versions.node}`)];
}

const WITH_LIBRARIES: Record<string, Check> = {
  pipewire: checkPipeWire,
  portals: checkPortals,
  encoders: checkEncoders,
  controls: checkCameraControls,
};
const OTHERS: Record<string, Check> = {
  devices: checkDevices,
  ports: checkPorts,
  container: checkContainer,
  state: checkState,
};

/** Prints what it finds. False if there is a problem. It switches nothing on and changes no state. */
export async function doctor(config: Config, asJson: boolean): Promise<boolean> {
  const findings: (Finding & { check: string })[] = [];
  async function run(checks: Record<string, Check>): Promise<void> {
    for (const [check, examine] of Object.entries(checks)) {
      const found = await (async () => examine(config))().catch((error): Finding[] => [
        { level: 'problem', message: messageOf(error) },
      ]);
      findings.push(...found.map((finding) => ({ check, ...finding })));
    }
  }
  const isHealthy = () => findings.every(({ level }) => level !== 'problem');
  await run({ libraries: checkLibraries });
  await run({ ...(isHealthy() && WITH_LIBRARIES), ...OTHERS });

  if (asJson) printJson({ ok: isHealthy(), findings });
  for (const { level, check, message, fix } of asJson ? [] : findings) {
    console.log(`${level.padEnd(8)} ${check.padEnd(10)} ${printable(message)}`);
    if (fix) console.log(`${' '.repeat(20)}fix: ${printable(fix)}`);
  }
  return isHealthy();
}
