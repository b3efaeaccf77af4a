// What `import … from 'pipeglass'` gives in a browser.
export type * from '../access.ts';
export type * from '../controls.ts';
export type { Crop, Edits, MaskedTwin, Point } from '../edits.ts';
export type * from '../events.ts';
export { decodeFrame, type FrameHeader, type StreamConfig } from '../frames.ts';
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
export { type ClientOptions, type EventOptions, type MidiOptions, Pipeglass } from './client.ts';
export { ApiError } from './http.ts';
