// The users and cells that expectations name, which are known only once the input files are read.
import { Classes } from '../model/world/classes.js';
import { nameUsers } from '../model/world/index.js';
import type { WorldInputs } from '../model/world/inputs.js';
import { nearest } from '../runtime/text/nearest.js';
import { counted, listed, quoted } from '../runtime/text/phrases.js';
import { unknownCell } from './events.js';
import { figureFault } from './schema/figure-fault.js';
import type { Problem } from './schema/keys.js';
import type { Settings } from './schema/settings.js';

/** A hint is looked for among this many, so that a refusal is quick. */
const IDS_SEARCHED = 2_000;

function userProblems(settings: Settings, inputs: WorldInputs): Problem[] {
  // A testbed's clients and a radio driver's users name themselves.
  if (settings.testbed || settings.radio.driver || settings.expect.every(({ user }) => user === undefined))
    return [];
  const users = nameUsers(settings, inputs);
  const classes = settings.users.classes && new Classes(settings, users.count);
  const fault = (user: string, figure: string): string | undefined => {
    const index = users.index(user);
    if (index >= 0) return classes && figureFault(`classes.${classes.of(index).name}.${figure}`, settings);
    const ids = Array.from({ length: Math.min(users.count, IDS_SEARCHED) }, (_, i) => users.id(i));
    const near = nearest(user, ids);
    const hint = near ? `Did you mean ${quoted(near)}? ` : '';
    return `there is no user ${quoted(user)}. ${hint}The scenario has ${counted(users.count, 'user')}, such as ${listed(ids.slice(0, 3))}.`;
  };
  return settings.expect.flatMap(({ user, figure }, i) => {
    const message = user !== undefined && fault(user, figure);
    return message ? { path: ['expect', i, 'user'], message } : [];
  });
}

export function expectedIdProblems(settings: Settings, inputs: WorldInputs, cellIds: string[]): Problem[] {
  const cells = settings.expect.flatMap(({ cell }, i) =>
    cell === undefined || cellIds.includes(cell)
      ? []
      : { path: ['expect', i, 'cell'], message: unknownCell(cell, cellIds) },
  );
  return [...cells, ...userProblems(settings, inputs)];
}
