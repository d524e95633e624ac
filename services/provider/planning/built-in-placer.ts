import type { Content } from '../../../lib/protocol/messages.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import { placeInventory } from './inventory.js';
import type { Lists, Placer, Task } from './placer.js';
import { placeOver } from './standing.js';

function placeModelled(settings: Settings, { demand, policy, content, standing }: Task): Lists {
  // One object for all the cells that hold a content, also after the plan has crossed to another thread.
  const described = new Map<number, Content>();
  const describe = (index: number): Content => {
    if (!described.has(index)) described.set(index, content(demand.contentId(index))!);
    return described.get(index)!;
  };
  const placed = placeOver(settings, demand, policy, (id) => content(id)?.bytes ?? 0, standing);
  return new Map(placed.map((held, cell) => [demand.cellIds[cell], Array.from(held, describe)]));
}

export function builtInPlacer(settings: Settings): Placer {
  return {
    place: async (task) => ({ cells: (task.inventory ? placeInventory : placeModelled)(settings, task) }),
    close: async () => {},
  };
}
