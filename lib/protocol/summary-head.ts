// What one zone needs of another's summary. Decoding every cell's prices would cost zones times cells a slot.
import type { Reader } from 'protobufjs/minimal.js';
import { channelOf, type Channel } from './channels.js';
import type { wire } from './messages.js';
import { zoneSlot } from './sanity.js';

type SummaryHead = Pick<wire.Summary, 'zone' | 'epoch' | 'slot'>;

/** Each is the field's number in `Summary` times 8, plus its wire type. */
const [ZONE_TAG, EPOCH_TAG, SLOT_TAG] = [1 * 8 + 2, 2 * 8, 3 * 8];

function decode(reader: Reader): SummaryHead {
  const head = { zone: '', epoch: 0, slot: 0 };
  while (reader.pos < reader.len) {
    const tag = reader.tag();
    if (tag === ZONE_TAG) head.zone = reader.stringVerify();
    else if (tag === EPOCH_TAG) head.epoch = reader.uint32();
    else if (tag === SLOT_TAG) head.slot = reader.uint32();
    else reader.skipType(tag & 7, 0, tag >>> 3);
  }
  return head;
}

const whole = channelOf('summary');

export const SUMMARY_HEAD: Channel<SummaryHead, never> = {
  ...whole,
  codec: { encode: whole.codec.encode, decode },
  check: zoneSlot,
};
