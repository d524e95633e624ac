// The routes that change a network. Each checks its body, then sends one command.
import { z } from 'zod';
import { CONTROLLER } from '../../lib/controller/policy.js';
import { DELIVERY_POLICIES } from '../../lib/delivery/index.js';
import { RunError } from '../../lib/errors.js';
import { HttpError, readJson, sendJson, type Routes } from '../../lib/runtime/http/exchange.js';
import { PLACEMENT_POLICIES } from '../../lib/placement/index.js';
import { rejectionIn, type Action } from '../../lib/protocol/commands.js';
import { authorshipOf } from '../../lib/protocol/messages.js';
import { checkEvent } from '../../lib/scenario/events.js';
import { eventSchema } from '../../lib/scenario/schema/settings.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import type { Source } from './source.js';

export function controlRoutes(current: () => Source): Routes {
  const control =
    <Body>(schema: z.ZodType<Body>, toAction: (body: Body) => Action): Routes[string] =>
    async ({ request, response }) => {
      const body = schema.safeParse(await readJson(request));
      if (!body.success) {
        const [{ path, message }] = body.error.issues;
        throw new HttpError(400, `${path.join('.') || 'body'}: ${message}`);
      }
      const [source, action] = [current(), toAction(body.data)];
      if (!source.command) throw new HttpError(409, 'a recording cannot be changed.');
      const role = 'replan' in action ? 'provider' : 'scheduler';
      const long = 'replan' in action || 'step' in action || 'pause' in action;
      const timeoutMs = long ? CONSOLE_LIMITS.longCommandMs : CONSOLE_LIMITS.commandMs;
      if (long) response.setTimeout(2 * timeoutMs);
      const reply = await source.command(role, action, timeoutMs).catch((error: unknown) => {
        throw error instanceof RunError ? new HttpError(409, error.message) : error;
      });
      const { slot, plan, pendingCells } = reply;
      if (!plan) return sendJson(response, { slot });
      const rejection = rejectionIn(reply);
      if (rejection) throw new HttpError(409, rejection);
      const warnings = source.status().reasons.flatMap(({ kind, text }) => (kind === 'history' ? text : []));
      const { version, policy } = plan;
      sendJson(response, {
        version,
        policy,
        ...authorshipOf(plan),
        pendingCells,
        ...(warnings.length > 0 && { warnings }),
      });
    };
  const nothing = z.strictObject({});
  const steps = z.int().min(1).max(CONSOLE_LIMITS.stepSlots).default(1);
  return {
    'POST /api/replan': control(
      z.strictObject({ policy: z.enum(PLACEMENT_POLICIES).optional() }),
      (body) => ({
        replan: body.policy ?? '',
      }),
    ),
    'POST /api/delivery': control(
      z.strictObject({ policy: z.enum([...DELIVERY_POLICIES, CONTROLLER]) }),
      ({ policy }) => ({
        deliveryPolicy: policy,
      }),
    ),
    'POST /api/inject': control(eventSchema.extend({ slot: eventSchema.shape.slot.default(0) }), (inject) => {
      const fault = checkEvent(inject);
      if (fault) throw new HttpError(400, fault);
      return { inject };
    }),
    'POST /api/withdraw': control(eventSchema, (withdraw) => ({ withdraw })),
    'POST /api/pause': control(nothing, () => ({ pause: true })),
    'POST /api/resume': control(nothing, () => ({ pause: false })),
    'POST /api/step': control(z.strictObject({ slots: steps }), ({ slots }) => ({ step: slots })),
  };
}
