/**
 * An agent's garbage dies young, so a small nursery saves memory; at 1 MB it spills into the old space.
 * Each of the engine's helper threads keeps a heap of its own, so one is enough.
 */
export const AGENT_NODE_OPTIONS = ['--max-semi-space-size=2', '--v8-pool-size=1'];
/** NODE_OPTIONS cannot carry this. It spares an idle agent whole collections that free next to nothing. */
export const NO_MEMORY_REDUCER = '--no-memory-reducer';
export const AGENT_NODE_FLAGS = [...AGENT_NODE_OPTIONS, NO_MEMORY_REDUCER];

/** The programs that the image has on its PATH, by name. */
export const IMAGE_SCRIPTS = {
  cellhaul: `#!/bin/sh
flag=
if [ "$1" = agent ]; then
  export NODE_OPTIONS="${AGENT_NODE_OPTIONS.join(' ')} $NODE_OPTIONS"
  flag=${NO_MEMORY_REDUCER}
fi
exec node $flag /opt/cellhaul/dist/services/cli/main.js "$@"
`,
  'cellhaul-health': `#!/bin/sh
url="http://127.0.0.1:$CELLHAUL_PORT/readyz\${1:+/$1}"
# Node is the last resort: starting it in each of a hundred containers would swamp a small machine.
if command -v wget >/dev/null; then
  wget -q -Y off -O /dev/null "$url"
else
  node -e 'fetch(process.argv[1]).then(({ ok }) => process.exit(ok ? 0 : 1))' "$url"
fi || exit 1
`,
};
