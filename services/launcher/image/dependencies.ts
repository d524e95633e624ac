import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { RunError } from '../../../lib/errors.js';

interface Placed {
  source: string;
  /** Its own place in the new tree, then those of the packages that it is nested in. */
  scopes: string[];
}

/** No daemon loads these. */
const UNUSED = /^(@types\/|testcontainers$)/;

function installedAt(name: string, user: string): string {
  // Not require.resolve, which a package's `exports` can refuse. The slash gets past built-in names.
  const folders = createRequire(join(user, 'package.json')).resolve.paths(`${name}/`) ?? [];
  const found = folders.map((folder) => join(folder, name)).find((at) => existsSync(`${at}/package.json`));
  if (!found) throw new RunError(`${user} needs ${name}, which is not installed. Run \`npm install\`.`);
  return realpathSync(found);
}

function neededBy(folder: string): string[] {
  const {
    dependencies,
    peerDependencies = {},
    peerDependenciesMeta,
  } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as {
    dependencies?: Record<string, string>;
    peerDependencies?: Record<string, string>;
    peerDependenciesMeta?: Record<string, { optional?: boolean }>;
  };
  const peers = Object.keys(peerDependencies).filter((name) => !peerDependenciesMeta?.[name]?.optional);
  return [...Object.keys(dependencies ?? {}), ...peers];
}

/**
 * The packages that `root` needs to run, as a map from a place in a new tree (`node_modules/a`) to the
 * installed folder. They may be installed hoisted, nested or linked.
 */
export function productionPackages(root: string): Map<string, string> {
  const packages = new Map<string, string>();
  // Breadth first, so that a package's own needs are placed before anything they could shadow.
  const queue: Placed[] = [{ source: realpathSync(root), scopes: [''] }];
  for (const { source, scopes } of queue) {
    for (const name of neededBy(source).filter((name) => !UNUSED.test(name))) {
      const wanted = installedAt(name, source);
      const placeIn = (scope: string): string => join(scope, 'node_modules', name);
      const visible = scopes.map((scope) => packages.get(placeIn(scope))).find(Boolean);
      if (visible === wanted) continue;
      const parents = visible ? scopes : [''];
      packages.set(placeIn(parents[0]), wanted);
      queue.push({ source: wanted, scopes: [placeIn(parents[0]), ...parents] });
    }
  }
  return packages;
}
