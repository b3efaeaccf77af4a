// What the main thread and a MIDI port's worker say to each other.
import type { MidiMessage } from '../../../shared/midi.ts';

export interface MidiSettings {
  socket: string;
  /** The name of our own node, to which the main thread links the port. */
  nodeName: string;
  description: string;
  /** Counts the bytes that the worker has posted and the main thread has not taken yet. Both threads share this memory. */
  backlog: Int32Array;
}

/** `bytes` is what the report has added to the backlog. */
export type MidiReport = { type: 'streaming' } | { type: 'messages'; messages: MidiMessage[]; bytes: number };
