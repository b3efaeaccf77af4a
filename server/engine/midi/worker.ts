// Reads one MIDI port, which the main thread links to this worker's node.
import { Stream } from '../../../native/stream.ts';
import { raisePriorityForSound } from '../../base/sound-priority.ts';
import { serveThread } from '../../base/thread.ts';
import { choice, pod, podObject } from '../../pipewire/pod.ts';
import { encodePod } from '../../pipewire/pod-encode.ts';
import { CONTROL, FORMAT, MEDIA_SUBTYPE, MEDIA_TYPE, OBJECT, PARAM } from '../../pipewire/spa.ts';
import type { MidiReport, MidiSettings } from './messages.ts';
import { MidiReader } from './reader.ts';

const MAX_BACKLOG_BYTES = 8 << 20;

/** It names both kinds of MIDI, so PipeWire converts nothing. Its own conversion drops or changes some messages. */
const MIDI_FORMAT = podObject(OBJECT.Format, PARAM.EnumFormat, {
  [FORMAT.mediaType]: pod('Id', MEDIA_TYPE.application),
  [FORMAT.mediaSubtype]: pod('Id', MEDIA_SUBTYPE.control),
  [FORMAT.CONTROL_types]: choice('Flags', pod('Int', (1 << CONTROL.Midi) | (1 << CONTROL.UMP))),
});

raisePriorityForSound();
serveThread<MidiSettings, never, MidiReport>(({ socket, nodeName, description, backlog }, parent) => {
  const reader = new MidiReader();
  function onProcess(): void {
    const cycles = stream.cycleLog?.take() ?? [];
    const bytes = cycles.reduce((sum, { data }) => sum + data.length, 0);
    const messages = cycles.flatMap((cycle) => reader.read(cycle));
    if (messages.length === 0) return;
    if (Atomics.add(backlog, 0, bytes) > MAX_BACKLOG_BYTES)
      throw new Error('its events came faster than they could be sent');
    parent.report({ type: 'messages', messages, bytes });
  }
  const stream: Stream = new Stream({
    socket,
    role: 'logger',
    properties: {
      'node.name': nodeName,
      'node.description': description,
      'media.type': 'Midi',
      'media.category': 'Capture',
      // A program's port has no clock, so the system's timer drives it, about every 10 ms.
      'node.group': 'pipewire.dummy',
      'node.latency': '512/48000',
    },
    params: [encodePod(MIDI_FORMAT)],
    onProcess,
    onStreaming: (isStreaming) => isStreaming && parent.report({ type: 'streaming' }),
    onError: parent.fail,
  });
  return stream;
});
