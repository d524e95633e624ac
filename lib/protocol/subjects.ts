/** Makes any name safe as one token of a subject, a key or a file name. */
export function token(name: string): string {
  if (/^[\w-]+$/.test(name)) return name;
  const escape = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  return name.replace(/[^\w-]+/gu, (run) => Array.from(Buffer.from(run), escape).join(''));
}

/** Undefined for a token that `token` would not have written. */
export function nameOf(text: string): string | undefined {
  try {
    const name = text.includes('%') ? decodeURIComponent(text) : text;
    return token(name) === text ? name : undefined;
  } catch {
    return undefined;
  }
}

/** Stands for every name in a subscription. */
export const ANY = Symbol('any name');

export function subjectPrefix(network: string): string {
  return `cellhaul.v1.${token(network)}`;
}

export function subject(network: string, kind: string, name: string | typeof ANY): string {
  return `${subjectPrefix(network)}.${kind}.${name === ANY ? '*' : token(name)}`;
}

export function historyStreamName(network: string): string {
  return `cellhaul_v1_history_${token(network)}`;
}
