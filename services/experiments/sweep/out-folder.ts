import { accessSync, constants, mkdirSync } from 'node:fs';
import { extname, join } from 'node:path';
import { InputError, messageOf } from '../../../lib/errors.js';
import { checkOutput, OutputFile } from '../../../lib/runtime/output-file.js';

/** By a file's ending, what a sweep writes there and how that begins. */
const KINDS: Record<string, [kind: string, start: RegExp]> = {
  '.csv': ["a sweep's table", /^sweep,key,value,variant,policy,seeds?,/],
  '.svg': [
    "a sweep's plot",
    /^<svg [^>]* role="img" aria-label="[^"]*" font-family="sans-serif" font-size="1[23]"/,
  ],
  '.html': ["a sweep's report", /^<!doctype html>\n[^]*<h1>[^<]*<\/h1>\n<p>Each point is the mean of /],
};

/** Refuses, before any work, a folder in which one of these names is taken by a file that no sweep wrote. */
export function prepareFolder(folder: string, names: string[]): void {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  } catch (error) {
    throw new InputError(`--out: cannot write to ${folder}: ${messageOf(error)}. Name another folder.`);
  }
  for (const name of names) checkOutput(join(folder, name), ...KINDS[extname(name)]);
}

/** It checks each file again, since a sweep may take hours. */
export function writeFiles(folder: string, files: Map<string, string>): void {
  for (const [name, text] of files) {
    const file = new OutputFile(join(folder, name), ...KINDS[extname(name)]);
    file.write(text);
    file.close();
  }
}
