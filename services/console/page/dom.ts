// Names come from users' files, so everything reaches the page as text nodes and never as markup.

export type Child = Node | string | false | null | undefined;

export const byId = (id: string): HTMLInputElement => document.getElementById(id) as HTMLInputElement;

export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string | number> = {},
  ...children: (Child | Child[])[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/** Chooses that cell or user, as it was in `slot`. */
export const nameButton = (kind: 'cell' | 'user', id: string, slot: number | null): Node =>
  el('button', { class: 'name', 'data-kind': kind, 'data-id': id, 'data-slot': slot ?? '' }, id);

/** Writes only a change, so that a screen reader does not repeat a live region. */
export function setText(id: string, text: string): void {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

const keyOf = (node: Node): string | undefined => (node as HTMLElement).dataset?.key;
const nameIn = (row?: Element): string | undefined => row?.querySelector<HTMLElement>('.name')?.dataset.id;

/** The row with its name alone, for one that has left its table. */
function emptied(row: Element): Element {
  const [name, ...values] = row.children;
  return el('tr', {}, name.cloneNode(true), ...values.map(() => el('td', {}, '–')));
}

/** The `wanted` rows, each where `body` has it now, so that no button moves from under the pointer. */
function inPlace(body: Element, wanted: Element[]): Element[] {
  const left = new Set(wanted);
  const take = (row?: Element): Element | undefined => (row && left.delete(row) ? row : undefined);
  const olds = [...body.children];
  const stayers = olds.map((old) => take([...left].find((row) => nameIn(row) === nameIn(old))));
  const lastInUse = olds.findLastIndex((old) => old.matches(':hover, :focus-within'));
  const rows = stayers.flatMap((row, index) => {
    const old = olds[index];
    if (row) return row;
    const newcomer = old.matches(':hover, :focus-within') ? undefined : take([...left][0]);
    return newcomer ?? (index <= lastInUse ? emptied(old) : []);
  });
  return [...rows, ...left];
}

function patchNode(old: Node, node: Node, force: boolean): void {
  if (!(old instanceof Element && node instanceof Element)) {
    if (old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
    return;
  }
  for (const { name } of [...old.attributes])
    if (name !== 'open' && !node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const steady = !force && old.matches('.steady:has(.name):is(:hover, :focus-within)');
  patch(old, steady ? inPlace(old, [...node.children]) : [...node.childNodes], force);
}

/**
 * Makes `parent`'s children like `wanted` in place, which keeps focus, scrolling and open details. A child with
 * a `data-key` stays itself whatever comes and goes around it. A table that is being pointed at or tabbed
 * through keeps the order of its rows unless `force` is set; their values change all the same.
 */
export function patch(parent: Node, wanted: Node[], force = false): void {
  const olds = [...parent.childNodes];
  let next = 0;
  for (const node of wanted) {
    const key = keyOf(node);
    const at = key === undefined ? next : olds.findIndex((old, i) => i >= next && keyOf(old) === key);
    const old = olds[at];
    if (old?.nodeName !== node.nodeName || keyOf(old) !== key) {
      parent.insertBefore(node, olds[next] ?? null);
      if (olds[next] && keyOf(olds[next]) === undefined) olds[next++].remove();
      continue;
    }
    while (next < at) olds[next++].remove();
    next++;
    patchNode(old, node, force);
  }
  for (const old of olds.slice(next)) old.remove();
}

const rootStyle = getComputedStyle(document.documentElement);

/** A colour of the theme, for a canvas. */
export const colour = (name: string): string => rootStyle.getPropertyValue(`--${name}`);

export const darkMode = matchMedia('(prefers-color-scheme: dark)');

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

let fade = 0;

/** Tells how an action went. */
export function say(text: string): void {
  setText('message', capitalised(text));
  clearTimeout(fade);
  if (!text.endsWith('…')) fade = setTimeout(() => setText('message', ''), 8000);
}
