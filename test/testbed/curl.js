// Downloads by a client that is not ours, measured by that client.
import { execFile } from 'node:child_process';

/** One download, left after `seconds` at the latest. Resolves with what curl says of it. */
export function curl(url, seconds = 60) {
  const args = ['-sL', '--noproxy', '*', '-o', '/dev/null', '-m', `${seconds}`, '-w', '%{json}', url];
  return new Promise((resolve) =>
    execFile('curl', args, (_, stdout) => {
      const told = JSON.parse(stdout);
      resolve({
        bytes: told.size_download,
        mbps: (8e-6 * told.size_download) / told.time_total,
        firstByteMs: 1000 * told.time_starttransfer,
        totalMs: 1000 * told.time_total,
      });
    }),
  );
}
