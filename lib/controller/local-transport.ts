import type { Context } from '../protocol/service.js';
import type { Transport, TransportEvents } from './transport.js';
import { ModuleTransport } from './module-transport.js';
import { StdioTransport } from './stdio-transport.js';

export interface LocalController {
  module?: string;
  options?: Record<string, unknown>;
  stdio?: string[];
  folder?: string;
}

/** The transport to a controller that its owner runs itself, if it is one. `key` says where the user named it. */
export function localTransport<Problem>(
  context: Pick<Context, 'clock' | 'log' | 'fail'>,
  key: string,
  { module: path, options = {}, stdio, folder = '.' }: LocalController,
  events: TransportEvents,
): Transport<Problem> | undefined {
  if (path) return new ModuleTransport(context, { path, options }, events);
  return stdio && new StdioTransport(context, { key, command: stdio, folder }, events);
}
