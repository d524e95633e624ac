// A user's project, with a build as its cellhaul package.
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { filesUnder, fixture, read, releasesBefore, TODAY } from './releases.js';

export const SCENARIO = /^(scenarios|examples)\/.*\.yaml$/;

/** `sources` are copied in, each over the one before. */
export function userProject(box, build, sources = []) {
  const folder = join(box.folder, 'project');
  // Small made-up tables stand in for the data sets that some scenarios name.
  cpSync(fixture('data'), join(folder, 'scenarios'), { recursive: true });
  for (const source of sources) cpSync(source, folder, { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(build.root, join(folder, 'node_modules/cellhaul'));
  for (const name of ['@types', 'nats', 'protobufjs'])
    symlinkSync(join(build.root, 'node_modules', name), join(folder, 'node_modules', name));
  return folder;
}

/** A release's examples with today's package. `upgraded` is given each scenario, and returns what to run. */
export function releasedProject(box, release, upgraded) {
  const sources = [...releasesBefore(release.name, 'examples'), release].map(({ folder }) => folder);
  const folder = userProject(box, TODAY, sources);
  for (const path of new Set(sources.flatMap((source) => filesUnder(source, SCENARIO))))
    writeFileSync(join(folder, path), JSON.stringify(upgraded(release, parse(read(folder, path)))));
  return folder;
}

/** The flags of `up`. A controller that is a command talks to the bus, so it needs real processes. */
export const modeOf = ({ delivery }) =>
  delivery?.controller?.command ? ['--lockstep', '--agents-per-process=9'] : ['--embedded'];
