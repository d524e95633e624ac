import type { wire } from '../../lib/protocol/messages.js';
import type { Succession } from './succession.js';
import type { LeaderParts } from './zone-leader.js';

/** Carries out a command to the leading scheduler. */
export async function carryOut(
  command: wire.Command,
  { options, overrides, world }: LeaderParts,
  succession: Succession,
): Promise<wire.IReply> {
  const leader = succession.leader!;
  if (command.step !== null || command.pause !== null) {
    await leader.pace.runFor(command.step ?? (command.pause ? 0 : Infinity));
    return { slot: leader.nextSlot };
  }
  if (command.deliveryPolicy !== null) overrides.setPolicy(command.deliveryPolicy);
  else if (command.inject) overrides.inject(command.inject, leader.nextSlot);
  else if (command.withdraw) overrides.withdraw(command.withdraw, leader.nextSlot);
  else throw new Error('that command is not for a scheduler');
  void succession.writeBookmark();
  return { slot: leader.nextSlot, pendingZones: world.zones.filter((other) => other !== options.zone) };
}
