// The scenario that repeats a failure. It says nothing of where or when it was written, so equal seeds give equal files.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Document, isSeq, type YAMLMap } from 'yaml';
import { InputError } from '../../../lib/errors.js';
import { OutputFile } from '../../../lib/runtime/output-file.js';
import { printable } from '../../../lib/runtime/text/phrases.js';
import type { ChaosFailure } from './types.js';

const MARK = 'Found by cellhaul chaos';
const START = new RegExp(`^(# |\\{\\s*"\\$comment": ")${MARK}`);

const forShell = (text: string): string =>
  /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

function isSameFile(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) => statSync(path, { throwIfNoEntry: false }));
  return !!first && first.dev === second?.dev && first.ino === second.ino;
}

function yamlOf(notes: string[], scenario: object): string {
  const document = new Document(scenario, { aliasDuplicateObjects: false });
  for (const list of [document.get('events'), document.get('expect')])
    if (isSeq(list)) for (const item of list.items) (item as YAMLMap).flow = true;
  return `${notes.map((note) => `# ${note}\n`).join('')}${document.toString({ lineWidth: 0 })}`;
}

export class FailureFile {
  private readonly path: string;
  private readonly output: OutputFile;

  /** Refuses now, and not after a long search, a place that holds another kind of file or the scenario. */
  constructor(path: string, scenario: unknown) {
    this.path = resolve(path);
    this.output = new OutputFile(path, 'a scenario that chaos wrote', START);
    if (typeof scenario === 'string' && isSameFile(scenario, path))
      throw new InputError(`${path}: it is the scenario itself, so it is kept. Name another place.`);
  }

  /** `decides` says that the controller is a function, which no file can hold. */
  write(failure: ChaosFailure, slots: number, decides: boolean): Pick<ChaosFailure, 'file' | 'command'> {
    const { seed, verdict, scenario } = failure;
    const commandFor = (file: string): string => `cellhaul up ${file} --embedded --slots ${slots}`;
    const notes = [
      `${MARK}, seed ${seed}: these events fail "${printable(verdict.name)}".`,
      decides
        ? `To repeat it, give startNetwork this file and your controller function, and step ${slots} slots.`
        : `To repeat it: ${commandFor('THIS-FILE')}`,
    ];
    this.output.write(
      /\.json$/i.test(this.path)
        ? `${JSON.stringify({ $comment: notes.join(' '), ...scenario }, null, 2)}\n`
        : yamlOf(notes, scenario),
    );
    this.output.close();
    return { file: this.path, command: decides ? undefined : commandFor(forShell(this.path)) };
  }
}
