import { access, constants } from 'node:fs/promises';
import { systemClock } from '../base/clock.ts';
import { bytesText } from '../config/quantities.ts';
import type { Config } from '../config/settings.ts';
import { Disk, explainDiskError } from '../recordings/disk.ts';
import { MARKER, RecordingsFolder } from '../recordings/folder.ts';
import { Preferences } from '../sources/preferences.ts';
import { type Finding, ok, problem, warning } from './finding.ts';
import { nearestExisting } from './state.ts';

export async function checkRecordings(config: Config): Promise<Finding[]> {
  const disk = new Disk(systemClock);
  const folder = new RecordingsFolder(config, disk);
  const { path } = folder;
  const preferences = new Preferences(config.stateDir);
  const isUsed = config.recordingsDir !== undefined || preferences.sourceIds().some((id) => preferences.of(id).record);
  const miss = isUsed ? problem : warning;

  if ((await disk.forRequest(() => folder.state())) === 'not-mounted') {
    const fix = `mount its disk; or, to record there as it is, make the empty file ${path}/${MARKER}`;
    return [miss(`${path} has had recordings, and now has no marker: its disk is not mounted`, fix)];
  }
  const existing = nearestExisting(path);
  try {
    await access(existing, constants.W_OK | constants.X_OK);
  } catch (error) {
    const fix = `let user ${process.getuid?.()} write it, or choose another --recordings-dir`;
    return [miss(`${existing} cannot be written: ${explainDiskError(error)}`, fix)];
  }
  const { freeBytes, floorBytes } = await folder.space(existing);
  const free = Number.isFinite(freeBytes) ? `, and has ${bytesText(freeBytes)} free` : '';
  if (freeBytes >= floorBytes / 2) return [ok(`${path} can be written${free}`)];
  // Recordings keep the disk at about its floor. Far below that, something else has filled it.
  const fix = 'free some space, or choose another --recordings-dir';
  return [miss(`${path} has ${bytesText(freeBytes)} free, and recordings leave ${bytesText(floorBytes)}`, fix)];
}
