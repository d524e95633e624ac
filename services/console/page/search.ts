// The box that finds a cell or user by its name.
import type { State } from '../api.js';
import { byId, el, say } from './dom.js';
import type { Selection } from './paint.js';

const SUGGESTIONS = 12;
const NAMED_GUESSES = 3;

/** `slot` is that of a testbed's user who was last seen earlier. */
type Match = Selection & { slot?: number };

const folded = (name: string): string => name.normalize().toLowerCase();

/** Those whose names hold the text, shortest first. */
function matching(state: State | undefined, text: string): Match[] {
  const { cells = [], users = [], testbed } = state ?? {};
  const [part, active] = [folded(text), new Set(users.map(({ id }) => id))];
  const earlier = testbed?.users.filter(({ id }) => !active.has(id)) ?? [];
  return [
    ...cells.map(({ id }): Match => ({ kind: 'cell', id })),
    ...users.map(({ id }): Match => ({ kind: 'user', id })),
    ...earlier.map(({ id, slot }): Match => ({ kind: 'user', id, slot })),
  ]
    .filter(({ id }) => folded(id).includes(part))
    .sort((a, b) => a.id.length - b.id.length);
}

/** Only a whole name opens anything: the user that is asked for may be absent, and a longer name present. */
export function listenToSearch(
  shown: () => State | undefined,
  select: (selection: Selection, slot?: number) => void,
): void {
  const typed = (): string => byId('query').value.trim();
  byId('query').oninput = () => {
    const found = matching(shown(), typed()).slice(0, SUGGESTIONS);
    byId('matches').replaceChildren(...found.map(({ kind, id }) => el('option', { value: id, label: kind })));
  };
  byId('find').onsubmit = (event) => {
    event.preventDefault();
    const text = typed();
    if (!text) return;
    const found = matching(shown(), text);
    const alike = found.filter(({ id }) => folded(id) === folded(text));
    const match = alike.length === 1 ? alike[0] : alike.find(({ id }) => id === text);
    if (match) {
      say('');
      return select({ kind: match.kind, id: match.id }, match.slot);
    }
    const guesses = found.slice(0, NAMED_GUESSES).map(({ id }) => id);
    const hint = guesses.length > 0 ? ` Did you mean ${guesses.join(' or ')}?` : '';
    say(`No cell or user in this slot is called "${text}".${hint}`);
  };
}
