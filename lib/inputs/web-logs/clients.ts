// A client's address, without the proxies after it or the port that differs for each connection.
import { isIP, isIPv4 } from 'node:net';
import type { Table } from '../table/table.js';

const firstOf = (field: string): string => field.split(',', 1)[0].trim();

/** `2001:db8::1:4430` is an address in itself, so its end is a port only if `allHavePorts`. */
function addressIn(text: string, allHavePorts: boolean): string | undefined {
  const parts = /^\[(.+)\](?::\d+)?$|^\/?(.+):\d{1,5}$/.exec(text);
  const address = parts?.[1] ?? parts?.[2] ?? '';
  if (isIPv4(address)) return address;
  if (!allHavePorts && isIP(text)) return text;
  return [address, text].find(isIP);
}

export const isAddress = (field: string): boolean => addressIn(firstOf(field), false) !== undefined;

/** Gives the user that a field of this column stands for. An id that is no address stays as it is. */
export function clientReader(table: Table, column: number): (field: string) => string {
  const sample = table.sample.map((fields) => firstOf(fields[column])).filter(isAddress);
  const allHavePorts =
    table.headings[column] === 'client_and_port' ||
    (sample.some((text) => !isIP(text) && !text.startsWith('[')) &&
      sample.every((text) => addressIn(text, true) !== text));
  return (field) => (/[:,]/.test(field) ? (addressIn(firstOf(field), allHavePorts) ?? field) : field);
}
