import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { hidesParts } from '../../shared/edit-geometry.ts';
import type { MaskedTwin } from '../../shared/edits.ts';
import type { SourceChanges } from '../../shared/sources.ts';
import { messageOf } from '../base/errors.ts';
import { type Hardware, mayBeSame } from './hardware.ts';
import type { MaskedCameras, Preference, Preferences } from './preferences.ts';

/** A masked camera remembers at most this many other sources of its hardware. */
const MAX_OTHERS = 64;

type MaskedCamera = MaskedCameras[string];

const withOthers = (camera: MaskedCamera, ids: string[]): MaskedCamera => ({
  ...camera,
  others: [...new Set([...camera.others, ...ids])].slice(-MAX_OTHERS),
});

const mapValues = (cameras: MaskedCameras, change: (camera: MaskedCamera, id: string) => MaskedCamera): MaskedCameras =>
  Object.fromEntries(Object.entries(cameras).map(([id, camera]) => [id, change(camera, id)]));

/**
 * Keeps a masked camera from coming back bare in another port, where it has another id. While it is away, a source of
 * the same hardware is taken to be it, unless the two have been plugged in together or an admin has decided on it.
 */
export class MaskedTwins {
  readonly #preferences: Preferences;
  readonly #log: Pick<Logger, 'warn'>;
  /** The cameras that are online, by id. */
  readonly #online = new Map<string, Hardware>();

  constructor(preferences: Preferences, log: Pick<Logger, 'warn'>) {
    this.#preferences = preferences;
    this.#log = log;
  }

  /** Returns the masked camera that is away, and that this source may be. */
  twinOf(id: string): MaskedTwin | undefined {
    const hardware = this.#online.get(id);
    const isDecided = hidesParts(this.#preferences.of(id)) || this.#preferences.declarationOf(id)?.settings.masks;
    if (!hardware || isDecided) return undefined;
    // Masks that have left the config file leave their camera's record behind.
    const isAway = (twinId: string) => !this.#online.has(twinId) && hidesParts(this.#preferences.of(twinId));
    const isTwin = ([twinId, twin]: [string, MaskedCamera]) =>
      isAway(twinId) && !twin.others.includes(id) && mayBeSame(twin.hardware, hardware);
    const [twinId] = Object.entries(this.#preferences.maskedCameras).findLast(isTwin) ?? [];
    if (twinId === undefined) return undefined;
    const { masks = null, crop = null } = this.#preferences.of(twinId);
    return { id: twinId, masks, crop };
  }

  /** Returns the ids of the cameras of that hardware that are online. */
  onlineLike(hardware: Hardware): string[] {
    return [...this.#online].filter(([, other]) => mayBeSame(hardware, other)).map(([id]) => id);
  }

  /** `onStored` is called if this has told some cameras apart for good. */
  found(id: string, hardware: Hardware, onStored: () => void): void {
    this.#online.set(id, hardware);
    const together = new Map(this.#online);
    // Masks from the config file were set by no request, so their camera is first recorded here.
    const declared = hidesParts(this.#preferences.declarationOf(id)?.settings ?? {}) && {
      [id]: { hardware, others: [] },
    };
    const update = () => this.#toldApart({ ...declared, ...this.#preferences.maskedCameras }, together);
    if (isDeepStrictEqual(update(), this.#preferences.maskedCameras)) return;
    this.#preferences.updateMaskedCameras(update).then(onStored, (error) => {
      this.#log.warn({ source: id, cause: messageOf(error) }, 'cannot store that two equal cameras are different ones');
    });
  }

  lost(id: string): void {
    this.#online.delete(id);
  }

  /** Returns the masked cameras as they are after a change of a source's settings. */
  after(id: string, hardware: Hardware | undefined, changes: SourceChanges, settings: Preference): MaskedCameras {
    const before = this.#preferences.maskedCameras;
    if (!hardware || !('masks' in changes || 'crop' in changes)) return before;
    // An admin who sets a source's masks, even to none, has decided on it.
    const decided = mapValues(before, (camera, each) =>
      each !== id && mayBeSame(camera.hardware, hardware) ? withOthers(camera, [id]) : camera,
    );
    const entries = Object.entries(decided);
    const rest = Object.fromEntries(entries.filter(([each]) => each !== id));
    if (!hidesParts(settings)) return rest;
    const others = entries.find(([each]) => each === id)?.[1].others ?? [];
    return this.#toldApart({ ...rest, [id]: { hardware, others } }, this.#online);
  }

  #toldApart(cameras: MaskedCameras, together: ReadonlyMap<string, Hardware>): MaskedCameras {
    return mapValues(cameras, (camera, id) => {
      const equals = [...together].filter(([other, hardware]) => other !== id && mayBeSame(camera.hardware, hardware));
      const ids = equals.map(([other]) => other);
      return together.has(id) ? withOthers(camera, ids) : camera;
    });
  }
}
