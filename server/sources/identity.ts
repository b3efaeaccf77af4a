import { createHash } from 'node:crypto';
import { isAudio, type SourceKind } from '../../shared/kinds.ts';
import { NO_AUDIO } from '../../shared/sources.ts';
import type { Properties } from '../pipewire/fields.ts';
import { cameraApiOf, type Hardware, hardwareOf, isImageProcessor } from './hardware.ts';
import { firstArrivalName, laterArrivalNames, namesPort } from './node-names.ts';

const MAX_SLUG_LENGTH = 40;
/** These properties say which device is plugged into a port. */
const HARDWARE_KEYS = ['device.vendor.id', 'device.product.id', 'device.serial'];

const PATH_KEYS = ['api.v4l2.path', 'api.libcamera.path', 'api.alsa.path', 'api.bluez5.address', 'device.bus-path'];

/** This property marks the nodes of a WHIP publisher. Their source ids are their node names. */
export const PUBLISHED = 'pipeglass.published';

export interface Identity {
  id: string;
  name: string;
  nodeName: string;
  kind: SourceKind;
  /** Names the physical device. A webcam's camera and its microphone have the same value. */
  plug: string | undefined;
  devicePath?: string;
  former?: FormerIdentity;
  /** Set for a camera, whose id changes when it moves to another port. */
  hardware?: Hardware | undefined;
}

/** How release 0.1.0 knew a device whose node's name does not say which port it is in, such as a USB sound card. */
export interface FormerIdentity {
  /** The id that the first device of this model to arrive got. */
  id: string;
  /** The ids that later devices of this model got. */
  laterIds: string[];
  /** Names the model. Devices that only their port tells apart have the same value. */
  model: string;
  port: string;
}

export const slugOf = (text: string): string =>
  text
    .normalize('NFKD')
    .replace(/\p{Mark}/gu, '')
    .toLowerCase()
    .replace(/[^a-z0-9_]+/g, '-')
    .slice(0, MAX_SLUG_LENGTH)
    .replace(/^-|-$/g, '');

export const digestOf = (facts: string[]) =>
  createHash('sha256').update(JSON.stringify(facts)).digest('hex').slice(0, 6);

function kindOf(node: Properties): SourceKind | undefined {
  switch (node['media.class']) {
    // Stream/Output/Video is left out, because it is a screencast that the user granted to some other program.
    case 'Video/Source':
      return node['media.role'] === 'Camera' || cameraApiOf(node) ? 'camera' : 'screen';
    case 'Audio/Source':
    case 'Audio/Source/Virtual':
    case 'Audio/Duplex':
      return 'microphone';
    case 'Audio/Sink':
      return 'speakers';
    case 'Stream/Output/Audio':
      // A node in a link group is a loopback or a filter. It is no program, and it may be carrying a microphone's
      // sound. A publisher's sound that only plays on an output is no source either.
      return node['node.link-group'] || node[PUBLISHED] ? undefined : 'application';
    default:
      return undefined;
  }
}

/**
 * Returns a node's identity as a source, made from properties that outlast a replug. Returns undefined for a node that
 * is no source.
 */
export function identify(node: Properties, device?: Properties, client?: Properties): Identity | undefined {
  const kind = kindOf(node);
  if (!kind || isImageProcessor({ ...device, ...node })) return undefined;
  // Some portals publish a screencast that the user granted to another program as a plain source. It is not ours to
  // offer.
  if (kind === 'screen' && client?.['application.process.binary']?.startsWith('xdg-desktop-portal')) return undefined;
  const nodeName = node['node.name'] ?? '';
  if (kind === 'application') {
    // All of a program's streams, present and future, are one source.
    const name = node['application.name'] || client?.['application.name'] || nodeName || 'Unnamed program';
    return { id: `${slugOf(name) || kind}-${digestOf([kind, name])}`, name, nodeName, kind, plug: undefined };
  }

  const name = node['node.description'] || node['node.nick'] || nodeName || 'Unnamed source';
  // A USB path ends in the interface number, which is the only part that differs within one device.
  const plug = (device?.['device.bus-path'] ?? node['device.bus-path'])?.replace(/(-usb-.*):\d+\.\d+$/, '$1');
  const isPlain = !device && nodeName !== '' && nodeName !== NO_AUDIO && slugOf(name) === nodeName;
  const isPublished = node[PUBLISHED] === 'true' && /^published-[\w.-]{1,80}$/.test(nodeName);
  const devicePath = PATH_KEYS.map((key) => node[key] ?? device?.[key]).find(Boolean);
  const hardware = kind === 'camera' && !isPublished ? hardwareOf({ ...node, ...device }, name) : undefined;
  const identity = { name, nodeName, kind, plug, devicePath, hardware };
  if (isPlain || isPublished) return { ...identity, id: nodeName };

  // The label is the device's own product name, because users and WirePlumber versions change its description.
  const label = device?.['device.product.name'] || name;
  const product = [label, ...HARDWARE_KEYS.map((key) => device?.[key] ?? '')];
  const readable = [slugOf(label), isAudio(kind) && device ? kind : ''].filter(Boolean).join('-') || kind;
  const idFrom = (...facts: string[]) => `${readable}-${digestOf([...facts, ...product])}`;
  const port = device?.['device.bus-path'];
  if (!device || !port || namesPort(nodeName, port)) return { ...identity, id: idFrom(nodeName) };

  const deviceName = device['device.name'] ?? '';
  const firstName = firstArrivalName(nodeName, deviceName);
  const laterIds = laterArrivalNames(nodeName, deviceName).map((each) => idFrom(each));
  const former = { id: idFrom(firstName), laterIds, model: digestOf(product), port: plug ?? port };
  return { ...identity, id: idFrom(port, firstName), former };
}
