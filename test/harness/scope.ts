import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const undoings: (() => unknown)[] = [];

/** Runs `undo` when the test ends; or, if called in `beforeAll`, when the file ends. */
export function onCleanUp(undo: () => unknown) {
  undoings.push(undo);
}

export const openScope = () => undoings.length;

/** Undoes, latest first, all that was set up since `scope` was opened. */
export async function cleanUp(scope = 0) {
  while (undoings.length > scope) await undoings.pop()!();
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'postern-test-'));
  onCleanUp(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}
