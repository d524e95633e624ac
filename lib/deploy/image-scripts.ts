/** The programs that the image has on its PATH, by name. */
export const IMAGE_SCRIPTS = {
  cellhaul: `#!/bin/sh
# An agent's garbage dies young, so a small nursery costs it little and saves much of its memory.
[ "$1" != agent ] || export NODE_OPTIONS="--max-semi-space-size=1 $NODE_OPTIONS"
exec node /opt/cellhaul/dist/services/cli/main.js "$@"
`,
  'cellhaul-health': `#!/bin/sh
url="http://127.0.0.1:$CELLHAUL_PORT/readyz"
# Node is the last resort: starting it in each of a hundred containers would swamp a small machine.
if command -v wget >/dev/null; then
  wget -q -Y off -O /dev/null "$url"
else
  node -e 'fetch(process.argv[1]).then(({ ok }) => process.exit(ok ? 0 : 1))' "$url"
fi || exit 1
`,
};
