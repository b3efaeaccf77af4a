import { Stream, type StreamOptions } from '../../native/stream.ts';
import type { Pod } from '../pipewire/pod.ts';
import { encodePod } from '../pipewire/pod-encode.ts';
import type { InputSettings } from './messages.ts';

/**
 * Opens a stream that asks to be linked to one node, and never to another. The link guard checks that this is obeyed.
 */
export function openInputStream(
  { socket, nodeName, description, targetSerial, isLinkedByUs }: InputSettings,
  options: Omit<StreamOptions, 'socket' | 'role' | 'params'> & { params: Pod[] },
): Stream {
  const properties = {
    'node.name': nodeName,
    'node.description': description,
    'media.category': 'Capture',
    'target.object': String(targetSerial),
    'node.dont-fallback': 'true',
    'node.dont-move': 'true',
    ...options.properties,
  };
  const role = isLinkedByUs ? 'unmanaged consumer' : 'consumer';
  return new Stream({ ...options, socket, role, properties, params: options.params.map(encodePod) });
}
