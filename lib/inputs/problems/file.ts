import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { readJsonFile } from '../../runtime/text/json-file.js';

/** Hands a JSON file's content to `read`, and puts the file's name in front of what that refuses. */
export function readProblemFile<T>(path: string, read: (value: never) => T): T {
  const value = readJsonFile(path, LIMITS.problemFileBytes);
  try {
    return read(value as never);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}
