import type { Command } from 'commander';
import { ApiError, type MidiMessage, type Pipeglass } from '../../shared/client/index.ts';
import { describeMidi, hexOf } from '../../shared/midi.ts';
import { printTable } from './output.ts';
import { type Flags, remote } from './remote.ts';

async function list(api: Pipeglass) {
  const sources = await api.midi.list();
  const print = () =>
    printTable(sources, {
      ID: ({ id }) => id,
      STATE: ({ online }) => (online ? 'ready' : 'offline'),
      VIEWERS: ({ viewers }) => viewers,
      NAME: ({ name }) => name,
    });
  return { json: { sources }, print };
}

/** Prints a line for each message, until the stream ends. That is always a failure, with its cause. */
async function follow(api: Pipeglass, { json }: Flags, id: string): Promise<never> {
  // A WebSocket does not say why it was refused, so the source is asked for first.
  const { online } = await api.sources.get(id);
  if (!online) throw new ApiError(409, `source ${id} is offline`);
  // Node 20 has no WebSocket. This one trusts the same certificate as `fetch` does, which that of `ws` would not.
  Object.assign(globalThis, { WebSocket: (await import('undici')).WebSocket });
  function onMessage(message: MidiMessage): void {
    const hex = hexOf(message.data);
    const seconds = (message.timeUs / 1e6).toFixed(3);
    console.log(json ? JSON.stringify({ ...message, data: hex }) : `${seconds}  ${describeMidi(message)}  [${hex}]`);
  }
  return new Promise((_, reject) => {
    const onClose = (_code: number, reason: string) => reject(new Error(reason || `${id} gives no MIDI now`));
    api.midi.read(id, { onMessage, onClose });
  });
}

export function addMidiCommand(program: Command): void {
  remote(
    program.command('midi [source]').description("list the MIDI ports, or print one's messages as they come"),
    (api, flags: Flags, id) => (id ? follow(api, flags, id) : list(api)),
  );
}
