// Who has a request in a testbed's slot, where that differs from who was reported.
import type { wire } from '../protocol/messages.js';
import type { UserRequest } from './record.js';

/** Users who had a download that their cell did not report, and no grant from another cell. */
export function unreportedIn(outcomes: wire.Outcome[]): UserRequest[] {
  const unreported = outcomes.flatMap(({ intakes = [] }) => intakes.filter(({ unreported }) => unreported));
  if (unreported.length === 0) return [];
  const requests = new Map(unreported.map(({ user, content }) => [user, { user, content }]));
  for (const { users } of outcomes) for (const { user } of users) requests.delete(user);
  return [...requests.values()];
}

/** Granted users who had nothing to receive from any cell. */
export function idleIn(outcomes: wire.Outcome[]): Set<string> {
  const [idle, busy] = [new Set<string>(), new Set<string>()];
  if (!outcomes.some(({ intakes }) => intakes?.length)) return idle;
  for (const { users, intakes } of outcomes) {
    const idleHere = new Set(intakes.filter(({ idle }) => idle).map(({ user }) => user));
    for (const { user } of [...users, ...intakes.filter(({ unreported }) => unreported)])
      (idleHere.has(user) ? idle : busy).add(user);
  }
  return new Set([...idle].filter((user) => !busy.has(user)));
}
