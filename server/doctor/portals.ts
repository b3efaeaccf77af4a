import { systemClock } from '../base/clock.ts';
import type { Config } from '../config/settings.ts';
import { Portal } from '../portal/portal.ts';
import { PortalError } from '../portal/portal-error.ts';
import { type Finding, ok, problem, warning } from './finding.ts';

/** Asks only whether the portal is there, so no dialog opens. */
async function checkPortal(name: 'ScreenCast' | 'Camera', isNeeded: boolean): Promise<Finding> {
  let portal: Portal | undefined;
  try {
    portal = new Portal(name, systemClock, () => {});
    await portal.connect(undefined, true);
    return ok(`the ${name} portal answers`);
  } catch (error) {
    if (!(error instanceof PortalError)) throw error;
    const [cause = '', fix = ''] = error.message.split(/\. (?=[A-Z][^.]*\.$)/);
    return (isNeeded ? problem : warning)(cause, fix);
  } finally {
    portal?.close();
  }
}

export async function checkPortals({ pipewire }: Config): Promise<Finding[]> {
  if (pipewire === 'embedded') return [];
  const isNeeded = pipewire === 'portal';
  const [screens, cameras] = await Promise.all([checkPortal('ScreenCast', isNeeded), checkPortal('Camera', false)]);
  return cameras.message === screens.message ? [screens] : [screens, cameras];
}
