import { createHash } from 'node:crypto';
import type { SourceKind } from '../../shared/sources.ts';
import type { Properties } from '../pipewire/fields.ts';

const MAX_SLUG_LENGTH = 40;
const CAMERA_APIS = ['v4l2', 'libcamera'];
/** A device node's name says which port it is in. These say what is plugged in there. */
const HARDWARE_KEYS = ['device.vendor.id', 'device.product.id', 'device.serial'];

export interface Identity {
  id: string;
  name: string;
  nodeName: string;
  kind: SourceKind;
}

const slugOf = (text: string) =>
  text
    .normalize('NFKD')
    .replace(/\p{Mark}/gu, '')
    .toLowerCase()
    .replace(/[^a-z0-9_]+/g, '-')
    .slice(0, MAX_SLUG_LENGTH)
    .replace(/^-|-$/g, '');

function kindOf(node: Properties): SourceKind | undefined {
  // Not Stream/Output/Video: that is a screencast which the user granted to some other program.
  if (node['media.class'] !== 'Video/Source') return undefined;
  return node['media.role'] === 'Camera' || CAMERA_APIS.includes(node['device.api'] ?? '') ? 'camera' : 'screen';
}

/** What a node is as a source, from properties that outlast a replug. Undefined if it is none. */
export function identify(node: Properties, device: Properties | undefined): Identity | undefined {
  const kind = kindOf(node);
  if (!kind) return undefined;
  const nodeName = node['node.name'] ?? '';
  const name = node['node.description'] || node['node.nick'] || nodeName || 'Unnamed source';
  if (!device && nodeName && slugOf(name) === nodeName) return { id: nodeName, name, nodeName, kind };

  // A device's own product name, because users and WirePlumber versions change its description.
  const label = device?.['device.product.name'] || name;
  const facts = [nodeName, label, ...HARDWARE_KEYS.map((key) => device?.[key] ?? '')];
  const digest = createHash('sha256').update(JSON.stringify(facts)).digest('hex').slice(0, 6);
  return { id: `${slugOf(label) || kind}-${digest}`, name, nodeName, kind };
}
