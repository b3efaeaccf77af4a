// Reads and sets a node's volume where `wpctl` does: in its device's route if it has one, and otherwise in its Props.
import type { RegistryObject } from '../../shared/client/index.ts';
import type { JsonObject } from '../../shared/schema.ts';
import { api } from '../core/api.ts';
import { propsOf, typeOf } from './model.ts';

export interface Volume {
  channelVolumes: number[];
  mute: boolean;
}

export interface VolumeControl extends Volume {
  set(changes: Partial<Volume>): Promise<unknown>;
}

export const deviceOf = (node: RegistryObject, all: readonly RegistryObject[]): RegistryObject | undefined =>
  all.find((each) => typeOf(each) === 'Device' && each.id === propsOf(node)['device.id']);

const valuesOf = async ({ serial, paramAccess = {} }: RegistryObject, name: string) =>
  (paramAccess[name]?.includes('r') ? await api.graph.param(serial, name) : []) as JsonObject[];

function volumeIn(props: unknown): Volume | undefined {
  const { channelVolumes, mute = false } = (props ?? {}) as Partial<Volume>;
  return channelVolumes?.length ? { channelVolumes, mute } : undefined;
}

/** Resolves with undefined if the node has no volume. */
export async function readVolume(
  node: RegistryObject,
  device: RegistryObject | undefined,
): Promise<VolumeControl | undefined> {
  const routes = device ? await valuesOf(device, 'Route') : [];
  const route = routes.find((each) => each.device === propsOf(node)['card.profile.device']);
  const ofRoute = volumeIn(route?.props);
  if (device && route && ofRoute) {
    const { index = 0, device: number = 0 } = route;
    return {
      ...ofRoute,
      set: (props) => api.graph.setParam(device.serial, 'Route', { index, device: number, props, save: true }),
    };
  }
  const own = (await valuesOf(node, 'Props')).map(volumeIn).find(Boolean);
  return own && { ...own, set: (props) => api.graph.setParam(node.serial, 'Props', props) };
}

/** Sets the loudest channel to `factor`, and keeps the balance. */
export function scaledTo(channelVolumes: readonly number[], factor: number): number[] {
  const loudest = Math.max(...channelVolumes);
  return channelVolumes.map((each) => (loudest > 0 ? (factor * each) / loudest : factor));
}
