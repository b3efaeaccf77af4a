import { createHash } from 'node:crypto';
import { isAudio, type SourceKind } from '../../shared/kinds.ts';
import { NO_AUDIO } from '../../shared/sources.ts';
import type { Properties } from '../pipewire/fields.ts';
import { cameraApiOf, isImageProcessor } from './hardware.ts';
import { firstArrivalName, laterArrivalNames, namesPort } from './node-names.ts';

const MAX_SLUG_LENGTH = 40;
/** These say what is plugged into a port. */
const HARDWARE_KEYS = ['device.vendor.id', 'device.product.id', 'device.serial'];

const PATH_KEYS = ['api.v4l2.path', 'api.libcamera.path', 'api.alsa.path', 'api.bluez5.address', 'device.bus-path'];

/** The property that marks the nodes of a WHIP publisher, whose ids are their node names. */
export const PUBLISHED = 'pipeglass.published';

export interface Identity {
  id: string;
  name: string;
  nodeName: string;
  kind: SourceKind;
  /** Equal for the camera and the microphone of one physical device. */
  plug: string | undefined;
  devicePath?: string;
  former?: FormerIdentity;
}

/** How release 0.1.0 knew a device whose node's name does not say which port it is in, such as a USB sound card. */
export interface FormerIdentity {
  /** The id of whichever device of its model came first. */
  id: string;
  /** The ids of those that came later. */
  laterIds: string[];
  /** Equal for devices that only their port tells apart. */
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

const digestOf = (facts: string[]) => createHash('sha256').update(JSON.stringify(facts)).digest('hex').slice(0, 6);

function kindOf(node: Properties): SourceKind | undefined {
  switch (node['media.class']) {
    // Not Stream/Output/Video: that is a screencast which the user granted to some other program.
    case 'Video/Source':
      return node['media.role'] === 'Camera' || cameraApiOf(node) ? 'camera' : 'screen';
    case 'Audio/Source':
    case 'Audio/Source/Virtual':
    case 'Audio/Duplex':
      return 'microphone';
    case 'Audio/Sink':
      return 'speakers';
    case 'Stream/Output/Audio':
      // A link group is a loopback or a filter. It is no program, and may well be carrying a microphone.
      return node['node.link-group'] ? undefined : 'application';
    default:
      return undefined;
  }
}

/** What a node is as a source, from properties that outlast a replug. Undefined if it is none. */
export function identify(node: Properties, device?: Properties, client?: Properties): Identity | undefined {
  const kind = kindOf(node);
  if (!kind || isImageProcessor({ ...device, ...node })) return undefined;
  // Some portals publish as a plain source the screencast that the user granted to some other program.
  if (kind === 'screen' && client?.['application.process.binary']?.startsWith('xdg-desktop-portal')) return undefined;
  const nodeName = node['node.name'] ?? '';
  if (kind === 'application') {
    // All of a program's streams, now and later, are one source.
    const name = node['application.name'] || client?.['application.name'] || nodeName || 'Unnamed program';
    return { id: `${slugOf(name) || kind}-${digestOf([kind, name])}`, name, nodeName, kind, plug: undefined };
  }

  const name = node['node.description'] || node['node.nick'] || nodeName || 'Unnamed source';
  // A USB path ends in the interface, which is the only part that differs within one device.
  const plug = (device?.['device.bus-path'] ?? node['device.bus-path'])?.replace(/(-usb-.*):\d+\.\d+$/, '$1');
  const isPlain = !device && nodeName !== '' && nodeName !== NO_AUDIO && slugOf(name) === nodeName;
  const isPublished = node[PUBLISHED] === 'true' && /^published-[\w.-]{1,80}$/.test(nodeName);
  const devicePath = PATH_KEYS.map((key) => node[key] ?? device?.[key]).find(Boolean);
  if (isPlain || isPublished) return { id: nodeName, name, nodeName, kind, plug, devicePath };

  // A device's own product name, because users and WirePlumber versions change its description.
  const label = device?.['device.product.name'] || name;
  const hardware = [label, ...HARDWARE_KEYS.map((key) => device?.[key] ?? '')];
  const readable = [slugOf(label), isAudio(kind) && device ? kind : ''].filter(Boolean).join('-') || kind;
  const idFrom = (...facts: string[]) => `${readable}-${digestOf([...facts, ...hardware])}`;
  const identity = { name, nodeName, kind, plug, devicePath };
  const port = device?.['device.bus-path'];
  if (!device || !port || namesPort(nodeName, port)) return { ...identity, id: idFrom(nodeName) };

  const deviceName = device['device.name'] ?? '';
  const firstName = firstArrivalName(nodeName, deviceName);
  const laterIds = laterArrivalNames(nodeName, deviceName).map((each) => idFrom(each));
  const former = { id: idFrom(firstName), laterIds, model: digestOf(hardware), port: plug ?? port };
  return { ...identity, id: idFrom(port, firstName), former };
}
