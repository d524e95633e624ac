export type { RecordedPlan, RecordedSlot, RecordingEnd, RecordingHeader, UserPosition } from './format.js';
export { ALWAYS_ON_FORMAT, recordedPopulation } from './format.js';
export { openRecording, type Recording } from './reader.js';
export { channelsIn, recordedLinks } from './true-channel.js';
export { positionsIn, RecordingWriter } from './writer.js';
