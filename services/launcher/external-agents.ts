import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../lib/errors.js';
import type { Directory } from '../../lib/figures/observer/directory.js';
import { TIMING } from '../../lib/limits.js';
import type { wire } from '../../lib/protocol/messages.js';
import { Timer, wallClock } from '../../lib/runtime/clock.js';
import { Reaper } from '../../lib/runtime/reaper.js';
import { quoted } from '../../lib/runtime/text/phrases.js';
import { unknownCell } from '../../lib/scenario/events.js';
import type { Scenario } from '../../lib/scenario/load.js';
import { busVariables, writeVariables } from './bus-variables.js';
import type { Launch } from './deployment.js';
import { label } from './image/daemons.js';
import { createRunFolder } from './run-folder.js';

/** `option` is the flag or option that named the cells. */
export function checkExternalAgents(option: string, cells: string[], { cellIds, settings }: Scenario): void {
  const unknown = cells.find((cell) => !cellIds.includes(cell));
  if (unknown !== undefined) throw new InputError(`${option}: ${unknownCell(unknown, cellIds)}`);
  if (cells.length > 0 && settings.radio.driver)
    throw new InputError(
      `${option}: radio.driver serves all cells from one agent, so it can leave none to yours.`,
    );
}

/** The cells that a run leaves to agents of the user's own. Its schedulers hold slot 0 back for them. */
export class ExternalAgents {
  /** By cell: what its agent needs to connect, and a shell file that sets it. */
  readonly access = new Map<string, { variables: Record<string, string>; file: string }>();
  private readonly folder = createRunFolder();
  private readonly reaper = new Reaper(this.folder);
  private readonly reminder = new Timer(wallClock);
  /** The cells that have no plan yet, and whether each has been heard. */
  private readonly awaited = new Map<string, boolean>();

  constructor(
    private readonly launch: Launch,
    directory: Directory,
    natsUrl: string,
  ) {
    const { scenario, world, network, lockstep, externalAgents = [] } = launch;
    const scenarioFile = join(this.folder, 'scenario.json');
    writeFileSync(scenarioFile, JSON.stringify(scenario.settings));
    for (const cell of externalAgents) {
      const variables = {
        ...busVariables(natsUrl, network),
        CELLHAUL_CELL: cell,
        CELLHAUL_ZONE: world.cells[world.cellIndex(cell)].zone,
        CELLHAUL_SCENARIO: scenarioFile,
        ...(lockstep && { CELLHAUL_LOCKSTEP: '1' }),
      };
      const file = join(this.folder, `agent-${label(cell)}.env`);
      writeVariables(file, variables);
      this.access.set(cell, { variables, file });
      this.awaited.set(cell, false);
    }
    directory.changes.add((presence) => this.onPresence(presence));
    this.reminder.repeat(TIMING.agentReminderMs, () => this.remind());
  }

  /** A slot has run, so nobody is awaited. */
  begun(): void {
    this.awaited.clear();
  }

  async close(): Promise<void> {
    this.reminder.clear();
    await this.reaper.close();
  }

  private onPresence({ role, name, state, slot, plan }: wire.Presence): void {
    if (role !== 'agent' || !this.awaited.has(name)) return;
    // The scheduler would carry on from that agent's slot, and the run would lose all before it.
    if (!this.awaited.get(name) && slot !== null && state !== 'stopped')
      return this.launch.fail(
        new InputError(
          `the agent of cell ${quoted(name)} is at slot ${slot} of another run, and this one starts at 0. Start it afresh for each run.`,
        ),
      );
    if (plan) this.awaited.delete(name);
    else this.awaited.set(name, state !== 'stopped');
  }

  private remind(): void {
    for (const [cell, heard] of this.awaited) {
      const step = heard ? 'report the plan of its manifest' : 'connect';
      this.launch.writeLog(`Slot 0 still waits for your agent of cell ${quoted(cell)} to ${step}.\n`);
    }
  }
}
