import { InputError } from '../../errors.js';

export interface Address {
  host: string;
  port: number;
  /** What clients may call it, besides loopback and its own addresses. */
  names?: string[];
}

export interface AddressFlags {
  listen?: string;
  advertise?: string;
  allowHosts?: string;
}

const ANY_ADDRESS = /^[0.:]+$/;

/** Undefined unless it is http or https, with nothing but a host, a port and a path. */
export function plainHttpUrl(text: string): URL | undefined {
  if (text.length > 2048 || !URL.canParse(text)) return undefined;
  const url = new URL(text);
  const plain = /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search && !url.hash;
  return plain ? url : undefined;
}

/** Without its last slash, so that a path can follow. */
export const baseOf = (url: URL): string => `${url.origin}${url.pathname}`.replace(/\/+$/, '');

function split(flag: string, text: string): Partial<Address> {
  const match = /^(?:(\d+)|(?:\[([\da-f:.]+)\]|([\w.-]*))(?::(\d+))?)$/i.exec(text);
  const port = match?.[1] ?? match?.[4];
  if (!match || Number(port) > 65_535)
    throw new InputError(`${flag}: "${text}" is no address. Write HOST, HOST:PORT or [IPV6]:PORT.`);
  return { host: match[2] || match[3] || undefined, port: port === undefined ? undefined : Number(port) };
}

/**
 * Where to listen, and the URL to give out once the port is known. Servers that share the flags are
 * numbered by `offset`, and take consecutive ports.
 */
export function planAddress(
  { listen, advertise, allowHosts = '' }: AddressFlags,
  defaultPort: number,
  offset = 0,
): Address & { url(boundPort: number): string } {
  const { host = '127.0.0.1', port: firstPort = defaultPort } = split('--listen', listen ?? '');
  const port = firstPort && firstPort + offset;
  const allowed = [
    host,
    ...allowHosts.split(',').flatMap((text) => split('--allow-hosts', text.trim()).host ?? []),
  ];
  const names = allowed.filter((name) => !ANY_ADDRESS.test(name));
  if (advertise?.includes('://')) {
    const url = plainHttpUrl(advertise);
    if (!url) throw new InputError('--advertise: give an http:// or https:// URL with no password or query.');
    if (offset > 0)
      throw new InputError('--advertise: packed cells cannot share a URL. Give HOST or HOST:PORT.');
    return {
      host,
      port,
      names: [...names, url.hostname.replace(/^\[(.*)\]$/, '$1')],
      url: () => baseOf(url),
    };
  }
  const shown = split('--advertise', advertise ?? '');
  const name = shown.host ?? host;
  if (ANY_ADDRESS.test(name))
    throw new InputError(
      `clients cannot be sent to ${name}. Add --advertise with this host's name or address.`,
    );
  const url = (boundPort: number): string =>
    `http://${name.includes(':') ? `[${name}]` : name}:${shown.port ? shown.port + offset : boundPort}`;
  return { host, port, names: [...names, name], url };
}
