export type { RecordedSlot, RecordingEnd, RecordingHeader, UserPosition } from './format.js';
export { openRecording, type Recording } from './reader.js';
export { positionsIn, RecordingWriter } from './writer.js';
