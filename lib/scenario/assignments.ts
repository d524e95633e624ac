// KEY=VALUE on a command line.
import { parse } from 'yaml';
import { InputError } from '../errors.js';
import { quoted } from '../runtime/text/phrases.js';

export function splitAssignment(flag: string, text: string, example = '5'): [key: string, value: string] {
  const at = text.indexOf('=');
  if (at > 0 && text.slice(at + 1).trim() !== '')
    return [text.slice(0, at).trim(), text.slice(at + 1).trim()];
  throw new InputError(
    `${flag} ${quoted(text)}: write a scenario key, "=" and a value, as in cells.backhaulMbps=${example}.`,
  );
}

export function parseYamlValue(flag: string, text: string): unknown {
  try {
    return parse(text, { logLevel: 'error' });
  } catch {
    throw new InputError(`${flag}: cannot read ${quoted(text)}. Check its commas, quotes and brackets.`);
  }
}

/** What each `--set` says, as overrides for `loadScenario`. */
export function parseSettings(texts: string[] = []): Record<string, unknown> {
  const overrides = new Map<string, unknown>();
  for (const text of texts) {
    const [key, value] = splitAssignment('--set', text);
    // They are applied in order, and a section that was set in between would undo this one.
    overrides.delete(key);
    overrides.set(key, parseYamlValue('--set', value));
  }
  return Object.fromEntries(overrides);
}
