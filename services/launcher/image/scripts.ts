/** An agent's garbage dies young, so a small nursery saves memory; at 1 MB it spills into the old space. */
export const AGENT_HEAP_FLAG = '--max-semi-space-size=2';

/** The programs that the image has on its PATH, by name. */
export const IMAGE_SCRIPTS = {
  cellhaul: `#!/bin/sh
[ "$1" != agent ] || export NODE_OPTIONS="${AGENT_HEAP_FLAG} $NODE_OPTIONS"
exec node /opt/cellhaul/dist/services/cli/main.js "$@"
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
