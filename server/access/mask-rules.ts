// Masks and a crop are a promise. So only an admin may change them, move the scene under them, or tap the camera.
import { hidesParts } from '../../shared/edit-geometry.ts';
import type { Json } from '../../shared/schema.ts';
import type { Source, SourceChanges } from '../../shared/sources.ts';
import type { GraphObject } from '../pipewire/graph.ts';
import type { Catalogue } from '../sources/catalogue.ts';
import type { SourceNode } from '../sources/discovery.ts';
import type { Grant } from './grant.ts';

/** Vendors name their controls freely, so one counts as moving the scene unless it is known to set only its look. */
const SETS_THE_LOOK =
  /bright|contrast|saturation|hue|gamma|gain|exposure|white.?balance|(red|blue).?balance|sharp|backlight|power.?line|flicker|colou?r|focus|iris|noise|\bled|quality|^a(e|wb|f)[A-Z]/i;
const MOVES_THE_SCENE = /\bpan|tilt|zoom|roll|flip|mirror|rotat|crop|fram(e|ing)\b/i;

export const mayMoveScene = (control: string): boolean => MOVES_THE_SCENE.test(control) || !SETS_THE_LOOK.test(control);

const isGuarded = (source: Source) => hidesParts(source) || source.maskedTwin !== null;

export function assertMayConfigure(grant: Grant, source: Source, changes: SourceChanges): void {
  for (const key of ['masks', 'crop', 'record']) if (key in changes) grant.assertHas('admin', `changing ${key}`);
  // The paired sound is recorded too.
  if ('audio' in changes && source.record) grant.assertHas('admin', 'changing the sound of a source that is recorded');
  if ('mode' in changes && isGuarded(source)) grant.assertHas('admin', 'changing the mode under masks or a crop');
}

export function assertMaySetControls(grant: Grant, source: Source, names: string[]): void {
  const moving = isGuarded(source) ? names.find(mayMoveScene) : undefined;
  if (moving !== undefined) grant.assertHas('admin', `changing ${JSON.stringify(moving)} under masks or a crop`);
}

const guardedNodes = (catalogue: Catalogue): SourceNode[] =>
  catalogue.list().flatMap((source) => (source.online && isGuarded(source) ? catalogue.nodes(source.id) : []));

/** A device's profile and a node's other parameters can change its mode. Of Props, each key is judged as a control. */
export function assertMayWriteParam(
  grant: Grant,
  catalogue: Catalogue,
  { object, name, body }: { object: GraphObject; name: string; body: Json },
): void {
  const isIts = ({ serial, props }: SourceNode) => serial === object.serial || Number(props['device.id']) === object.id;
  if (!guardedNodes(catalogue).some(isIts)) return;
  const keys = name === 'Props' ? [body].flat().flatMap((value) => Object.keys(value ?? {})) : [];
  const moving = name === 'Props' ? keys.find(mayMoveScene) : name;
  if (moving !== undefined) grant.assertHas('admin', `changing ${JSON.stringify(moving)} under masks or a crop`);
}

/** A link could lead the bare picture through a loopback, which is then a source with no masks. */
export function assertMayLinkFrom(grant: Grant, catalogue: Catalogue, port: GraphObject): void {
  const isGuardedPort = guardedNodes(catalogue).some(({ id }) => id === Number(port.props['node.id']));
  if (isGuardedPort) grant.assertHas('admin', 'linking a source that has masks or a crop');
}
