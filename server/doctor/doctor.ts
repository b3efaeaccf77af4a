import { loadLibrary } from '../../native/library.ts';
import { messageOf } from '../base/errors.ts';
import { provideNativeLibrary } from '../base/native-library.ts';

import type { Config } from '../config/settings.ts';
import { checkContainer } from './container.ts';
import { checkDescriptors } from './descriptors.ts';
import { checkCameraControls, checkDevices } from './devices.ts';
import { checkEncoders } from './encoders.ts';
import { type Finding, ok } from './finding.ts';
import { checkOverlays } from './overlays.ts';
import { checkPipeWire } from './pipewire.ts';
import { checkPortals } from './portals.ts';
import { checkPorts } from './ports.ts';
import { checkRecordings } from './recordings.ts';
import { checkSettings, checkState } from './state.ts';

export interface Report {
  ok: boolean;
  findings: (Finding & { check: string })[];
}

type Check = (config: Config) => Finding[] | Promise<Finding[]>;

async function checkLibraries(): Promise<Finding[]> {
  provideNativeLibrary();
  loadLibrary();
  loadLibrary('ffmpeg');
  await import('sharp');
  return [ok(`the native library and sharp load in Node ${process.versions.node}`)];
}

const WITH_LIBRARIES: Record<string, Check> = {
  pipewire: checkPipeWire,
  portals: checkPortals,
  encoders: checkEncoders,
  overlays: checkOverlays,
  controls: checkCameraControls,
  descriptors: checkDescriptors,
};
const OTHERS: Record<string, Check> = {
  devices: checkDevices,
  ports: checkPorts,
  container: checkContainer,
  settings: checkSettings,
  state: checkState,
  recordings: checkRecordings,
};

/** Runs each check in turn. A check that throws has found a problem. */
async function runChecks(checks: Record<string, Check>, config: Config): Promise<Report['findings']> {
  const findings: Report['findings'] = [];
  for (const [check, examine] of Object.entries(checks)) {
    try {
      for (const finding of await examine(config)) findings.push({ check, ...finding });
    } catch (error) {
      findings.push({ check, level: 'problem', message: messageOf(error) });
    }
  }
  return findings;
}

const hasNoProblem = (findings: Finding[]) => findings.every(({ level }) => level !== 'problem');

/** Checks this machine for these settings. It switches nothing on and changes no state. */
export async function doctor(config: Config): Promise<Report> {
  const findings = await runChecks({ libraries: checkLibraries }, config);
  if (hasNoProblem(findings)) findings.push(...(await runChecks(WITH_LIBRARIES, config)));
  findings.push(...(await runChecks(OTHERS, config)));
  return { ok: hasNoProblem(findings), findings };
}
