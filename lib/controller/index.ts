import type { Messenger } from '../protocol/messenger.js';
import type { Context } from '../protocol/service.js';
import type { Settings } from '../scenario/schema/settings.js';
import { Controller } from './controller.js';
import { localTransport } from './local-transport.js';
import { NatsTransport } from './nats-transport.js';

export type { Controller };

/** What a scheduler needs of its controller. */
export type ZoneController = Pick<Controller, 'ask' | 'close' | 'state'>;

/** The scenario's controller for one zone, if it has one. */
export function connectController(
  context: Context,
  messenger: Messenger,
  zone: string,
  { controller }: Settings['delivery'],
): Controller | undefined {
  if (!controller) return undefined;
  return new Controller(
    context.clock,
    controller,
    (events) =>
      localTransport(context, 'delivery.controller', controller, events) ??
      new NatsTransport(context, messenger, zone, events),
  );
}
