// What `import … from 'pipeglass'` gives in a browser.
export type * from '../access.ts';
export type * from '../controls.ts';
export type { Crop, Edits, MaskedTwin, Point } from '../edits.ts';
export type * from '../events.ts';
export {
  decodeFrame,
  encodeHeader,
  type Frame,
  type FrameHeader,
  type PictureFormat,
  type PixelFormat,
  type StreamConfig,
  type StreamNotice,
} from '../frames.ts';
export type * from '../graph.ts';
export type { SourceKind } from '../kinds.ts';
export { describeMidi, type MidiMessage } from '../midi.ts';
export type { Outputs } from '../outputs.ts';
export type * from '../portals.ts';
export type * from '../profiler.ts';
export type { Publication, Speakers } from '../publishing.ts';
export type { RecordedSource, Span } from '../recordings.ts';
export type * from '../relays.ts';
export type { Scope } from '../scopes.ts';
export type { MidiSource, Mode, Source, SourceChanges } from '../sources.ts';
export { Pipeglass } from './client.ts';
export { ApiError } from './http.ts';
export type * from './options.ts';
export type { OutgoingFrame, Publisher } from './publisher.ts';
export type { DatedFrame } from './reading.ts';
export { SocketClosed } from './socket.ts';
