import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The package's root, as seen from `dist/apps/cli`. */
const PACKAGE_ROOT = join(__dirname, '..', '..', '..');

export function ownVersion(): string {
  const manifest = readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}
