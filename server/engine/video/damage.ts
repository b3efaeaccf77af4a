// Decides which bands of a screen's buffer are compared with the kept picture. A compositor says what it has changed,
// which it calls damage. That can be wrong, and is lost with a buffer that we miss, so it is only a hint.
import type { Region } from './picture.ts';

/** The bands outside the damage take turns, so that each is compared once in this many frames. */
export const SPOT_CHECK_FRAMES = 20;
/** After a change was found outside the damage, this many frames are compared whole. */
const DISTRUSTED_FRAMES = 60;

/** What to do with one band: compare it because it is damaged, compare it as a spot check, or leave it. */
export type BandAction = 'damaged' | 'spot check' | 'skip';

export class DamagePlanner {
  #turn = 0;
  #distrustedFrames = 0;

  /** Returns an action for each band. The regions are in the picture's coordinates. */
  plan(damage: readonly Region[] | undefined, bandCount: number, bandRows: number): BandAction[] {
    const isTrusted = this.#distrustedFrames === 0;
    this.#distrustedFrames = Math.max(this.#distrustedFrames - 1, 0);
    this.#turn++;
    const actions = new Array<BandAction>(bandCount);
    if (!damage || !isTrusted) return actions.fill('damaged');
    actions.fill('skip');
    for (let index = this.#turn % SPOT_CHECK_FRAMES; index < bandCount; index += SPOT_CHECK_FRAMES) {
      actions[index] = 'spot check';
    }
    for (const { y, height } of damage) {
      actions.fill('damaged', Math.max(Math.floor(y / bandRows), 0), Math.max(Math.ceil((y + height) / bandRows), 0));
    }
    return actions;
  }

  /** Notes that a band had changed though the damage left it out. */
  distrust(): void {
    this.#distrustedFrames = DISTRUSTED_FRAMES;
  }
}
